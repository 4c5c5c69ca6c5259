//! One stage of a step: equations 2a–2h of Guerrero-Hurtado et al. (TUCANGPU).

use halocline_bodies::{Gains, Stiffness};
use halocline_driver::Result;
use halocline_flow::Scene;
use halocline_flow::kernels::boundary::assign;
use halocline_flow::stopwatch::Phase;
use halocline_runtime::Faces;
use halocline_runtime::generated::Argument;

use crate::diffusion::Diffusion;
use crate::fields::BlockFields;
use crate::hook;
use crate::immersed::{Equations, ImmersedMethod};
use crate::integrator::{Coefficients, Restart};
use crate::kernels::diffusion::split_viscosity;
use crate::kernels::integrator::restart_momentum;
use crate::kernels::momentum::accelerate;
use crate::kernels::projection::project;
use crate::projection::Projection;
use crate::terms::Inputs;
use crate::{opening, sides};

/// A stage under way: the flow that it advances, and its weights.
pub struct Stage<'a> {
    flow: &'a mut Projection,
    scene: &'a mut Scene,
    coefficients: Coefficients,
    /// The length of the step, and the Courant number of a unit step at its start.
    dt: f64,
    rate: f64,
    /// The length of the stage.
    stage_dt: f64,
    viscous: Diffusion,
}

impl<'a> Stage<'a> {
    pub fn new(
        flow: &'a mut Projection,
        scene: &'a mut Scene,
        coefficients: Coefficients,
        [dt, rate]: [f64; 2],
    ) -> Self {
        let viscous = Diffusion::new(0, flow.second_order_viscosity, &scene.clock, coefficients, [dt, rate]);
        Self { flow, scene, coefficients, dt, rate, stage_dt: coefficients.stage_dt(), viscous }
    }

    pub fn run(mut self) -> Result<()> {
        // With explicit diffusion, all that is left of (2e) is a sharp method's boundary condition.
        let helmholtz = if self.viscous.beta_nu_dt.is_normal() { Phase::Helmholtz } else { Phase::Immersed };

        self.timed(Phase::Immersed, Self::fill_ghost_nodes)?;
        self.timed(Phase::Momentum, Self::predict)?; // (2a)
        self.timed(Phase::Immersed, Self::move_bodies)?;
        self.timed(Phase::Boundaries, Self::advance_sides)?;
        // Strong coupling repeats these until the free bodies and the fluid agree. Otherwise they run once.
        for iteration in 0.. {
            self.timed(Phase::Immersed, |stage| stage.force(iteration))?; // (2b–2d)
            if iteration == 0 {
                self.timed(Phase::Scalars, Self::advance_scalars)?;
            }
            self.timed(helmholtz, Self::diffuse)?; // (2e)
            self.timed(Phase::Projection, Self::prepare_pressure)?;
            self.timed(Phase::Poisson, Self::solve_pressure)?; // (2f)
            if self.timed(Phase::Immersed, Self::couple_bodies)? {
                break;
            }
        }
        self.timed(Phase::Projection, Self::correct)?; // (2g, 2h)
        self.timed(Phase::Boundaries, Self::fill_halos)?;
        self.timed(Phase::Momentum, |stage| stage.flow.update_terms(stage.scene, stage.coefficients.end))
    }

    fn timed<T>(&mut self, phase: Phase, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let result = work(self)?;
        self.scene.stopwatch.lap(phase)?;
        Ok(result)
    }

    fn equations(&mut self) -> (&mut dyn ImmersedMethod, Equations<'_>) {
        let Projection { parts: fields, solver, immersed, .. } = &mut *self.flow;
        let (boundary, stage_dt, beta_nu_dt) = (&self.scene.boundary, self.stage_dt, self.viscous.beta_nu_dt);
        (
            &mut **immersed,
            Equations { fields, boundary, solver, stage_dt, beta_nu_dt, treatment: self.viscous.treatment },
        )
    }

    fn fill_ghost_nodes(&mut self) -> Result<()> {
        let Projection { immersed, parts, scalars, .. } = &mut *self.flow;
        immersed.fill_ghost_nodes(parts)?;
        scalars
            .iter_mut()
            .enumerate()
            .try_for_each(|(number, scalar)| immersed.fill_scalar_ghosts(number, &mut scalar.values))
    }

    /// Puts the velocity after the explicit terms into `next`.
    fn predict(&mut self) -> Result<()> {
        let Self { flow, scene, viscous, stage_dt, .. } = self;
        let (Coefficients { gamma, zeta, start: time, restart, .. }, middle) =
            (self.coefficients, self.coefficients.middle());
        if scene.boundary.sample_pressure(middle, false)? {
            scene.boundary.pressure.fill(&mut flow.parts, |it| &mut it.p)?;
        }
        // A stage that restarts takes the force as part of its tendency, and any other by the midpoint rule.
        let forced_at = if restart.is_some() { time } else { middle };
        let (given, bulk) = (scene.driving.uniform(forced_at)?, flow.bulk_force());
        let force = if restart.is_some() { bulk } else { [0, 1, 2].map(|a| given[a] + bulk[a]) };
        let Projection { parts, scalars, hooks, terms, predict, pair, integrator, .. } = &mut **flow;
        let numbers = [viscous.explicit, viscous.implicit, gamma, zeta, viscous.alphas[1]];
        let scalars = &*scalars;
        for (index, BlockFields { block, u, p, next, old, .. }) in parts.iter_mut().enumerate() {
            let (u, p) = (&*u, &*p);
            let scalar = |n: Option<usize>| n.map_or(p, |n| &scalars[n].values[index]);
            let own = [u.into(), p.into(), (&mut *old).into(), (&mut *next).into(), force.into()];
            let own = own.into_iter().chain(numbers.map(Argument::from));
            terms.launch_stage((None, predict), own, Inputs { block, index, u, time }, scalar)?;
        }
        for (i, bcs) in scene.boundary.velocity.iter().enumerate() {
            bcs.fill_for_diffusion(parts, |it| &mut it.u[i])?;
        }
        for (index, BlockFields { block, u, p, next, old, registers, .. }) in parts.iter_mut().enumerate() {
            let (u, p) = (&*u, &*p);
            let scalar = |n: Option<usize>| n.map_or(p, |n| &scalars[n].values[index]);
            terms.add_others(
                (None, predict),
                [old, next],
                gamma,
                Inputs { block, index, u, time },
                scalar,
            )?;
            viscous
                .split(gamma)
                .iter()
                .try_for_each(|&(nu, weight)| split_viscosity(block, u, old, next, nu, weight))?;
            if let Some(force) = scene.driving.field(index, forced_at)? {
                accelerate(block, next, force, if restart.is_some() { gamma } else { *stage_dt })?;
                restart.iter().try_for_each(|_| accelerate(block, old, force, 1.0))?;
            }
            scalars.iter().try_for_each(|scalar| scalar.add_buoyancy(index, old, next, gamma))?;
            for hook in &mut *hooks {
                hook(hook::Stage { block, u, next, rate: old, gamma, time, index, scalars })?;
            }
            if let Some((Restart { index: n, .. }, registers)) = restart.zip(registers.as_mut()) {
                let stage = &integrator.restarts()[n];
                let [of_kept, _, keep_kept, keep_new] = stage.weights;
                let (rest, alpha_nu, of_kept) =
                    (*stage_dt - gamma, viscous.alphas[0] * viscous.implicit, of_kept * self.dt);
                let parameters = restart_momentum::Parameters {
                    force: given,
                    holds: bulk,
                    gamma,
                    rest,
                    alpha_nu,
                    of_kept,
                    keep_kept,
                    keep_new,
                };
                let start = if n == 0 { u } else { &registers.start };
                restart_momentum(block, u, start, p, old, &mut registers.kept, next, parameters)?;
                registers.add_stored(block, stage, self.dt, next.as_cells_mut(), Faces::as_cells)?;
            }
            pair.iter().try_for_each(|pair| pair.amend_gradient(block, next, p, *stage_dt))?;
        }
        Ok(())
    }

    /// Takes the scalars through the stage, in the velocity at its start.
    fn advance_scalars(&mut self) -> Result<()> {
        let gains = self.gains();
        let Projection { parts, solver, scalars, terms, integrator, immersed, .. } = &mut *self.flow;
        let Scene { clock, bodies, .. } = &mut *self.scene;
        // The limit numbers its fields from the velocity, which is 0.
        for (field, scalar) in (1..).zip(scalars) {
            let diffusion = Diffusion::new(
                field,
                scalar.second_order_diffusivity,
                clock,
                self.coefficients,
                [self.dt, self.rate],
            );
            let is_watched = clock.is_adaptive() && clock.limits.diffusion.watches(field, self.dt);
            scalar.predict(parts, terms, integrator.restarts(), self.coefficients, diffusion, self.dt)?;
            scalar.diffuse(
                (parts, solver),
                (&mut **immersed, bodies),
                (self.coefficients, &gains),
                diffusion,
                is_watched,
            )?;
        }
        Ok(())
    }

    /// Takes the bodies to the end of the stage. For a free body that is a first guess.
    fn move_bodies(&mut self) -> Result<()> {
        let stiffness = Stiffness::new(self.viscous.beta_nu_dt, self.viscous.excess);
        self.scene.bodies.begin(self.coefficients.end, self.stage_dt, self.dt, stiffness)
    }

    fn advance_sides(&mut self) -> Result<()> {
        let Scene { boundary, bodies, clock, .. } = &mut *self.scene;
        let diffusivity = if clock.is_adaptive() { self.flow.viscosity } else { 0.0 };
        boundary.update_covers(bodies, false)?;
        let elapsed = self.coefficients.restart.map_or(self.stage_dt, |restart| restart.advance);
        sides::advance(boundary, &self.flow.parts, self.coefficients.end, elapsed, diffusivity)
    }

    fn force(&mut self, iteration: usize) -> Result<()> {
        self.scene.bodies.place()?;
        // The first iteration saves the predicted velocity, and the others start from it again.
        for BlockFields { block, next, unforced, .. } in &mut self.flow.parts {
            let Some(unforced) = unforced else { continue };
            for (next, unforced) in next.iter_mut().zip(unforced.iter_mut()) {
                let (to, from) = if iteration == 0 { (unforced, next) } else { (next, unforced) };
                assign(block, to.view_mut(), from.view())?;
            }
        }
        let gains = self.gains();
        self.flow.immersed.force(&mut self.scene.bodies, &mut self.flow.parts, &gains)
    }

    fn gains(&self) -> Gains {
        Gains {
            stage_dt: self.stage_dt,
            dt: self.dt,
            beta_nu_dt: self.viscous.beta_nu_dt,
            viscosity: self.flow.viscosity,
            rate: self.scene.measures.max_rate,
            step: self.scene.clock.step,
        }
    }

    fn diffuse(&mut self) -> Result<()> {
        let Self { flow, scene, stage_dt, viscous: Diffusion { beta_nu_dt, .. }, .. } = self;
        if beta_nu_dt.is_normal() {
            opening::diffuse_openings(&scene.boundary, &mut flow.parts, *stage_dt, *beta_nu_dt)?;
        }
        let noise = self.epsilon() * self.scene.speed();
        let (immersed, equations) = self.equations();
        immersed.diffuse(equations, noise)
    }

    fn prepare_pressure(&mut self) -> Result<()> {
        if let Some(pair) = &self.flow.pair {
            return pair.prepare_pressure(&self.scene.boundary, &mut self.flow.parts);
        }
        let (immersed, equations) = self.equations();
        immersed.prepare_pressure(equations)
    }

    /// Finds the pseudo-pressure that takes the divergence out of `next`.
    fn solve_pressure(&mut self) -> Result<()> {
        let noise = self.epsilon() * self.scene.measures.max_rate / self.stage_dt;
        if let Projection { pair: Some(pair), parts, .. } = &mut *self.flow {
            pair.solver.solve(
                parts,
                |it| &mut it.phi,
                &self.scene.boundary.correction.conditions,
                0.0,
                -1.0 / self.stage_dt,
                noise,
            )?;
        } else {
            let (immersed, equations) = self.equations();
            immersed.solve_pressure(equations, noise)?;
        }
        self.scene.boundary.correction.fill(&mut self.flow.parts, |it| &mut it.phi)
    }

    /// Gives the bodies their loads, and lets the free ones respond. Says whether the coupling has converged.
    fn couple_bodies(&mut self) -> Result<bool> {
        let Self { flow, scene, coefficients, stage_dt, .. } = self;
        flow.immersed.measure_loads(&mut scene.bodies, &flow.parts, *stage_dt)?;
        let (speed, drive) =
            (scene.speed(), scene.driving.on_bodies(coefficients.middle(), flow.bulk_force())?);
        scene.bodies.respond(coefficients.end, speed, &drive)
    }

    /// Makes `next`, less its divergence, the velocity, and updates the pressure.
    fn correct(&mut self) -> Result<()> {
        let Projection { parts, bulk, immersed, pair, .. } = &mut *self.flow;
        let (scene, stage_dt, beta_nu_dt) = (&*self.scene, self.stage_dt, self.viscous.beta_nu_dt);
        let increment = match bulk {
            Some(bulk) => bulk.increment(parts, scene, &**immersed, self.coefficients)?,
            None => [0.0; 3],
        };
        opening::project_openings(&scene.boundary, parts, stage_dt)?;
        for BlockFields { block, u, p, next, phi, registers, .. } in parts {
            project(block, next, p, phi, project::Parameters { increment, stage_dt, beta_nu_dt })?;
            pair.iter().try_for_each(|pair| pair.amend_gradient(block, next, phi, stage_dt))?;
            std::mem::swap(u, next);
            registers.iter_mut().for_each(|registers| registers.pass_start(self.coefficients.restart, next));
        }
        let (immersed, equations) = self.equations();
        immersed.amend_projection(equations)
    }

    fn fill_halos(&mut self) -> Result<()> {
        sides::fill(&self.scene.boundary, &mut self.flow.parts)
    }

    fn epsilon(&self) -> f64 {
        self.scene.blocks[0].precision().epsilon()
    }
}
