//! Initialising the populations from a given velocity and pressure.
//!
//! The density and the velocity are first stored in the arrays of the first 1 + `dims` populations, so that a
//! start takes no more memory than a step.

use halocline_driver::Result;
use halocline_flow::case::Case;
use halocline_flow::conditions::BoundaryConditions;
use halocline_flow::driving::{INITIAL_KEY, Sampler};
use halocline_flow::kernels::boundary::{assign, offset};
use halocline_flow::kernels::statistics::measure_scalar;
use halocline_flow::{Measures, Scene, case};
use halocline_runtime::{Block, Cells, Condition, View, add_scaled, scale_into};
use halocline_solvers::Solver;

use super::observe::extrapolate_ghosts;
use super::{BlockFields, Lattice};
use crate::kernels::{
    centred_divergence, centred_projection, complete_lattice, initial_pressure_source, start_lattice,
};

/// The initial velocity is projected in at most `MOST_PASSES` passes, or until a pass changes it by the
/// fraction `SETTLED` of the first pass's change.
const MOST_PASSES: usize = 60;
const SETTLED: f64 = 0.02;

/// Sets ρ − 1 = (`pressure` − `datum`) / `unit`.
pub(super) fn take_pressure(
    block: &Block,
    excess: &mut Cells,
    pressure: View<'_>,
    [datum, unit]: [f64; 2],
) -> Result<()> {
    scale_into(block, excess.view_mut(), pressure, 1.0 / unit)?;
    Ok(offset(block, excess.view_mut(), -datum / unit)?)
}

impl Lattice {
    /// Starts from the divergence-free part of the case's initial velocity, and the matching pressure. Any
    /// other start would excite sound waves.
    pub fn start(&mut self, case: &Case, scene: &mut Scene, mut solver: Solver) -> Result<()> {
        let (dims, mut sampler) = (case.domain.dims(), Sampler::at(0.0));
        for part in &mut self.parts {
            for (component, expression) in part.f[1..=dims].iter_mut().zip(&case.initial_velocity) {
                if expression.as_constant() != Some(0.0) {
                    sampler.fill(component, expression)?;
                }
            }
        }
        sampler.finish(|| INITIAL_KEY.into(), dims)?;
        let open = |side: usize| case.sides[side].is_open().then_some(Condition::Dirichlet);
        let mut bcs = BoundaryConditions::new(&scene.blocks, None, open)?;
        scene.bodies.set_targets(&self.units.gains(scene))?;
        self.project(scene, &mut solver, &bcs)?;
        let mut sampler = Sampler::at(0.0);
        for (component, expression) in
            self.parts.iter_mut().flat_map(|it| it.f[dims + 1..=2 * dims].iter_mut().zip(&case.fluid.force))
        {
            if expression.as_constant() != Some(0.0) {
                sampler.fill(component, expression)?;
            }
        }
        self.find_pressure(scene, &mut solver, &mut bcs)?;
        drop(solver);
        self.complete(scene)
    }

    /// Sets the density from the pressure's Poisson equation. The velocity is in the populations 1 to `dims`,
    /// and the force in the next `dims`. The `bcs` are zero on every open side.
    fn find_pressure(
        &mut self,
        scene: &Scene,
        solver: &mut Solver,
        bcs: &mut BoundaryConditions,
    ) -> Result<()> {
        let (dims, units, mut largest) = (scene.blocks.domain().dims(), self.units, 0.0_f64);
        // With these mirror conditions, no momentum crosses a closed side. The pressure gradient there
        // balances the momentum that otherwise would.
        for (q, axis) in (1..).zip((0..dims).chain(0..dims)) {
            extrapolate_ghosts(scene, &mut self.parts, q, |side| {
                (!side.kind.is_open()).then_some(if side.place.side.axis == axis { -1.0 } else { 1.0 })
            })?;
        }
        for BlockFields { block, f, u, .. } in &mut self.parts {
            let source = initial_pressure_source(block, &f[1..=dims], u[0].as_cells_mut(), units.h.powi(-2))?;
            largest = largest.max(source.largest);
            let (divergence, force) = f[..=2 * dims].split_at_mut(dims + 1);
            largest =
                largest.max(centred_divergence(block, &*force, &mut divergence[0], 1.0 / units.h)?.largest);
            add_scaled(block, u[0].view_mut(), divergence[0].view(), -1.0)?;
        }
        let mut sampler = Sampler::at(0.0);
        for (bc, side) in bcs.each.iter_mut().zip(&scene.boundary.sides) {
            if let (case::Side::Pressure { value }, Some(values)) = (&side.kind, &mut bc.values) {
                let mut given = |index| sampler.value(value, bc.place.point_at(index)) / scene.density;
                bc.place.interior_mut(values).fill(|index| given(index) - units.datum)?;
            }
        }
        bcs.add_known_values(&mut self.parts, |part| &mut part.u[0], 1.0, [true; 3])?;
        let [noise] = scene.blocks.ranks().maxima([scene.blocks[0].precision().epsilon() * largest]);
        solver.solve(&mut self.parts, |part| &mut part.u[0], &bcs.conditions, 0.0, 1.0, noise)?;
        let mut mean = 0.0;
        for BlockFields { block, u, .. } in self.parts.iter().filter(|_| bcs.is_singular()) {
            mean += measure_scalar(block, u[0].as_cells())?.total / scene.blocks.domain().volume();
        }
        [mean] = scene.blocks.ranks().sums([mean]);
        self.parts.iter_mut().try_for_each(|BlockFields { block, f, u, .. }| {
            take_pressure(block, &mut f[0], u[0].view(), [mean, units.pressure()])
        })
    }

    /// Removes the velocity's divergence, and its flow through sides and bodies. Free bodies must feel that
    /// impulse, so if there are any, the flow through bodies is left to the first steps.
    fn project(
        &mut self,
        Scene { blocks, boundary, bodies, .. }: &mut Scene,
        solver: &mut Solver,
        correction: &BoundaryConditions,
    ) -> Result<()> {
        let (dims, per_h, holds) =
            (blocks.domain().dims(), 1.0 / self.units.h, !bodies.each.is_empty() && !bodies.any_is_free());
        let mut first = None;
        for _ in 0..MOST_PASSES {
            if holds {
                bodies.force_centred(
                    &(0..bodies.each.len()),
                    &mut self.parts,
                    |part| &mut part.f[1..=dims],
                    true,
                )?;
            }
            for (q, bcs) in (1..).zip(&boundary.velocity) {
                bcs.fill(&mut self.parts, |part| &mut part.f[q])?;
            }
            let (mut divergence, mut noise, mut change) = (0.0_f64, 0.0_f64, 0.0);
            for BlockFields { block, f, u, .. } in &mut self.parts {
                let centred_divergence::Output { largest, speed } =
                    centred_divergence(block, &f[1..=dims], u[0].as_cells_mut(), per_h)?;
                (divergence, noise) =
                    (divergence.max(largest), noise.max(block.precision().epsilon() * speed * per_h));
            }
            [divergence, noise] = blocks.ranks().maxima([divergence, noise]);
            if divergence <= noise {
                break;
            }
            solver.solve(&mut self.parts, |part| &mut part.u[0], &correction.conditions, 0.0, -1.0, noise)?;
            correction.fill(&mut self.parts, |part| &mut part.u[0])?;
            for BlockFields { block, f, u, .. } in &mut self.parts {
                change += centred_projection(block, &mut f[1..=dims], u[0].as_cells(), per_h)?.squares;
            }
            [change] = blocks.ranks().sums([change]);
            if change <= SETTLED.powi(2) * *first.get_or_insert(change) {
                break;
            }
        }
        Ok(())
    }

    /// Starts afresh from the velocity and the pressure in the macroscopic fields.
    pub fn restart_from_macroscopic_fields(&mut self, scene: &mut Scene) -> Result<()> {
        for BlockFields { block, f, u, p } in &mut self.parts {
            p.iter().try_for_each(|p| {
                take_pressure(block, &mut f[0], p.view(), [self.units.datum, self.units.pressure()])
            })?;
            for (to, from) in f[1..].iter_mut().zip(u.iter()) {
                assign(block, to.view_mut(), from.view())?;
            }
        }
        self.complete(scene)
    }

    /// Builds all populations from the density and the velocity, which are stored in the first 1 + `dims`.
    pub(super) fn complete(&mut self, scene: &mut Scene) -> Result<()> {
        (1..=scene.blocks.domain().dims())
            .try_for_each(|q| extrapolate_ghosts(scene, &mut self.parts, q, |_| None))?;
        let (forced, mut measures) = (self.shift(scene)?.map(|shift| -shift), Measures::default());
        for BlockFields { block, f, u, .. } in &mut self.parts {
            let (given, others) = f.split_at_mut(1 + u.len());
            let (unit, tau) = (self.units.speed(), self.units.relaxation_time());
            let parameters = start_lattice::Parameters { forced, unit, tau };
            let start_lattice::Output { energy, max_speed_squared, max_divergence } =
                start_lattice(block, &given[0], &given[1..], others, parameters)?;
            self.units.include(&mut measures, scene, [energy, max_speed_squared, max_divergence]);
            complete_lattice(block, &mut f[..], forced, unit)?;
        }
        scene.measures = measures.across(scene.blocks.ranks());
        self.peak_mach = self.mach(scene);
        self.restart_forcing(scene)
    }
}
