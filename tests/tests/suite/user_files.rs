//! A run replaces and removes its own results, and nothing else.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::resume::{WAKE, workspace};
use crate::workspace::{Finished, Workspace};

const MOTION: &str = "time,x,y\n0,2.2,0\n1,2.2,0.1\n";

fn put(here: &Workspace, name: &str, text: &str) {
    fs::create_dir_all(here.path(name).parent().unwrap()).unwrap();
    fs::write(here.path(name), text).unwrap();
}

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries
        .flat_map(|path| {
            if path.is_dir() { contents(&path) } else { [(path.clone(), fs::read(path).unwrap())].into() }
        })
        .collect()
}

fn assert_refused_untouched(here: &Workspace, words: &str, cause: &str) {
    let before = contents(&here.path("o"));
    here.fails(words, 2, cause);
    assert!(contents(&here.path("o")) == before, "{words}");
}

#[test]
fn a_file_of_the_users_under_any_of_our_names_stops_the_run() {
    let names = [
        "state.h5",
        "history.csv",
        "summary.json",
        "report.html",
        "fields.xdmf",
        "fields/step_00000099.h5",
        "bodies/disc.csv",
        "rotations/disc.csv",
        "probes/wake.csv",
        "lines/across.csv",
        "surfaces/outlet.csv",
    ];
    for has_results in [false, true] {
        let here = workspace();
        if has_results {
            here.succeeds(&format!("{WAKE} --out o"));
        }
        for name in names {
            let (path, ours) = (format!("o/{name}"), fs::read(here.path("o").join(name)));
            put(&here, &path, "time,u,v,p\n0,1,2,3\n");
            for flag in ["", "--overwrite", "--resume"].iter().take(2 + usize::from(has_results)) {
                assert_refused_untouched(&here, &format!("{WAKE} --out o {flag}"), &format!("{path}: it is"));
            }
            ours.map_or_else(|_| fs::remove_file(here.path(&path)), |it| fs::write(here.path(&path), it))
                .unwrap();
        }
    }
}

#[test]
fn overwriting_removes_all_results_and_nothing_else() {
    // Release 1 kept no list of its files.
    for has_list in [true, false] {
        let (here, array) = (workspace(), "--set body.rotor.array={count=[2,1],spacing=[1.7,0]}");
        here.succeeds(&format!("{WAKE} --out o {array}"));
        if !has_list {
            fs::remove_file(here.path("o/.halocline-files")).unwrap();
        }
        let copy = here.read("o/probes/wake.csv");
        let loads = here.read("o/bodies/rotor-0.csv");
        let theirs = [
            ("o/bodies/rotor-2024.csv", &*loads),
            ("o/bodies/rotor-01.csv", &loads),
            ("o/driving.csv", MOTION),
            ("o/lines/old.csv.partial", ""),
            ("o/history.csv.partial", ""),
            ("o/probes/piv.csv", "time,u,v,quality\n0,1,2,good\n"),
            ("o/probes/wake-backup.csv", &copy),
        ];
        theirs.iter().for_each(|(name, text)| put(&here, name, text));
        let renamed = format!("{WAKE} --out o --overwrite --set probe.wake.name=wake-backup");
        assert_refused_untouched(&here, &renamed, "wake-backup.csv: it is not the result");
        here.succeeds(&format!(
            "{WAKE} --out o --overwrite --set probe=[] --set line=[] --set surface=[] --set body.rotor.position={{path='o/driving.csv'}}"
        ));
        theirs.iter().for_each(|(name, text)| assert_eq!(here.read(name), *text));
        for gone in ["probes/wake", "lines/across", "surfaces/outlet", "bodies/rotor-1", "rotations/rotor-0"]
        {
            assert!(!here.path(&format!("o/{gone}.csv")).exists(), "{gone}");
        }
    }
}

#[test]
fn a_result_that_has_become_an_input_stays() {
    let here = workspace();
    here.succeeds(&format!("{WAKE} --out o --set body.rotor.name=first"));
    std::os::unix::fs::symlink("o/bodies/first.csv", here.path("link.csv")).unwrap();
    let table = here.read("link.csv");
    let again = format!(
        "{WAKE} --out o --overwrite --set time.steps=2 --set body.rotor.position={{path='link.csv'}}"
    );
    assert_refused_untouched(
        &here,
        &format!("{again} --set body.rotor.name=first"),
        "first.csv: the case reads it",
    );
    here.succeeds(&again);
    assert_eq!(here.read("link.csv"), table);
}

#[test]
fn a_folder_whose_name_is_not_utf_8_is_refused_untouched() {
    let (here, name) = (workspace(), OsStr::from_bytes(b"o/caf\xe9"));
    here.succeeds(&format!("{WAKE} --out o/first"));
    fs::rename(here.path("o/first"), here.path("").join(name)).unwrap();
    let before = contents(&here.path("o"));
    let done = Finished::from(here.command(&format!("{WAKE} --overwrite --out")).arg(name).output().unwrap());
    assert!(done.status == 2 && done.err.contains("UTF-8"), "{}", done.err);
    assert!(contents(&here.path("o")) == before);
}

#[test]
fn emit_replaces_only_generated_code() {
    let (here, emit) = (workspace(), "emit project --target cuda --out o");
    here.succeeds(emit);
    here.succeeds(emit);
    put(&here, "o/project.cu", "__global__ void project() {}\n");
    assert_refused_untouched(&here, emit, "project.cu is not generated code");
}
