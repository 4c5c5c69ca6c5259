//! Nothing is lost: signals, kills, full disks, damaged checkpoints, and those of earlier releases.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use halocline_tests::{distance, largest};

use crate::workspace::{Finished, Workspace, signal};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/format-1");
const DYE: &str = "--set scalar=[{name='dye',diffusivity=0.1,initial='sin(y)',buoyancy=[0,0.1],boundary={x_min={value=1}}}]";
const LATTICE: &str = "--set scheme.method=lattice-boltzmann";
pub const WAKE: &str = "run wake.toml --backend cpu --threads 1 --set output.fields_every=0.07";
/// More than any run here is left to take. With more still, a lattice would choose another step.
pub const ENDLESS: &str = "--set time.steps=10000";

pub fn workspace() -> Workspace {
    let here = Workspace::new();
    for case in ["wake.toml", "ribs.toml"] {
        fs::copy(Path::new(FIXTURES).join(case), here.path(case)).unwrap();
    }
    here
}

/// Takes the run in `parts` a few steps further, and holds all its files to those of a run that was never stopped.
pub fn assert_resumes_to_the_bit(here: &Workspace, case: &str) {
    let case = format!("{case} --set time.steps={}", here.step("parts") + 4);
    here.succeeds(&format!("{case} --out parts --resume"));
    here.succeeds(&format!("{case} --out whole --overwrite"));
    let [whole, parts] = ["whole", "parts"].map(|folder| here.results(folder));
    assert!(whole.keys().eq(parts.keys()), "{case}: {:?}", parts.keys());
    for (name, values) in &whole {
        assert!(
            values.iter().map(|it| it.to_bits()).eq(parts[name].iter().map(|it| it.to_bits())),
            "{case}: {name}"
        );
    }
    assert_eq!(here.read("whole/fields.xdmf"), here.read("parts/fields.xdmf"));
    assert_eq!(here.summary("parts")["status"], "finished");
}

/// Starts the run in `parts`, or goes on with it, and waits until it has written a checkpoint.
fn under_way(here: &Workspace, case: &str) -> std::process::Child {
    let before = here.modified("parts/state.h5");
    let mut run = here.spawn(&format!("{case} {ENDLESS} --out parts {}", before.map_or("", |_| "--resume")));
    here.await_change(&mut run, "parts/state.h5", before);
    run
}

#[test]
fn every_method_goes_on_to_the_bit_after_ctrl_c_sigterm_and_a_kill() {
    let sharp = ["ghost-cell", "hybrid-external", "hybrid-embedded", "fadlun"]
        .map(|it| format!("--set immersed.method={it}"));
    let others = [
        DYE.into(),
        format!("{DYE} --set scheme.integrator=ab2 --set scheme.precision=f32"),
        "--set immersed.coupling=strong --set scheme.diffusion=explicit --set scheme.advection=weno5".into(),
        "--set solver.method=multigrid --set solver.transform=false".into(),
        format!("{DYE} --set scheme.diffusion=auto"),
        LATTICE.into(),
        format!("{LATTICE} --set scheme.collision=trt --set scheme.precision=f32"),
    ];
    for method in others.iter().chain(&sharp) {
        let (here, case) = (workspace(), format!("{WAKE} {method} --set output.checkpoint_every=0.11"));
        for (name, status) in [("INT", 130), ("TERM", 143)] {
            let run = under_way(&here, &case);
            signal(&run, name);
            let (done, step) = (Finished::from(run.wait_with_output().unwrap()), here.step("parts"));
            let message = format!("interrupted by SIG{name}; state.h5 keeps step {step},");
            assert!(done.status == status && done.err.contains(&message), "{method}: {}", done.err);
            assert_eq!(
                here.read("parts/history.csv").lines().count() as u64,
                step + 2,
                "the last step is kept"
            );
            assert_eq!(here.summary("parts")["status"], "interrupted");
        }
        let mut run = under_way(&here, &case);
        run.kill().and_then(|()| run.wait()).unwrap();
        assert_resumes_to_the_bit(&here, &case);
    }
}

#[test]
fn a_large_run_that_is_killed_before_its_second_checkpoint_starts_again() {
    let here = workspace();
    let case = "run vortex-2d --backend cpu --threads 1 --set domain.x.cells=2048 --set domain.y.cells=1024 --set time.dt=1e-4 \
                --set scheme={diffusion='explicit',precision='f32',integrator='ab2'} --set output={fields_every=1}";
    let mut run = under_way(&here, case);
    run.kill().and_then(|()| run.wait()).unwrap();
    assert!(fs::metadata(here.path("parts/state.h5")).unwrap().len() < 1 << 20, "it holds no field");
    assert_resumes_to_the_bit(&here, case);
}

#[test]
fn a_kill_at_any_moment_loses_nothing() {
    let (here, case) = (workspace(), format!("{WAKE} {DYE} --set output.checkpoint_every=0.05"));
    let mut rng = fastrand::Rng::with_seed(1);
    for kill in 0..60 {
        let mut run = match kill % 4 {
            // While it trims the folder to its checkpoint.
            3 => here.spawn(&format!("{case} {ENDLESS} --out parts --resume")),
            _ => under_way(&here, &case),
        };
        std::thread::sleep(Duration::from_micros(rng.u64(..=kill * 800)));
        run.kill().and_then(|()| run.wait()).unwrap();
    }
    assert!(here.step("parts") >= 40 && !here.path("parts/summary.json").exists());
    assert_resumes_to_the_bit(&here, &case);
}

#[test]
fn a_run_that_was_killed_after_its_last_checkpoint_gets_its_report() {
    let here = workspace();
    here.succeeds(&format!("{WAKE} --out parts"));
    let results = here.results("parts");
    fs::remove_file(here.path("parts/report.html")).unwrap();
    assert!(here.succeeds(&format!("{WAKE} --out parts --resume")).ends_with("report.html\n"));
    assert!(here.read("parts/report.html").contains("Force on disc") && here.results("parts") == results);
    assert!(here.succeeds(&format!("{WAKE} --out parts --resume")).starts_with("nothing to do"));
}

#[test]
fn a_full_disk_is_named_and_the_run_goes_on_once_there_is_room() {
    let here = workspace();
    // Interrupted, so that it leaves no final snapshot.
    let run = under_way(&here, WAKE);
    signal(&run, "TERM");
    run.wait_with_output().unwrap();
    let (step, case) = (
        here.step("parts"),
        format!("{WAKE} {ENDLESS} --set output.checkpoint_every=0.01 --out parts --resume"),
    );
    // No file may grow past so many blocks, which stops first the tables and then the HDF5 files at several places.
    for blocks in [0, 1, 4, 16, 40] {
        let script = format!("ulimit -f {blocks}; exec '{}' {case}", halocline_tests::program().display());
        let done = Finished::from(
            Command::new("sh").args(["-c", &script]).current_dir(here.path("")).output().unwrap(),
        );
        assert!(done.status == 1 && done.err.contains("File too large"), "{blocks}: {}", done.err);
        assert_eq!(here.step("parts"), step);
    }
    if cfg!(target_os = "linux") {
        std::os::unix::fs::symlink("/dev/full", here.path("parts/state.h5.partial")).unwrap();
        here.fails(&case, 1, "state.h5: No space left on device. state.h5 keeps step");
    }
    assert_resumes_to_the_bit(&here, WAKE);
}

#[test]
fn a_snapshot_that_found_no_room_is_written_on_resuming() {
    let (here, case) = (workspace(), format!("{WAKE} --set time.dt=0.035"));
    fs::create_dir_all(here.path("parts/fields/step_00000004.h5.partial")).unwrap();
    here.fails(&format!("{case} --out parts"), 1, "state.h5 keeps step 4,");
    fs::remove_dir(here.path("parts/fields/step_00000004.h5.partial")).unwrap();
    let case = format!("{case} --set output.forces_from=0");
    here.succeeds(&format!("{case} --out parts --resume"));
    assert_eq!(here.read("parts/fields.xdmf").matches("<Time ").count(), 4);
    here.succeeds(&format!("{case} --out whole"));
    let pressure = |folder| here.dataset(&format!("{folder}/fields/step_00000004.h5"), "cells/pressure");
    assert_eq!(pressure("parts"), pressure("whole"));
}

#[test]
fn a_truncated_checkpoint_is_refused_and_nothing_is_touched() {
    let here = workspace();
    here.succeeds(&format!("{WAKE} --out parts"));
    let (whole, results) = (fs::read(here.path("parts/state.h5")).unwrap(), here.results("parts"));
    for length in (0..8).map(|eighths| eighths * whole.len() / 8).chain([whole.len() - 1]) {
        fs::write(here.path("parts/state.h5"), &whole[..length]).unwrap();
        here.fails(
            &format!("{WAKE} {ENDLESS} --out parts --resume"),
            2,
            "state.h5: not a whole, readable HDF5 file",
        );
    }
    fs::write(here.path("parts/state.h5"), whole).unwrap();
    assert!(here.results("parts") == results && here.path("parts/report.html").exists());
}

#[test]
fn a_hang_up_ends_with_a_checkpoint_unless_it_is_ignored() {
    for (option, status) in [("--default-signal=HUP", 129), ("--ignore-signal=HUP", 143)] {
        let here = workspace();
        let mut run = Command::new("env");
        run.arg(option).arg(halocline_tests::program()).current_dir(here.path(""));
        run.args(format!("{WAKE} {ENDLESS} --out parts --set output.checkpoint_every=0.01").split(' '));
        let mut run = run.stderr(Stdio::piped()).spawn().unwrap();
        here.await_change(&mut run, "parts/state.h5", None);
        signal(&run, "HUP");
        if status == 143 {
            (0..3)
                .for_each(|_| here.await_change(&mut run, "parts/state.h5", here.modified("parts/state.h5")));
            signal(&run, "TERM");
        }
        assert_eq!(run.wait_with_output().unwrap().status.code(), Some(status));
        assert_eq!(here.summary("parts")["status"], "interrupted");
    }
}

#[test]
fn resuming_says_what_has_changed() {
    let (here, run) = (workspace(), format!("{WAKE} --out parts --resume"));
    here.succeeds(&format!("{WAKE} --out parts --set time.steps=2 --set fluid.viscosity=0.25 {DYE}"));
    fs::remove_dir_all(here.path("parts/probes")).ok();
    fs::remove_dir_all(here.path("parts/surfaces")).ok();
    let said = |words: &str| here.run_with(&format!("{run} {words}"), &[]).err;
    let changed = said("--set time.steps=3 --set fluid.viscosity=0.125 --set solver.tolerance=0.001");
    for phrase in [
        "warning: the case differs from the checkpoint's",
        "fluid.viscosity was 0.25 and is 0.125",
        "solver.tolerance = 0.001 is new",
        "scalar.dye.diffusivity = 0.1 is gone",
    ] {
        assert!(changed.contains(phrase), "{changed}");
    }
    let same = said("--set solver.tolerance=1e-3 --set fluid.viscosity=0.125 --set time.steps=4");
    assert!(here.step("parts") == 4 && !same.contains("differs"), "{same}");

    here.succeeds(&format!(
        "{WAKE} {LATTICE} --out parts --overwrite --set time.dt=0.004 --set time.end=0.02"
    ));
    for (end, starts_afresh) in [(0.04, false), (0.05, true)] {
        let said = said(&format!("{LATTICE} --set time.dt=0.004 --set time.end={end}"));
        assert_eq!(said.contains("starts afresh"), starts_afresh, "{said}");
    }
}

#[test]
fn an_edited_file_is_a_change_of_the_case() {
    let here = workspace();
    let run = |shift: f64, corner: f64, line_end: &str, words: &str| {
        fs::write(here.path("m.csv"), ["time,x,y", &format!("0,2,{shift}"), "9,2,0", ""].join(line_end))
            .unwrap();
        fs::write(here.path("s.body"), format!("-0.6 -0.6\n0.6 -0.6\n0.6 0.6\n-0.6 {corner}\n")).unwrap();
        let files =
            "--set body.rotor.position={path='m.csv'} --set body.rotor.shape={type='file',path='s.body'}";
        let done = here.run_with(&format!("{WAKE} --out parts {files} {words}"), &[]);
        assert_eq!(done.status, 0, "{}", done.err);
        ["m.csv", "s.body"].map(|name| done.err.contains(&format!("the file {name} has changed")))
    };
    run(0.0, 0.6, "\n", "--set time.steps=1");
    assert_eq!(run(0.0, 0.6, "\r\n", "--resume --set time.steps=2"), [false, false]);
    assert_eq!(run(0.5, 0.6, "\n", "--resume --set time.steps=3"), [true, false]);
    assert!(here.summary("parts")["warnings"].to_string().contains("m.csv has changed"));
    assert_eq!(run(0.5, 0.7, "\n", "--resume --set time.steps=3"), [false, true], "with nothing to do");
}

#[test]
fn resuming_says_what_state_it_drops() {
    let here = workspace();
    let bare = format!("{WAKE} --out parts --set probe=[] --set surface=[]");
    here.succeeds(&format!("{bare} --set time.steps=2 {DYE}"));
    let same = here.run_with(&format!("{bare} --resume --set time.steps=3 {DYE}"), &[]).err;
    assert!(!same.contains("drops"), "{same}");
    let renamed = format!("{} --set body.disc.name=coin", DYE.replace("dye", "ink"));
    let said = here.run_with(&format!("{bare} --resume --set time.steps=4 {renamed}"), &[]).err;
    let dropped = said.lines().find(|line| line.starts_with("warning: resuming drops")).expect(&said);
    for what in ["the scalar \"dye\"", "the free body \"disc\"", "the running means"] {
        assert!(dropped.contains(what), "{dropped}");
    }
}

#[test]
fn bodies_keep_their_state_in_another_order() {
    let (here, text) = (workspace(), fs::read_to_string(Path::new(FIXTURES).join("wake.toml")).unwrap());
    let ([disc, rotor], probe) = (
        ["disc", "rotor"].map(|it| text.find(&format!("[[body]]\nname = \"{it}")).unwrap()),
        text.find("[[probe]]").unwrap(),
    );
    fs::write(
        here.path("swapped.toml"),
        [&text[..disc], &text[rotor..probe], &text[disc..rotor], &text[probe..]].concat(),
    )
    .unwrap();
    here.succeeds(&format!("{WAKE} --out whole --set time.steps=14"));
    here.succeeds(&format!("{WAKE} --out parts --set time.steps=12"));
    here.succeeds(&format!("{} --out parts --set time.steps=14 --resume", WAKE.replace("wake", "swapped")));
    let [whole, parts] =
        ["whole", "parts"].map(|folder| here.results(folder).remove("bodies/rotor.csv").unwrap());
    assert!(distance(&whole, &parts) < 1e-9);
}

#[test]
fn validate_does_not_judge_a_changed_case_by_the_old_results() {
    let here = workspace();
    let expect = |value: f64| {
        format!(
            "--set expect=[{{name='e',table='history',column='kinetic_energy',take='last',value={value},within=0.2}}]"
        )
    };
    let validate = format!("validate wake.toml --backend cpu --out v {}", expect(0.7));
    here.succeeds(&validate);
    here.fails(
        &format!("{validate} --resume --set fluid.viscosity=5"),
        2,
        "fluid.viscosity was 0.05 and is 5",
    );
    here.succeeds(&format!("{validate} --resume --set scheme.diffusion=auto"));
    here.fails(&format!("{validate} --resume --set time.steps=3"), 2, "it ends before step 6");
    here.fails(&format!("{validate} --resume {}", expect(9.0)), 1, "1 of the figures were missed");
    let moved = format!("{validate} --resume --set time.steps=8 --set probe.wake.position=[3,1]");
    here.fails(&moved.replace("history", "probes/wake"), 2, "probe.wake.position was");
    here.succeeds(&moved);
}

#[test]
fn an_end_that_differs_by_rounding_leaves_nothing_to_do() {
    for method in ["", LATTICE] {
        let (here, case) = (workspace(), format!("{WAKE} {method} --out parts --set time.dt=0.005"));
        here.succeeds(&format!("{case} --set time.end=0.03"));
        let results = here.results("parts");
        for end in [0.03_f64.next_up(), 0.03_f64.next_down(), 0.030000000001] {
            let done = here.run_with(&format!("{case} --set time.end={end} --resume"), &[]);
            assert!(done.out.starts_with("nothing to do") && !done.err.contains("warning"), "{}", done.err);
        }
        assert!(here.results("parts")["lines/across.csv"] == results["lines/across.csv"]);
    }
}

#[test]
fn a_sliver_of_a_step_after_a_resume_keeps_the_pressure() {
    let (here, case) = (workspace(), "run vortex-2d --backend cpu --out parts --set scheme.precision=f32");
    here.succeeds(&format!("{case} --set time.end=0.3"));
    let before = here.dataset("parts/state.h5", "p").1;
    here.succeeds(&format!("{case} --set time.end=0.3000001 --resume"));
    assert!(here.step("parts") == 7 && distance(&here.dataset("parts/state.h5", "p").1, &before) < 1e-5);
}

#[test]
fn a_damaged_snapshot_is_named_before_anything_is_touched() {
    let (here, snapshot) = (workspace(), "parts/fields/step_00000000.h5");
    here.succeeds(&format!("{WAKE} --out parts --set time.steps=2"));
    fs::write(here.path(snapshot), "cut").unwrap();
    let resume = format!("{WAKE} --out parts --resume --set time.steps=3");
    here.fails(&resume, 2, "step_00000000.h5: it is damaged");
    assert!(here.path("parts/report.html").exists());
    fs::remove_file(here.path(snapshot)).unwrap();
    here.succeeds(&resume);
}

#[test]
fn a_second_run_is_kept_out_of_the_folder() {
    let here = workspace();
    let run = under_way(&here, WAKE);
    signal(&run, "STOP");
    for flag in ["", "--resume", "--overwrite"] {
        here.fails(&format!("{WAKE} --out parts {flag}"), 2, "parts is in use by another run");
    }
    ["TERM", "CONT"].into_iter().for_each(|name| signal(&run, name));
    assert_eq!(run.wait_with_output().unwrap().status.code(), Some(143));
    assert_resumes_to_the_bit(&here, WAKE);
}

/// Between them they hold every kind of dataset that format 1 has.
#[test]
fn checkpoints_of_format_1_open_whole() {
    let runs = [
        ("projection", format!("wake.toml {DYE} --set scheme.integrator=ab2")),
        ("sharp", "wake.toml --set immersed.method=ghost-cell --set immersed.tolerance=1e-11".into()),
        ("lattice", format!("wake.toml {LATTICE}")),
        ("blocks", "ribs.toml".into()),
    ];
    for (name, case) in runs {
        let (here, case) = (workspace(), format!("run {case} --backend cpu --set time.steps=9"));
        fs::create_dir(here.path("old")).unwrap();
        fs::copy(Path::new(FIXTURES).join(format!("{name}.h5")), here.path("old/state.h5")).unwrap();
        let file = hdf5::File::open(here.path("old/state.h5")).unwrap();
        assert_eq!(file.attr("format").unwrap().read_scalar::<u32>().unwrap(), 1);
        here.succeeds(&format!("{case} --out old --resume"));
        assert!(here.read("old/history.csv").lines().nth(1).unwrap().starts_with("7,"), "{name}");
        here.succeeds(&format!("{case} --out new"));
        let old = here.results("old");
        for (key, values) in here.results("new").into_iter().filter(|(key, _)| key.starts_with("state.h5")) {
            assert!(distance(&values, &old[&key]) < 1e-8 * largest(values.clone()).max(1.0), "{name}: {key}");
        }
    }
}
