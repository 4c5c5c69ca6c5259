//! A kernel's cost in each of its variants, and how that has changed.

use halocline_runtime::{Candidate, Device, Form, Kernel, Precision, Result};

use super::finding::{Change, Finding, Kind, Severity};
use super::record::{GRIDS, GpuRow, Margin, Record, WorkRow};
use crate::cost::{Usage, Work};
use crate::saved::{Saved, Target};

fn grids(kernel: &Kernel) -> impl Iterator<Item = (&'static str, Form)> {
    GRIDS.into_iter().filter(|(_, form)| kernel.forms().any(|built| built == *form))
}

pub fn work(kernel: &Kernel) -> Result<Vec<WorkRow>> {
    let row = |(grid, form): (&str, Form)| {
        let Work { halo, bytes, flops, divisions, functions, flops_with_sharing, .. } =
            Work::of(kernel, form, Precision::F64)?;
        Ok(WorkRow {
            grid: grid.into(),
            halo,
            bytes,
            flops: flops_with_sharing.unwrap_or(flops),
            divisions,
            functions,
        })
    };
    grids(kernel).map(row).collect()
}

/// Adds to `record` what the schedules in use take of one architecture. Gives what the tuning file has to say.
pub fn add_usage(record: &mut Record, kernel: &Kernel, arch: &str, saved: &Saved) -> Result<Vec<String>> {
    let (device, mut notes) = (Device::cuda_sim(arch)?, Vec::new());
    record.compiler = Some(device.compiler());
    for (grid, form) in grids(kernel) {
        for precision in Precision::ALL {
            let found = saved.for_target(kernel, form, precision, Target::Cuda(device.architecture()));
            let Usage { schedule, registers, spill_bytes, shared_bytes, .. } =
                Usage::of(kernel, form, precision, &device, found.candidate)?;
            notes.extend(found.note.filter(|note| !notes.contains(note)));
            let (arch, grid, precision) = (arch.into(), grid.into(), precision.to_string());
            let (schedule, tuned) = (schedule.to_string(), found.candidate != Candidate::Default);
            record.gpu.push(GpuRow {
                arch,
                grid,
                precision,
                schedule,
                tuned,
                registers,
                spill_bytes,
                shared_bytes,
            });
        }
    }
    Ok(notes)
}

/// One number of one variant.
struct Figure {
    key: &'static str,
    /// What it counts.
    words: &'static str,
    variant: String,
    value: usize,
    margin: Margin,
}

fn variant(row: &GpuRow) -> String {
    format!("{}, {}, {}", row.arch, row.grid, row.precision)
}

fn figures(record: &Record) -> Vec<Figure> {
    let allowed = &record.tolerance;
    let figure = |variant: &str, (key, words, value, margin)| Figure {
        key,
        words,
        variant: variant.into(),
        value,
        margin,
    };
    let work = record.work.iter().flat_map(|it| {
        [
            ("halo", "the halo", it.halo, allowed.halo),
            ("bytes", "bytes a point", it.bytes, allowed.bytes),
            ("flops", "operations a point", it.flops, allowed.flops),
            ("divisions", "divisions a point", it.divisions, allowed.divisions),
            ("functions", "function calls a point", it.functions, allowed.functions),
        ]
        .map(|numbers| figure(&it.grid, numbers))
    });
    let gpu = record.gpu.iter().flat_map(|it| {
        [
            ("registers", "registers", it.registers, allowed.registers),
            ("spill_bytes", "bytes of spills", it.spill_bytes, allowed.spill_bytes),
            ("shared_bytes", "bytes of shared memory", it.shared_bytes, allowed.shared_bytes),
        ]
        .map(|numbers| figure(&variant(it), numbers))
    });
    work.chain(gpu).collect()
}

/// The variant that a finding describes, and how many others have changed.
fn among(variant: &str, count: usize) -> String {
    if count > 1 { format!("({variant}; {count} variants changed)") } else { format!("({variant})") }
}

/// One finding for each quantity that has changed, about the variant in which it has fared worst.
pub fn compare(was: &Record, now: &Record) -> Vec<Finding> {
    let regression = |message: String| Kind::Cost.finding(Severity::Regression, message);
    let (before, after, mut findings) = (figures(was), figures(now), Vec::new());
    let (mut missing, mut changed) = (Vec::new(), Vec::<Vec<(&Figure, usize)>>::new());
    let pairs = now
        .gpu
        .iter()
        .filter_map(|new| Some((was.gpu.iter().find(|old| variant(old) == variant(new))?, new)));
    let moved = Vec::from_iter(pairs.filter(|(old, new)| old.schedule != new.schedule));
    // A harmless edit can tip the choice between two defaults, which differ in these by design.
    let is_comparable = |figure: &&Figure| {
        let has_new_default =
            |(old, new): &(&GpuRow, &GpuRow)| !old.tuned && !new.tuned && variant(new) == figure.variant;
        !(matches!(figure.key, "registers" | "shared_bytes") && moved.iter().any(has_new_default))
    };
    for new in after.iter().filter(is_comparable) {
        match before.iter().find(|old| (old.key, &old.variant) == (new.key, &new.variant)) {
            None if !missing.contains(&&new.variant) => missing.push(&new.variant),
            Some(old) if old.value != new.value => match changed.iter_mut().find(|it| it[0].0.key == old.key)
            {
                Some(same) => same.push((old, new.value)),
                None => changed.push(vec![(old, new.value)]),
            },
            _ => {}
        }
    }
    if let Some(first) = missing.first() {
        findings
            .push(regression(format!("the record lacks {} of the variants, such as {first}", missing.len())));
    }
    if let Some((old, new)) = moved.iter().max_by_key(|(old, new)| old.tuned || new.tuned) {
        let (severity, kind) =
            if old.tuned || new.tuned { (Severity::Regression, "") } else { (Severity::Note, "default ") };
        let place = among(&variant(new), moved.len());
        let message = format!("the {kind}schedule was `{}`, and is `{}` {place}", old.schedule, new.schedule);
        findings.push(Kind::Cost.finding(severity, message));
    }
    for variants in &changed {
        let badness = |&&(old, new): &&(&Figure, usize)| {
            (!old.margin.allows(old.value, new), new > old.value, new.abs_diff(old.value))
        };
        let &(&Figure { key, words, ref variant, value: old, margin }, new) =
            variants.iter().rev().max_by_key(badness).expect("a group is not empty");
        let (severity, verb, verdict) = match (margin.allows(old, new), new > old) {
            (false, _) => (Severity::Regression, "rose", format!("the tolerance is {margin}")),
            (true, true) => (Severity::Note, "rose", format!("within the tolerance of {margin}")),
            (true, false) => (Severity::Note, "fell", "an improvement".into()),
        };
        let message =
            format!("{words} {verb} from {old} to {new} {}; {verdict}", among(variant, variants.len()));
        let change = Some(Change { quantity: key, was: old, now: new });
        findings.push(Finding { change, ..Kind::Cost.finding(severity, message) });
    }
    if let (Some(old), Some(new)) = (&was.compiler, &now.compiler)
        && old != new
        && changed.iter().any(|it| matches!(it[0].0.key, "registers" | "spill_bytes"))
    {
        let message =
            format!("the record is from {old}, and this is {new}, which may assign other registers");
        findings.push(Kind::Cost.finding(Severity::Note, message));
    }
    findings
}
