//! The gallery's cases as users run them: their speed beside release 1, their start-up and their memory.

use std::env::var_os;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use halocline::runtime::Device;
use halocline_tests::program;
use tempfile::{TempDir, tempdir};

use crate::program::Summary;
use crate::{TURNS, kernels, median};

/// Each case with the span of simulated time that is timed. It lies after the start, whose steps are unlike the rest. It also
/// ends late enough for a deformation to show its range, by which `time.cfl` limits the steps.
const TIMED: [(&str, [f64; 2]); 9] = [
    ("sphere-100", [1.0, 2.0]),
    ("suspension", [1.5, 3.5]),
    ("ventricle", [0.1, 0.13]),
    ("sphere-100-sharp", [0.6, 1.1]),
    ("wing", [0.1, 0.2]),
    ("square-cylinder", [4.0, 10.0]),
    ("turbulent-channel", [0.5, 1.5]),
    ("sphere-inflow", [0.02, 0.1]),
    ("taylor-green", [0.1, 0.5]),
];
/// The first so many were release 1's slowest.
const SLOWEST: usize = 6;
/// The bytes that an explicit step must move for each cell, in 2-D and 3-D. docs/performance.md derives them.
const FLOOR_BYTES: [f64; 2] = [616.0, 792.0];

fn run(program: &Path, words: &str, folder: &TempDir) -> Summary {
    Summary::of(&mut Command::new(program), &format!("{words} --threads 2"), folder.path())
}

fn copy_folder(from: &Path, to: &Path) -> std::io::Result<()> {
    fs::create_dir_all(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        let (entry, is_folder) = entry.map(|it| (it.file_name(), it.path().is_dir()))?;
        let (from, to) = (from.join(&entry), to.join(&entry));
        if is_folder { copy_folder(&from, &to) } else { fs::copy(from, to).map(drop) }
    })
}

/// A program's own version of a case, run up to the start of the timed span.
struct Started<'a> {
    program: &'a Path,
    folder: TempDir,
    summary: Summary,
}

impl<'a> Started<'a> {
    fn new(program: &'a Path, case: &str, time: f64) -> Self {
        let folder = tempdir().expect("there is a temporary folder");
        Self { program, summary: run(program, &format!("{case} --set time.end={time}"), &folder), folder }
    }

    /// Simulated time a second, and ns a cell a step, from there to the `end`.
    fn speed(&self, case: &str, end: f64) -> [f64; 2] {
        let folder = tempdir().expect("there is a temporary folder");
        copy_folder(self.folder.path(), folder.path()).expect("there is room");
        let summary = run(self.program, &format!("{case} --set time.end={end} --resume"), &folder);
        let [time, steps] = ["time", "steps"].map(|key| summary.figure(key) - self.summary.figure(key));
        let seconds = summary.stepping_seconds();
        [time / seconds, 1e9 * seconds / steps / summary.figure("cells")]
    }
}

pub fn speed(device: &Device) -> halocline::Result<()> {
    let release_1 = var_os("RELEASE_1").filter(|path| !path.is_empty()).map(PathBuf::from);
    let mut ratios = Vec::new();
    for (case, [start, end]) in TIMED {
        let (ours, theirs) = (
            Started::new(program(), case, start),
            release_1.as_ref().map(|it| Started::new(it, case, start)),
        );
        let floor = FLOOR_BYTES[usize::from(ours.summary.figure("dims") == 3.0)];
        let turn = |_| {
            let [rate, step] = ours.speed(case, end);
            let share = floor / kernels::bandwidth(device)? / step;
            let [old_rate, old_step] = theirs.as_ref().map_or([f64::NAN; 2], |it| it.speed(case, end));
            Ok([step, 100.0 * share, old_step, rate / old_rate])
        };
        let turns = (0..TURNS).map(turn).collect::<halocline::Result<Vec<_>>>()?;
        let [step, share, old_step, ratio] =
            [0, 1, 2, 3].map(|n| median(turns.iter().map(|turn| turn[n]).collect()));
        println!(
            "{case}: a step {step:.1}, of which the memory floor is {share:.0} %; release 1 {old_step:.1}; simulated time a second, ratio {ratio:.2}"
        );
        ratios.push(ratio);
    }
    let mean = ratios[..SLOWEST].iter().product::<f64>().powf(1.0 / SLOWEST as f64);
    println!("the geometric mean of the first {SLOWEST} ratios: {mean:.2}");
    Ok(())
}

pub fn start_up(_: &Device) -> halocline::Result<()> {
    let gallery =
        fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../cases/gallery")).expect("there is a gallery");
    let names =
        gallery.filter_map(|entry| Some(entry.ok()?.file_name().to_str()?.strip_suffix(".toml")?.to_owned()));
    let started = |case: &str| {
        run(
            program(),
            &format!("{case} --set time.steps=1"),
            &tempdir().expect("there is a temporary folder"),
        )
    };
    let mut cases = Vec::from_iter(names.map(|case| (started(&case).figure("setup_seconds"), case)));
    cases.sort_by(|a, b| b.0.total_cmp(&a.0));
    for (_, case) in &cases[..3] {
        let seconds = median((0..TURNS).map(|_| started(case).figure("setup_seconds")).collect());
        println!("{case}: {seconds:.2} s before the first step");
    }
    println!("the other {} cases: at most {:.2} s", cases.len() - 3, cases[3].0);
    let sphere = started("sphere-inflow");
    println!(
        "sphere-inflow: {:.1} bytes a cell",
        sphere.figure("peak_memory_bytes") / sphere.figure("cells")
    );
    Ok(())
}
