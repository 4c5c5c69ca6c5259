//! A file system that fails once, damages what it holds, or has no locks.
#![cfg(target_os = "linux")]

use std::collections::BTreeSet;
use std::fs;
use std::process::{Command, Output};

use crate::resume::{WAKE, workspace};
use crate::workspace::{Finished, Workspace};

const EIO: i32 = 5;
const ENOSPC: i32 = 28;
const ENOLCK: i32 = 37;
const ENOSYS: i32 = 38;
const EOPNOTSUPP: i32 = 95;

/// Three steps, with a snapshot after each and a checkpoint after the second.
const SMALL: &str = "run vortex-2d --backend cpu --threads 1 --set domain.x.cells=8 --set domain.y.cells=8 --set time.steps=3 \
    --set output={fields_every=0.05,checkpoint_every=0.1} --set probe=[{name='a',position=[1,1]}] \
    --set line=[{name='b',from=[0,0],to=[1,1],points=3}]";

/// A workspace with the library of `failing-disk.c`.
fn with_failing_disk() -> Workspace {
    let (here, source) = (workspace(), concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/failing-disk.c"));
    let built = Command::new("cc")
        .args(["-shared", "-fPIC", source, "-ldl", "-o"])
        .arg(here.path("disk.so"))
        .status();
    assert!(built.unwrap().success());
    here
}

fn run_on_it(here: &Workspace, words: &str, files: &str, settings: &[(&str, i32)]) -> Output {
    let mut command = here.command(words);
    command.env("LD_PRELOAD", here.path("disk.so")).env("DISK_FILES", files);
    command.envs(settings.iter().map(|(name, value)| (name, value.to_string()))).output().unwrap()
}

/// Runs [`SMALL`] once for each call that changes the `files` whose paths hold that text, making that call fail with `error`. Each folder must then
/// resume to the bit. `check` sees the run and the call's name and file. Gives the names of the calls.
fn fail_each_call(
    files: &str,
    error: impl Fn(i32) -> i32,
    check: impl Fn(&Workspace, Output, &str),
) -> BTreeSet<String> {
    let (here, mut kinds) = (with_failing_disk(), BTreeSet::new());
    here.succeeds(&format!("{SMALL} --out whole"));
    let (results, index) = (here.results("whole"), here.read("whole/fields.xdmf"));
    for call in 1.. {
        fs::remove_dir_all(here.path("parts")).ok();
        let settings = [("DISK_CALL", call), ("DISK_ERROR", error(call))];
        let done = run_on_it(&here, &format!("{SMALL} --out parts"), files, &settings);
        let said = String::from_utf8(done.stderr.clone()).unwrap();
        let Some(what) = said.lines().find_map(|line| line.strip_prefix("disk: ")) else { break };
        kinds.insert(what.split(' ').next().unwrap().to_string());
        check(&here, done, what);
        let flag = if here.path("parts/state.h5").exists() { "--resume" } else { "--overwrite" };
        here.succeeds(&format!("{SMALL} --out parts {flag}"));
        assert!(
            here.results("parts") == results && here.read("parts/fields.xdmf") == index,
            "call {call}: {what}"
        );
    }
    kinds
}

#[test]
fn every_call_that_fails_once_is_seen_and_leaves_the_earlier_checkpoint() {
    let kinds = fail_each_call(
        "parts",
        |call| [ENOSPC, EIO][call as usize % 2],
        |here, done, what| {
            let Finished { status, err, .. } = done.into();
            let is_named = err.contains("No space left") || err.contains("Input/output error");
            assert!(status == 1 && is_named, "{what}: status {status}, {err}");
            if let Some((_, kept)) = err.split_once("state.h5 keeps step ") {
                assert!(kept.starts_with(&format!("{},", here.step("parts"))), "{what}: {err}");
                assert!(!what.contains("state.h5") || here.step("parts") < 3, "{what}: {err}");
            }
        },
    );
    assert!(["close", "fsync", "ftruncate", "pwrite", "rename", "write"].iter().eq(&kinds), "{kinds:?}");
}

/// With so many datasets, HDF5 also writes as they are closed, to make room in its cache.
#[test]
fn a_failure_among_hundreds_of_bodies_is_seen() {
    let here = with_failing_disk();
    let words = "run vortex-2d --backend cpu --out parts --overwrite --set time.steps=0 --set grid.refine=6 \
        --set body=[{name='b',shape={type='circle',diameter=0.25},position=[0.3,0.3],array={count=[12,12],spacing=[0.5,0.5]}}]";
    for call in 900..930 {
        let Finished { status, err, .. } =
            run_on_it(&here, words, "step_", &[("DISK_CALL", call), ("DISK_ERROR", EIO)]).into();
        assert!(status == 1 && err.contains("disk: pwrite"), "call {call}: status {status}, {err}");
    }
}

#[test]
fn the_index_is_whole_after_a_crash_in_any_call() {
    let kinds = fail_each_call(
        "parts/fields.xdmf",
        |_| 0,
        |here, done, what| {
            assert_eq!(done.status.code(), None, "{what}");
            let (whole, Ok(index)) =
                (here.read("whole/fields.xdmf"), fs::read_to_string(here.path("parts/fields.xdmf")))
            else {
                return assert!(!here.path("parts/fields/step_00000001.h5").exists(), "{what}");
            };
            let entries = index.strip_suffix("</Grid>\n</Domain>\n</Xdmf>\n").expect(what);
            assert!(whole.starts_with(entries) && entries.ends_with("</Grid>\n"), "{what}");
            let last = format!("parts/fields/step_{:08}.h5", entries.matches("<Time ").count() - 1);
            assert!(here.path(&last).exists(), "{what}");
        },
    );
    assert!(kinds.contains("write") && kinds.contains("rename"));
}

#[test]
fn a_file_system_without_locks_gives_a_warning_and_the_same_results() {
    let here = with_failing_disk();
    here.succeeds(&format!("{SMALL} --out whole"));
    for error in [ENOLCK, EOPNOTSUPP, ENOSYS] {
        for words in [SMALL.replace("steps=3", "steps=2") + " --overwrite", format!("{SMALL} --resume")] {
            let done = Finished::from(run_on_it(
                &here,
                &format!("{words} --out parts"),
                "",
                &[("LOCK_ERROR", error)],
            ));
            assert!(
                done.status == 0 && done.err.contains("warning: the file system cannot lock parts"),
                "{}",
                done.err
            );
        }
        assert!(here.results("parts") == here.results("whole"));
    }
}

#[test]
fn a_damaged_dataset_is_named_before_anything_is_touched() {
    let (here, resume) = (workspace(), format!("{WAKE} --out parts --resume --set time.steps=7"));
    here.succeeds(&format!("{WAKE} --out parts"));
    let (sound, results) = (fs::read(here.path("parts/state.h5")).unwrap(), here.results("parts"));
    for name in ["u", "p", "means/uv", "restart/bodies/disc/motion", "restart/x_max_u", "x"] {
        let values =
            Vec::from_iter(here.dataset("parts/state.h5", name).1.iter().flat_map(|it| it.to_le_bytes()));
        let at = sound.windows(values.len()).position(|bytes| bytes == values).expect(name);
        let (mut flipped, mut wiped) = (sound.clone(), sound.clone());
        flipped[at + values.len() / 2] ^= 1;
        // With the checksum that follows.
        wiped[at - 7..at + values.len() + 8].fill(0);
        for damaged in [flipped, wiped] {
            fs::write(here.path("parts/state.h5"), damaged).unwrap();
            here.fails(&resume, 2, &format!("state.h5: `{name}` is damaged"));
        }
        fs::write(here.path("parts/state.h5"), &sound).unwrap();
    }
    assert!(here.results("parts") == results && here.path("parts/report.html").exists());

    // An edit through the library is no damage.
    let file = hdf5::File::open_rw(here.path("parts/state.h5")).unwrap();
    let pressure = file.dataset("p").unwrap();
    pressure.write_raw(&vec![0.0; pressure.size()]).unwrap();
    drop((pressure, file));
    here.succeeds(&resume);

    fs::write(here.path("parts/state.h5"), &sound[..sound.len() / 2]).unwrap();
    here.succeeds(&format!("{WAKE} --out parts --overwrite"));
}

#[test]
fn ten_times_the_snapshots_write_ten_times_the_bytes() {
    let here = workspace();
    let bodies = "body=[{name=\"b\",shape={type=\"circle\",diameter=1},position=[1,1],array={count=[3,3],spacing=[2,2]}}]";
    let written = |steps: u32| -> f64 {
        // A shell's count includes the children that it has waited for.
        let script = format!(
            "'{}' run vortex-2d --backend cpu --out o{steps} --set time.steps={steps} --set output.fields_every=1e-9 \
             --set time.dt=0.01 --set '{bodies}' >&2 && cat /proc/$$/io; true",
            halocline_tests::program().display()
        );
        let done = Finished::from(
            Command::new("sh").args(["-c", &script]).current_dir(here.path("")).output().unwrap(),
        );
        done.out.lines().find_map(|line| line.strip_prefix("wchar: ")).expect(&done.err).parse().unwrap()
    };
    let ratio = written(199) / written(19);
    assert!((5.0..=11.0).contains(&ratio), "{ratio}");
    assert_eq!(here.read("o199/fields.xdmf").matches("<Time ").count(), 200);
    assert!(!here.path("o199/fields.xdmf.partial").exists());
}

#[test]
fn snapshots_without_end_are_refused() {
    let here = workspace();
    for time in ["{end=1,dt=0.05}", "{end=1,cfl=0.5}", "{steps=3,cfl=0.5}"] {
        for command in ["check", "run --out parts"] {
            let words = format!("{command} vortex-2d --set time={time} --set output.fields_every=1e-300");
            here.fails(&words, 2, "snapshots without end");
        }
    }
    here.fails("check vortex-2d --set time={end=1,cfl=0.5} --set output.fields_every=1e-9", 2, "without end");
    here.succeeds("check vortex-2d --set time={end=1e30,cfl=0.5} --set output.fields_every=0.01");
    assert!(!here.path("parts").exists());
}
