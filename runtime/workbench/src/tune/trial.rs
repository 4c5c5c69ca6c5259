//! The state of a search.

use halocline_runtime::Candidate;
use serde::{Deserialize, Serialize};

use crate::cost::Usage;

/// What is known of one candidate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Trial {
    /// The candidate.
    pub candidate: Candidate,
    /// The time of a launch, in each round that it ran in.
    pub seconds: Vec<f64>,
    /// Why the search dropped the candidate, if it did.
    pub dropped: Option<String>,
    /// What it takes of a CUDA device.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub usage: Option<Usage>,
}

impl Trial {
    pub(super) fn new(candidate: Candidate) -> Self {
        Self { candidate, seconds: Vec::new(), dropped: None, usage: None }
    }

    /// The median time of a launch, if it has run.
    pub fn median(&self) -> Option<f64> {
        median(&self.seconds)
    }
}

pub fn median(values: &[f64]) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    Some((sorted.get(sorted.len().checked_sub(1)? / 2)? + sorted[sorted.len() / 2]) / 2.0)
}

/// The state of a search.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tuning {
    /// The times come from a model, not from a clock.
    pub is_estimate: bool,
    /// The search has ended by itself, not by its budget.
    pub is_complete: bool,
    /// What launches will use: the default, unless another passed verification and beat it in a fresh comparison.
    pub best: Candidate,
    /// The default's time divided by the time of `best`, when the two were compared afresh.
    pub speed_up: f64,
    /// The least and the greatest speed-up that the comparison allows. None for the default and for an estimate.
    #[serde(default)]
    pub speed_up_range: Option<[f64; 2]>,
    /// In the comparisons, the time that threads waited for a core, over the time that they ran.
    #[doc(hidden)]
    #[serde(default)]
    pub waiting: f64,
    /// How many candidates the space has besides the default, and a digest of them.
    #[doc(hidden)]
    #[serde(default)]
    pub space: (usize, String),
    /// Every candidate that was or is to be tried, the default first.
    #[doc(hidden)]
    pub trials: Vec<Trial>,
}

impl Tuning {
    pub(super) fn new(is_estimate: bool) -> Self {
        Self {
            is_estimate,
            is_complete: false,
            best: Candidate::Default,
            speed_up: 1.0,
            speed_up_range: None,
            waiting: 0.0,
            space: Default::default(),
            trials: vec![Trial::new(Candidate::Default)],
        }
    }

    /// The candidates that have a time, fastest first.
    pub(crate) fn ranked(&self) -> Vec<(f64, &Trial)> {
        let mut ranked =
            Vec::from_iter(self.trials.iter().filter_map(|trial| Some((trial.median()?, trial))));
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked
    }

    /// The speed-up with its range, as in `1.31 (1.27 to 1.36)`. None if the default is the best.
    pub(crate) fn gain(&self) -> Option<String> {
        let range = match self.speed_up_range {
            Some([least, most]) => format!(" ({least:.2} to {most:.2})"),
            None if self.is_estimate => " (estimated)".into(),
            None => String::new(),
        };
        (self.best != Candidate::Default).then(|| format!("{:.2}{range}", self.speed_up))
    }
}
