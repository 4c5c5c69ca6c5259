//! The search, the same for every device. Candidates take turns, so that a machine whose speed
//! drifts slows them all alike.

use halocline_runtime::Result;

use super::{Candidate, Tuning};

/// The most times that a candidate is timed.
const ROUNDS: usize = 9;
/// After round n, a candidate is dropped if its median time > (1 + `MARGIN` / n) × the best time.
const MARGIN: f64 = 0.6;
/// How many of the leaders get a chance against the default.
const FINALISTS: usize = 3;
/// A candidate replaces the default only if its median speed-up is at least this, and it wins two thirds of the
/// comparisons.
const WORTHWHILE: f64 = 1.02;

/// Something that can run candidates.
pub trait Benchmark {
    /// The seconds of a warm launch, or why the device should not run the candidate.
    fn time(&mut self, candidate: Candidate) -> Result<std::result::Result<f64, String>>;
    /// Whether the candidate gives right results.
    fn verify(&mut self, candidate: Candidate) -> Result<()>;
}

pub fn median(values: &[f64]) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    Some((sorted.get(sorted.len().checked_sub(1)? / 2)? + sorted[sorted.len() / 2]) / 2.0)
}

pub fn search(
    tuning: &mut Tuning,
    meter: &mut impl Benchmark,
    mut in_time: impl FnMut() -> bool,
    save: impl Fn(&Tuning) -> Result<()>,
) -> Result<()> {
    let rounds = if tuning.is_estimate { 1 } else { ROUNDS };
    let mut has_ended = true;
    'rounds: for round in 1..=rounds {
        for index in 0..tuning.trials.len() {
            let trial = &mut tuning.trials[index];
            if trial.dropped.is_some() || trial.seconds.len() >= round {
                continue;
            }
            // The default and one other are always tried, so that a budget of zero still makes progress.
            if (index > 1 || round > 1) && !in_time() {
                has_ended = false;
                break 'rounds;
            }
            match meter.time(trial.candidate)? {
                Ok(seconds) => trial.seconds.push(seconds),
                Err(reason) => trial.dropped = Some(reason),
            }
            save(tuning)?;
        }
        drop_losers(tuning, round);
    }
    confirm(tuning, meter, rounds)?;
    tuning.is_complete = has_ended;
    save(tuning)
}

fn drop_losers(tuning: &mut Tuning, round: usize) {
    let live = tuning.trials.iter().filter(|trial| trial.dropped.is_none());
    let best = live.filter_map(|trial| trial.median()).fold(f64::INFINITY, f64::min);
    for trial in tuning.trials.iter_mut().filter(|trial| trial.dropped.is_none()) {
        let is_slower = trial.median().is_some_and(|median| median > best * (1.0 + MARGIN / round as f64));
        if is_slower && trial.seconds.len() == round && trial.candidate != Candidate::Default {
            trial.dropped = Some("slower".into());
        }
    }
}

/// The leader of many noisy trials is often just the luckiest, so it must win again on fresh timings.
fn confirm(tuning: &mut Tuning, meter: &mut impl Benchmark, turns: usize) -> Result<()> {
    let default = tuning.trials[0].median().unwrap_or(f64::INFINITY);
    let mut leaders: Vec<_> = tuning.trials[1..]
        .iter_mut()
        .filter(|it| it.dropped.is_none() && it.median().is_some_and(|it| it < default))
        .collect();
    leaders.sort_by(|a, b| a.median().partial_cmp(&b.median()).unwrap_or(std::cmp::Ordering::Equal));
    (tuning.best, tuning.speed_up) = (Candidate::Default, 1.0);
    for trial in leaders.into_iter().take(FINALISTS) {
        if let Err(error) = meter.verify(trial.candidate) {
            trial.dropped = Some(format!("failed verification: {error}"));
            continue;
        }
        let mut ratios = Vec::new();
        for _ in 0..turns {
            if let (Ok(default), Ok(own)) = (meter.time(Candidate::Default)?, meter.time(trial.candidate)?) {
                ratios.push(default / own);
            }
        }
        let wins = ratios.iter().filter(|&&ratio| ratio > 1.0).count();
        if let Some(speed_up) = median(&ratios).filter(|&ratio| ratio >= WORTHWHILE && 3 * wins >= 2 * turns)
        {
            (tuning.best, tuning.speed_up) = (trial.candidate, speed_up);
            break;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::tune::{Blocking, Split, Trial};
    use halocline_runtime::Error;

    /// Candidate `n` has `n` rows, and takes what `seconds` says of it and of how often it has run.
    struct Scripted<F> {
        seconds: F,
        runs: Vec<usize>,
        wrong: usize,
    }

    fn rows(candidate: Candidate) -> usize {
        if let Candidate::Cpu(blocking) = candidate { blocking.rows } else { 0 }
    }

    impl<F: Fn(usize, usize) -> f64> Benchmark for Scripted<F> {
        fn time(&mut self, candidate: Candidate) -> Result<std::result::Result<f64, String>> {
            let earlier = self.runs.iter().filter(|&&run| run == rows(candidate)).count();
            self.runs.push(rows(candidate));
            Ok(Some((self.seconds)(rows(candidate), earlier))
                .filter(|seconds| seconds.is_finite())
                .ok_or("spills".into()))
        }

        fn verify(&mut self, candidate: Candidate) -> Result<()> {
            if rows(candidate) == self.wrong { Err(Error::Mismatch("wrong".into())) } else { Ok(()) }
        }
    }

    fn start<F: Fn(usize, usize) -> f64>(seconds: F, wrong: usize) -> (Tuning, Scripted<F>) {
        let candidate = |rows| {
            if rows == 0 {
                Candidate::Default
            } else {
                Candidate::Cpu(Blocking::new(rows, 1, Split::Rows, false))
            }
        };
        let trials = (0..5)
            .map(|rows| Trial { candidate: candidate(rows), seconds: Vec::new(), dropped: None })
            .collect();
        (
            Tuning {
                is_estimate: false,
                is_complete: false,
                best: Candidate::Default,
                speed_up: 1.0,
                trials,
            },
            Scripted { seconds, runs: Vec::new(), wrong },
        )
    }

    #[test]
    fn the_fastest_that_is_right_wins_despite_an_outlier() {
        let seconds = |rows: usize, run| {
            [1.0, 3.0, 0.8, 0.78, f64::NAN][rows] * if (rows, run) == (2, 2) { 50.0 } else { 1.0 }
        };
        let (mut tuning, mut meter) = start(seconds, 3);
        search(&mut tuning, &mut meter, || true, |_| Ok(())).unwrap();
        assert_eq!((rows(tuning.best), tuning.speed_up, tuning.is_complete), (2, 1.25, true));
        assert_eq!(meter.runs[..8], [0, 1, 2, 3, 4, 0, 2, 3], "they take turns, and a clear loser gets one");
        assert_eq!(tuning.trials[3].dropped.as_deref(), Some("failed verification: wrong"));
    }

    #[test]
    fn a_lucky_candidate_does_not_replace_the_default() {
        let (mut tuning, mut meter) = start(
            |rows, run| {
                if rows == 0 {
                    1.0
                } else if run < ROUNDS {
                    0.9
                } else {
                    1.01
                }
            },
            9,
        );
        search(&mut tuning, &mut meter, || true, |_| Ok(())).unwrap();
        assert_eq!((tuning.best, tuning.speed_up), (Candidate::Default, 1.0));
    }

    #[test]
    fn a_search_goes_on_from_its_last_save() {
        let (mut tuning, mut meter) = start(|rows, _| [1.0, 1.0, 1.0, 1.0, 0.5][rows], 9);
        let (saved, mut left) = (RefCell::new(None), (0..2).rev());
        search(
            &mut tuning,
            &mut meter,
            || left.next() == Some(1),
            |tuning| Ok(_ = saved.replace(Some(tuning.clone()))),
        )
        .unwrap();
        let mut resumed = saved.into_inner().unwrap();
        assert_eq!((&meter.runs[..], resumed.is_complete), (&[0, 1, 2][..], false));
        search(&mut resumed, &mut meter, || true, |_| Ok(())).unwrap();
        assert_eq!((&meter.runs[3..5], rows(resumed.best), resumed.is_complete), (&[3, 4][..], 4, true));
    }
}
