//! The tables of a run: the history, the model's own, probes and lines.

use std::path::Path;

use halocline_runtime::AXES;

use crate::Result;
use crate::case::Case;
use crate::model::{CaseOf, Model};
use crate::output::{Folder, LINES, PROBES, Table, TableWriter, check_finite};
use crate::sampling::Points;

/// The tables that grow by a row a step, in the order in which their values are gathered.
fn growing<S>(case: &Case<S>) -> impl Iterator<Item = Table> {
    let columns = || ["time"].into_iter().chain(case.layout.sampled.iter().map(String::as_str));
    let probes = case.probes.iter().map(move |probe| Table::new(PROBES, &probe.name, columns()));
    [case.layout.history()].into_iter().chain(case.layout.tables.iter().cloned()).chain(probes)
}

/// Fails if the tables in `folder` cannot be continued.
pub fn check<S>(case: &Case<S>, folder: &Path) -> Result<()> {
    Ok(growing(case).try_for_each(|table| table.read(folder, |_| ()))?)
}

pub struct Tables {
    /// Each table's writer and number of columns. Only the first rank has any.
    writers: Vec<(TableWriter, usize)>,
    /// Buffers for the values of one step in all tables, and for one row.
    values: Vec<f64>,
    row: Vec<f64>,
}

impl Tables {
    /// Opens the tables. Keeps the rows up to the step and the time in `resumed`, and none for a fresh run.
    pub fn open<S>(case: &Case<S>, folder: Option<&Folder>, resumed: Option<(u64, f64)>) -> Result<Self> {
        let mut writers = Vec::new();
        for (folder, (index, table)) in folder.into_iter().cycle().zip(growing(case).enumerate()) {
            let resume_at = resumed.map(|(step, time)| if index == 0 { step as f64 } else { time });
            writers.push((table.open(folder, resume_at)?, table.width()));
        }
        Ok(Self { writers, values: Vec::new(), row: Vec::new() })
    }

    /// Adds a row to each table.
    pub fn record<M: Model>(&mut self, case: &CaseOf<M>, model: &mut M) -> Result<()> {
        let (step, time, dt) = (model.clock().step, model.clock().time, model.clock().dt);
        self.values.clear();
        self.values.extend([time, dt]);
        model.diagnose(&mut self.values)?;
        for probe in &case.probes {
            model.sample(case, Points::Probe(probe), &mut self.values)?;
        }
        let mut values = self.values.drain(..);
        for (index, (writer, width)) in self.writers.iter_mut().enumerate() {
            self.row.clear();
            self.row.push(if index == 0 { step as f64 } else { time });
            self.row.extend(values.by_ref().take(*width - 1));
            let name = || writer.path.display().to_string();
            assert_eq!(self.row.len(), *width, "the model gives too few values for {}", name());
            check_finite(name, &self.row)?;
            writer.append(&self.row)?;
        }
        assert!(
            self.writers.is_empty() || values.len() == 0,
            "the model gives more values than its tables take"
        );
        Ok(())
    }

    /// Writes out the rows so far, for other programs to see.
    pub fn flush(&mut self) -> Result<()> {
        Ok(self.writers.iter_mut().try_for_each(|(writer, _)| writer.flush())?)
    }

    /// Flushes and waits for the disk.
    pub fn sync(&mut self) -> Result<()> {
        Ok(self.writers.iter_mut().try_for_each(|(writer, _)| writer.sync())?)
    }
}

/// Samples each line and rewrites its table. Points outside the domain are left out.
pub fn write_lines<M: Model>(case: &CaseOf<M>, model: &mut M, folder: Option<&Folder>) -> Result<()> {
    let (dims, layout) = (case.domain.shown_dims(), &case.layout);
    for line in &case.lines {
        let (sites, mut values) = (|| Points::Line(line).sites(&case.domain), Vec::new());
        model.sample(case, Points::Line(line), &mut values)?;
        let Some(folder) = folder else { continue };
        let width = values.len().checked_div(sites().count()).unwrap_or(layout.sampled.len());
        let mut rows = Vec::new();
        for (site, values) in sites().zip(values.chunks(width)) {
            let squares = site.point.iter().zip(line.ends[0]).map(|(here, start)| (here - start).powi(2));
            rows.push(squares.sum::<f64>().sqrt());
            rows.extend(site.point[..dims].iter().chain(values));
        }
        let sampled = layout.sampled.iter().chain(&layout.sampled_later).take(width).map(String::as_str);
        let columns = ["distance"].into_iter().chain(AXES[..dims].iter().copied()).chain(sampled);
        Table::new(LINES, &line.name, columns).replace(folder, &rows)?;
    }
    Ok(())
}
