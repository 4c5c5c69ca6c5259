//! A folder to run the command line in, and to read its results from.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, SystemTime};

use crate::bodies::BALL;
use tempfile::TempDir;

/// A working folder that holds `ball.toml`.
pub struct Workspace(TempDir);

pub struct Finished {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Workspace {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("ball.toml"), BALL).unwrap();
        Self(folder)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `halocline` on words separated by spaces.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(halocline_tests::program());
        command.args(words.split_whitespace()).current_dir(&self.0);
        command
    }

    pub fn run_with(&self, words: &str, environment: &[(&str, &Path)]) -> Finished {
        self.command(words).envs(environment.to_vec()).output().unwrap().into()
    }

    pub fn spawn(&self, words: &str) -> Child {
        self.command(words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    pub fn modified(&self, name: &str) -> Option<SystemTime> {
        fs::metadata(self.path(name)).and_then(|file| file.modified()).ok()
    }

    /// Waits for a running `child` to write a file that was last modified `before`.
    pub fn await_change(&self, child: &mut Child, name: &str, before: Option<SystemTime>) {
        while self.modified(name) == before {
            if child.try_wait().unwrap().is_some() {
                panic!("it has ended: {:?}", child.stderr.take().map(std::io::read_to_string));
            }
            std::thread::sleep(Duration::from_micros(200));
        }
    }

    pub fn succeeds(&self, words: &str) -> String {
        let done = self.run_with(words, &[]);
        assert_eq!(done.status, 0, "{}", done.err);
        done.out
    }

    pub fn fails(&self, words: &str, status: i32, cause: &str) {
        let done = self.run_with(words, &[]);
        assert!(
            done.status == status && done.err.contains(cause),
            "{words}: status {}, {}",
            done.status,
            done.err
        );
    }

    /// The order in L2 of a case's first field, between the last levels of a study.
    pub fn order(&self, case: &str, levels: usize) -> f64 {
        last_order(&self.succeeds(&format!("converge {case} --levels {levels} --json")))
    }

    pub fn dataset(&self, file: &str, name: &str) -> (Vec<usize>, Vec<f64>) {
        let dataset = hdf5::File::open(self.path(file)).unwrap().dataset(name).unwrap();
        (dataset.shape(), dataset.read_raw().unwrap())
    }

    /// That of the checkpoint.
    pub fn step(&self, folder: &str) -> u64 {
        let file = hdf5::File::open(self.path(folder).join("state.h5")).unwrap();
        file.attr("step").unwrap().read_scalar().unwrap()
    }

    /// Every dataset and every table in an output folder.
    pub fn results(&self, folder: &str) -> BTreeMap<String, Vec<f64>> {
        let mut all = BTreeMap::new();
        numbers(&self.path(folder), &self.path(folder), &mut all);
        all
    }

    /// The last value in a column of a table.
    pub fn last(&self, table: &str, column: &str) -> f64 {
        let text = self.read(table);
        let mut cells = text.lines().next().unwrap().split(',').zip(text.lines().last().unwrap().split(','));
        cells.find(|it| it.0 == column).unwrap().1.parse().unwrap()
    }

    pub fn summary(&self, folder: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }
}

impl From<Output> for Finished {
    fn from(done: Output) -> Self {
        let [out, err] = [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: done.status.code().unwrap_or_else(|| panic!("{}: {err}", done.status)), out, err }
    }
}

pub fn last_order(json: &str) -> f64 {
    let tables: serde_json::Value = serde_json::from_str(json).unwrap();
    tables[0]["levels"].as_array().unwrap().last().unwrap()["orders"][1].as_f64().expect(json)
}

pub fn signal(child: &Child, name: &str) {
    let sent = Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status();
    assert!(sent.unwrap().success());
}

fn datasets(group: &hdf5::Group, file: &str, all: &mut BTreeMap<String, Vec<f64>>) {
    all.extend(
        group.datasets().unwrap().iter().map(|it| (format!("{file}{}", it.name()), it.read_raw().unwrap())),
    );
    group.groups().unwrap().iter().for_each(|group| datasets(group, file, all));
}

fn numbers(root: &Path, folder: &Path, all: &mut BTreeMap<String, Vec<f64>>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.strip_prefix(root).unwrap().display().to_string();
        if path.is_dir() {
            numbers(root, &path, all);
        } else if name.ends_with(".h5") {
            datasets(&hdf5::File::open(&path).unwrap(), &name, all);
        } else if name.ends_with(".csv") {
            let text = fs::read_to_string(&path).unwrap();
            all.insert(
                name,
                text.lines().skip(1).flat_map(|row| row.split(',')).map(|it| it.parse().unwrap()).collect(),
            );
        }
    }
}
