//! What declarations mean, against values known by hand.

use halocline::runtime::Precision;
use halocline_navier_stokes::kernels::diagnostics::{measure, q_criterion, velocity_along, vorticity};
use halocline_tests::language::*;
use halocline_tests::{block, distance, values};

#[test]
fn halos_are_inferred() {
    assert_eq!(halocline_navier_stokes::kernels::momentum::predict_central2.kernel().halo(), 1);
    assert_eq!(predict_muscl.kernel().halo(), 2);
    assert_eq!(biharmonic::KERNEL.halo(), 2);
    assert_eq!(functions::KERNEL.halo(), 0);
}

mod by_name {
    halocline::stencil! {
        pub kernel affine<shape>(f: &mut Cells; slope: Vector, r#type: Real, parameters: Real) {
            f = shape(slope[y]) + r#type - parameters;
        }
        op square(a) = a^2;
        pub kernel affine_square = affine<square>;
        pub kernel fill(f: &mut Cells; value: Real) { f = value; }
    }
}

mod by_position {
    halocline::stencil! {
        pub kernel fill(f: &mut Cells, value: Real) { f = value; }
    }
}

#[test]
fn numbers_after_a_semicolon_are_passed_by_name() {
    use by_name::{affine, affine_square, fill};
    let block = block(&[2, 1], &[true, true], Precision::F64, 1);
    let mut f = block.cells().unwrap();
    let parameters = affine::Parameters { parameters: 1.0, r#type: 20.0, slope: [2.0, 3.0, 0.0] };
    affine(&block, affine_square, &mut f, parameters).unwrap();
    assert_eq!(f.view().to_vec().unwrap(), [28.0; 2]);
    fill(&block, &mut f, fill::Parameters { value: 5.0 }).unwrap();
    assert_eq!(f.view().to_vec().unwrap(), [5.0; 2]);
    by_position::fill(&block, &mut f, 6.0).unwrap();
    assert_eq!(
        fill::KERNEL.cuda_source(3, Precision::F64),
        by_position::fill::KERNEL.cuda_source(3, Precision::F64)
    );
}

mod renamed {
    halocline::stencil! {
        use halocline::stencils::calculus::diff;

        #[deprecated(note = "use `diff`")]
        pub use diff as slope;
    }
}

#[expect(deprecated)]
mod by_alias {
    halocline::stencil! {
        use super::renamed::slope;

        pub kernel square(f: Cells, out: &mut Cells) { out = slope<x>(slope<x>(f))^2; }
    }
}

mod by_new_name {
    halocline::stencil! {
        use halocline::stencils::calculus::diff;

        pub kernel square(f: Cells, out: &mut Cells) { out = diff<x>(diff<x>(f))^2; }
    }
}

#[test]
fn an_alias_gives_the_code_of_its_target() {
    assert_eq!(by_alias::square::KERNEL.ir(3), by_new_name::square::KERNEL.ir(3));
}

#[test]
fn coordinates_follow_the_location() {
    let block = block(&[4, 5], &[false, false], Precision::F64, 1);
    let (mut u, mut f) = (block.faces().unwrap(), block.cells().unwrap());
    coordinates(&block, &mut u, &mut f).unwrap();
    // Cell (1, 2) spans x from -0.5 to 0 and y from -0.1 to 0.35.
    let at =
        |field: &halocline::runtime::Field| field.view().slice(0, 1..2).slice(1, 2..3).to_vec().unwrap()[0];
    let expected = [-0.5 * (-0.5 + 0.125), -0.1 * (-0.25 - 0.1), 2.0 * -0.25 + 0.575];
    assert!(distance(&[at(&u[0]), at(&u[1]), at(&f)], &expected) < 1e-15);
}

#[test]
fn statements_run_in_order() {
    let block = block(&[3, 2], &[true, true], Precision::F64, 1);
    let [mut a, mut b, mut c] = [(); 3].map(|()| block.cells().unwrap());
    for (field, value) in [(&mut a, 2.0), (&mut b, 3.0), (&mut c, 4.0)] {
        field.fill(|_| value).unwrap();
        field.fill_periodic_halo(&block).unwrap();
    }
    let totals = in_place(&block, &mut a, &mut b, &c).unwrap();
    assert_eq!((a.view().to_vec().unwrap(), b.view().to_vec().unwrap()), (vec![7.0; 6], vec![14.0; 6]));
    assert_eq!((totals.least, totals.moments), (7.0, [12.0, 6.0 * 196.0]));
}

#[test]
fn a_lattice_streams_along_its_table() {
    let block = block(&[4, 4], &[true, true], Precision::F64, 1);
    let [mut f, mut next] = [(); 2].map(|()| [(); 9].map(|()| block.cells().unwrap()));
    f[6].view_mut().fill(|index| f64::from(index == [0, 1, 0])).unwrap();
    f[6].fill_periodic_halo(&block).unwrap();
    lattice(&block, &f, &mut next, 0.0).unwrap();
    let arrived = next[6].view().to_vec().unwrap();
    assert_eq!((arrived[3 + 4 * 2], arrived.iter().sum::<f64>()), (1.0, 1.0));
}

#[test]
fn the_biharmonic_of_a_wave_has_the_squared_modified_wavenumber() {
    let block = block(&[9, 2, 1], &[true; 3], Precision::F64, 1);
    let [mut f, mut out, mut expected] = [(); 3].map(|()| block.cells().unwrap());
    let (k, h) = (std::f64::consts::PI, 2.0 / 9.0);
    f.fill(|[x, ..]| (k * x).sin()).unwrap();
    f.fill_periodic_halo(&block).unwrap();
    expected.fill(|[x, ..]| (2.0 * (1.0 - (k * h).cos()) / h / h).powi(2) * (k * x).sin()).unwrap();
    biharmonic(&block, &f, &mut out).unwrap();
    assert!(distance(&out.view().to_vec().unwrap(), &expected.view().to_vec().unwrap()) < 1e-11);
}

#[test]
fn a_nan_survives_every_reduction() {
    let block = block(&[37, 300], &[true, true], Precision::F32, 2);
    for cell in [[0, 0, 0], [35, 299, 0], [17, 150, 0]] {
        let mut u = block.faces().unwrap();
        u[0].view_mut().fill(|index| if index == cell { f64::NAN } else { 1.0 }).unwrap();
        let totals = measure(&block, &u).unwrap();
        assert!(totals.energy.is_nan() && totals.max_divergence.is_nan() && totals.max_rate.is_nan());
    }
}

#[test]
fn derived_quantities_of_a_rigid_rotation() {
    let block = block(&[5, 5, 5], &[false; 3], Precision::F64, 1);
    let (mut u, mut out) = (block.faces().unwrap(), block.cells().unwrap());
    // ω = (1, 2, 3), so the vorticity is 2ω and Q is |ω|².
    u[0].fill(|[_, y, z]| 2.0 * z - 3.0 * y).unwrap();
    u[1].fill(|[x, _, z]| 3.0 * x - z).unwrap();
    u[2].fill(|[x, y, _]| y - 2.0 * x).unwrap();
    let middle = |out: &halocline::runtime::Cells| values(std::slice::from_ref(out))[62];
    let unit = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    for axis in 0..3 {
        vorticity(&block, &u, &mut out, unit[(axis + 1) % 3], unit[(axis + 2) % 3]).unwrap();
        assert!((middle(&out) - 2.0 * (axis + 1) as f64).abs() < 1e-13);
    }
    q_criterion(&block, &u, &mut out).unwrap();
    assert!((middle(&out) - 14.0).abs() < 1e-13);
    velocity_along(&block, &u, &mut out, unit[1]).unwrap();
    assert!((middle(&out) + 0.25).abs() < 1e-14);
}
