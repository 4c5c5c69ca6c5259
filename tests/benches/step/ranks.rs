//! Two ranks of one thread, beside one rank of two threads.

use std::fs;
use std::process::Command;

use halocline::runtime::Device;

use crate::program::Summary;
use crate::{LARGE, TURNS, UNEVEN, median, steps};

/// Nanoseconds a cell a step, and the most bytes that a rank takes for each cell of the domain.
fn run_on(ranks: usize, case: &str) -> [f64; 2] {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    fs::write(folder.path().join("case.toml"), case).expect("it can be written");
    let mut mpirun = Command::new("mpirun");
    mpirun
        .args(["--oversubscribe", "--bind-to", "none", "-np", &ranks.to_string()])
        .arg(halocline_tests::program());
    let words = format!("case.toml --set time.steps=11 --threads {}", if ranks == 1 { 2 } else { 1 });
    let summary = Summary::of(&mut mpirun, &words, folder.path());
    [summary.figure("ns_per_cell_step"), summary.figure("peak_memory_bytes") / summary.figure("cells")]
}

pub fn run(_: &Device) -> halocline::Result<()> {
    for shape in [LARGE, UNEVEN] {
        for (walls, implicit) in [(false, false), (false, true), (true, false), (true, true)] {
            let case = steps::smooth(shape, walls, implicit);
            let turns = [(); TURNS].map(|()| [1, 2].map(|ranks| run_on(ranks, &case)[0]));
            let [threads, ranks] = [0, 1].map(|n| median(turns.map(|turn| turn[n]).into()));
            let label = steps::label(walls, implicit);
            println!(
                "{shape:?} {label}: two threads {threads:.1}, two ranks {ranks:.1}, ratio {:.2}",
                ranks / threads
            );
        }
    }
    let memory = [1, 2, 4].map(|ranks| run_on(ranks, &steps::smooth(LARGE, false, true))[1]);
    println!("the largest of 1, 2 and 4 ranks takes {memory:.1?} bytes for each cell of the domain");
    Ok(())
}
