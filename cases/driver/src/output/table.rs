//! `history.csv` and `bodies/NAME.csv`: tables that grow by a row a step.

use std::cmp::Ordering;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::error::{Context, OutputError, Result, if_present};
use super::folder::{BODIES, Folder, HISTORY};
use super::rows::{BodyRow, HistoryRow, Row};
use super::staged;

/// What the buffers of all tables may take together, and the bounds of each.
const ALL_BUFFERS_BYTES: usize = 2 << 20;
const BUFFER_BYTES: [usize; 2] = [1 << 10, 16 << 10];
/// More than a body's row needs: it has at most 13 numbers of 24 characters.
const ROW_BYTES: usize = 512;

/// The size of the buffer of each of so many `tables`.
pub(super) fn buffer_bytes(tables: usize) -> usize {
    (ALL_BUFFERS_BYTES / tables.max(1)).clamp(BUFFER_BYTES[0], BUFFER_BYTES[1])
}

/// The writer of `history.csv`.
#[derive(Debug)]
pub struct History(Table);

impl History {
    /// Opens the table, keeping the rows up to `resume_step`, or none. A missing table is started anew.
    pub fn open(folder: &Folder, resume_step: Option<u64>) -> Result<Self> {
        let place = |row: &HistoryRow| resume_step.map_or(Ordering::Greater, |step| row.step.cmp(&step));
        Table::open(folder, folder.path().join(HISTORY), HistoryRow::HEADER, HistoryRow::parse, place)
            .map(Self)
    }

    /// Adds a row, allocating nothing.
    pub fn append(&mut self, row: &HistoryRow) -> Result<()> {
        self.0.append(|out| row.print(out))
    }

    /// Writes out the rows so far, for other programs to see.
    pub fn flush(&mut self) -> Result<()> {
        self.0.flush()
    }

    /// Flushes and waits for the disk. Call it before a checkpoint, so that a restart finds no gap.
    pub fn sync(&mut self) -> Result<()> {
        self.0.sync()
    }

    /// Fails if the table in the output folder at `folder` is damaged. It may be missing.
    pub fn check(folder: &Path) -> Result<()> {
        check::<HistoryRow>(&folder.join(HISTORY))
    }

    /// Reads the whole rows in the output folder at `folder`. A missing table has none.
    pub fn read(folder: &Path) -> Result<Vec<HistoryRow>> {
        read(&folder.join(HISTORY))
    }
}

/// The writer of one body's table. It keeps no file open, so there may be thousands.
#[derive(Debug)]
pub struct BodyTable(Table);

impl BodyTable {
    /// Opens the table, keeping the rows up to `resume_time`, or none. A missing table is started anew.
    pub fn open(folder: &Folder, name: &str, resume_time: Option<f64>) -> Result<Self> {
        let path = body_path(folder.path(), name)?;
        let bodies = folder.path().join(BODIES);
        fs::create_dir_all(&bodies).context("create", &bodies)?;
        let place = |row: &BodyRow| resume_time.and_then(|time| row.time.partial_cmp(&time));
        Table::open(folder, path, BodyRow::HEADER, BodyRow::parse, |row| {
            place(row).unwrap_or(Ordering::Greater)
        })
        .map(Self)
    }

    /// Adds a row, allocating nothing.
    pub fn append(&mut self, row: &BodyRow) -> Result<()> {
        self.0.append(|out| row.print(out))
    }

    /// Writes out the rows so far, for other programs to see.
    pub fn flush(&mut self) -> Result<()> {
        self.0.flush()
    }

    /// Flushes and waits for the disk. Call it before a checkpoint, so that a restart finds no gap.
    pub fn sync(&mut self) -> Result<()> {
        self.0.sync()
    }

    /// Fails if the table of body `name` in the output folder at `folder` is damaged. It may be missing.
    pub fn check(folder: &Path, name: &str) -> Result<()> {
        check::<BodyRow>(&body_path(folder, name)?)
    }

    /// Reads the whole rows of body `name` in the output folder at `folder`. A missing table has none.
    pub fn read(folder: &Path, name: &str) -> Result<Vec<BodyRow>> {
        read(&body_path(folder, name)?)
    }
}

fn body_path(folder: &Path, name: &str) -> Result<PathBuf> {
    let bodies = folder.join(BODIES);
    if name.is_empty() || name.contains(|c: char| c == '/' || c == '\\' || c.is_control()) {
        return Err(OutputError::invalid(&bodies, format!("the body name {name:?} cannot name a file")));
    }
    Ok(bodies.join(format!("{name}.csv")))
}

#[derive(Debug)]
pub(super) struct Table {
    pub path: PathBuf,
    pending: Vec<u8>,
    /// After a failure the system may have dropped rows and yet report success, so no checkpoint must count on them.
    has_failed: bool,
}

impl Table {
    /// Cuts the file after the checkpoint's row; `place` compares a row with the checkpoint.
    pub fn open<R>(
        folder: &Folder,
        path: PathBuf,
        header: &str,
        parse: fn(&str) -> Option<R>,
        place: impl Fn(&R) -> Ordering,
    ) -> Result<Self> {
        let mut kept = 0;
        scan(&path, header, parse, |row, end| {
            let place = place(&row);
            if place.is_le() {
                kept = end;
            }
            // A crash may have left anything at all after the checkpoint's row, so that is never parsed.
            if place.is_lt() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        let file = File::options().create(true).write(true).truncate(false).open(&path);
        let mut file = file.context("create", &path)?;
        file.set_len(kept).context("shorten", &path)?;
        if kept == 0 {
            file.write_all(format!("{header}\n").as_bytes()).context("write", &path)?;
        }
        staged::close(file).context("write", &path)?;
        Ok(Self { path, pending: Vec::with_capacity(buffer_bytes(folder.tables())), has_failed: false })
    }

    pub fn append(&mut self, print: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> Result<()> {
        if self.pending.len() + ROW_BYTES > self.pending.capacity() {
            self.flush()?;
        }
        print(&mut self.pending).context("write", &self.path)?;
        self.pending.push(b'\n');
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        if self.pending.is_empty() { Ok(()) } else { self.write_out(staged::close) }
    }

    pub fn sync(&mut self) -> Result<()> {
        if self.has_failed {
            return Err(OutputError::failed("write", &self.path, "an earlier write has failed"));
        }
        self.write_out(staged::sync_and_close)
    }

    fn write_out(&mut self, finish: fn(File) -> std::io::Result<()>) -> Result<()> {
        let written = File::options().append(true).open(&self.path).and_then(|mut file| {
            let length = file.metadata()?.len();
            // Take back what did fit on a full disk, or the next attempt would write it twice.
            file.write_all(&self.pending).inspect_err(|_| _ = file.set_len(length))?;
            self.pending.clear();
            finish(file)
        });
        self.has_failed |= written.is_err();
        written.context("write", &self.path)
    }
}

impl Drop for Table {
    /// The last rows of a run that failed are the ones that explain it.
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

fn check<R: Row>(path: &Path) -> Result<()> {
    scan(path, R::HEADER, R::parse, |_, _| ControlFlow::Continue(()))
}

fn read<R: Row>(path: &Path) -> Result<Vec<R>> {
    let mut rows = Vec::new();
    scan(path, R::HEADER, R::parse, |row, _| {
        rows.push(row);
        ControlFlow::Continue(())
    })?;
    Ok(rows)
}

/// Visits each row with the offset of its end. A last line without a line end is torn, and ignored.
pub(super) fn scan<R>(
    path: &Path,
    header: &str,
    parse: fn(&str) -> Option<R>,
    mut visit: impl FnMut(R, u64) -> ControlFlow<()>,
) -> Result<()> {
    let Some(file) = if_present(File::open(path)).context("read", path)? else { return Ok(()) };
    let mut reader = BufReader::new(file);
    let (mut line, mut end) = (Vec::new(), 0);
    for number in 1_u64.. {
        line.clear();
        end += reader.read_until(b'\n', &mut line).context("read", path)? as u64;
        let (whole, text) = (line.ends_with(b"\n"), String::from_utf8_lossy(line.trim_ascii_end()));
        if number == 1 && text != header && (whole || !header.starts_with(&*text)) {
            let problem = format!(
                "its first line is not `{header}`, so this run cannot add to it; move it away to start anew"
            );
            return Err(OutputError::invalid(path, problem));
        }
        if !whole {
            break;
        }
        if number > 1 {
            let damaged = || OutputError::invalid(path, format!("line {number} is not a row of `{header}`"));
            if visit(parse(&text).ok_or_else(damaged)?, end).is_break() {
                break;
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::folder::scratch;

    fn row(step: u64) -> HistoryRow {
        HistoryRow { step, time: step as f64 * 0.1, dt: 0.1, kinetic_energy: 0.5, max_divergence: 3e-17 }
    }

    fn run(folder: &Folder, resume: Option<u64>, last: u64) {
        let mut history = History::open(folder, resume).unwrap();
        let mut ball = BodyTable::open(folder, "ball", resume.map(|step| row(step).time)).unwrap();
        for step in resume.map_or(0, |step| step + 1)..=last {
            history.append(&row(step)).unwrap();
            ball.append(&BodyRow { time: row(step).time, ..BodyRow::default() }).unwrap();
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
        let [force, torque, position, velocity] = [1.0, 2.0, 3.0, 4.0].map(|v| [v, v + 0.25, v + 0.5]);
        let row = BodyRow { time: 9.0, force, torque, position, velocity };
        let mut table = BodyTable::open(&folder, "é & <b>.1", None).unwrap();
        table.append(&row).unwrap();
        table.sync().unwrap();
        assert_eq!(
            fs::read_to_string(root.path().join("bodies/é & <b>.1.csv")).unwrap(),
            "time,fx,fy,fz,tx,ty,tz,x,y,z,vx,vy,vz\n9.0,1.0,1.25,1.5,2.0,2.25,2.5,3.0,3.25,3.5,4.0,4.25,4.5\n"
        );
        assert_eq!(BodyTable::read(root.path(), "é & <b>.1").unwrap(), [row]);
    }

    #[test]
    fn numbers_read_back_exactly_and_the_buffer_never_grows() {
        let (root, folder) = scratch();
        let awkward =
            [0.1 + 0.2, -0.0, 5e-324, f64::MIN, -f64::MIN_POSITIVE, f64::INFINITY, f64::NAN].repeat(99);
        let mut table = BodyTable::open(&folder, "ball", None).unwrap();
        for &time in &awkward {
            let all = [time; 3];
            table.append(&BodyRow { time, force: all, torque: all, position: all, velocity: all }).unwrap();
        }
        table.flush().unwrap();
        assert_eq!(table.0.pending.capacity(), BUFFER_BYTES[1]);
        let rows = BodyTable::read(root.path(), "ball").unwrap();
        assert!(
            rows.iter().map(|row| row.torque[1].to_bits()).eq(awkward.iter().map(|value| value.to_bits()))
        );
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
        let rows =
            Vec::from_iter((0..40).map(|step| HistoryRow { time: number(), dt: number(), ..row(step) }));
        let mut history = History::open(&folder, None).unwrap();
        rows.iter().for_each(|row| history.append(row).unwrap());
        drop(history);
        let whole = fs::read_to_string(root.path().join(HISTORY)).unwrap();
        for _ in 0..200 {
            let text = &whole[..rng.usize(..=whole.len())];
            fs::write(root.path().join(HISTORY), text).unwrap();
            assert_eq!(
                History::read(root.path()).unwrap(),
                rows[..text.matches('\n').count().saturating_sub(1)]
            );
        }
    }

    #[test]
    fn a_missing_or_torn_table_is_started_anew() {
        let (root, folder) = scratch();
        assert_eq!(History::read(root.path()).unwrap(), []);
        for text in ["step,ti", "step,time,dt,kinetic_energy,max_divergence\n0,0.0,0.1,0.5,3e-1"] {
            fs::write(root.path().join(HISTORY), text).unwrap();
            run(&folder, Some(10), 11);
            assert_eq!(History::read(root.path()).unwrap(), [row(11)]);
        }
        assert_eq!(BodyTable::read(root.path(), "ball").unwrap().len(), 1);
    }

    #[test]
    fn foreign_and_damaged_tables_are_refused_untouched() {
        let (root, folder) = scratch();
        run(&folder, None, 0);
        let path = root.path().join("bodies/ball.csv");
        let damaged = format!("{}\n1,2\n", BodyRow::HEADER);
        for (text, words) in [("x,y,area\n1,2,3\n", "cannot add to it"), (&damaged, "line 2 is not")] {
            fs::write(&path, text).unwrap();
            let message = BodyTable::open(&folder, "ball", Some(1.0)).unwrap_err().to_string();
            assert!(message.contains("ball.csv") && message.contains(words), "{message}");
            assert_eq!(fs::read_to_string(&path).unwrap(), text);
        }
        assert!(BodyTable::open(&folder, "../ball", None).is_err());
    }
}
