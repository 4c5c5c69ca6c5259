//! Runs the command line on a case, and reads what it wrote.

use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub const DIRECT: &str = "immersed.method=direct";
pub const GHOST: &str = "immersed.method=ghost-cell";
pub const EMBEDDED: &str = "immersed.method=hybrid-embedded";
pub const EXTERNAL: &str = "immersed.method=hybrid-external";
pub const FADLUN: &str = "immersed.method=fadlun";
pub const LATTICE: &str = "scheme.method=lattice-boltzmann";
pub const METHODS: [&str; 6] = [DIRECT, GHOST, EMBEDDED, EXTERNAL, FADLUN, LATTICE];

/// A cylinder at Re 10 in a stream between slip sides.
pub const STREAM: &str = r#"
domain = { x = { min = -2, max = 3, cells = 60 }, y = { min = -1.5, max = 1.5, cells = 36 } }
boundary = { x_min = { type = "inflow", velocity = [1, 0] }, x_max = "outflow", y = "slip" }
fluid.viscosity = 0.1
initial.velocity = [1, 0]
time = { end = 1, cfl = 0.7 }
body = [{ name = "b", shape = { type = "circle", diameter = 1 } }]
"#;

pub struct Run {
    folder: TempDir,
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// A run that must succeed.
pub fn run(case: &str, settings: &[&str]) -> Run {
    let run = attempt("run", case, settings);
    assert_eq!(run.status, 0, "{settings:?}: {}", run.stderr);
    run
}

pub fn attempt(command: &str, case: &str, settings: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("case.toml"), case).unwrap();
    execute(folder, &[command], settings)
}

fn execute(folder: TempDir, words: &[&str], settings: &[&str]) -> Run {
    let output = Command::new(env!("CARGO_BIN_EXE_halocline"))
        .current_dir(folder.path())
        .args(words)
        .arg("case.toml")
        .args(["--out=out", "--threads=1"].iter().filter(|_| words[0] == "run"))
        .args(settings.iter().flat_map(|setting| ["--set", setting]))
        .output()
        .unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    Run { folder, status: output.status.code().unwrap(), stdout, stderr }
}

impl Run {
    pub fn resume(self, settings: &[&str]) -> Self {
        let run = execute(self.folder, &["run", "--resume"], settings);
        assert_eq!(run.status, 0, "{}", run.stderr);
        run
    }

    pub fn file(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join("out").join(name)).unwrap()
    }

    pub fn summary(&self) -> Value {
        serde_json::from_str(&self.file("summary.json")).unwrap()
    }

    /// A number of the summary, by its JSON pointer.
    pub fn number(&self, pointer: &str) -> f64 {
        self.summary().pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {pointer}"))
    }

    pub fn column(&self, table: &str, name: &str) -> Vec<f64> {
        let text = self.file(&format!("{table}.csv"));
        let index = text.lines().next().unwrap().split(',').position(|header| header == name).unwrap();
        text.lines().skip(1).map(|row| row.split(',').nth(index).unwrap().parse().unwrap()).collect()
    }

    pub fn last(&self, table: &str, name: &str) -> f64 {
        *self.column(table, name).last().unwrap()
    }

    /// The last force along x on all bodies together.
    pub fn drag(&self) -> f64 {
        self.summary()["bodies"]
            .as_array()
            .unwrap()
            .iter()
            .map(|body| body["force"][0].as_f64().unwrap())
            .sum()
    }

    pub fn warnings(&self) -> Vec<&str> {
        self.stderr.lines().filter_map(|line| line.strip_prefix("warning: ")).collect()
    }
}

/// `value` must be within a `share` of `expected`.
#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64, context: impl std::fmt::Debug) {
    assert!((value / expected - 1.0).abs() <= tolerance, "{context:?}: {value} for {expected}");
}
