//! Whether a candidate really beats the default. The leader of many noisy trials is often just the luckiest, so it
//! must win again on fresh timings, by more than their uncertainty.

use halocline_runtime::{Candidate, Result};

use super::search::Benchmark;
use super::trial::{Tuning, median};

/// How many of the leaders get a chance against the default.
const FINALISTS: usize = 3;
/// The default and a finalist are timed side by side this often.
const PAIRS: usize = 15;
/// The arguments are allocated anew after so many pairs, since their place in memory favours some schedules.
const PAIRS_ON_ONE_ALLOCATION: usize = 5;
/// Without this many of the lowest and of the highest of 15 ratios, the rest span their median with 99 % confidence,
/// whatever their distribution is.
const OUTLIERS: usize = 2;
/// A smaller speed-up is not worth leaving the default for.
const WORTHWHILE: f64 = 1.02;

/// Makes the first of the leaders that clearly wins, and that gives right results, the best.
pub fn confirm(tuning: &mut Tuning, meter: &mut impl Benchmark) -> Result<()> {
    let ranked = tuning.ranked().into_iter().map(|(_, trial)| trial);
    let leaders =
        ranked.take_while(|it| it.candidate != Candidate::Default).filter(|it| it.dropped.is_none());
    let leaders = Vec::from_iter(leaders.map(|it| it.candidate).take(FINALISTS));
    (tuning.best, tuning.speed_up, tuning.speed_up_range, tuning.waiting) =
        (Candidate::Default, 1.0, None, 0.0);
    for candidate in leaders {
        let before = meter.running_and_waiting();
        let times = compare(meter, candidate, if tuning.is_estimate { 1 } else { PAIRS })?;
        let after = meter.running_and_waiting();
        tuning.waiting = (after[1] - before[1]).max(0.0) / (after[0] - before[0]).max(f64::MIN_POSITIVE);
        let Some(speed_up) = median(&ratios(&times)).filter(|&it| it >= WORTHWHILE) else { continue };
        let range = (!tuning.is_estimate).then(|| range(&times, tuning.waiting));
        if range.is_some_and(|[least, _]| least <= 1.0) {
            continue;
        }
        let Err(error) = meter.verify(candidate) else {
            (tuning.best, tuning.speed_up, tuning.speed_up_range) = (candidate, speed_up, range);
            break;
        };
        let trial = tuning.trials.iter_mut().find(|it| it.candidate == candidate).expect("it is a leader");
        trial.dropped = Some(format!("failed verification: {error}"));
    }
    Ok(())
}

/// Pairs of times: the default's, and the candidate's. None once the candidate has lost too often to win.
fn compare(meter: &mut impl Benchmark, candidate: Candidate, pairs: usize) -> Result<Vec<[f64; 2]>> {
    let mut times = Vec::<[f64; 2]>::new();
    for pair in 0..pairs {
        if pair % PAIRS_ON_ONE_ALLOCATION == 0 {
            meter.renew()?;
        }
        let mut seconds = [0.0; 2];
        // The two take turns at going first.
        for which in [pair % 2, 1 - pair % 2] {
            let Ok(time) = meter.time([Candidate::Default, candidate][which])? else { return Ok(Vec::new()) };
            seconds[which] = time;
        }
        times.push(seconds);
        if times.iter().filter(|[default, own]| own >= default).count() > OUTLIERS {
            return Ok(Vec::new());
        }
    }
    Ok(times)
}

/// The speed-up in each pair, in rising order.
fn ratios(times: &[[f64; 2]]) -> Vec<f64> {
    let mut ratios = Vec::from_iter(times.iter().map(|[default, own]| default / own));
    ratios.sort_by(f64::total_cmp);
    ratios
}

/// The speed-ups that the times allow. Other programs can slow one schedule steadily, which no scatter shows. So the
/// range also holds the ratio of the two least disturbed times, and widens by the share of `waiting` for a core.
fn range(times: &[[f64; 2]], waiting: f64) -> [f64; 2] {
    let fastest = |which: usize| times.iter().map(|pair| pair[which]).fold(f64::INFINITY, f64::min);
    let (ratios, undisturbed) = (ratios(times), fastest(0) / fastest(1));
    let [least, most] = [ratios[OUTLIERS], ratios[ratios.len() - 1 - OUTLIERS]];
    [least.min(undisturbed) / (1.0 + waiting), most.max(undisturbed) * (1.0 + waiting)]
}
