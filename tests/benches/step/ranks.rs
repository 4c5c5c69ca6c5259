//! Two ranks of one thread, beside one rank of two threads and beside CaNS on two ranks.

use std::fs;
use std::process::{Command, Stdio};

use halocline::runtime::Device;

use crate::peers::{self, Sides};
use crate::{LARGE, median, steps};

/// Nanoseconds a cell a step, and the most bytes that a rank takes for each cell of the domain.
fn run_on(ranks: usize, case: &str) -> [f64; 2] {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    fs::write(folder.path().join("case.toml"), case).expect("it can be written");
    let done = Command::new("mpirun")
        .args(["--oversubscribe", "--bind-to", "none", "-np", &ranks.to_string()])
        .arg(halocline_tests::program())
        .args(["run", "case.toml", "--backend", "cpu", "--out", "out"])
        .args(["--set", "time.steps=11", "--threads", if ranks == 1 { "2" } else { "1" }])
        .envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")])
        .current_dir(folder.path())
        .stdin(Stdio::null())
        .output()
        .expect("mpirun is installed");
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    let summary = fs::read(folder.path().join("out/summary.json")).expect("a run leaves a summary");
    let summary: serde_json::Value = serde_json::from_slice(&summary).expect("it is JSON");
    let figure = |key: &str| summary[key].as_f64().unwrap_or(f64::NAN);
    [figure("ns_per_cell_step"), figure("peak_memory_bytes") / figure("cells")]
}

pub fn run(_: &Device) -> halocline::Result<()> {
    for (walls, implicit) in [(false, false), (false, true), (true, false), (true, true)] {
        let (case, sides) =
            (steps::smooth(LARGE, walls, implicit), if walls { Sides::Channel } else { Sides::Periodic });
        let turn = |_| {
            [
                run_on(1, &case)[0],
                run_on(2, &case)[0],
                peers::cans_step(LARGE, sides, implicit).unwrap_or(f64::NAN),
            ]
        };
        let turns = [0; 3].map(turn);
        let [threads, ranks, cans] = [0, 1, 2].map(|n| median(turns.map(|turn| turn[n]).into()));
        println!(
            "{}: two threads {threads:.1}, two ranks {ranks:.1}, ratio {:.2}; CaNS {cans:.0}, ratio {:.1}",
            steps::label(walls, implicit),
            ranks / threads,
            cans / ranks
        );
    }
    let memory = [1, 2, 4].map(|ranks| run_on(ranks, &steps::smooth(LARGE, false, true))[1]);
    println!("the largest of 1, 2 and 4 ranks takes {memory:.1?} bytes for each cell of the domain");
    Ok(())
}
