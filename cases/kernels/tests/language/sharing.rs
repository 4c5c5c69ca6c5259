use halocline_kernels::runtime::tune::Work;
use halocline_kernels::runtime::{Axis, Cells, Device, Precision, Schedule, Strategy, verify};

use crate::{block, cpu, filled, simulator};

halocline_kernels::stencil! {
    use halocline_kernels::stencils::calculus::{avg, diff, laplacian};
    use halocline_kernels::stencils::transport::scalar_weno5;

    const GAMMA = 1.4;
    record Conserved { density, momentum[dims], energy }
    record Primitive { density, velocity[dims], pressure }

    op primitive(q: Conserved) {
        let velocity = q.momentum / q.density;
        Primitive { density: q.density, velocity, pressure: (GAMMA - 1) * (q.energy - sum(q.momentum * velocity) / 2) }
    }

    op conserved(w: Primitive) = Conserved {
        density: w.density,
        momentum: w.density * w.velocity,
        energy: w.pressure / (GAMMA - 1) + w.density * sum(w.velocity^2) / 2,
    };

    op flux<a>(w: Primitive) = conserved(w) * w.velocity[a]
        + w.pressure * Conserved { density: 0, momentum: [if b == a { 1 } else { 0 } for b in axes], energy: w.velocity[a] };

    op minmod(a, b) = max(min(a, b), 0) + min(max(a, b), 0);
    op muscl<a, side>(f) = (f + side * minmod(f - f[a - 1], f[a + 1] - f) / 2)[a - side / 2];

    op rusanov<a>(w: Primitive) {
        let [left, right] = [muscl<a, side>(w) for side in [1, -1]];
        let speed = max([abs(it.velocity[a]) + sqrt(GAMMA * it.pressure / it.density) for it in [left, right]]);
        (flux<a>(left) + flux<a>(right) - speed * (conserved(right) - conserved(left))) / 2
    }

    #[dims(2)]
    #[range(q.density = 0.5..2, q.momentum = -1..1, q.energy = 4..8)]
    #[conservative(q -> next)]
    kernel gas(q: Conserved, next: &mut Conserved, dt: Real) -> (densest: Max) {
        next = q - dt * sum(a, diff<a>(rusanov<a>(primitive(q))));
        densest max= next.density;
    }

    #[dims(3)]
    kernel carry(u: Faces, c: Cells, next: &mut Cells) {
        next = c - scalar_weno5(u, c);
    }

    /// The viscosity is shared along both axes, and the coordinate is not shared at all.
    #[dims(2)]
    kernel eddy(f: Cells, next: &mut Cells) {
        let viscosity = exp(-sqrt(1 + sum(a, avg<a>(diff<a>(f))^2)));
        next += sum(a, diff<a>(avg<a>(viscosity * coordinate[x]) * diff<a>(f)));
    }

    /// Three divisions in a chain, which the CPU takes in three loops. The condition is needed in two of them.
    #[dims(2)]
    #[range(f = 1..2)]
    kernel chained(f: Cells, next: &mut Cells) {
        let face = [avg<a>(f) for a in axes];
        let first = [(if f[a + 1/2] > face[a] { 1 } else { 3 }) / sqrt(face[a]) for a in axes];
        let second = face / (1 + first^2);
        next = sum(a, diff<a>((first[a] + second[a]) / (second[a] + if f[a + 1/2] > face[a] { 2 } else { 1 })));
    }

    kernel diffuse(f: Cells, next: &mut Cells) {
        next = laplacian(f);
    }
}

#[test]
fn heavy_kernels_keep_shared_values_and_light_ones_do_not() {
    let share = |kernel, dims: usize| {
        let work = Work::of(kernel, dims, Precision::F64).unwrap();
        work.flops_with_sharing.map(|flops| flops as f64 / work.flops as f64)
    };
    for (kernel, dims) in [(&gas::KERNEL, 2), (&carry::KERNEL, 3), (&eddy::KERNEL, 2)] {
        assert!(share(kernel, dims).unwrap() < 0.56, "{}: {:?}", kernel.name(), share(kernel, dims));
    }
    assert_eq!(share(&diffuse::KERNEL, 3), None);
}

#[test]
fn keeping_and_recomputing_agree_with_the_reference() {
    [&gas::KERNEL, &carry::KERNEL, &eddy::KERNEL, &chained::KERNEL]
        .into_iter()
        .for_each(verify::assert_correct);
    let source = chained::KERNEL.rust_source(2).unwrap();
    assert_eq!(source.matches("row.ahead(").count(), 2 * 3 + 1, "{source}");
}

#[test]
fn the_default_on_a_gpu_keeps_them() {
    let device = simulator();
    let block = block(
        &device,
        &[Axis::periodic(0.0, 1.0, 32), Axis::periodic(0.0, 1.0, 16), Axis::periodic(0.0, 1.0, 16)],
        3,
    );
    let (u, c, mut next) =
        (block.faces().unwrap(), filled(&block, |[x, y, z]| x * y + z), block.cells().unwrap());
    let [kept, recomputed] = [None, Some(Schedule::new(Strategy::Untiled, 3))].map(|schedule| {
        device.set_schedule(&carry::KERNEL, 3, schedule);
        device.take_traffic();
        carry(&block, &u, &c, &mut next).unwrap();
        device.take_traffic().unwrap().kernels["carry_3d"].flops as f64
    });
    assert!(kept < 0.6 * recomputed, "{kept} of {recomputed}");
}

#[test]
fn rows_longer_than_a_window_and_boxes_give_the_same_field() {
    let step = |device: &Device, boxes: &[[std::ops::Range<usize>; 3]]| {
        let block = block(device, &[Axis::periodic(0.0, 1.0, 601), Axis::periodic(0.0, 1.0, 37)], 2);
        let wave = |k: usize| {
            move |[x, y, _]: [f64; 3]| {
                [1.0, 0.0, 0.0, 5.0][k] + 0.3 * (40.0 * x + 9.0 * y * (k + 1) as f64).sin()
            }
        };
        let (q, mut next): ([Cells; 4], [Cells; 4]) =
            ([0, 1, 2, 3].map(|k| filled(&block, wave(k))), [(); 4].map(|()| block.cells().unwrap()));
        for cells in boxes {
            gas(&block.window(cells.clone()), &q, &mut next, 1e-3).unwrap();
        }
        next.map(|field| field.view().to_vec().unwrap()).concat()
    };
    let whole = step(&cpu(), &[[0..601, 0..37, 0..1]]);
    let parts = [[0..3, 0..37, 0..1], [3..601, 0..20, 0..1], [3..601, 20..37, 0..1]];
    assert!(whole == step(&Device::cpu(1).unwrap(), &parts));
    assert!(whole.iter().zip(step(&simulator(), &parts)).all(|(a, b)| (a - b).abs() < 1e-12));
}
