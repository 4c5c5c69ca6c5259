//! How a run differs from the one whose checkpoint it takes up.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use crate::brief::brief;
use crate::case::{Case, Stop};
use crate::output::{Checkpoint, Provenance};
use crate::{Error, Flow, Result};

const MOST_SHOWN: usize = 12;
/// Some file systems keep times no finer than this.
const TIME_STAMP_STEP: Duration = Duration::from_secs(2);

/// A forgotten `--set` or an edited table would otherwise change the flow unseen. The `flow` has been restored.
pub fn warnings(case: &Case, flow: &Flow, checkpoint: &Checkpoint) -> Result<Vec<String>> {
    let changes =
        changes(case, checkpoint, |_| true).into_iter().chain(newer_inputs(case, checkpoint)).collect();
    let untaken = checkpoint.untaken(&flow.portions()[0])?;
    let dropped = BTreeSet::from_iter(untaken.iter().filter_map(|name| describe_state(name)));
    let warnings = [
        list(changes).map(|it| format!("the case differs from the checkpoint's: {it}")),
        list(Vec::from_iter(dropped))
            .map(|it| format!("resuming drops what this case has no place for: {it}")),
        flow.lattice().and_then(|lattice| lattice.warning_on_resuming(checkpoint)),
    ];
    Ok(warnings.into_iter().flatten().collect())
}

/// Fails unless the results in `folder` are those of this very flow, up to its end at most.
pub fn check_is_same_flow(case: &Case, folder: &Path) -> Result<()> {
    Checkpoint::verify(folder)?;
    let checkpoint = Checkpoint::open(folder)?;
    let mut changes = changes(case, &checkpoint, |key| bears_on_figures(case, key));
    let is_past_end = match case.time.stop {
        Stop::End(end) => checkpoint.time > end * (1.0 + 1e-9),
        Stop::Steps(steps) => checkpoint.step > steps,
    };
    changes.extend(
        is_past_end
            .then(|| format!("it ends before step {}, t = {}", checkpoint.step, brief(checkpoint.time))),
    );
    list(changes).map_or(Ok(()), |changes| {
        Err(Error::Case(format!(
            "the case differs from the checkpoint's in {}: {changes}. Those results cannot be judged as its own; use --overwrite",
            folder.display()
        )))
    })
}

/// Whether a change of this `key` would make the stored results unfit for the expectations of the case.
fn bears_on_figures(case: &Case, key: &str) -> bool {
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

/// A phrase for each file that has changed, and for each such key that `counts`.
fn changes(case: &Case, checkpoint: &Checkpoint, counts: impl Fn(&str) -> bool) -> Vec<String> {
    let Some(Provenance { case: earlier, inputs }) = &checkpoint.provenance else { return Vec::new() };
    let edited = case.inputs.iter().filter(|input| {
        inputs.as_ref().and_then(|digests| digests.get(&input.name)).is_some_and(|it| *it != input.digest)
    });
    let edited = edited.map(|input| format!("the file {} has changed", input.name));
    edited.chain(case.changes_since(earlier, counts)).collect()
}

/// Where a checkpoint has no digests, the dates of the files are all that there is to go by.
fn newer_inputs(case: &Case, checkpoint: &Checkpoint) -> impl Iterator<Item = String> {
    let has_digests = checkpoint.provenance.as_ref().is_some_and(|it| it.inputs.is_some());
    let written = checkpoint.modified().filter(|_| !has_digests);
    let newer = case.inputs.iter().filter(move |input| {
        let modified = input.path.metadata().and_then(|file| file.modified()).ok();
        written.zip(modified).is_some_and(|(written, modified)| modified > written + TIME_STAMP_STEP)
    });
    newer.map(|input| format!("the file {} is newer than the checkpoint, and may have changed", input.name))
}

/// What a dataset of a checkpoint holds, unless the rest of the state gives it again.
fn describe_state(dataset: &str) -> Option<String> {
    Some(match Vec::from_iter(dataset.split('/'))[..] {
        ["scalars", name] => format!("the scalar \"{name}\""),
        ["means", "scalars", name] => format!("the running mean of \"{name}\""),
        ["means", _] => "the running means of the flow".into(),
        ["restart", "bodies", name, "motion"] => {
            format!("the place and the velocity of the free body \"{name}\"")
        }
        ["restart", "bodies", name, "forcing"] => format!("the force on the markers of \"{name}\""),
        ["restart", "rates", _] => "the rates of the last Adams–Bashforth step".into(),
        ["restart", "driving_force"] => "the force that holds the bulk velocity".into(),
        ["restart", side] => format!("the outflow on {}", side.strip_suffix("_flux")?),
        _ => return None,
    })
}

fn list(mut phrases: Vec<String>) -> Option<String> {
    if phrases.len() > MOST_SHOWN {
        let more = phrases.split_off(MOST_SHOWN - 1).len();
        phrases.push(format!("and {more} more"));
    }
    (!phrases.is_empty()).then(|| phrases.join("; "))
}
