//! The search, the same for every device. Candidates take turns, so that a machine whose speed
//! drifts slows them all alike.

use halocline_runtime::{Candidate, Result, cache};

use super::confirm::confirm;
use super::space::parameters;
use super::trial::{Trial, Tuning};
use crate::cost::Usage;

/// The most times that a candidate is timed.
const ROUNDS: usize = 9;
/// After round n, a candidate is dropped if its median time > (1 + `MARGIN` / n) × the best time.
const MARGIN: f64 = 0.6;

/// Something that can run candidates.
pub trait Benchmark {
    /// The seconds of a warm launch, or why the device should not run the candidate.
    fn time(&mut self, candidate: Candidate) -> Result<std::result::Result<f64, String>>;

    /// Whether the candidate gives right results.
    fn verify(&mut self, candidate: Candidate) -> Result<()>;

    /// What the candidate takes of a CUDA device.
    fn usage(&self, _: Candidate) -> Option<Usage> {
        None
    }

    /// Moves the arguments to other memory.
    fn renew(&mut self) -> Result<()> {
        Ok(())
    }

    /// The seconds so far in which the threads that do the work have run, and have waited for a core.
    fn running_and_waiting(&self) -> [f64; 2] {
        [0.0; 2]
    }
}

/// The candidates of a search, besides the default.
pub struct Field {
    pub candidates: Vec<Candidate>,
    /// So many of them are tried at first. The search goes on from the best by coordinate descent.
    pub seeds: usize,
}

impl Field {
    /// Makes `tuning` a search of this field. Of a search of another field it keeps the times that still count.
    pub fn enter(&self, tuning: &mut Tuning) {
        let names = Vec::from_iter(self.candidates.iter().map(Candidate::to_string));
        let seeds = self.seeds.to_string();
        let space =
            (names.len(), cache::digest(names.iter().chain([&seeds]).map(String::as_str))[..16].into());
        if tuning.space == space {
            return;
        }
        let mut trials = std::mem::take(&mut tuning.trials);
        trials.retain(|it| it.candidate == Candidate::Default || self.candidates.contains(&it.candidate));
        // The candidate that it was slower than may be gone.
        trials.iter_mut().filter(|it| !it.seconds.is_empty()).for_each(|it| it.dropped = None);
        *tuning = Tuning { space, trials, ..Tuning::new(tuning.is_estimate) };
        add(tuning, self.candidates.iter().take(self.seeds));
    }

    /// Adds the candidates that differ from the leader in one parameter. False if all of those have been tried.
    fn descend(&self, tuning: &mut Tuning) -> bool {
        let ranked = tuning.ranked().into_iter().map(|(_, trial)| trial.candidate);
        let Some(leader) = { ranked }.find(|&it| it != Candidate::Default).map(parameters) else {
            return false;
        };
        let is_neighbour = |it: &&Candidate| {
            parameters(**it).iter().zip(&leader).filter(|(own, other)| own != other).count() == 1
        };
        add(tuning, self.candidates.iter().filter(is_neighbour))
    }
}

/// Adds the candidates that are new, and says whether there were any.
fn add<'a>(tuning: &mut Tuning, candidates: impl Iterator<Item = &'a Candidate>) -> bool {
    let before = tuning.trials.len();
    for &candidate in candidates {
        if tuning.trials.iter().all(|it| it.candidate != candidate) {
            tuning.trials.push(Trial::new(candidate));
        }
    }
    tuning.trials.len() > before
}

pub fn search(
    tuning: &mut Tuning,
    field: &Field,
    meter: &mut impl Benchmark,
    mut in_time: impl FnMut() -> bool,
    save: impl Fn(&Tuning) -> Result<()>,
) -> Result<()> {
    let rounds = if tuning.is_estimate { 1 } else { ROUNDS };
    let mut has_ended = true;
    'rounds: for round in 1..=rounds {
        for index in 0.. {
            if index == tuning.trials.len() && !(round == 1 && field.descend(tuning)) {
                break;
            }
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
            if round == 1 {
                trial.usage = meter.usage(trial.candidate);
                save(tuning)?;
            }
        }
        drop_losers(tuning, round);
        save(tuning)?;
    }
    confirm(tuning, meter)?;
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

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use halocline_runtime::{Blocking, Error, Split};

    use super::*;

    /// A candidate takes what `seconds` says of its rows and planes, and of how often it has run.
    struct Scripted<F> {
        seconds: F,
        runs: Vec<[usize; 2]>,
        wrong: usize,
        waiting: f64,
    }

    fn tile(candidate: Candidate) -> [usize; 2] {
        if let Candidate::Cpu(blocking) = candidate { [blocking.rows, blocking.planes] } else { [0; 2] }
    }

    impl<F: Fn([usize; 2], usize) -> f64> Benchmark for Scripted<F> {
        fn time(&mut self, candidate: Candidate) -> Result<std::result::Result<f64, String>> {
            let earlier = self.runs.iter().filter(|&&run| run == tile(candidate)).count();
            self.runs.push(tile(candidate));
            Ok(Some((self.seconds)(tile(candidate), earlier))
                .filter(|it| it.is_finite())
                .ok_or("too big".into()))
        }

        fn verify(&mut self, candidate: Candidate) -> Result<()> {
            if tile(candidate)[0] == self.wrong { Err(Error::Mismatch("wrong".into())) } else { Ok(()) }
        }

        fn running_and_waiting(&self) -> [f64; 2] {
            [1.0, self.waiting].map(|share| share * self.runs.len() as f64)
        }
    }

    fn field(rows: usize, planes: usize, seeds: usize) -> Field {
        let tile = |n| Candidate::Cpu(Blocking::new(1 + n % rows, 1 + n / rows, Split::Rows, false));
        Field { candidates: (0..rows * planes).map(tile).collect(), seeds }
    }

    fn scripted<F: Fn([usize; 2], usize) -> f64>(seconds: F) -> Scripted<F> {
        Scripted { seconds, runs: Vec::new(), wrong: usize::MAX, waiting: 0.0 }
    }

    fn searched(field: &Field, meter: &mut impl Benchmark) -> Tuning {
        let mut tuning = Tuning::new(false);
        field.enter(&mut tuning);
        search(&mut tuning, field, meter, || true, |_| Ok(())).unwrap();
        tuning
    }

    #[test]
    fn the_fastest_that_is_right_wins_despite_an_outlier() {
        let seconds = |[rows, _]: [usize; 2], run| {
            [1.0, 3.0, 0.8, 0.78, f64::NAN][rows]
                * if rows == 2 && [2, 12].contains(&run) { 50.0 } else { 1.0 }
        };
        let mut meter = Scripted { wrong: 3, ..scripted(seconds) };
        let tuning = searched(&field(4, 1, 4), &mut meter);
        assert_eq!((tile(tuning.best)[0], tuning.gain().unwrap().as_str()), (2, "1.25 (1.25 to 1.25)"));
        let turns = Vec::from_iter(meter.runs[..8].iter().map(|run| run[0]));
        assert_eq!(turns, [0, 1, 2, 3, 4, 0, 2, 3], "they take turns, and a clear loser gets one");
        assert_eq!(tuning.trials[3].dropped.as_deref(), Some("failed verification: wrong"));
    }

    #[test]
    fn a_lucky_candidate_does_not_replace_the_default() {
        let lucky = |[rows, _]: [usize; 2], run| {
            if rows == 0 { 1.0 } else { [0.9, 1.01][usize::from(run >= ROUNDS)] }
        };
        let tuning = searched(&field(4, 1, 4), &mut scripted(lucky));
        assert_eq!((tuning.best, tuning.speed_up), (Candidate::Default, 1.0));
    }

    #[test]
    fn among_equal_schedules_noise_seldom_finds_a_winner_and_hides_no_real_one() {
        let wins = |speed_up: f64| {
            let search = |seed| {
                let random = RefCell::new(fastrand::Rng::with_seed(seed));
                let seconds = |[rows, _]: [usize; 2], _| {
                    (1.0 + 0.6 * random.borrow_mut().f64().powi(3)) / if rows == 7 { speed_up } else { 1.0 }
                };
                searched(&field(20, 1, 20), &mut scripted(seconds)).best
            };
            (0..200).map(search).filter(|&best| best != Candidate::Default).count()
        };
        assert!(wins(1.0) <= 4, "{}", wins(1.0));
        assert_eq!(wins(1.7), 200);
    }

    #[test]
    fn a_gain_that_a_busy_machine_explains_is_not_kept() {
        // Another program delays the default in all but a few of its runs.
        let delayed = |[rows, _]: [usize; 2], run: usize| if rows == 0 && run % 8 != 3 { 1.61 } else { 1.0 };
        assert_eq!(searched(&field(2, 1, 2), &mut scripted(delayed)).best, Candidate::Default);
        // Or in every run, while the threads wait for their cores.
        let steady = |[rows, _]: [usize; 2], _| if rows == 0 { 1.61 } else { 1.0 };
        let busy = searched(&field(2, 1, 2), &mut Scripted { waiting: 0.7, ..scripted(steady) });
        assert!(busy.best == Candidate::Default && (busy.waiting - 0.7).abs() < 1e-12);
        assert_eq!(searched(&field(2, 1, 2), &mut scripted(steady)).speed_up, 1.61);
    }

    #[test]
    fn descent_finds_the_best_of_a_large_field_in_few_trials() {
        let bowl =
            |[rows, planes]: [usize; 2], _| 1.0 + 0.1 * (rows.abs_diff(17) + planes.abs_diff(23)) as f64;
        let tuning = searched(&field(30, 30, 3), &mut scripted(bowl));
        assert!(tile(tuning.best) == [17, 23] && tuning.trials.len() < 150, "{}", tuning.trials.len());
    }

    #[test]
    fn a_search_goes_on_from_its_last_save_and_keeps_its_times_in_another_field() {
        let (mut meter, mut tuning) =
            (scripted(|[rows, _], _| [1.0, 1.0, 1.0, 1.0, 0.5][rows]), Tuning::new(false));
        let (saved, mut left, wide) = (RefCell::new(None), (0..2).rev(), field(4, 1, 4));
        wide.enter(&mut tuning);
        let save = |tuning: &Tuning| Ok(_ = saved.replace(Some(tuning.clone())));
        search(&mut tuning, &wide, &mut meter, || left.next() == Some(1), save).unwrap();
        let mut resumed = saved.into_inner().unwrap();
        assert_eq!((meter.runs.len(), resumed.is_complete), (3, false));
        wide.enter(&mut resumed);
        search(&mut resumed, &wide, &mut meter, || true, |_| Ok(())).unwrap();
        assert_eq!(
            (&meter.runs[3..5], tile(resumed.best), resumed.is_complete),
            (&[[3, 1], [4, 1]][..], [4, 1], true)
        );

        field(2, 1, 2).enter(&mut resumed);
        assert_eq!((resumed.best, resumed.is_complete, resumed.trials.len()), (Candidate::Default, false, 3));
        assert!(resumed.trials.iter().all(|it| it.dropped.is_none() && !it.seconds.is_empty()));
    }
}
