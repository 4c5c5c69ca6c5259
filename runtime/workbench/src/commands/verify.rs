//! `halocline verify`

use std::path::{Path, PathBuf};

use clap::Args;
use halocline_runtime::{Device, Error, InstructionSet, Kernel, Nvrtc};
use serde_json::{Value, json};

use super::device::DeviceOptions;
use super::select::select;
use crate::console::{Failure, Outcome, say};
use crate::verify::{self, Baseline, Declaration};

#[derive(Args)]
#[command(mut_arg("arch", |arg| arg.help(ARCH_HELP)))]
pub struct Options {
    #[command(flatten)]
    device: DeviceOptions,
    /// One kernel, every instance of a template, or an operator that declares properties [default: all, and any solvers]
    kernel: Option<String>,
    /// Compare results, cost and properties with the records in this folder, in place of the reference evaluator
    #[arg(long, value_name = "DIR")]
    baseline: Option<PathBuf>,
    /// Accept what has changed: write the records, and remove those of deleted kernels
    #[arg(long, requires = "baseline")]
    update: bool,
    /// The file with the schedules whose cost is compared [default: tuning.toml, if there is one]
    #[arg(long, value_name = "FILE", requires = "baseline")]
    tuning: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

const ARCH_HELP: &str = "The architecture that cuda-sim imitates [default: sm_80]. With --baseline, those to find \
    the cost for, as in sm_80,sm_90, or `none` [default: those in the record]";

/// Checks the linear solvers on a device.
pub type SolverCheck = fn(&Device) -> halocline_runtime::Result<()>;

pub fn verify(options: &Options, kernels: &[&'static Kernel], solvers: Option<SolverCheck>) -> Outcome {
    let (kernels, declarations) = choose(kernels, options.kernel.as_deref())?;
    match &options.baseline {
        Some(folder) => with_baseline(options, folder, declarations),
        None => {
            with_reference(options, &kernels, &declarations, solvers.filter(|_| options.kernel.is_none()))
        }
    }
}

/// The kernels that `name` stands for, and their declarations with those of the operators to check.
fn choose(
    kernels: &[&'static Kernel],
    name: Option<&str>,
) -> Result<(Vec<&'static Kernel>, Vec<Declaration>), Failure> {
    let all = Declaration::checkable();
    // A program without the stock kernels leaves out the stock operators too.
    let has_stock = all.iter().any(|it| it.is_stock() && it.is_among(kernels));
    let is_named = |it: &Declaration| match name {
        Some(name) => format!("::{}", it.path()).ends_with(&format!("::{name}")),
        None => has_stock || !it.is_stock(),
    };
    let mut operators =
        Vec::from_iter(all.iter().copied().filter(|it| it.kernel().is_none() && is_named(it)));
    if name.is_some() && operators.iter().any(|it| !it.is_stock()) {
        operators.retain(|it| !it.is_stock());
    }
    let kernels = match select(kernels, name) {
        Err(_) if !operators.is_empty() => Vec::new(),
        outcome => outcome?,
    };
    let declarations = all.into_iter().filter(|it| it.is_among(&kernels)).chain(operators).collect();
    Ok((kernels, declarations))
}

fn with_baseline(options: &Options, folder: &Path, mut chosen: Vec<Declaration>) -> Outcome {
    if chosen.iter().any(|it| !it.is_stock()) {
        chosen.retain(|it| !it.is_stock());
    }
    let mut baseline = Baseline::new(folder, options.update, options.tuning.as_deref())?;
    baseline.architectures = options.device.arch.as_deref().map(architectures).transpose()?;
    if options.device.names_backend() {
        baseline.device = options.device.open()?;
    }
    let mut reports = Vec::new();
    let outcome = baseline.check(&chosen, options.kernel.is_none(), |report| {
        reports.push(report.clone());
        if options.json { Ok(()) } else { say(report.to_string()) }
    });
    if !reports.is_empty() {
        let failed = reports.iter().filter(|it| it.has_failed()).count();
        summarise(options, reports.len() - failed, failed, json!({ "records": reports }))?;
    }
    outcome
}

/// The names in the value of `--arch`.
fn architectures(list: &str) -> Result<Vec<String>, Failure> {
    let mut names = Vec::from_iter(list.split(',').filter(|_| list != "none").map(|it| it.trim().to_owned()));
    names.sort();
    names.dedup();
    // Without NVRTC, each kernel's cost fails with that cause.
    for name in names.iter().filter(|_| Nvrtc::load().is_ok()) {
        Device::cuda_sim(name).map_err(Failure::input)?;
    }
    Ok(names)
}

fn with_reference(
    options: &Options,
    kernels: &[&'static Kernel],
    declarations: &[Declaration],
    solvers: Option<SolverCheck>,
) -> Outcome {
    let mut devices = vec![options.device.open()?];
    if devices[0].is_cpu() {
        devices = InstructionSet::available()
            .map(|instructions| options.device.cpu(instructions, None))
            .collect::<Result<_, _>>()?;
    }
    let tell = |line: String| if options.json { Ok(()) } else { say(line) };
    let (mut passed, mut failed, mut unchecked, mut checks) = (0, 0, 0, Vec::new());
    let mut report = |name: &str, device: Option<&Device>, outcome: Result<String, Error>| {
        let (count, status, mark) = match outcome {
            Ok(_) => (&mut passed, "passed", "ok  "),
            Err(Error::Unchecked(_)) => (&mut unchecked, "unchecked", "??  "),
            Err(_) => (&mut failed, "failed", "FAIL"),
        };
        *count += 1;
        let message = outcome.unwrap_or_else(|error| error.to_string());
        let (kind, backend) =
            (if device.is_some() { "reference" } else { "properties" }, device.map(Device::backend_name));
        let device = device.map(Device::to_string);
        checks.push(json!({
            "name": name, "kind": kind, "backend": backend, "device": device, "status": status, "message": message,
        }));
        tell(format!("{mark} {name}: {message}"))
    };
    for device in devices.iter().filter(|_| !kernels.is_empty()) {
        tell(format!("on {} ({device})", device.backend_name()))?;
        for kernel in kernels {
            let variants = verify::check_variants(kernel, device);
            report(kernel.name(), Some(device), variants.map(|count| format!("{count} variants")))?;
        }
        if let Some(check) = solvers {
            let checked = "direct and multigrid, with every kind of side";
            report("solvers", Some(device), check(device).map(|()| checked.into()))?;
        }
    }
    for (place, declaration) in declarations.iter().filter(|it| !it.properties().is_empty()).enumerate() {
        if place == 0 {
            tell("declared properties".into())?;
        }
        let (broken, texts) =
            (declaration.broken_properties(), declaration.properties().into_iter().map(|it| it.text));
        let outcome = if broken.is_empty() {
            Ok(Vec::from_iter(texts).join(", "))
        } else {
            Err(Error::Mismatch(broken.join("\n     ")))
        };
        report(declaration.name(), None, outcome)?;
    }
    summarise(options, passed, failed, json!({ "checks": checks }))?;
    match (failed, unchecked) {
        (0, 0) => Ok(()),
        (0, _) => {
            Err(Failure::input(format!("{unchecked} of the checks could not be made without a `#[range]`")))
        }
        _ => Err(Failure(1, format!("{failed} of the checks failed"))),
    }
}

/// Prints the counts, or the JSON object `details` with the counts added.
fn summarise(options: &Options, passed: usize, failed: usize, mut details: Value) -> Outcome {
    (details["passed"], details["failed"]) = (passed.into(), failed.into());
    say(if options.json { format!("{details:#}") } else { format!("{passed} passed, {failed} failed") })
}
