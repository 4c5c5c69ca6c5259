//! Compares kernels with committed records of their results, their cost and their properties.

mod cost;
mod finding;
mod folder;
mod record;
mod results;

use std::fmt;
use std::fs;
use std::path::Path;

use finding::{Finding, Kind, Severity};
use folder::Entry;
use halocline_runtime::{Device, InstructionSet, Kernel};
use record::{FORMAT, Record};
use serde::Serialize;

use super::Declaration;
use crate::console::{Failure, Outcome};
use crate::saved::Saved;
use crate::staged::{self, Context};

const UPDATE: &str = "HALOCLINE_UPDATE_BASELINES";
const USUAL_ARCHITECTURE: &str = "sm_80";

/// For a test: compares each kernel that your crates declare with its record in `folder`, as `verify --baseline` does,
/// and checks each declared property. With `HALOCLINE_UPDATE_BASELINES=1` in the environment it updates the records.
///
/// Rust links a library only if the test names it, as `use library as _;` does.
///
/// # Panics
/// If results, a cost or a property have regressed, if a record is missing or damaged, or if NVRTC is missing.
#[track_caller]
pub fn assert_baseline(folder: impl AsRef<Path>) {
    let own = Vec::from_iter(Declaration::checkable().into_iter().filter(|it| !it.is_stock()));
    assert!(!own.is_empty(), "this test knows no kernel; a library is linked only if `use` names it");
    let update = std::env::var_os(UPDATE).is_some_and(|value| value == "1");
    let mut failures = String::new();
    let report = |it: &Report| {
        if it.status == Status::Failed {
            failures += &format!("{it}\n")
        } else {
            println!("{it}")
        }
        Ok(())
    };
    let outcome = Baseline::new(folder.as_ref(), update, None).and_then(|it| {
        Baseline { how_to_update: format!("run with {UPDATE}=1"), ..it }.check(&own, true, report)
    });
    if let Err(Failure(_, message)) = outcome {
        panic!("{failures}{message}");
    }
}

/// A folder of records, and how to compare with them.
pub struct Baseline<'a> {
    folder: &'a Path,
    update: bool,
    how_to_update: String,
    saved: Saved,
    /// The architectures to find costs for, in place of those in each record.
    pub architectures: Option<Vec<String>>,
    /// Where the results are computed.
    pub device: Device,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Status {
    Passed,
    Failed,
    Written,
    Removed,
}

/// The outcome for one record.
#[derive(Clone, Serialize)]
pub struct Report {
    name: String,
    file: String,
    status: Status,
    findings: Vec<Finding>,
}

impl Report {
    pub fn has_failed(&self) -> bool {
        self.status == Status::Failed
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.status {
            Status::Passed => write!(f, "ok   {}", self.name),
            Status::Failed => write!(f, "FAIL {}", self.name),
            Status::Written => write!(f, "wrote {}", self.file),
            Status::Removed => write!(f, "removed {}", self.file),
        }?;
        self.findings.iter().try_for_each(|finding| write!(f, "\n  {finding}"))
    }
}

impl<'a> Baseline<'a> {
    /// The schedules in use are those of the file `tuning`, or of the usual one.
    pub fn new(folder: &'a Path, update: bool, tuning: Option<&Path>) -> Result<Self, Failure> {
        // Scalar code on one thread rounds alike on every machine.
        let device = Device::cpu_with(1, InstructionSet::Scalar)?;
        let (saved, how_to_update) = (Saved::find(tuning).map_err(Failure::input)?, "add --update".into());
        Ok(Self { folder, update, how_to_update, saved, architectures: None, device })
    }

    /// Compares or updates the records of the `chosen` declarations, and reports each. If that is the `whole` set, no
    /// other record is left out.
    pub fn check(
        &self,
        chosen: &[Declaration],
        whole: bool,
        mut report: impl FnMut(&Report) -> Outcome,
    ) -> Outcome {
        let (folder, how) = (self.folder, &self.how_to_update);
        if !self.update && !folder.exists() {
            return Err(Failure::input(format!(
                "there is no folder {}; to record a baseline, {how}",
                folder.display()
            )));
        }
        let entries = folder::read(folder, chosen, whole)?;
        // A new kernel is recorded for the architectures of the others.
        let others = if whole { Vec::new() } else { folder::read(folder, &[], true).unwrap_or_default() };
        let records =
            entries.iter().chain(&others).filter_map(|it| it.recorded.as_ref().map(|(record, _)| record));
        let usual = records.filter_map(|it| it.architectures.clone()).max_by_key(Vec::len);
        let usual = usual.unwrap_or_else(|| vec![USUAL_ARCHITECTURE.into()]);

        let (mut failed, mut can_accept) = (0, false);
        for entry in &entries {
            let outcome = self.check_one(entry, &usual)?;
            if outcome.has_failed() {
                failed += 1;
                can_accept |= outcome.findings.iter().all(|it| it.severity < Severity::Error);
            }
            report(&outcome)?;
        }
        let advice = if can_accept { format!("; to accept a change, {how}") } else { String::new() };
        let message = format!("{failed} of {} failed against {}{advice}", entries.len(), folder.display());
        if failed == 0 { Ok(()) } else { Err(Failure(1, message)) }
    }

    fn check_one(&self, entry: &Entry, usual: &[String]) -> Result<Report, Failure> {
        let Entry { path, name, declaration, recorded } = entry;
        let (was, text) = recorded.as_ref().map(|(record, text)| (record, text.as_str())).unzip();
        let mut findings = Vec::new();
        let now = declaration.map(|it| self.record(it, was, usual, &mut findings));
        let gap = match (was, &now) {
            (None, _) if !self.update => Some(format!("there is no {}", path.display())),
            (_, None) => Some(format!("`{name}` has a record, but is no longer declared")),
            _ => None,
        };
        findings.extend(gap.map(|message| Kind::Record.finding(Severity::Regression, message)));
        findings.sort_by_key(|it| std::cmp::Reverse(it.severity));

        let now = now.filter(|it| it.signature.is_some() || !it.properties.is_empty());
        let status = match findings.first().map(|it| it.severity) {
            Some(Severity::Error) => Status::Failed,
            Some(Severity::Regression) if !self.update => Status::Failed,
            _ if !self.update || now.as_ref() == was => Status::Passed,
            _ => self.write(path, now.map(|record| record.text(text)))?,
        };
        Ok(Report { name: name.clone(), file: path.display().to_string(), status, findings })
    }

    fn write(&self, path: &Path, text: Option<String>) -> Result<Status, staged::FileError> {
        let Some(text) = text else {
            return fs::remove_file(path).context("remove", path).map(|()| Status::Removed);
        };
        fs::create_dir_all(self.folder).context("create", self.folder)?;
        staged::replace(path, &text).map(|()| Status::Written)
    }

    /// The record that an update would write. Adds to `findings` how the declaration differs from what `was`.
    fn record(
        &self,
        declaration: Declaration,
        was: Option<&Record>,
        usual: &[String],
        findings: &mut Vec<Finding>,
    ) -> Record {
        let mut now = Record {
            format: FORMAT,
            name: declaration.name().into(),
            crate_name: declaration.crate_name().into(),
            properties: declaration.properties().into_iter().map(|it| it.text).collect(),
            tolerance: was.map(|it| it.tolerance.clone()).unwrap_or_default(),
            ..Record::default()
        };
        if let Some(kernel) = declaration.kernel() {
            let architectures = self.architectures.as_deref().or_else(|| was?.architectures.as_deref());
            let outcomes = [
                (Kind::Results, self.add_results(kernel, was, &mut now)),
                (Kind::Cost, self.add_cost(kernel, was, &mut now, architectures.unwrap_or(usual))),
            ];
            for (kind, outcome) in outcomes {
                let failure =
                    |error| vec![kind.finding(Severity::Error, format!("cannot be found: {error}"))];
                findings.extend(outcome.unwrap_or_else(failure));
            }
        }
        let broken = declaration.broken_properties();
        findings.extend(broken.iter().map(|message| Kind::Properties.finding(Severity::Error, message)));
        if let Some(was) = was {
            let mut lacking = |these: &Record, those: &Record, severity, how: &str| {
                let texts = these.properties.iter().filter(|text| !those.properties.contains(text));
                findings
                    .extend(texts.map(|text| Kind::Properties.finding(severity, format!("`{text}` {how}"))));
            };
            lacking(was, &now, Severity::Regression, "is no longer declared");
            lacking(&now, was, Severity::Note, "is newly declared");
        }
        now
    }

    fn add_results(&self, kernel: &'static Kernel, was: Option<&Record>, now: &mut Record) -> Findings {
        now.signature = Some(results::signature(kernel));
        let mut findings = was.map_or(Ok(Vec::new()), |was| results::compare(kernel, &self.device, was))?;
        match was {
            // Round-off alone rewrites nothing.
            Some(was) if findings.is_empty() => now.results = was.results.clone(),
            _ if self.update => {
                now.results = results::measure(kernel, &self.device)?;
                findings.extend(results::blind_spots(&now.results));
            }
            _ => {}
        }
        Ok(findings)
    }

    fn add_cost(
        &self,
        kernel: &Kernel,
        was: Option<&Record>,
        now: &mut Record,
        architectures: &[String],
    ) -> Findings {
        (now.work, now.architectures) = (cost::work(kernel)?, Some(architectures.into()));
        let mut findings = Vec::new();
        for arch in architectures {
            match cost::add_usage(now, kernel, arch, &self.saved) {
                Ok(notes) => {
                    findings.extend(notes.iter().map(|note| Kind::Cost.finding(Severity::Note, note)))
                }
                Err(error) => findings.push(
                    Kind::Cost.finding(Severity::Error, format!("cannot be found for {arch}: {error}")),
                ),
            }
        }
        findings.extend(was.into_iter().flat_map(|was| cost::compare(was, now)));
        Ok(findings)
    }
}

type Findings = halocline_runtime::Result<Vec<Finding>>;
