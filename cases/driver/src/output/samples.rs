//! `probes/`, `surfaces/`, `lines/`, `rotations/` and `driving.csv`: the tables that only some cases have.

use std::cmp::Ordering;
use std::fs;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::error::{Context, Result, check_finite};
use super::folder::{DRIVING, Folder, LINES, PROBES, ROTATIONS, SURFACES};
use super::staged;
use super::table::{Table, scan};

/// One table: where it is in the output folder, and its first line.
pub struct Samples {
    path: PathBuf,
    header: String,
}

/// The writer of a table that grows by a row a step.
pub struct SampleTable(Table);

fn print(out: &mut Vec<u8>, row: &[f64]) -> std::io::Result<()> {
    row.iter()
        .enumerate()
        .try_for_each(|(index, value)| write!(out, "{}{value:?}", if index == 0 { "" } else { "," }))
}

fn time(line: &str) -> Option<f64> {
    line.split(',').next()?.parse().ok()
}

impl Samples {
    fn new(folder: &str, name: &str, first: &str, columns: impl Iterator<Item = String>) -> Self {
        let header = columns.fold(first.into(), |header: String, column| header + "," + &column);
        Self { path: Path::new(folder).join(format!("{name}.csv")), header }
    }

    pub fn probe(name: &str, columns: impl Iterator<Item = String>) -> Self {
        Self::new(PROBES, name, "time", columns)
    }

    pub fn surface(name: &str, columns: impl Iterator<Item = String>) -> Self {
        Self::new(SURFACES, name, "time", columns)
    }

    pub fn line(name: &str, columns: impl Iterator<Item = String>) -> Self {
        Self::new(LINES, name, "distance", columns)
    }

    pub fn rotation(body: &str) -> Self {
        Self::new(ROTATIONS, body, "time,qw,qx,qy,qz,wx,wy,wz", std::iter::empty())
    }

    pub fn driving() -> Self {
        Self { path: DRIVING.into(), header: "time,force".into() }
    }

    /// Fails if the table in the output folder at `folder` has other columns, or is damaged. It may be missing.
    pub fn check(&self, folder: &Path) -> Result<()> {
        scan(&folder.join(&self.path), &self.header, time, |_, _| ControlFlow::Continue(()))
    }

    fn make_room(&self, folder: &Folder) -> Result<PathBuf> {
        let path = folder.path().join(&self.path);
        path.parent()
            .into_iter()
            .try_for_each(|parent| fs::create_dir_all(parent).context("create", parent))
            .map(|()| path.clone())
    }

    /// Opens the table, keeping the rows up to `resume_time`, or none.
    pub fn open(&self, folder: &Folder, resume_time: Option<f64>) -> Result<SampleTable> {
        let place = |time: &f64| {
            resume_time.and_then(|resume| time.partial_cmp(&resume)).unwrap_or(Ordering::Greater)
        };
        Table::open(folder, self.make_room(folder)?, &self.header, time, place).map(SampleTable)
    }

    /// Writes the whole table at once.
    pub fn replace(&self, folder: &Folder, rows: &[Vec<f64>]) -> Result<()> {
        let (path, mut text) = (self.make_room(folder)?, format!("{}\n", self.header).into_bytes());
        check_finite(|| path.display().to_string(), rows.iter().flatten())?;
        rows.iter()
            .try_for_each(|row| print(&mut text, row).and_then(|()| writeln!(text)))
            .context("write", &path)?;
        staged::replace(&path, &String::from_utf8_lossy(&text))
    }
}

impl SampleTable {
    pub fn append(&mut self, row: &[f64]) -> Result<()> {
        check_finite(|| self.0.path.display().to_string(), row)?;
        self.0.append(|out| print(out, row))
    }

    /// Writes out the rows so far, for other programs to see.
    pub fn flush(&mut self) -> Result<()> {
        self.0.flush()
    }

    /// Flushes and waits for the disk.
    pub fn sync(&mut self) -> Result<()> {
        self.0.sync()
    }
}
