use std::f64::consts::TAU;

use halocline_kernels::runtime::{Axis, Blocks, Domain, Grid, Precision, verify};
use halocline_kernels::stencils::compact::{compact_filter, compact4, compact6};

use crate::{analysed, block, cpu, error, filled, order, simulator};

halocline_kernels::stencil! {
    use halocline_kernels::stencils::calculus::{avg, diff};
    use halocline_kernels::stencils::compact::{compact4, compact6, compact_avg6, compact_diff6, compact_filter};

    /// Pirozzoli's upwind scheme, whose left side is not symmetric. It has no closure.
    #[order(5)]
    op upwind5<a>(f) -> d { d[a - 1] / 2 + d + d[a + 1] / 6 = (10 * f[a + 1] + 9 * f - 18 * f[a - 1] - f[a - 2]) / (18 * h[a]) }

    #[order(6, rows = [3, 4])]
    op from_faces<a>(u: Faces) = compact_diff6<a>(u[a]);

    #[dims(2)]
    kernel slope(f: Cells, out: &mut Cells) {
        out = compact6<x>(f);
    }

    /// Solves that feed each other along both axes, and are read beside the block.
    #[dims(2)]
    kernel mixed(f: Cells, out: &mut Cells) -> (total: Sum) {
        out += compact6<y>(f * compact4<x>(f)) + avg<y>(diff<y>(compact6<x>(compact6<x>(f))));
        total += compact4<x>(f)^2;
    }

    #[dims(3)]
    #[all_faces]
    kernel to_faces(f: Cells, gradient: &mut Faces) {
        gradient = [if a == y { compact_avg6<a>(f) } else { compact_diff6<a>(f) } for a in axes];
    }

    #[dims(2)]
    kernel second(f: Cells, out: &mut Cells) {
        out = compact_diff6<x>(compact_diff6<x>(f));
    }

    #[dims(3)]
    kernel smooth(q: [Cells; 2], out: &mut [Cells; 2]) {
        out = upwind5<y>(compact_filter<z>(q));
    }
}

#[test]
fn they_agree_with_the_reference() {
    [&slope::KERNEL, &mixed::KERNEL, &to_faces::KERNEL, &smooth::KERNEL]
        .into_iter()
        .for_each(verify::assert_correct);
}

#[test]
fn compact6_has_order_six_and_leles_modified_wavenumber() {
    let lele = |kh: f64| (14.0 / 9.0 * kh.sin() + (2.0 * kh).sin() / 18.0) / (1.0 + 2.0 / 3.0 * kh.cos());
    for device in [cpu(), simulator()] {
        let off = |cells: usize, k: f64, factor: f64| {
            let block = block(&device, &[Axis::periodic(0.0, 1.0, cells), Axis::periodic(0.0, 1.0, 3)], 2);
            let (f, mut out) = (filled(&block, |[x, ..]| (k * x).sin()), block.cells().unwrap());
            slope(&block, &f, &mut out).unwrap();
            error(&block, &out, |[x, ..]| factor * (k * x).cos())
        };
        assert!((order(24, |cells| off(cells, TAU, TAU)) - 6.0).abs() < 0.05);
        for waves in [1.0, 40.0, 99.0] {
            assert!(off(200, TAU * waves, 200.0 * lele(TAU * waves / 200.0)) < 1e-10);
        }
    }
    let analysis = analysed(compact6());
    assert_eq!((analysis.accuracy.order, analysis.line_solves, analysis.halo), (Some(6), 1, 2));
    assert_eq!(analysis.accuracy.error_formula(), "1/2100 h[x]^6 (∂x^7 f)");
    assert!(
        analysis
            .spectrum
            .unwrap()
            .modified_wavenumber
            .iter()
            .all(|wave| (wave.real - lele(wave.kh)).abs() < 1e-12)
    );
    assert_eq!(analysed(compact4()).closure.unwrap().orders, [[Some(3)], [Some(3)]]);
    let filter = analysed(compact_filter()).spectrum.unwrap().modified_wavenumber;
    assert!(filter[64].real.abs() < 1e-12 && filter[32].real > 0.97);
}

#[test]
fn on_a_bounded_axis_they_read_no_ghosts_and_have_the_order_of_their_first_row() {
    let axes = |cells| [Axis::bounded(0.0, 1.0, cells), Axis::periodic(0.0, 1.0, 2)];
    let first = |cells| {
        let block = block(&cpu(), &axes(cells), 2);
        let (f, mut out) = (filled(&block, |[x, ..]| x.exp()), block.cells().unwrap());
        slope(&block, &f, &mut out).unwrap();
        error(&block, &out, |[x, ..]| x.exp())
    };
    let twice = |cells| {
        let block = block(&cpu(), &axes(cells), second::KERNEL.halo());
        let (f, mut out) = (filled(&block, |[x, ..]| x.exp()), block.cells().unwrap());
        second(&block, &f, &mut out).unwrap();
        error(&block, &out, |[x, ..]| x.exp())
    };
    assert!((order(40, first) - 3.0).abs() < 0.1 && (order(40, twice) - 2.0).abs() < 0.1);
}

#[test]
fn lines_that_cannot_be_solved_are_refused() {
    let refusal = |along_x: Axis| {
        let block = block(&cpu(), &[along_x, Axis::periodic(0.0, 1.0, 4)], 4);
        mixed(&block, &block.cells().unwrap(), &mut block.cells().unwrap()).unwrap_err().to_string()
    };
    let stretched = Axis::from_faces(&Vec::from_iter((0..20).map(|n| f64::from(n * n)))).unwrap();
    assert!(refusal(stretched).contains("a compact operator assumes uniform spacing along x"));
    assert!(refusal(Axis::bounded(0.0, 1.0, 2)).contains("its closure needs"));

    let walled = block(&cpu(), &vec![Axis::bounded(0.0, 1.0, 8); 3], 3);
    let fields = || [(); 2].map(|()| walled.cells().unwrap());
    assert!(smooth(&walled, &fields(), &mut fields()).unwrap_err().to_string().contains("axis y is bounded"));

    let half = |from: f64| {
        (
            from.to_string(),
            Grid::new(&[Axis::bounded(from, from + 1.0, 8), Axis::bounded(0.0, 1.0, 8)]).unwrap(),
        )
    };
    let blocks =
        Blocks::new(&cpu(), Domain::new(vec![half(0.0), half(1.0)], |_| false).unwrap(), Precision::F64, 2)
            .unwrap();
    let error = slope(&blocks[0], &blocks[0].cells().unwrap(), &mut blocks[0].cells().unwrap()).unwrap_err();
    assert!(error.to_string().contains("they go on in another block"), "{error}");
}
