//! The CSV tables of an output folder. Most of them grow by a row a step.

use std::cmp::Ordering;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use halocline_workbench::staged;

use super::error::{Context, OutputError, Result, check_finite, if_present};
use super::folder::Folder;

/// The total size of the buffers of all tables, and the least and the greatest size of each.
const ALL_BUFFERS_BYTES: usize = 2 << 20;
const BUFFER_BYTES: [usize; 2] = [1 << 10, 16 << 10];
/// Enough for a row of 20 numbers, each of at most 24 characters.
const ROW_BYTES: usize = 512;

/// The size of each table's buffer, when there are `tables` tables.
pub fn buffer_bytes(tables: usize) -> usize {
    (ALL_BUFFERS_BYTES / tables.max(1)).clamp(BUFFER_BYTES[0], BUFFER_BYTES[1])
}

/// The place and the columns of a table. Numbers are printed with the fewest digits that read back exactly.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// Empty for a table in the output folder itself.
    subfolder: &'static str,
    stem: String,
    header: String,
}

impl Table {
    /// The table `subfolder/stem.csv`. A first column named `step` holds whole numbers.
    pub fn new(subfolder: &'static str, stem: &str, columns: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let header = Vec::from_iter(columns.into_iter().map(|it| it.as_ref().to_owned())).join(",");
        Self { subfolder, stem: stem.into(), header }
    }

    /// Its path within the output folder, without `.csv`.
    pub fn name(&self) -> String {
        Path::new(self.subfolder).join(&self.stem).display().to_string()
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.header.split(',').count()
    }

    fn counts_steps(&self) -> bool {
        self.header.starts_with("step,")
    }

    fn path(&self, folder: &Path) -> Result<PathBuf> {
        let (parent, stem) = (folder.join(self.subfolder), &self.stem);
        if stem.is_empty() || stem.contains(|c: char| c == '/' || c == '\\' || c.is_control()) {
            return Err(OutputError::invalid(&parent, format!("the name {stem:?} cannot name a file")));
        }
        Ok(parent.join(format!("{stem}.csv")))
    }

    /// Makes the table's subfolder, and gives the table's path.
    fn create_subfolder(&self, folder: &Folder) -> Result<PathBuf> {
        let (path, parent) = (self.path(folder.path())?, folder.path().join(self.subfolder));
        fs::create_dir_all(&parent).context("create", &parent).map(|()| path)
    }

    /// Opens the table to add rows. Keeps the rows whose first column is at most `resume_at`, and none if
    /// that is `None`. A missing table is created.
    pub fn open(&self, folder: &Folder, resume_at: Option<f64>) -> Result<TableWriter> {
        let (path, mut kept) = (self.create_subfolder(folder)?, 0);
        self.scan(&path, |row, end| {
            let place = resume_at.and_then(|it| row[0].partial_cmp(&it)).unwrap_or(Ordering::Greater);
            if place.is_le() {
                kept = end;
            }
            // Stop at the checkpoint's row: a crash may have left anything after it.
            if place.is_lt() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        let file = File::options().create(true).write(true).truncate(false).open(&path);
        let mut file = file.context("create", &path)?;
        file.set_len(kept).context("shorten", &path)?;
        if kept == 0 {
            file.write_all(format!("{}\n", self.header).as_bytes()).context("write", &path)?;
        }
        staged::close(file).context("write", &path)?;
        let pending = Vec::with_capacity(buffer_bytes(folder.tables()));
        Ok(TableWriter { path, counts_steps: self.counts_steps(), pending, has_failed: false })
    }

    /// Writes the whole table at once. `values` holds its rows one after another.
    pub fn replace(&self, folder: &Folder, values: &[f64]) -> Result<()> {
        let (path, mut text) = (self.create_subfolder(folder)?, format!("{}\n", self.header).into_bytes());
        check_finite(|| path.display().to_string(), values)?;
        values.chunks(self.width()).for_each(|row| print(&mut text, row, self.counts_steps()));
        Ok(staged::replace(&path, &String::from_utf8_lossy(&text))?)
    }

    /// Visits the complete rows of this table in the output `folder`. A missing table has none. Fails if the
    /// table has other columns, or is damaged.
    pub fn read(&self, folder: &Path, mut visit: impl FnMut(&[f64])) -> Result<()> {
        self.scan(&self.path(folder)?, |row, _| {
            visit(row);
            ControlFlow::Continue(())
        })
    }

    /// Visits each row with the byte offset of its end. A last line without a newline is incomplete, and is
    /// ignored.
    fn scan(&self, path: &Path, mut visit: impl FnMut(&[f64], u64) -> ControlFlow<()>) -> Result<()> {
        let Some(file) = if_present(File::open(path)).context("read", path)? else { return Ok(()) };
        let (mut reader, header, width) = (BufReader::new(file), &self.header, self.width());
        let (mut line, mut row, mut end) = (Vec::new(), Vec::new(), 0);
        for number in 1_u64.. {
            line.clear();
            end += reader.read_until(b'\n', &mut line).context("read", path)? as u64;
            let (is_complete, text) = (line.ends_with(b"\n"), String::from_utf8_lossy(line.trim_ascii_end()));
            if number == 1 && text != *header && (is_complete || !header.starts_with(&*text)) {
                let problem = format!(
                    "its first line is not `{header}`, so this run cannot add to it; move it away to start anew"
                );
                return Err(OutputError::invalid(path, problem));
            }
            if !is_complete {
                break;
            }
            if number == 1 {
                continue;
            }
            row.clear();
            let parsed = text.split(',').try_for_each(|cell| cell.parse().map(|value| row.push(value)));
            if parsed.is_err() || row.len() != width {
                return Err(OutputError::invalid(path, format!("line {number} is not a row of `{header}`")));
            }
            if visit(&row, end).is_break() {
                break;
            }
        }
        Ok(())
    }
}

fn print(out: &mut Vec<u8>, row: &[f64], counts_steps: bool) {
    for (column, value) in row.iter().enumerate() {
        let printed = match column {
            0 if counts_steps => write!(out, "{value}"),
            0 => write!(out, "{value:?}"),
            _ => write!(out, ",{value:?}"),
        };
        printed.expect("a vector takes any number of bytes");
    }
    out.push(b'\n');
}

/// Adds rows to a table. It keeps no file open, so there may be thousands.
#[derive(Debug)]
pub struct TableWriter {
    pub path: PathBuf,
    counts_steps: bool,
    pending: Vec<u8>,
    /// Set for good by a failed write. The system may then drop rows and still report success, so no
    /// checkpoint may rely on this table.
    has_failed: bool,
}

impl TableWriter {
    /// Adds a row, allocating nothing.
    pub fn append(&mut self, row: &[f64]) -> Result<()> {
        if self.pending.len() + ROW_BYTES > self.pending.capacity() {
            self.flush()?;
        }
        print(&mut self.pending, row, self.counts_steps);
        Ok(())
    }

    /// Writes out the rows so far, for other programs to see.
    pub fn flush(&mut self) -> Result<()> {
        if self.pending.is_empty() { Ok(()) } else { self.write_out(staged::close) }
    }

    /// Flushes and waits for the disk. Call it before a checkpoint, so that a restart finds no gap.
    pub fn sync(&mut self) -> Result<()> {
        if self.has_failed {
            return Err(OutputError::failed("write", &self.path, "an earlier write has failed"));
        }
        self.write_out(staged::sync_and_close)
    }

    fn write_out(&mut self, finish: fn(File) -> std::io::Result<()>) -> Result<()> {
        let written = File::options().append(true).open(&self.path).and_then(|mut file| {
            let length = file.metadata()?.len();
            // On a full disk, undo a partial write, or the next attempt would write those bytes twice.
            file.write_all(&self.pending).inspect_err(|_| _ = file.set_len(length))?;
            self.pending.clear();
            finish(file)
        });
        self.has_failed |= written.is_err();
        written.context("write", &self.path)
    }
}

impl Drop for TableWriter {
    /// Flushes, because the last rows of a failed run are the ones that explain the failure.
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::folder::scratch;
    use crate::output::names::HISTORY;

    const BODY_HEADER: &str = "time,fx,fy,fz,tx,ty,tz,x,y,z,vx,vy,vz";

    fn history() -> Table {
        Table::new("", "history", ["step", "time", "dt", "kinetic_energy", "max_divergence"])
    }

    fn body(name: &str) -> Table {
        Table::new("bodies", name, BODY_HEADER.split(','))
    }

    fn row(step: u64) -> [f64; 5] {
        [step as f64, step as f64 * 0.1, 0.1, 0.5, 3e-17]
    }

    fn rows(table: &Table, folder: &Path) -> Vec<Vec<f64>> {
        let mut rows = Vec::new();
        table.read(folder, |row| rows.push(row.into())).unwrap();
        rows
    }

    fn run(folder: &Folder, resume: Option<u64>, last: u64) {
        let mut history = history().open(folder, resume.map(|step| row(step)[0])).unwrap();
        let mut ball = body("ball").open(folder, resume.map(|step| row(step)[1])).unwrap();
        for step in resume.map_or(0, |step| step + 1)..=last {
            history.append(&row(step)).unwrap();
            ball.append(&[&[row(step)[1]][..], &[0.0; 12]].concat()).unwrap();
        }
    }

    #[test]
    fn columns_follow_their_headers() {
        let (root, folder) = scratch();
        run(&folder, None, 1);
        assert_eq!(
            fs::read_to_string(root.path().join(HISTORY)).unwrap(),
            "step,time,dt,kinetic_energy,max_divergence\n0,0.0,0.1,0.5,3e-17\n1,0.1,0.1,0.5,3e-17\n"
        );
        let row = [&[9.0], [1.0, 2.0, 3.0, 4.0].map(|v| [v, v + 0.25, v + 0.5]).as_flattened()].concat();
        let mut table = body("é & <b>.1").open(&folder, None).unwrap();
        table.append(&row).unwrap();
        table.sync().unwrap();
        assert_eq!(
            fs::read_to_string(root.path().join("bodies/é & <b>.1.csv")).unwrap(),
            "time,fx,fy,fz,tx,ty,tz,x,y,z,vx,vy,vz\n9.0,1.0,1.25,1.5,2.0,2.25,2.5,3.0,3.25,3.5,4.0,4.25,4.5\n"
        );
        assert_eq!(rows(&body("é & <b>.1"), root.path()), [row]);
    }

    #[test]
    fn numbers_read_back_exactly_and_the_buffer_never_grows() {
        let (root, folder) = scratch();
        let awkward =
            [0.1 + 0.2, -0.0, 5e-324, f64::MIN, -f64::MIN_POSITIVE, f64::INFINITY, f64::NAN].repeat(99);
        let mut table = body("ball").open(&folder, None).unwrap();
        awkward.iter().for_each(|&value| table.append(&[value; 13]).unwrap());
        table.flush().unwrap();
        assert_eq!(table.pending.capacity(), BUFFER_BYTES[1]);
        let rows = rows(&body("ball"), root.path());
        assert!(rows.iter().map(|row| row[5].to_bits()).eq(awkward.iter().map(|value| value.to_bits())));
    }

    #[test]
    fn a_resumed_run_gives_the_same_bytes_as_an_unbroken_one() {
        let (root, folder) = scratch();
        let paths = [HISTORY, "bodies/ball.csv"].map(|name| root.path().join(name));
        let contents = || paths.each_ref().map(|path| fs::read_to_string(path).unwrap());
        run(&folder, None, 20);
        let unbroken = contents();
        for (stop, debris) in [(10, ""), (12, ""), (10, "1"), (12, "13,1."), (10, "\0\0\0\n")] {
            run(&folder, None, stop);
            for path in &paths {
                write!(File::options().append(true).open(path).unwrap(), "{debris}").unwrap();
            }
            run(&folder, Some(10), 20);
            assert_eq!(contents(), unbroken, "stopped at {stop} with {debris:?}");
        }
    }

    #[test]
    fn a_table_that_is_cut_anywhere_gives_its_whole_rows_to_the_bit() {
        let ((root, folder), mut rng) = (scratch(), fastrand::Rng::with_seed(1));
        let mut number = || Some(f64::from_bits(rng.u64(..))).filter(|it| !it.is_nan()).unwrap_or(0.0);
        let written = Vec::from_iter((0..40).map(|step| [f64::from(step), number(), number(), 0.5, 3e-17]));
        let mut table = history().open(&folder, None).unwrap();
        written.iter().for_each(|row| table.append(row).unwrap());
        drop(table);
        let whole = fs::read_to_string(root.path().join(HISTORY)).unwrap();
        for _ in 0..200 {
            let text = &whole[..rng.usize(..=whole.len())];
            fs::write(root.path().join(HISTORY), text).unwrap();
            assert_eq!(
                rows(&history(), root.path()),
                written[..text.matches('\n').count().saturating_sub(1)]
            );
        }
    }

    #[test]
    fn a_missing_or_torn_table_is_started_anew() {
        let (root, folder) = scratch();
        assert_eq!(rows(&history(), root.path()).len(), 0);
        for text in ["step,ti", "step,time,dt,kinetic_energy,max_divergence\n0,0.0,0.1,0.5,3e-1"] {
            fs::write(root.path().join(HISTORY), text).unwrap();
            run(&folder, Some(10), 11);
            assert_eq!(rows(&history(), root.path()), [row(11)]);
        }
        assert_eq!(rows(&body("ball"), root.path()).len(), 1);
    }

    #[test]
    fn foreign_and_damaged_tables_are_refused_untouched() {
        let (root, folder) = scratch();
        run(&folder, None, 0);
        let path = root.path().join("bodies/ball.csv");
        let damaged = format!("{BODY_HEADER}\n1,2\n");
        for (text, words) in [("x,y,area\n1,2,3\n", "cannot add to it"), (&damaged, "line 2 is not")] {
            fs::write(&path, text).unwrap();
            let message = body("ball").open(&folder, Some(1.0)).unwrap_err().to_string();
            assert!(message.contains("ball.csv") && message.contains(words), "{message}");
            assert_eq!(fs::read_to_string(&path).unwrap(), text);
        }
        assert!(body("../ball").open(&folder, None).is_err());
    }
}
