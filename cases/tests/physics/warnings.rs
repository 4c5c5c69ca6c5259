//! The checks that a run makes of itself.

use crate::long_steps::{CHANNEL, FAXEN};
use crate::program::*;

/// The run must give a warning with all these `words`, in every place where warnings go.
#[track_caller]
fn assert_warns(run: &Run, words: &[&str]) {
    let found = run.warnings().into_iter().find(|warning| words.iter().all(|word| warning.contains(word)));
    let warning = found.unwrap_or_else(|| panic!("{words:?} is not in: {}", run.stderr));
    assert_eq!(run.summary()["warnings"], serde_json::json!(run.warnings()));
    let report = run.file("report.html");
    let shown = report.find(warning.rsplit('"').next().unwrap().split('\'').next().unwrap());
    assert!(shown.unwrap() < report.find("class=\"headline\"").unwrap());
}

/// Both `check` and `run` must give it.
#[track_caller]
fn assert_foreseen(settings: &[&str], words: &[&str]) {
    let checked = attempt("check", STREAM, settings);
    assert!(words.iter().all(|word| checked.stderr.contains(word)), "{}", checked.stderr);
    assert_warns(&run(STREAM, settings), words);
}

#[test]
fn a_sound_run_has_no_warning_and_reports_what_it_checked() {
    for method in [DIRECT, GHOST] {
        let run = run(CHANNEL, &[method, "fluid.viscosity=0.1", "time.end=2"]);
        assert_eq!(run.summary()["warnings"], serde_json::json!([]));
        let (checks, report) = (run.summary()["checks"].clone(), run.file("report.html"));
        for name in ["slip", "leakage", "balance of momentum", "flips", "gaps", "boundary layer on bodies"] {
            assert!(
                checks.as_array().unwrap().iter().any(|it| it["name"] == name && it["passed"] == true),
                "{name}"
            );
            assert!(report.contains(&format!("<td>{name}</td>")), "{name}");
        }
    }
}

#[test]
fn a_force_that_is_a_fifth_wrong_is_not_silent() {
    let coarse = ["domain.x.cells=48", "domain.y.cells=16"];
    let mut wrong = 0;
    for method in METHODS {
        for dt in [0.002, 0.02] {
            let step = format!("time.dt={dt}");
            let run = attempt(
                "run",
                CHANNEL,
                &[&coarse[..], &[method, &step, "fluid.viscosity=1", "time.end=1"]].concat(),
            );
            if run.status == 0 && (run.drag() / FAXEN - 1.0).abs() > 0.2 {
                assert!(!run.warnings().is_empty(), "{method} {step}: {}", run.drag());
                wrong += 1;
            }
        }
    }
    assert!(wrong > 0);
}

#[test]
fn slip_and_leakage_are_measured() {
    let run = run(CHANNEL, &["time.dt=0.01", "time.end=0.3"]);
    assert_warns(&run, &["slips along body \"b\"", "%", "time.cfl"]);
    assert_warns(&run, &["leaks through body \"b\"", "%", "time.cfl"]);
}

#[test]
fn stresses_that_do_not_balance_the_flow_are_warned_of() {
    let run = run(
        STREAM,
        &[FADLUN, "fluid.viscosity=0.02", "domain.x.cells=30", "domain.y.cells=18", "time.end=4"],
    );
    assert_warns(&run, &["momentum", "balances to", "grid.refine"]);
}

#[test]
fn ringing_is_warned_of() {
    let scalar = "scalar=[{name='T', diffusivity=1000, boundary={x_min={value=1}}}]";
    assert_warns(&run(STREAM, &["body=[]", scalar, "time.dt=0.04"]), &["T near", "flips by", "time.dt"]);
}

#[test]
fn what_the_grid_does_not_resolve_is_warned_of() {
    assert_foreseen(&["fluid.viscosity=1e-3"], &["boundary layer on body \"b\"", "0.379", "grid.refine"]);
    assert_foreseen(&["body.b.shape.diameter=0.25"], &["body \"b\" is 3 cells across"]);
    assert_foreseen(&["body.b.position=[0, 0.875]"], &["gap between body \"b\" and y_max is 1.5"]);
    let pair = "body.b.array={count=[2, 1], spacing=[1.1, 0]}";
    assert_foreseen(&[GHOST, pair], &["gap between body \"b-0\" and body \"b-1\" is 1.2"]);
    let run = run(STREAM, &["body=[]", "boundary.y=wall", "fluid.viscosity=1e-4"]);
    assert_warns(&run, &["wall units from y_m"]);
}

#[test]
fn motions_that_no_fluid_can_follow_are_warned_of() {
    assert_foreseen(
        &["body.b.deform=['x*(1 + 0.1*t)', 'y*(1 + 0.1*t)']"],
        &["body \"b\"", "changes its volume"],
    );
    assert_foreseen(
        &["body.b.position=['t < 0.5 ? 0 : 0.25', 0]"],
        &["body \"b\" jumps by 3 cells at t = 0.5"],
    );
    let pair = ["body.b.array={count=[2, 1], spacing=[0.8, 0]}", "body.b.free={density=2}", "time.end=0.2"];
    assert_foreseen(&pair, &["body \"b-0\" starts in overlap with body \"b-1\""]);
    for lawful in
        ["body.b.deform=['x*(1 + 0.1*t)', 'y/(1 + 0.1*t)']", "body.b.rotation={angle='mod(7*t, 2*pi)'}"]
    {
        assert_eq!(attempt("check", STREAM, &[lawful]).stderr, "");
    }
}

#[test]
fn a_fixed_step_that_skips_over_a_drive_is_warned_of() {
    let drive = "fluid.force=['0.01*sin(40*pi*t)', 0]";
    assert_foreseen(&[drive, "time.dt=0.01"], &["shortest period of a drive", "too few to follow it"]);
    assert_eq!(attempt("check", STREAM, &[drive, "time.dt=0.002"]).stderr, "");
}

#[test]
fn no_gallery_case_with_an_expected_figure_is_warned_of_beforehand() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/gallery")).unwrap() {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        if text.contains("[[expect]]") {
            let checked = attempt("check", &text, &[]);
            assert!(checked.status == 0 && checked.warnings().is_empty(), "{path:?}: {}", checked.stderr);
        }
    }
}
