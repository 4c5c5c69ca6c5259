//! The result of one search, as a table, a plot and JSON.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::console::Outcome;
use crate::number::format_number;
use crate::plot::Figure;
use crate::saved::{Entry, Question};
use crate::tune::{Candidate, Trial, Tuning};

/// How many of the fastest candidates the table shows.
const SHOWN: usize = 5;

#[derive(Serialize, Deserialize)]
pub struct Report {
    title: String,
    pub entry: Entry,
    pub tuning: Tuning,
    /// The cells or items of a launch.
    points: usize,
    /// Each trial's candidate in words.
    names: Vec<String>,
}

impl Report {
    pub fn new(
        question: &Question<'_>,
        tuning: Tuning,
        points: usize,
        name: impl Fn(Candidate) -> String,
    ) -> Self {
        let name = |trial: &Trial| match trial.usage {
            Some(usage) if trial.candidate == Candidate::Default => format!("default: {}", usage.schedule),
            _ => name(trial.candidate),
        };
        let (entry, names) =
            (question.entry(tuning.best, tuning.gain()), tuning.trials.iter().map(name).collect());
        Self { title: String::new(), entry, tuning, points, names }
    }

    /// The title is the kernel's name, with the sizes if the name `is_taken`.
    pub fn entitle(&mut self, is_taken: bool) {
        let Entry { name, context, .. } = &self.entry;
        let shape = Vec::from_iter(context.shape.iter().flatten().map(usize::to_string)).join("x");
        let list = context.list.map(|items| format!("-{items}")).unwrap_or_default();
        self.title = if is_taken { format!("{name}-{shape}{list}") } else { name.clone() };
    }

    fn name(&self, candidate: Candidate) -> &str {
        let index = self.tuning.trials.iter().position(|it| it.candidate == candidate);
        &self.names[index.expect("it is among the trials")]
    }

    fn nanoseconds(&self, seconds: f64) -> f64 {
        1e9 * seconds / self.points as f64
    }

    fn unit(&self) -> String {
        let estimated = if self.tuning.is_estimate { "estimated " } else { "" };
        format!("{estimated}ns {}", if self.entry.context.list.is_some() { "an item" } else { "a cell" })
    }

    pub fn table(&self) -> String {
        let (tuning, ranked) = (&self.tuning, self.tuning.ranked());
        let pruned = tuning.trials.iter().filter(|it| it.seconds.is_empty() && it.dropped.is_some()).count();
        let has_usage = ranked.iter().any(|(_, trial)| trial.usage.is_some());
        let columns = if has_usage { "registers  spills  shared  occupancy  limited by     " } else { "" };
        let mut lines = vec![
            format!(
                "\n{}: {} of {} candidates timed, {pruned} pruned",
                self.title,
                ranked.len(),
                1 + tuning.space.0
            ),
            format!("  {:>20}  rounds  {columns}candidate", self.unit()),
        ];
        for (rank, &(seconds, trial)) in ranked.iter().enumerate() {
            if rank >= SHOWN && ![Candidate::Default, tuning.best].contains(&trial.candidate) {
                continue;
            }
            let usage = trial.usage.filter(|_| has_usage).map_or(" ".repeat(columns.len()), |it| {
                let (registers, spills, shared, percent) =
                    (it.registers, it.spill_bytes, it.shared_bytes, 100.0 * it.occupancy);
                format!("{registers:9}  {spills:6}  {shared:6}  {percent:7.0} %  {:13}  ", it.limiter)
            });
            let dropped = trial.dropped.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default();
            let (time, rounds) = (format_number(self.nanoseconds(seconds)), trial.seconds.len());
            lines.push(format!("  {time:>20}  {rounds:6}  {usage}{}{dropped}", self.name(trial.candidate)));
        }
        if let Some(trial) = tuning.trials.iter().find(|it| it.seconds.is_empty() && it.dropped.is_some()) {
            lines.push(format!(
                "  the first pruned: {}: {}",
                self.name(trial.candidate),
                trial.dropped.as_deref().unwrap_or_default()
            ));
        }
        lines.push(match tuning.gain() {
            None => "  chosen: the default; nothing beat it by more than the uncertainty".into(),
            Some(gain) => format!(
                "  chosen: {}; verified, and {gain} times as fast as the default",
                self.name(tuning.best)
            ),
        });
        lines.join("\n")
    }

    pub fn json(&self) -> Value {
        let candidate = |trial: &Trial| {
            let mut keys = trial.usage.map_or(json!({}), |usage| json!(usage));
            keys["name"] = self.name(trial.candidate).into();
            keys["is_default"] = (trial.candidate == Candidate::Default).into();
            keys["seconds"] = trial.median().into();
            keys["ns_per_point"] = trial.median().map(|it| self.nanoseconds(it)).into();
            keys["rounds"] = trial.seconds.len().into();
            keys["dropped"] = trial.dropped.clone().into();
            match trial.candidate {
                Candidate::Cpu(blocking) => keys["schedule"] = json!(blocking),
                Candidate::Cuda(schedule) => keys["schedule"] = json!(schedule),
                Candidate::Lines(lines) => keys["schedule"] = json!(lines),
                Candidate::Items(items) => keys["schedule"] = json!({ "items": items }),
                _ => {}
            }
            keys
        };
        let (tuning, Entry { name, context, .. }) = (&self.tuning, &self.entry);
        let untimed = tuning.trials.iter().filter(|it| it.seconds.is_empty() && it.dropped.is_some());
        let trials = tuning.ranked().into_iter().map(|(_, trial)| trial).chain(untimed);
        json!({
            "kernel": name,
            "shape": context.shape,
            "items": context.list,
            "precision": context.precision,
            "is_complete": tuning.is_complete,
            "best": tuning.trials.iter().find(|it| it.candidate == tuning.best).map(candidate),
            "speed_up": tuning.speed_up,
            "speed_up_range": tuning.speed_up_range,
            "space_size": 1 + tuning.space.0,
            "candidates": Vec::from_iter(trials.map(candidate)),
        })
    }

    /// Draws the best time at each size of tile or block, for each kind of candidate.
    pub fn plot(&self, folder: &Path) -> Outcome {
        let mut curves: Vec<(&str, Vec<[f64; 2]>)> = Vec::new();
        let mut size_name = "";
        for (seconds, trial) in self.tuning.ranked() {
            let (kind, size);
            (kind, size, size_name) = match trial.candidate {
                Candidate::Cpu(it) => (
                    if it.streaming { "streaming stores" } else { "plain stores" },
                    it.rows,
                    "rows of a tile",
                ),
                Candidate::Cuda(it) => (it.strategy.name(), it.threads(), "threads of a block"),
                Candidate::Items(items) => ("tasks", items, "items of a task"),
                Candidate::Lines(it) => {
                    (if it.prefetch { "prefetching" } else { "not prefetching" }, it.lines, "lines together")
                }
                _ => continue,
            };
            let index = curves.iter().position(|(name, _)| *name == kind).unwrap_or_else(|| {
                curves.push((kind, Vec::new()));
                curves.len() - 1
            });
            let points = &mut curves[index].1;
            if let Err(place) = points.binary_search_by(|point| point[0].total_cmp(&(size as f64))) {
                points.insert(place, [size as f64, self.nanoseconds(seconds)]);
            }
        }
        if curves.is_empty() {
            return Ok(());
        }
        let figure =
            Figure { title: &self.title, axes: [size_name, &self.unit()], logarithmic: false, curves };
        Ok(figure.write(&folder.join(format!("{}.svg", self.title)))?)
    }
}
