//! The coefficients of the time integrators.

use halocline_driver::clock::Plan;

/// The weights of one stage, each multiplied by the time step.
#[derive(Clone, Copy)]
pub struct Coefficients {
    /// Of implicit diffusion, at each end of the stage.
    pub beta: f64,
    /// Of this stage's explicit tendency.
    pub gamma: f64,
    /// Of the previous stage's explicit tendency.
    pub zeta: f64,
    /// The time at the end of the stage.
    pub end: f64,
}

impl Coefficients {
    /// The length of the stage.
    pub fn stage_dt(&self) -> f64 {
        self.gamma + self.zeta
    }

    /// The time halfway through the stage.
    pub fn middle(&self) -> f64 {
        self.end - self.stage_dt() / 2.0
    }

    /// The weights α and β of diffusion at the start and the end of the stage. `excess` is the step over the longest
    /// one at which Crank–Nicolson is always accurate: 1 gives that scheme, and more tends to backward Euler.
    pub fn diffusion(&self, excess: f64) -> [f64; 2] {
        let alpha = self.beta / excess;
        [alpha, self.beta + (self.beta - alpha)]
    }
}

/// The low-storage Runge–Kutta scheme of Spalart, Moser and Rogers.
pub fn rk3(Plan { dt, end }: Plan) -> [Coefficients; 3] {
    let stage = |beta: f64, gamma: f64, zeta: f64, remaining: f64| Coefficients {
        beta: beta * dt,
        gamma: gamma * dt,
        zeta: zeta * dt,
        end: end - remaining * dt,
    };
    [
        stage(4.0 / 15.0, 8.0 / 15.0, 0.0, 7.0 / 15.0),
        stage(1.0 / 15.0, 5.0 / 12.0, -17.0 / 60.0, 1.0 / 3.0),
        stage(1.0 / 6.0, 3.0 / 4.0, -5.0 / 12.0, 0.0),
    ]
}

/// Adams–Bashforth with Crank–Nicolson. Without a previous step it is Euler's method.
pub fn ab2(Plan { dt, end }: Plan, previous_dt: Option<f64>) -> Coefficients {
    let zeta = previous_dt.map_or(0.0, |previous_dt| -dt * dt / previous_dt / 2.0);
    Coefficients { beta: dt / 2.0, gamma: dt - zeta, zeta, end }
}
