//! The stages of a step: equations 2a–2h.

use halocline_bodies::{Gains, Stiffness};
use halocline_driver::Result;
use halocline_driver::clock::Plan;
use halocline_flow::case::Integrator;
use halocline_flow::kernels::boundary::assign;
use halocline_flow::stopwatch::Phase;
use halocline_flow::{Scene, value_at};
use halocline_stencils::momentum::predict;

use super::bulk::Solids;
use super::{BlockFields, Projection, opening, sides};
use crate::hook::Stage;
use crate::kernels::momentum::accelerate;
use crate::kernels::projection::{pressure_source, project};

/// The weights in one stage, each times the step: of the implicit terms at both its ends, of the explicit ones, and of those of the stage before.
#[derive(Clone, Copy)]
pub struct Coefficients {
    pub beta: f64,
    pub gamma: f64,
    pub zeta: f64,
    /// The time at its end.
    pub end: f64,
}

impl Coefficients {
    /// The weights of diffusion at the start of the stage and at its end, in a step that is `excess` times as long as
    /// is always accurate. At 1 they are those of Crank–Nicolson, and beyond they tend to those of backward Euler.
    pub fn diffusion(&self, excess: f64) -> [f64; 2] {
        let start = self.beta / excess;
        [start, self.beta + (self.beta - start)]
    }
}

/// The low-storage Runge–Kutta scheme of Spalart, Moser and Rogers, for a step of `dt` that ends at `end`.
fn rk3(dt: f64, end: f64) -> [Coefficients; 3] {
    let stage = |beta: f64, gamma: f64, zeta: f64, left: f64| Coefficients {
        beta: beta * dt,
        gamma: gamma * dt,
        zeta: zeta * dt,
        end: end - left * dt,
    };
    [
        stage(4.0 / 15.0, 8.0 / 15.0, 0.0, 7.0 / 15.0),
        stage(1.0 / 15.0, 5.0 / 12.0, -17.0 / 60.0, 1.0 / 3.0),
        stage(1.0 / 6.0, 3.0 / 4.0, -5.0 / 12.0, 0.0),
    ]
}

/// Adams–Bashforth with Crank–Nicolson. Without an `earlier` step it is Euler's method.
fn ab2(dt: f64, end: f64, earlier: Option<f64>) -> Coefficients {
    let zeta = earlier.map_or(0.0, |earlier| -dt * dt / earlier / 2.0);
    Coefficients { beta: dt / 2.0, gamma: dt - zeta, zeta, end }
}

impl Projection {
    /// The stages of a step, and how many of them count.
    pub fn stages(&self, Plan { dt, end }: Plan) -> ([Coefficients; 3], usize) {
        match self.integrator {
            Integrator::Rk3 => (rk3(dt, end), 3),
            Integrator::Ab2 => ([ab2(dt, end, self.earlier_step); 3], 1),
        }
    }

    /// Takes the `stages` of a step of `dt`.
    pub(super) fn advance(&mut self, scene: &mut Scene, stages: &[Coefficients], dt: f64) -> Result<()> {
        stages.iter().try_for_each(|&stage| self.stage(scene, stage, dt))?;
        if scene.clock.is_adaptive() {
            let (last, limit) = (stages[stages.len() - 1], &scene.clock.limits.diffusion);
            // What a hook is about to do cannot be foreseen.
            let is_watched = self.hooks.is_empty() && limit.watches(0, dt);
            let velocity = is_watched.then(|| self.change(scene, last.gamma + last.zeta, dt)).transpose()?;
            let change = |field: usize| if field == 0 { velocity } else { self.scalars[field - 1].change };
            scene.clock.limits.diffusion.adapt(dt, change);
        }
        if let Some(sharp) = &mut self.sharp {
            // A free body has been corrected since the fluid last met it.
            if scene.bodies.any_is_free() {
                sharp.follow(&scene.bodies, f64::INFINITY)?;
            }
            sharp.fill_solids(&mut self.parts)?;
            sides::fill(&scene.boundary, &mut self.parts)?;
            scene.stopwatch.lap(Phase::Immersed)?;
        }
        Ok(())
    }

    fn stage(&mut self, scene: &mut Scene, stage: Coefficients, dt: f64) -> Result<()> {
        let is_adaptive = scene.clock.is_adaptive();
        let excess = if is_adaptive { scene.clock.limits.diffusion.excess(0, dt) } else { 1.0 };
        let ([alpha, beta], viscosity) = (stage.diffusion(excess), self.nu_explicit + self.nu_implicit);
        let (time, stage_dt, beta_nu_dt) = (stage.end, stage.gamma + stage.zeta, beta * self.nu_implicit);
        if let Some(sharp) = &mut self.sharp {
            sharp.fill_ghosts(&mut self.parts)?;
            scene.stopwatch.lap(Phase::Immersed)?;
        }
        self.predict(scene, stage, alpha)?;
        let (Self { parts, solver, scalars, .. }, Scene { boundary, stopwatch, bodies, clock, measures, .. }) =
            (&mut *self, &mut *scene);
        stopwatch.lap(Phase::Momentum)?;
        for (field, scalar) in (1..).zip(scalars) {
            let limit = Some(&clock.limits.diffusion).filter(|_| is_adaptive);
            let (excess, is_watched) =
                limit.map_or((1.0, false), |it| (it.excess(field, dt), it.watches(field, dt)));
            scalar.advance(parts, solver, stage, excess, is_watched.then_some(dt))?;
        }
        stopwatch.lap(Phase::Scalars)?;
        bodies.begin(time, stage_dt, dt, Stiffness::new(beta_nu_dt, excess))?;
        stopwatch.lap(Phase::Immersed)?;
        boundary.follow(bodies, false)?;
        sides::advance(boundary, parts, time, stage_dt, if is_adaptive { viscosity } else { 0.0 })?;
        stopwatch.lap(Phase::Boundaries)?;
        let gains = Gains { stage_dt, dt, beta_nu_dt, viscosity, rate: measures.max_rate, step: clock.step };
        // Only strong coupling goes round again.
        for round in 0.. {
            self.force(scene, round, &gains)?;
            self.diffuse(scene, stage_dt, beta_nu_dt)?;
            self.solve_pressure(scene, stage_dt, beta_nu_dt)?;
            if self.move_bodies(scene, time, stage_dt)? {
                break;
            }
        }
        self.project(scene, time, stage_dt, beta_nu_dt)?;
        sides::fill(&scene.boundary, &mut self.parts)?;
        Ok(scene.stopwatch.lap(Phase::Boundaries)?)
    }

    /// Puts the velocity after the explicit terms into `next`.
    fn predict(
        &mut self,
        scene: &mut Scene,
        Coefficients { gamma, zeta, end, .. }: Coefficients,
        alpha: f64,
    ) -> Result<()> {
        let (stage_dt, middle) = (gamma + zeta, end - (gamma + zeta) / 2.0);
        if scene.boundary.sample_pressure(middle, false)? {
            scene.boundary.pressure.fill(&mut self.parts, |part| &mut part.p)?;
        }
        let (given, held) = (
            scene.driving.uniform(middle)?,
            self.bulk.as_ref().map_or([0.0; 3], |bulk| bulk.along(bulk.force)),
        );
        let (force, kernel) = ([0, 1, 2].map(|a| given[a] + held[a]), self.predict);
        for (index, BlockFields { block, u, p, next, old, .. }) in self.parts.iter_mut().enumerate() {
            predict(
                block,
                kernel,
                u,
                p,
                old,
                next,
                force,
                self.nu_explicit,
                self.nu_implicit,
                gamma,
                zeta,
                alpha,
            )?;
            scene
                .driving
                .field(index, middle)?
                .into_iter()
                .try_for_each(|force| accelerate(block, next, force, stage_dt))?;
            self.scalars.iter().try_for_each(|scalar| scalar.lift(index, old, next, gamma))?;
            for hook in &mut self.hooks {
                hook(Stage {
                    block,
                    u,
                    next,
                    rate: old,
                    gamma,
                    time: end - stage_dt,
                    index,
                    scalars: &self.scalars,
                })?;
            }
        }
        Ok(())
    }

    /// Moves the bodies' markers or ghosts, and adds any forcing to `next` as it was before the first `round`.
    fn force(&mut self, scene: &mut Scene, round: usize, gains: &Gains) -> Result<()> {
        scene.bodies.place()?;
        self.sharp.iter_mut().try_for_each(|sharp| sharp.follow(&scene.bodies, gains.stage_dt))?;
        for BlockFields { block, next, unforced, .. } in &mut self.parts {
            for (next, unforced) in next.iter_mut().zip(unforced.iter_mut().flat_map(|it| it.iter_mut())) {
                let (to, from) = if round == 0 { (unforced, next) } else { (next, unforced) };
                assign(block, to.view_mut(), from.view())?;
            }
        }
        if self.sharp.is_none() {
            scene.bodies.force(&mut self.parts, |part| (&mut part.next, &part.u), gains)?;
            scene.bodies.sum_forcing(&self.parts, |part| &part.u)?;
        }
        Ok(scene.stopwatch.lap(Phase::Immersed)?)
    }

    fn diffuse(&mut self, scene: &mut Scene, stage_dt: f64, beta_nu_dt: f64) -> Result<()> {
        let noise = scene.blocks[0].precision().epsilon() * scene.speed();
        let (Self { parts, solver, sharp, .. }, Scene { boundary, stopwatch, .. }) = (self, scene);
        if beta_nu_dt.is_normal() {
            opening::diffuse_openings(boundary, parts, stage_dt, beta_nu_dt)?;
        }
        if let Some(sharp) = sharp {
            sharp.diffuse(parts, boundary, solver, beta_nu_dt, noise)?;
        } else if beta_nu_dt.is_normal() {
            for (i, rules) in boundary.velocity.iter().enumerate() {
                rules.diffuse(solver, parts, |part| &mut part.next[i], beta_nu_dt, noise)?;
            }
        } else {
            return Ok(());
        }
        Ok(stopwatch.lap(Phase::Helmholtz)?)
    }

    /// Finds the pseudo-pressure that takes the divergence out of `next`.
    fn solve_pressure(&mut self, scene: &mut Scene, stage_dt: f64, beta_nu_dt: f64) -> Result<()> {
        let Self { parts, solver, iterations: [solves, iterations], .. } = self;
        let Scene { boundary, stopwatch, .. } = scene;
        let noise = scene.blocks[0].precision().epsilon() * scene.measures.max_rate / stage_dt;
        if let Some(sharp) = &mut self.sharp {
            sides::close(boundary, parts, [stage_dt, beta_nu_dt], |_| Ok(()))?;
            sharp.solve_pressure(parts, boundary, solver, [stage_dt, beta_nu_dt], noise)?;
        } else {
            sides::close(boundary, parts, [stage_dt, beta_nu_dt], |parts| find_source(parts, false))?;
            find_source(parts, true)?;
            stopwatch.lap(Phase::Projection)?;
            *iterations += solver.solve(
                parts,
                |part| &mut part.phi,
                &boundary.correction.conditions,
                0.0,
                -1.0 / stage_dt,
                noise,
            )?;
            *solves += 1;
        }
        stopwatch.lap(Phase::Poisson)?;
        boundary.correction.fill(parts, |part| &mut part.phi)?;
        Ok(stopwatch.lap(Phase::Projection)?)
    }

    /// Lets the bodies feel the projected velocity. Says whether they agree with it.
    fn move_bodies(&mut self, scene: &mut Scene, time: f64, stage_dt: f64) -> Result<bool> {
        match self.sharp {
            Some(_) => scene.bodies.measure_traction(
                &self.parts,
                |it| (&it.next, [&it.p, &it.phi]),
                [self.nu_explicit + self.nu_implicit, self.ambient],
            )?,
            None => {
                scene.bodies.measure_interior_momentum(
                    &self.parts,
                    |part| (&part.next, &part.phi),
                    stage_dt,
                )?;
                let pressure = |index: usize, cell| Ok(value_at(&self.parts[index].p, cell)? - self.ambient);
                scene.bodies.weigh_inner_pressure(pressure)?;
            }
        }
        let held = self.bulk.as_ref().map_or([0.0; 3], |bulk| bulk.along(bulk.force));
        let (speed, drive) = (scene.speed(), scene.driving.on_bodies(time - stage_dt / 2.0, held)?);
        let is_settled = scene.bodies.respond(time, speed, &drive)?;
        scene.stopwatch.lap(Phase::Immersed)?;
        Ok(is_settled)
    }

    /// Makes `next` the velocity, without its divergence.
    fn project(&mut self, scene: &mut Scene, time: f64, stage_dt: f64, beta_nu_dt: f64) -> Result<()> {
        let (parts, Scene { boundary, bodies, stopwatch, .. }) = (&mut self.parts, scene);
        let solids = Solids { bodies, sharp: self.sharp.as_ref() };
        let push = self
            .bulk
            .as_mut()
            .map_or(Ok([0.0; 3]), |bulk| bulk.push(parts, boundary, solids, time, stage_dt))?;
        opening::project_openings(boundary, parts, stage_dt)?;
        for BlockFields { block, u, p, next, phi, .. } in &mut *parts {
            project(block, next, p, phi, push, stage_dt, beta_nu_dt)?;
            std::mem::swap(u, next);
        }
        self.sharp.iter().try_for_each(|sharp| sharp.amend_projection(parts, stage_dt, beta_nu_dt))?;
        Ok(stopwatch.lap(Phase::Projection)?)
    }
}

/// Puts the divergence of `next` into `phi`: in the last layer, which may have to wait for another rank, or in all before it.
fn find_source(parts: &mut [BlockFields], is_last_layer: bool) -> halocline_runtime::Result<()> {
    parts.iter_mut().try_for_each(|BlockFields { block, next, phi, .. }| {
        let (mut cells, last) = (block.grid().shape().map(|cells| 0..cells), block.grid().dims() - 1);
        let ready = cells[last].end - usize::from(!block.device().ranks().is_alone());
        cells[last] = if is_last_layer { ready..cells[last].end } else { 0..ready };
        if cells[last].is_empty() { Ok(()) } else { pressure_source(&block.window(cells), next, phi) }
    })
}
