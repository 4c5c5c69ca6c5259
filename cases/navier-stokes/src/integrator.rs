//! The stages of the projection method, from the table of a time integrator.

use halocline_driver::clock::Plan;
use halocline_runtime::integrator::{self, Table};

/// The weights of one stage, each multiplied by the time step.
#[derive(Clone, Copy)]
pub struct Coefficients {
    /// Of implicit diffusion, at each end of the stage.
    pub beta: f64,
    /// Of this stage's explicit tendency.
    pub gamma: f64,
    /// Of the previous stage's explicit tendency.
    pub zeta: f64,
    /// The time of the state whose tendency it takes, and the time at its end.
    pub start: f64,
    pub end: f64,
    pub restart: Option<Restart>,
}

/// What more there is to a stage that adds to the state at the start of the step, and not to the last stage's.
#[derive(Clone, Copy)]
pub struct Restart {
    /// Its place among the stages of a step, and whether it is the last.
    pub index: usize,
    pub is_last: bool,
    /// The time from the start of the step to its end.
    pub length: f64,
    /// How far its end lies beyond that of every earlier stage.
    pub advance: f64,
    /// The weights of implicit diffusion at the start of the step and at its own state, unless they are Crank–Nicolson's.
    pub alphas: Option<[f64; 2]>,
}

impl Coefficients {
    /// The length of the stage.
    pub fn stage_dt(&self) -> f64 {
        self.restart.map_or(self.gamma + self.zeta, |restart| restart.length)
    }

    /// The time halfway through the stage.
    pub fn middle(&self) -> f64 {
        self.end - self.stage_dt() / 2.0
    }

    /// The weights of diffusion at the start of the step, at the stage's own state, and at its end. `excess` is the step over
    /// the longest one at which Crank–Nicolson is always accurate: 1 gives that scheme, and more tends to backward Euler.
    pub fn diffusion(&self, excess: f64) -> [f64; 3] {
        let alpha = self.beta / excess;
        match self.restart {
            None => [0.0, alpha, self.beta + (self.beta - alpha)],
            Some(Restart { alphas: None, .. }) => [alpha, 0.0, self.beta + (self.beta - alpha)],
            Some(Restart { alphas: Some([first, own]), .. }) => [first, own, self.beta],
        }
    }
}

pub enum Integrator {
    /// β, γ and ζ of each stage, and the part of the step that remains after it.
    LowStorage(Vec<[f64; 4]>),
    /// The weight of the earlier step, with Crank–Nicolson.
    Adams(f64),
    /// The stages of any other table, and its implicit rows.
    Restarting(Vec<integrator::Stage>, Option<Vec<Vec<f64>>>),
}

/// The fraction of small whole numbers that `value` is but for rounding, or else `value`.
fn as_fraction(value: f64) -> f64 {
    let mut fractions = (1..1000).map(|below| (value * f64::from(below)).round() / f64::from(below));
    fractions.find(|fraction| (fraction - value).abs() < 4.0 * f64::EPSILON).unwrap_or(value)
}

impl Integrator {
    pub fn new(table: Table) -> Self {
        let stages = table.stages(false);
        match table {
            Table::Adams(weights) => Self::Adams(weights[1]),
            Table::RungeKutta { low_storage: Some(pairs), .. } => {
                let weights = |([gamma, zeta], stage): ([f64; 2], integrator::Stage)| {
                    [as_fraction((gamma + zeta) / 2.0), gamma, zeta, as_fraction(1.0 - stage.times[1])]
                };
                Self::LowStorage(pairs.into_iter().zip(stages).map(weights).collect())
            }
            Table::RungeKutta { implicit, .. } => Self::Restarting(stages, implicit),
        }
    }

    pub fn stage_count(&self) -> usize {
        match self {
            Self::LowStorage(stages) => stages.len(),
            Self::Adams(_) => 1,
            Self::Restarting(stages, _) => stages.len(),
        }
    }

    /// The stages that restart; none, unless all do.
    pub fn restarts(&self) -> &[integrator::Stage] {
        if let Self::Restarting(stages, _) = self { stages } else { &[] }
    }

    /// Stage number `index`. Without a `previous_dt`, an Adams method takes a step of Euler's.
    pub fn stage(&self, index: usize, Plan { dt, end }: Plan, previous_dt: Option<f64>) -> Coefficients {
        let incremental = |beta, gamma: f64, zeta: f64, end: f64| Coefficients {
            beta,
            gamma,
            zeta,
            start: end - (gamma + zeta),
            end,
            restart: None,
        };
        match self {
            Self::LowStorage(stages) => {
                let [beta, gamma, zeta, remaining] = stages[index].map(|weight| weight * dt);
                incremental(beta, gamma, zeta, end - remaining)
            }
            Self::Adams(weight) => {
                let zeta = previous_dt.map_or(0.0, |previous_dt| weight * (dt * dt / previous_dt));
                incremental(dt / 2.0, dt - zeta, zeta, end)
            }
            Self::Restarting(stages, implicit) => {
                let (stage, row) = (&stages[index], implicit.as_ref().map(|rows| &rows[index]));
                let ([start, end], length) =
                    (stage.times.map(|time| end - as_fraction(1.0 - time) * dt), stage.times[1] * dt);
                let reached = stages[..index].iter().map(|earlier| earlier.times[1] * dt).fold(0.0, f64::max);
                let alphas = row.map(|row| [row[0] * dt, if index > 0 { row[index] * dt } else { 0.0 }]);
                let restart = Restart {
                    index,
                    is_last: index + 1 == stages.len(),
                    length,
                    advance: (length - reached).max(0.0),
                    alphas,
                };
                let beta = row.map_or(length / 2.0, |row| row[index + 1] * dt);
                Coefficients {
                    beta,
                    gamma: stage.weights[1] * dt,
                    zeta: 0.0,
                    start,
                    end,
                    restart: Some(restart),
                }
            }
        }
    }
}
