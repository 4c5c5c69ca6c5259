use halocline_kernels::runtime::{Axis, Blocks, Domain, Grid, Precision, verify};
use halocline_kernels::stencils::calculus::bounded4;
use halocline_kernels::stencils::sbp::{sbp21, sbp42, sbp63};

use crate::{analysed, block, cpu, error, filled, order, simulator};

halocline_kernels::stencil! {
    use halocline_kernels::stencils::calculus::bounded4;
    use halocline_kernels::stencils::sbp::{norm21, norm42, norm63, sbp21, sbp42, sbp63};

    #[dims(2)]
    kernel gradient(f: Cells, out: &mut [Cells; 2]) {
        out = [bounded4<a>(f) for a in axes];
    }

    /// u_t + u_x = 0, with the inflow value 0 as a penalty. Gives d/dt of ‖u‖² in the operator's own norm.
    #[dims(2)]
    kernel advect<derivative, norm>(u: Cells, rate: &mut Cells) -> (growth: Sum, energy: Sum) {
        rate = -derivative<x>(u) - closure<x>(0, [[1], [0]]) * u / (norm<x>(1) * h[x]);
        growth += 2 * h[x] * norm<x>(u) * rate;
        energy += h[x] * norm<x>(u) * u;
    }
    kernel advect21 = advect<sbp21, norm21>;
    kernel advect42 = advect<sbp42, norm42>;
    kernel advect63 = advect<sbp63, norm63>;

    /// A row that reads the field which the kernel overwrites.
    #[dims(3)]
    kernel in_place(f: &mut Cells, g: &mut Cells, source: Cells) {
        let old = f;
        f = 2 * old + sbp21<z>(source);
        g = closure<y>(old, [[old * source[y + 1]], [-old, source]]);
    }
}

#[test]
fn they_agree_with_the_reference() {
    [&gradient::KERNEL, advect63.kernel(), &in_place::KERNEL].into_iter().for_each(verify::assert_correct);
}

#[test]
fn one_sided_rows_keep_fourth_order_and_read_no_ghosts() {
    let off = |cells| {
        let block = block(&cpu(), &[Axis::bounded(0.0, 1.0, cells), Axis::bounded(0.0, 2.0, cells + 3)], 4);
        let (exact, mut out) =
            (|[x, y, _]: [f64; 3]| (x + y).exp(), [(); 2].map(|()| block.cells().unwrap()));
        gradient(&block, &filled(&block, exact), &mut out).unwrap();
        error(&block, &out[0], exact)
    };
    assert!((order(40, off) - 4.0).abs() < 0.1);
}

#[test]
fn a_block_interface_is_no_boundary() {
    let grid = |from: f64, to: f64| {
        Grid::new(&[Axis::bounded(from, to, (8.0 * (to - from)) as usize), Axis::bounded(0.0, 1.0, 6)])
            .unwrap()
    };
    let slopes = |domain| {
        let blocks = Blocks::new(&cpu(), domain, Precision::F64, 4).unwrap();
        let mut f = Vec::from_iter(blocks.iter().map(|block| filled(block, |[x, ..]| (3.0 * x).sin())));
        blocks.exchange(&mut f, |field| field).unwrap();
        Vec::from_iter(blocks.iter().zip(&f).flat_map(|(block, f)| {
            let mut out = [(); 2].map(|()| block.cells().unwrap());
            gradient(block, f, &mut out).unwrap();
            out[0].view().slice(1, 0..1).to_vec().unwrap()
        }))
    };
    let halves =
        Domain::new(vec![("a".into(), grid(0.0, 1.0)), ("b".into(), grid(1.0, 2.0))], |_| false).unwrap();
    assert_eq!(slopes(halves), slopes(grid(0.0, 2.0).into()));
}

#[test]
fn advection_by_parts_loses_exactly_what_its_ends_let_out() {
    for (device, scheme) in
        [cpu(), simulator()].iter().flat_map(|it| [advect21, advect42, advect63].map(|scheme| (it, scheme)))
    {
        let block = block(
            device,
            &[Axis::bounded(0.0, 1.0, 23), Axis::periodic(0.0, 1.0, 1)],
            scheme.kernel().halo(),
        );
        let (mut u, mut rate) = (filled(&block, |[x, ..]| (977.0 * x * x).sin()), block.cells().unwrap());
        let values = u.view().to_vec().unwrap();
        let start = advect(&block, scheme, &u, &mut rate).unwrap();
        assert!((start.growth + values[0].powi(2) + values[22].powi(2)).abs() < 1e-13, "{}", start.growth);
        // Euler's method with short steps carries the noise out, and the energy never rises.
        let mut energy = start.energy;
        for _ in 0..if device.is_cpu() { 4000 } else { 0 } {
            halocline_runtime::add_scaled(&block, u.view_mut(), rate.view(), 1e-4).unwrap();
            let now = advect(&block, scheme, &u, &mut rate).unwrap().energy;
            assert!(now < std::mem::replace(&mut energy, now) * (1.0 + 1e-4) && now < start.energy);
        }
    }
}

#[test]
fn analysis_finds_the_orders_of_the_rows_and_the_norm() {
    for (operator, rows, first) in
        [(sbp21(), 1, 0.5), (sbp42(), 4, 17.0 / 48.0), (sbp63(), 6, 13649.0 / 43200.0)]
    {
        let analysis = analysed(operator);
        let (closure, half) = (analysis.closure.unwrap(), analysis.accuracy.order.unwrap() / 2);
        assert!(
            closure.orders.iter().all(|side| side.len() == rows && side.iter().min() == Some(&Some(half)))
        );
        assert!((closure.norm.unwrap()[0] - first).abs() < 1e-13);
    }
    assert!(analysed(bounded4()).closure.unwrap().norm.is_none());
}
