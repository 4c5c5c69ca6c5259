//! How a case differs from the one that wrote the checkpoint which it resumes.

use std::path::Path;
use std::time::Duration;

use halocline_workbench::number::format_number;

use crate::case::{Case, Stop};
use crate::output::markup::list;
use crate::output::{Checkpoint, Provenance};
use crate::{Error, Result};

/// The coarsest resolution of modification times among file systems.
const TIME_STAMP_STEP: Duration = Duration::from_secs(2);

/// A warning that lists how the case differs from the checkpoint's. A forgotten `--set` or an edited table
/// would otherwise change the results unnoticed.
pub fn warning<S>(case: &Case<S>, checkpoint: &Checkpoint) -> Option<String> {
    let changes = changes(case, checkpoint, |_| true).into_iter().chain(newer_inputs(case, checkpoint));
    list(changes.collect()).map(|it| format!("the case differs from the checkpoint's: {it}"))
}

/// Fails unless the results in `folder` come from this same case, and do not go past its end.
pub fn check_is_same_case<S>(case: &Case<S>, folder: &Path) -> Result<()> {
    Checkpoint::verify(folder)?;
    let checkpoint = Checkpoint::open(folder)?;
    let mut changes = changes(case, &checkpoint, |key| affects_expectations(case, key));
    let is_past_end = match case.time.stop {
        Stop::End(end) => checkpoint.time > end * (1.0 + 1e-9),
        Stop::Steps(steps) => checkpoint.step > steps,
    };
    if is_past_end {
        changes.push(format!(
            "it ends before step {}, t = {}",
            checkpoint.step,
            format_number(checkpoint.time)
        ));
    }
    list(changes).map_or(Ok(()), |changes| {
        Err(Error::Case(format!(
            "the case differs from the checkpoint's in {}: {changes}. The stored results are not those of this case; use --overwrite",
            folder.display()
        )))
    })
}

/// Whether a change of this `key` would make the stored results unfit for the expectations of the case.
fn affects_expectations<S>(case: &Case<S>, key: &str) -> bool {
    match Vec::from_iter(key.split('.'))[..] {
        [section @ ("probe" | "surface"), name, ..] => {
            case.expectations.iter().any(|it| it.table == format!("{section}s/{name}"))
        }
        ["output", name] => name == "means_from",
        // Lines are sampled anew.
        ["expect" | "line", ..] => false,
        _ => true,
    }
}

/// A phrase for each input file that has changed, and for each changed key that `counts` selects.
fn changes<S>(case: &Case<S>, checkpoint: &Checkpoint, counts: impl Fn(&str) -> bool) -> Vec<String> {
    let Some(Provenance { case: earlier, inputs }) = &checkpoint.provenance else { return Vec::new() };
    let edited = case.inputs.iter().filter(|input| {
        inputs.as_ref().and_then(|digests| digests.get(&input.name)).is_some_and(|it| *it != input.digest)
    });
    let edited = edited.map(|input| format!("the file {} has changed", input.name));
    edited.chain(case.changes_since(earlier, counts)).collect()
}

/// A phrase for each input file that is newer than the checkpoint. Used only if the checkpoint has no
/// digests.
fn newer_inputs<S>(case: &Case<S>, checkpoint: &Checkpoint) -> impl Iterator<Item = String> {
    let has_digests = checkpoint.provenance.as_ref().is_some_and(|it| it.inputs.is_some());
    let written = checkpoint.modified().filter(|_| !has_digests);
    let newer = case.inputs.iter().filter(move |input| {
        let modified = input.path.metadata().and_then(|file| file.modified()).ok();
        written.zip(modified).is_some_and(|(written, modified)| modified > written + TIME_STAMP_STEP)
    });
    newer.map(|input| format!("the file {} is newer than the checkpoint, and may have changed", input.name))
}
