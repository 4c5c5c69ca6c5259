//! The stages of a Runge–Kutta table, arranged so that one register stands for all earlier tendencies where that is possible.

use super::{Rows, TOLERANCE, Table, total};

/// One stage, with the tendency K of its state and a register R. Times and weights of the new state are in units of Δt.
#[derive(Clone, Debug, PartialEq)]
pub struct Stage {
    /// The time of its state, and of the state that it makes.
    pub times: [f64; 2],
    /// Whether the new state starts from that of the step's start, and not from this stage's own.
    pub restarts: bool,
    /// The new state gains w₀ R + w₁ K, and then R becomes w₂ R + w₃ K.
    pub weights: [f64; 4],
    /// Whether R, which is then K, must be stored for a later stage.
    pub is_stored: bool,
    /// The new state also gains these multiples of what the earlier stages have stored.
    pub earlier: Vec<f64>,
}

impl Table {
    /// The stages of a Runge–Kutta table; an Adams method has none. Only if `is_incremental` may they build on each other's states.
    pub fn stages(&self, is_incremental: bool) -> Vec<Stage> {
        let Self::RungeKutta { explicit, .. } = self else { return Vec::new() };
        let stage = |n: usize| Stage {
            times: [n.checked_sub(1).map_or(0.0, |before| total(&explicit[before])), total(&explicit[n])],
            restarts: true,
            weights: [0.0, explicit[n][n], 0.0, 1.0],
            is_stored: n + 1 < explicit.len(),
            earlier: explicit[n][..n].into(),
        };
        let increment = |n: usize| {
            Vec::from_iter((0..=n).map(|j| explicit[n][j] - if j < n { explicit[n - 1][j] } else { 0.0 }))
        };
        let increments = (0..explicit.len()).map(increment).collect();
        let forms = [(false, &increments), (true, explicit)]
            .into_iter()
            .filter(|(restarts, _)| *restarts || is_incremental);
        let Some((restarts, weights)) =
            forms.into_iter().find_map(|(restarts, rows)| Some((restarts, in_one_register(rows)?)))
        else {
            return (0..explicit.len()).map(stage).collect();
        };
        let each = weights.into_iter().enumerate();
        each.map(|(n, weights)| Stage {
            restarts,
            weights,
            is_stored: false,
            earlier: Vec::new(),
            ..stage(n)
        })
        .collect()
    }
}

/// The weights of each stage, if what all later `rows` need of the tendencies so far is always a multiple of one sum.
fn in_one_register(rows: &Rows) -> Option<Vec<[f64; 4]>> {
    let (mut register, mut stages) = (Vec::new(), Vec::new());
    for (n, row) in rows.iter().enumerate() {
        let needed = rows[n + 1..]
            .iter()
            .map(|later| &later[..=n])
            .find(|it| it.iter().any(|entry| entry.abs() > TOLERANCE));
        let needed = needed.map_or(vec![0.0; n + 1], Vec::from);
        stages.push([multiple(&row[..n], &register)?, row[n], multiple(&needed[..n], &register)?, needed[n]]);
        register = needed;
    }
    Some(stages)
}

/// The factor that turns `unit` into `vector`, if there is one.
fn multiple(vector: &[f64], unit: &[f64]) -> Option<f64> {
    let largest = vector.iter().zip(unit).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    let factor = largest.filter(|(_, unit)| **unit != 0.0).map_or(0.0, |(entry, unit)| entry / unit);
    vector.iter().zip(unit).all(|(entry, unit)| (entry - factor * unit).abs() < 1e-14).then_some(factor)
}
