//! Finding the velocities at which the free bodies and the fluid agree, at the end of a stage.
//!
//! The fluid is forced with a guess of the velocities, and its impulse gives a better guess. Loose coupling
//! accepts the second guess. Strong coupling repeats the forcing and the projection, with Aitken's
//! relaxation, until successive guesses agree.

use halocline_driver::{Error, Result};
use halocline_workbench::number::format_number;

use super::body::Body;
use super::contact::Contacts;
use super::free::Stiffness;
use crate::case::{Coupling as Kind, Setting};
use crate::geometry::{Screw, Vector, screw};

/// The bounds on the relaxation factor. The mobility already includes the added mass, so the factor may well
/// exceed 1.
const RELAXATIONS: [f64; 2] = [0.1, 10.0];
/// The convergence test adds a fraction of the typical speed to the change of velocity in a stage. These are
/// the bounds on that fraction. It rises in steps far longer than h²/ν, which magnify the residuals of the
/// linear solves.
const LEAST_CHANGE: [f64; 2] = [1e-3, 1.0];
/// After this many iterations the poses are frozen, and only the velocities change. With a sharp method the
/// force jumps as a surface passes a node, so there may be no pose at which the iteration converges.
const MOVING_ITERATIONS: usize = 10;

pub struct Coupling {
    kind: Kind,
    density: f64,
    epsilon: f64,
    pub contacts: Contacts,
    /// For every body, the latest velocity.
    velocities: Vec<Screw>,
    /// For every body, the change of velocity in this stage without any contact.
    gains: Vec<Screw>,
    /// For every body, the error of the previous guess, as speeds of its surface.
    errors: Vec<Screw>,
    relaxation: f64,
    least_change: f64,
    iteration: usize,
    /// The number of stages so far, and the total of their iterations.
    counts: [usize; 2],
}

/// Turns a velocity into speeds of the body's surface.
fn speeds(body: &Body, velocity: Screw) -> Screw {
    velocity.component_mul(&screw(Vector::repeat(1.0), Vector::repeat(body.surface.radius)))
}

impl Coupling {
    pub fn new(case: &Setting, contacts: Contacts) -> Self {
        Self {
            kind: case.immersed.coupling,
            density: case.density,
            epsilon: case.precision.epsilon(),
            contacts,
            velocities: vec![Screw::zeros(); case.bodies.len()],
            gains: vec![Screw::zeros(); case.bodies.len()],
            errors: vec![Screw::zeros(); case.bodies.len()],
            relaxation: 1.0,
            least_change: LEAST_CHANGE[0],
            iteration: 0,
            counts: [0; 2],
        }
    }

    /// The mean iterations of a stage, if it iterates.
    pub fn iterations(&self) -> Option<f64> {
        (self.kind != Kind::Loose && self.counts[0] > 0)
            .then(|| self.counts[1] as f64 / self.counts[0] as f64)
    }

    /// Gives the free bodies a first guess of their poses at `time`. The other bodies must already have their
    /// poses.
    pub fn begin(&mut self, bodies: &mut [Body], time: f64, stage_dt: f64, dt: f64, stiff: Stiffness) {
        for (body, velocity) in bodies.iter_mut().zip(&mut self.velocities) {
            let anchor = if body.free.is_some() { body.prescribed(time) } else { body.now.pose };
            *velocity = match &mut body.free {
                Some(free) => free.begin(&body.before.pose, anchor, stage_dt, stiff),
                None => anchor.velocity,
            };
        }
        self.contacts.find(bodies, dt);
        self.contacts.repel(bodies, &mut self.velocities);
        self.advance(bodies, stage_dt);
        (self.iteration, self.relaxation) = (0, 1.0);
        self.least_change = (LEAST_CHANGE[0] * stiff.excess).min(LEAST_CHANGE[1]);
    }

    /// Updates the free bodies from the fluid's impulse. Returns whether the coupling has converged.
    /// `fluid_speed` is the fluid's typical speed.
    pub fn respond(
        &mut self,
        bodies: &mut [Body],
        time: f64,
        stage_dt: f64,
        fluid_speed: f64,
    ) -> Result<bool> {
        for ((body, velocity), gain) in bodies.iter().zip(&mut self.velocities).zip(&mut self.gains) {
            let Some(free) = &body.free else { continue };
            let impulse = self.density * body.impulse(stage_dt);
            *velocity = free.improve([&body.before.pose, &body.now.pose], impulse, stage_dt);
            *gain = *velocity - body.before.pose.velocity;
        }
        self.contacts.repel(bodies, &mut self.velocities);
        self.iteration += 1;
        let is_settled = match self.kind {
            Kind::Loose => true,
            Kind::Strong { tolerance, max_iterations } => match self.worst(bodies, tolerance, fluid_speed) {
                Some((body, error)) if self.iteration == max_iterations => {
                    return Err(Error::Stopped(format!(
                        "body \"{}\" and the fluid still differ by a speed of {} after {max_iterations} iterations at t = {}; \
                         shorten the step, or raise immersed.coupling_iterations or immersed.coupling_tolerance",
                        body.name(),
                        format_number(error),
                        format_number(time)
                    )));
                }
                worst => worst.is_none(),
            },
        };
        if is_settled {
            self.counts = [self.counts[0] + 1, self.counts[1] + self.iteration];
            for (body, gain) in bodies.iter_mut().zip(&self.gains) {
                body.free.iter_mut().for_each(|free| free.gained += gain);
            }
        } else {
            self.relax(bodies);
        }
        if is_settled || self.iteration < MOVING_ITERATIONS {
            self.advance(bodies, stage_dt);
        } else {
            let free = bodies.iter_mut().zip(&self.velocities).filter(|(body, _)| body.free.is_some());
            free.for_each(|(body, &velocity)| body.now.pose.velocity = velocity);
        }
        Ok(is_settled)
    }

    /// The body with the largest error in its guess, and that error, if it is too large. `tolerance` is a
    /// fraction of the largest change of velocity in the stage.
    fn worst<'b>(&self, bodies: &'b [Body], tolerance: f64, fluid_speed: f64) -> Option<(&'b Body, f64)> {
        let free = || bodies.iter().zip(&self.velocities).filter(|(body, _)| body.free.is_some());
        let most = |from: fn(&Body) -> Screw| {
            free()
                .map(|(body, velocity)| (body, speeds(body, velocity - from(body)).norm()))
                .max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let (change, speed) =
            (most(|body| body.before.pose.velocity)?.1, most(|_| Screw::zeros())?.1.max(fluid_speed));
        let allowed = tolerance * (change + self.least_change * speed) + 16.0 * self.epsilon * speed;
        most(|body| body.now.pose.velocity).filter(|&(_, error)| error > allowed)
    }

    /// Aitken's relaxation: the secant through this error and the previous one.
    fn relax(&mut self, bodies: &[Body]) {
        let (mut along, mut square) = (0.0, 0.0);
        for ((body, velocity), before) in bodies.iter().zip(&self.velocities).zip(&mut self.errors) {
            let error = speeds(body, velocity - body.now.pose.velocity);
            along += before.dot(&(error - *before));
            square += (error - *before).norm_squared();
            *before = error;
        }
        // Freezing the poses changes the problem, so the previous error gives no useful secant.
        if self.iteration == MOVING_ITERATIONS {
            self.relaxation = 1.0;
        } else if self.iteration > 1 && square > 0.0 {
            self.relaxation = (-self.relaxation * along / square).clamp(RELAXATIONS[0], RELAXATIONS[1]);
        }
        for (body, velocity) in bodies.iter().zip(&mut self.velocities) {
            *velocity = body.now.pose.velocity + self.relaxation * (*velocity - body.now.pose.velocity);
        }
    }

    fn advance(&self, bodies: &mut [Body], stage_dt: f64) {
        for (Body { free, before, now, .. }, &velocity) in bodies.iter_mut().zip(&self.velocities) {
            free.iter_mut().for_each(|free| now.pose = free.advance(&before.pose, velocity, stage_dt));
        }
    }
}
