use halocline_kernels::runtime::{Axis, Condition, DirectSolver, verify};

use crate::{analysed, block, cpu, error, filled, simulator};

halocline_kernels::stencil! {
    use halocline_kernels::stencils::calculus::{avg, diff, divergence, laplacian};
    use halocline_kernels::stencils::compact::compact_diff6;
    use halocline_kernels::stencils::upwind::weno5_value;

    #[dims(2)]
    #[all_faces]
    kernel vorticity(u: Faces, w: &mut Corners) {
        w = diff<x>(u[y]) - diff<y>(u[x]);
    }

    #[dims(3)]
    #[all_faces]
    kernel curl(u: Faces, w: &mut Edges) {
        w = [diff<y>(u[z]) - diff<z>(u[y]), diff<z>(u[x]) - diff<x>(u[z]), diff<x>(u[y]) - diff<y>(u[x])];
    }

    #[all_faces]
    kernel fluxes(c: Cells, f: &mut [Faces; 2]) {
        for a in axes {
            let [mean, _] = [avg<a>(c), diff<a>(c)];
            f[0][a] = 1 + mean;
            f[1][a] = coordinate[a];
        }
    }

    kernel balance(f: [Faces; 2], out: &mut [Cells; 2]) {
        out = [divergence(it) for it in f];
    }

    /// With three components, which `weno5_value` must not mistake for its own three stencils.
    #[dims(2)]
    kernel whole(q: [Cells; 3]) -> (difference: Max) {
        let at_once = laplacian(q) + diff<x>(weno5_value<x>(1, q)) + q[x + 1, y - 1];
        difference max= max(abs(at_once - [laplacian(f) + diff<x>(weno5_value<x>(1, f)) + f[x + 1, y - 1] for f in q]));
    }

    op project(u: [Cells; dims], n: [Cells; dims]) = n * sum(u[x + 1] * n);

    #[dims(2)]
    kernel typed(u: [Cells; dims], n: [Cells; dims]) -> (difference: Max) {
        difference max= max(abs(project(u, n) - n * (u[x][x + 1] * n[x] + u[y][x + 1] * n[y])));
    }

    /// The components live in different places, so their rows at a boundary differ.
    #[dims(2)]
    kernel staggered(u: Faces) -> (difference: Max) {
        difference max= abs(compact_diff6<x>(u)[y] - compact_diff6<x>(u[y]));
    }

    record Water { depth, discharge[dims] }

    #[order(2)]
    op mass(q: [Cells; 4]) = diff<x>(avg<x>(q[1])) + diff<y>(avg<y>(q[2]));

    #[order(2)]
    #[range(q.depth = 1..2)]
    op shallow<a>(q: Water) = diff<a>(avg<a>(q * q.discharge[a] / q.depth));

    #[order(5)]
    op left<a>(f: Means) = (2 * f[a - 5/2] - 13 * f[a - 3/2] + 47 * f[a - 1/2] + 27 * f[a + 1/2] - 3 * f[a + 3/2]) / 60;

    #[order(5)]
    op update<a>(f: Means) = diff<a>(left<a>(f));

    /// The flux of a mean is not the mean of the flux.
    op burgers<a>(f: Means) = diff<a>(left<a>(f)^2 / 2);

    #[order(4)]
    op point_value(f: Means) = f - sum(a, f[a + 1] - 2 * f + f[a - 1]) / 24;

    #[order(5)]
    op weno<a>(f: Means) = weno5_value<a>(1, f);

    #[order(5)]
    op weno_update<a>(f: Means) = diff<a>(weno<a>(f));
}

#[test]
fn they_agree_with_the_reference() {
    [&vorticity::KERNEL, &curl::KERNEL, &fluxes::KERNEL, &balance::KERNEL]
        .into_iter()
        .for_each(verify::assert_correct);
}

#[test]
fn the_vorticity_of_a_rotation_is_two_at_every_corner() {
    let block =
        block(&cpu(), &[Axis::bounded(0.0, 1.0, 8), Axis::bounded(0.0, 1.0, 5)], vorticity::KERNEL.halo());
    let (mut u, mut w, layers) =
        (block.faces().unwrap(), block.corners().unwrap(), block.ghost_layers() as f64);
    u[0].padded_mut().fill(|[_, y, _]| -(y as f64 - layers) / 5.0).unwrap();
    u[1].padded_mut().fill(|[x, _, _]| (x as f64 - layers) / 8.0).unwrap();
    vorticity(&block, &u, &mut w).unwrap();
    assert!(w.view().shape() == [9, 6, 1] && error(&block, &w, |_| 2.0) < 1e-14);
    assert!(
        block.edges().is_err()
            && DirectSolver::new(&block).solve(&mut w, &[[Condition::Neumann; 2]; 3], 1.0, 1.0).is_err()
    );
}

#[test]
fn with_all_faces_a_uniform_flux_has_no_divergence() {
    for (device, dims) in [(cpu(), 2), (cpu(), 3), (simulator(), 3)] {
        let block = block(&device, &vec![Axis::bounded(0.0, 1.0, 8); dims], 1);
        let (mut f, mut out) =
            ([(); 2].map(|()| block.faces().unwrap()), [(); 2].map(|()| block.cells().unwrap()));
        fluxes(&block, &block.cells().unwrap(), &mut f).unwrap();
        balance(&block, &f, &mut out).unwrap();
        assert_eq!([error(&block, &out[0], |_| 0.0), error(&block, &out[1], |_| dims as f64)], [0.0; 2]);
    }
}

#[test]
fn an_operator_on_a_vector_acts_on_each_component() {
    let block = block(&cpu(), &vec![Axis::periodic(0.0, 1.0, 9); 2], 3);
    let q = [1.0, 2.0, 3.0].map(|k| filled(&block, |[x, y, _]| (40.0 * k * x * y).sin()));
    assert_eq!(whole(&block, &q).unwrap().difference, 0.0);
    assert!(typed(&block, &q[..2], &q[1..]).unwrap().difference < 1e-14);

    let walled = crate::block(&cpu(), &[Axis::bounded(0.0, 1.0, 12), Axis::periodic(0.0, 1.0, 4)], 4);
    let mut u = walled.faces().unwrap();
    u.iter_mut().for_each(|component| component.fill(|[x, y, _]| (x + y).exp()).unwrap());
    assert_eq!(staggered(&walled, &u).unwrap().difference, 0.0);
}

#[test]
fn systems_and_cell_means_have_their_orders() {
    let expected = [
        (mass(), 2),
        (shallow(), 2),
        (left(), 5),
        (update(), 5),
        (burgers(), 2),
        (point_value(), 4),
        (weno(), 5),
        (weno_update(), 5),
    ];
    for (operator, order) in expected {
        assert_eq!(analysed(operator).accuracy.order, Some(order), "{}", operator.name());
    }
    assert_eq!(analysed(mass()).accuracy.limit_formula(), "(∂x q[1]) + (∂y q[2])");
}
