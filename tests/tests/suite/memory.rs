//! What will not fit is refused, and what is not refused fits.
#![cfg(target_os = "linux")]

use std::fs;
use std::process::{Command, Output};

use crate::workspace::{Finished, Workspace};

const FLUID: &str = "fluid.viscosity = 0.1\ntime = { dt = 0.01, steps = 1 }\n";
const BOX: &str =
    "domain = { x = { min = 0, max = 60, cells = 300 }, y = { min = 0, max = 60, cells = 300 } }
    boundary = { x = 'periodic', y = 'periodic' }\n";

/// Runs `c.toml` with so many MB of addresses.
fn run_within(here: &Workspace, megabytes: u32) -> Output {
    let program = halocline_tests::program().display();
    let script = format!(
        "ulimit -v {}; exec '{program}' run c.toml --out o --overwrite --backend cpu",
        1024 * megabytes
    );
    Command::new("sh").args(["-c", &script]).current_dir(here.path("")).output().unwrap()
}

/// Raises the limit from one that a tiny case just runs in, until the `case` is no longer refused.
fn assert_refused_until_it_fits(case: &str) {
    let here = Workspace::new();
    fs::write(here.path("c.toml"), here.succeeds("cases vortex-2d")).unwrap();
    let least =
        (32..4096).step_by(8).find(|&megabytes| run_within(&here, megabytes).status.success()).unwrap();
    fs::remove_dir_all(here.path("o")).unwrap();
    fs::write(here.path("c.toml"), case).unwrap();
    for megabytes in (least..).step_by(4) {
        let Finished { status, err, .. } = run_within(&here, megabytes).into();
        if status == 0 {
            return assert!(megabytes > least + 16, "the case is too small to tell");
        }
        assert!(
            status == 2 && err.contains("GB of memory, but") && !here.path("o").exists(),
            "{megabytes}: {err}"
        );
    }
}

#[test]
fn many_blocks() {
    let axis = |n: u32| format!("{{ min = {n}, max = {}, cells = 4 }}", n + 1);
    let block = |n: u32| format!("[[block]]\nname = 'b{n}'\nx = {}\ny = {}\n", axis(n % 20), axis(n / 20));
    let blocks = String::from_iter((0..300).map(block));
    assert_refused_until_it_fits(&format!("{FLUID}boundary = {{ x = 'wall', y = 'wall' }}\n{blocks}"));
}

#[test]
fn many_bodies() {
    let body = "body = [{ name = 'b', shape = { type = 'circle', diameter = 0.7 }, position = [0.5, 0.5], \
        array = { count = [50, 50], spacing = [1.2, 1.2] } }]";
    assert_refused_until_it_fits(&format!("{FLUID}{BOX}{body}"));
}

#[test]
fn many_surfaces() {
    let surfaces =
        String::from_iter((0..3000).map(|n| format!("[[surface]]\nname = 's{n}'\nsides = ['x_min']\n")));
    assert_refused_until_it_fits(&format!("{FLUID}{}{surfaces}", BOX.replace("periodic", "wall")));
}

#[test]
fn a_long_table() {
    let table = tempfile::NamedTempFile::new().unwrap();
    fs::write(
        &table,
        "time,x,y\n".to_string() + &String::from_iter((0..400_000).map(|n| format!("{n}.0,30.125,30.125\n"))),
    )
    .unwrap();
    let body = format!(
        "body = [{{ name = 'b', shape = {{ type = 'circle', diameter = 2 }}, position.path = {:?} }}]",
        table.path()
    );
    assert_refused_until_it_fits(&format!("{FLUID}{BOX}{body}"));
}

#[test]
fn many_samples() {
    let line = "line = [{ name = 'a', from = [0, 0], to = [60, 50], points = 300000 }]";
    assert_refused_until_it_fits(&format!("{FLUID}{BOX}{line}"));
}
