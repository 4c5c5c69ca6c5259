//! `halocline validate`

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use halocline_runtime::Device;
use halocline_workbench::commands::DeviceOptions;
use halocline_workbench::console::{Failure, Outcome, note, say};
use halocline_workbench::number::format_number;

use super::{deadline, mode, read, shape};
use crate::case::Case;
use crate::input::{Gallery, Source};
use crate::model::{CaseOf, Model};
use crate::output::report::Comparison;
use crate::output::{Folder, Mode};
use crate::run::{Halt, Request, Run, files, resume};
use crate::validate::{self, Curve};

#[derive(Args)]
pub struct Options {
    /// Gallery cases or case files [default: all in the gallery that expect a figure]
    #[arg(value_name = "NAME")]
    cases: Vec<PathBuf>,
    /// Override one key of every case with a TOML value
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    /// A folder of the published curves that the cases name [default: beside each case]
    #[arg(long, value_name = "DIR")]
    reference: Option<PathBuf>,
    /// Keep each case's results, and plots of its curves, in DIR/NAME [default: keep nothing]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Continue the runs that are in that folder, and judge those that have ended
    #[arg(long, requires = "out", conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the results that are in that folder
    #[arg(long, requires = "out")]
    overwrite: bool,
    /// Save and stop with status 3 after this much wall time, as in 11h50m
    #[arg(long = "max-wall", value_name = "TIME", value_parser = deadline, requires = "out")]
    deadline: Option<Instant>,
    #[command(flatten)]
    device: DeviceOptions,
}

/// A case of any model.
pub struct Runnable<'a> {
    case: Case<()>,
    run: Box<RunJob<'a>>,
}

type RunJob<'a> = dyn Fn(&Job<'_>, &Device) -> Result<Option<f64>, Halt> + 'a;

/// Reads a case by way of [`Runnable::new`], with the model that suits it.
pub type Read<'a> = &'a dyn Fn(Source) -> Result<Runnable<'a>, Failure>;

impl<'a> Runnable<'a> {
    pub fn new<M: Model + 'a>(source: Source, choices: &'a M::Choices) -> Result<Self, Failure> {
        let case = read::<M>(source, choices)?;
        let common = case.with_settings(());
        let run = move |job: &Job<'_>, device: &Device| {
            run::<M>(&case, &job.request, &job.published, choices, device)
        };
        Ok(Self { case: common, run: Box::new(run) })
    }
}

/// A case whose input has been accepted.
struct Job<'a> {
    runnable: Runnable<'a>,
    request: Request,
    /// The published curve of each expectation, if it has one.
    published: Vec<Option<Curve>>,
}

pub fn validate(options: &Options, gallery: Gallery, read: Read<'_>) -> Outcome {
    let scratch = tempfile::tempdir()
        .map_err(|error| Failure::input(format!("cannot make a temporary folder: {error}")))?;
    let jobs = options.jobs(gallery, read, options.out.as_deref().unwrap_or(scratch.path()))?;
    let device = options.device.open()?;
    let (mut missed, mut met) = (0, 0);
    for job @ Job { runnable: Runnable { case, run }, request: Request { out: folder, .. }, published } in
        &jobs
    {
        let took = match run(job, &device) {
            Ok(seconds) => {
                seconds.map(|seconds| format!(", {} s", format_number(seconds))).unwrap_or_default()
            }
            Err(Halt::Failed(cause)) => {
                say(format!("{}: the run failed: {cause}", case.name))?;
                missed += case.expectations.len();
                continue;
            }
            Err(Halt::Interrupted(by, _)) if options.out.is_none() => {
                return Err(Failure(by.exit_status(), format!("interrupted by {by}")));
            }
            Err(interruption) => return Err(interruption.into()),
        };
        say(format!("{}: {} cells on {}{took}", case.name, shape(&case.domain), device.backend_name()))?;
        for (index, (expectation, published)) in case.expectations.iter().zip(published).enumerate() {
            let Some(comparison) = validate::judge(expectation, folder, published.as_ref()) else {
                say(format!(
                    "  skip {}: its curve is not beside the case; give its folder with --reference",
                    expectation.name
                ))?;
                continue;
            };
            say(format!("  {}", line(&comparison)))?;
            *if comparison.passes() { &mut met } else { &mut missed } += 1;
            if let Some(overlay) = comparison.overlay().filter(|_| options.out.is_some()) {
                overlay.write(&folder.join(plot_name(index)))?;
            }
        }
    }
    say(format!("{met} met, {missed} missed"))?;
    match [missed, met] {
        [0, 0] => Err(Failure(1, "nothing was compared: give the published curves with --reference".into())),
        [0, _] => Ok(()),
        _ => Err(Failure(1, format!("{missed} of the figures were missed"))),
    }
}

impl Options {
    /// Loads and checks all the cases, before any is run.
    fn jobs<'a>(&self, gallery: Gallery, read: Read<'a>, out: &Path) -> Result<Vec<Job<'a>>, Failure> {
        let load =
            |path: &Path, overrides| read(Source::load(path, overrides, gallery).map_err(Failure::input)?);
        let expects = |name: &&str| load(name.as_ref(), &[]).is_ok_and(|it| !it.case.expectations.is_empty());
        let all =
            || gallery.list().into_iter().map(|(name, _)| name).filter(expects).map(PathBuf::from).collect();
        let mut jobs: Vec<Job<'a>> = Vec::new();
        for name in if self.cases.is_empty() { all() } else { self.cases.clone() } {
            let runnable = load(&name, &self.overrides)?;
            let case = &runnable.case;
            if case.expectations.is_empty() {
                return Err(Failure::input(format!(
                    "{} has no [[expect]] section, so there is nothing to compare",
                    name.display()
                )));
            }
            validate::check_tables(case).map_err(Failure::input)?;
            let folder = out.join(&case.name);
            if jobs.iter().any(|job| job.request.out == folder) {
                return Err(Failure::input(format!("two of the cases are named {}", case.name)));
            }
            let mode = mode(self.resume && Folder::has_checkpoint(&folder), self.overwrite);
            let published = validate::published(case, self.reference.as_deref()).map_err(Failure::input)?;
            let mut files = files::of(case, self.reference.as_deref());
            files
                .outputs
                .extend((0..published.len()).filter(|&index| published[index].is_some()).map(plot_name));
            Folder::inspect(&folder, mode, files.clone()).map_err(Failure::input)?;
            if mode == Mode::Resume {
                resume::check_is_same_case(case, &folder).map_err(Failure::input)?;
            }
            let request = Request { out: folder, mode, files, deadline: self.deadline };
            jobs.push(Job { runnable, request, published });
        }
        Ok(jobs)
    }
}

/// The name of the plot of the expectation with this `index`, if it is a curve.
fn plot_name(index: usize) -> String {
    format!("expect-{}.svg", index + 1)
}

/// Runs a job and returns its wall time in seconds, or `None` if an earlier run had already finished it.
fn run<M: Model>(
    case: &CaseOf<M>,
    request: &Request,
    published: &[Option<Curve>],
    choices: &M::Choices,
    device: &Device,
) -> Result<Option<f64>, Halt> {
    device.install(|| {
        let mut run = Run::<M>::prepare(case, published, choices, device, request)?;
        if run.has_ended()? {
            return Ok(None);
        }
        note(format!("running {}", case.name));
        Ok(Some(run.execute()?.wall_seconds))
    })
}

fn line(comparison @ Comparison { name, expected, measured, within, curves, .. }: &Comparison) -> String {
    let mark = if comparison.passes() { "ok  " } else { "MISS" };
    let within = format_number(*within);
    let verdict = match (measured.as_ref().map(|&it| format_number(it)), curves) {
        (Err(cause), _) => cause.clone(),
        (Ok(measured), Some(_)) => format!("off by {measured} at most, allowed {within}"),
        (Ok(measured), None) => format!("{measured}, expected {} within {within}", format_number(*expected)),
    };
    format!("{mark} {name}: {verdict}{}", comparison.citation())
}
