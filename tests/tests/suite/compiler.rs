//! The passes, one at a time, and the errors of the macro.

use std::fs;
use std::process::Command;

use halocline_codegen::evaluate::{Arguments, Grid, evaluate};
use halocline_codegen::ir::{Binary, Kernel, Node};
use halocline_codegen::passes;
use halocline_navier_stokes::kernels::momentum::predict_central2;
use halocline_tests::distance;

halocline::stencil! {
    kernel redundant(f: Cells, out: &mut Cells, s: Real) {
        out = (f[x + 1] + f) * (f + f[x + 1]) / h[x] + 0 * f[y + 5] + 1 * sqrt(s) * f;
    }
}

fn count(kernel: &Kernel, wanted: impl Fn(Node) -> bool) -> usize {
    kernel.graph.iter().filter(|&(_, node)| wanted(node)).count()
}

#[test]
fn the_passes_on_a_small_kernel() {
    let declared = redundant::KERNEL.ir(2).unwrap();
    let mut text = format!("{declared}");
    passes::trace(&declared, |pass, kernel| text += &format!("\nafter {pass}: {kernel}")).unwrap();
    insta::assert_snapshot!(text);
    assert_eq!(redundant::KERNEL.halo(), 1, "a term times zero needs no ghosts");
}

#[test]
fn no_pass_changes_a_result() {
    let declared = predict_central2.kernel().ir(3).unwrap();
    let grid = Grid {
        cells: [3; 3],
        origin: [0.0; 3],
        spacing: [0.5, 0.7, 0.9],
        periodic: [true; 3],
        ghosts: [1; 3],
        ..Grid::default()
    };
    let mut random = fastrand::Rng::with_seed(1);
    let slots =
        declared.signature.slots(3).map(|slot| (slot, (0..125).map(|_| random.f64()).collect())).collect();
    let inputs = Arguments { slots, points: vec![[0, 0, 0], [2, 1, 0], [2, 2, 2]], ..Arguments::default() };
    let results = |kernel: &Kernel| {
        let mut arguments = inputs.clone();
        evaluate(kernel, &grid, &mut arguments);
        arguments.slots.into_values().flatten().collect::<Vec<f64>>()
    };
    let mut checked = 0;
    passes::trace(&declared, |pass, kernel| {
        assert!(distance(&results(kernel), &results(&declared)) < 1e-13, "{pass}");
        checked += 1;
    })
    .unwrap();
    assert!(checked >= 4);
}

#[test]
fn the_stage_kernel_reads_each_point_once_and_divides_only_before_its_loop() {
    let kernel = passes::optimise(&predict_central2.kernel().ir(3).unwrap()).unwrap();
    // Each component at its seven points and two more, the pressure at four, and the three old rates.
    assert_eq!(count(&kernel, |node| matches!(node, Node::Load(..))), 3 * 9 + 4 + 3);
    assert_eq!(count(&kernel, |node| matches!(node, Node::Shift(..))), 0);
    let divisions: Vec<_> =
        kernel.graph.iter().filter(|(_, node)| matches!(node, Node::Binary(Binary::Div, ..))).collect();
    assert!(!divisions.is_empty() && divisions.iter().all(|(id, _)| kernel.hoisted.contains(id)));
}

/// It calls rustc on the libraries at hand, since `trybuild` would build them all again.
#[test]
fn each_mistake_gives_its_error() {
    let (built, scratch) = (halocline_tests::program().parent().unwrap(), tempfile::tempdir().unwrap());
    let files = fs::read_dir("tests/compile_fail").unwrap().map(|entry| entry.unwrap().path());
    let files = Vec::from_iter(files.filter(|path| path.extension() == Some("rs".as_ref())));
    assert!(files.len() >= 10);
    for file in files {
        let done = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
            .args(["--edition=2024", "--emit=metadata", "-Adead_code", "--diagnostic-width=140"])
            .arg(format!("--extern=halocline={}", built.join("libhalocline.rlib").display()))
            .arg(format!("-Ldependency={}", built.join("deps").display()))
            .arg(format!("--out-dir={}", scratch.path().display()))
            .arg(&file)
            .output()
            .unwrap();
        let (errors, pinned) = (String::from_utf8(done.stderr).unwrap(), file.with_extension("stderr"));
        let errors = errors.split_once("\nerror: aborting").expect(&errors).0;
        if std::env::var("INSTA_UPDATE").as_deref() == Ok("always") {
            fs::write(&pinned, errors).unwrap();
        }
        assert!(errors == fs::read_to_string(&pinned).unwrap(), "{} now gives:\n{errors}", file.display());
    }
}
