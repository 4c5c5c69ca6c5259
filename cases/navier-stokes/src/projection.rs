//! The state of the projection method, and its set-up.

use halocline_bodies::Bodies;
use halocline_driver::Result;
use halocline_flow::case::{Case, Diffusion};
use halocline_flow::derived::{Primitive, unit};
use halocline_flow::kernels::boundary::offset;
use halocline_flow::{Measures, Scene, driving};
use halocline_runtime::{Cells, Kernel, View, scale_into};
use halocline_solvers::Solver;

use crate::bulk::Bulk;
use crate::direct::DirectForcing;
use crate::fields::BlockFields;
use crate::hook::Hook;
use crate::immersed::ImmersedMethod;
use crate::integrator::Integrator;
use crate::kernels::diagnostics::{measure, q_criterion, velocity_along, vorticity};
use crate::pair::{Pair, PairKernels};
use crate::scalar::Scalar;
use crate::sharp::{Sharp, Tables};
use crate::stability::Stability;
use crate::terms::{self, Fused, Inputs, Terms};
use crate::{registers, sides};

/// The kernels that a case has chosen.
#[derive(Clone)]
pub struct Kernels {
    pub predict: Fused,
    /// One for each scalar.
    pub transports: Vec<Fused>,
    /// `None` for the second-order projection.
    pub pair: Option<PairKernels>,
}

impl Kernels {
    /// These, and those of the terms of the `case`.
    pub fn all(&self, case: &Case) -> Vec<&'static Kernel> {
        let stages = [&self.predict].into_iter().chain(&self.transports).map(|stage| stage.kernel);
        let pair = self.pair.iter().flat_map(|pair| [pair.divergence.kernel(), pair.gradient.kernel()]);
        stages
            .chain(pair)
            .chain(terms::all(case).iter().flat_map(|(term, _)| term.declared.kernels()))
            .collect()
    }
}

pub struct Projection {
    /// The fields of each of this rank's blocks.
    pub parts: Vec<BlockFields>,
    pub bulk: Option<Bulk>,
    pub scalars: Vec<Scalar>,
    pub hooks: Vec<Hook>,
    pub(crate) predict: Fused,
    pub(crate) terms: Terms,
    pub(crate) pair: Option<Pair>,
    pub(crate) viscosity: f64,
    /// The viscosity that goes with the second-order Laplacian. Fourth-order diffusion is a term, and leaves it none.
    pub(crate) second_order_viscosity: f64,
    pub(crate) solver: Solver,
    pub(crate) immersed: Box<dyn ImmersedMethod>,
    pub(crate) integrator: Integrator,
    /// The length of the step that left the tendencies in `old`, if Adams–Bashforth can use them.
    pub(crate) previous_dt: Option<f64>,
    pub(crate) stability: Stability,
}

impl Projection {
    /// How many values a cell takes.
    pub fn fields(case: &Case) -> usize {
        let registers = registers::count(Integrator::new(case.scheme.integrator.table()).restarts());
        (3 + registers + usize::from(case.repeats_stages())) * case.domain.dims()
            + 2
            + (Scalar::FIELDS + registers) * case.scalars.len()
            + case.terms.iter().map(|term| term.declared.0.outputs.len()).sum::<usize>()
            + Bulk::fields(case)
            + case
                .immersed
                .sharp
                .map_or(0, |it| Sharp::FIELDS + usize::from(it.cuts_cells) * case.domain.dims())
    }

    /// Samples the initial fields. [`Self::settle`] must follow.
    pub fn new(
        case: &Case,
        scene @ Scene { blocks, boundary, clock, .. }: &Scene,
        Kernels { predict, transports, pair }: Kernels,
        mut solver: Solver,
        tables: Option<Tables>,
    ) -> Result<Self> {
        let integrator = Integrator::new(case.scheme.integrator.table());
        if pair.is_none() {
            boundary.correction.prepare(&mut solver, false)?;
        }
        if case.scheme.diffusion == Diffusion::Implicit && case.fluid.viscosity > 0.0 {
            boundary.velocity.iter().try_for_each(|bcs| bcs.prepare(&mut solver, true))?;
        }
        let mut scalars = Vec::new();
        for (number, kernel) in transports.into_iter().enumerate() {
            scalars.push(Scalar::new(case, number, blocks, kernel, integrator.restarts(), &mut solver)?);
        }
        let mut parts = blocks
            .iter()
            .map(|block| BlockFields::new(block, case, integrator.restarts()))
            .collect::<Result<Vec<_>>>()?;
        // The pressure starts within the range that the sides give: zero beside a side at 1 bar would be an explosion.
        let pressure = clock.limits.pressures(0.0).map_or(0.0, |[low, high]| 0_f64.max(low).min(high));
        let ambient = pressure / case.fluid.density;
        for part in &mut parts {
            offset(&part.block, part.p.view_mut(), ambient)?;
            driving::sample(&mut part.u, &case.initial_velocity, 0.0, driving::INITIAL_KEY)?;
        }
        let immersed: Box<dyn ImmersedMethod> = match case.immersed.sharp.zip(tables) {
            Some((settings, tables)) => {
                Box::new(Sharp::new(settings, scene, tables, scalars.len(), [case.fluid.viscosity, ambient])?)
            }
            None => Box::new(DirectForcing::new(ambient)),
        };
        Ok(Self {
            bulk: Bulk::new(case, &mut parts, boundary, &mut solver)?,
            parts,
            scalars,
            hooks: Vec::new(),
            predict,
            terms: Terms::new(case, blocks)?,
            pair: pair.map(|kernels| Pair::new(kernels, case, boundary)).transpose()?,
            viscosity: case.fluid.viscosity,
            second_order_viscosity: if case.scheme.is_fourth_order { 0.0 } else { case.fluid.viscosity },
            solver,
            immersed,
            integrator,
            previous_dt: None,
            stability: Stability::default(),
        })
    }

    /// The Courant number that the terms add to a unit step.
    pub fn rate_of_terms(&self) -> f64 {
        self.terms.rate
    }

    /// An output of one of the case's terms, on a block.
    pub fn output(&self, block: usize, term: usize, output: usize) -> &Cells {
        self.terms.output(block, term, output)
    }

    /// Brings the terms' outputs up to the state, which is at `time`.
    pub(crate) fn update_terms(&mut self, scene: &Scene, time: f64) -> Result<()> {
        let Self { parts, scalars, terms, .. } = self;
        terms.update(&scene.blocks, |index, scalar| {
            let BlockFields { block, u, p, .. } = &parts[index];
            (Inputs { block, index, u, time }, scalar.map_or(p, |scalar| &scalars[scalar].values[index]))
        })
    }

    /// The force per unit mass that holds the flow rate, as of the last stage.
    pub(crate) fn bulk_force(&self) -> [f64; 3] {
        self.bulk.as_ref().map_or([0.0; 3], |bulk| bulk.along(bulk.force))
    }

    /// Derives the rest of the state from fields that no step has made: initial, restored or set by the user.
    pub fn settle(&mut self, scene: &mut Scene) -> Result<()> {
        sides::fill(&scene.boundary, &mut self.parts)?;
        self.scalars.iter_mut().try_for_each(Scalar::fill_ghosts)?;
        self.previous_dt = None;
        self.update_terms(scene, scene.clock.time)?;
        self.immersed.reset(&mut scene.bodies, &self.parts)?;
        self.scalars
            .iter()
            .enumerate()
            .try_for_each(|(number, scalar)| scene.bodies.settle_scalar(number, &scalar.values))?;
        self.measure(scene)?;
        let speed = scene.speed();
        self.bulk.as_mut().map_or(Ok(()), |bulk| bulk.settle(&self.parts, scene.clock.time, speed))
    }

    pub(crate) fn measure(&mut self, scene: &mut Scene) -> Result<()> {
        let (volume, mut all) = (scene.blocks.domain().volume(), Measures::default());
        for (block, part) in self.parts.iter_mut().enumerate() {
            let measure::Output { energy, max_divergence, max_rate } = measure(&part.block, &part.u)?;
            let max_divergence = match &self.pair {
                Some(pair) => pair.max_divergence(part),
                None => self.immersed.max_divergence(block, part, max_divergence),
            }?;
            all.include(energy / volume, max_divergence, max_rate);
        }
        scene.measures = all.across(scene.blocks.ranks());
        Ok(())
    }

    /// The mean, the least and the greatest value of a scalar. A sharp method's solids are left out.
    pub fn measure_scalar(&self, number: usize) -> Result<[f64; 3]> {
        self.scalars[number].measure(&*self.immersed)
    }

    /// The volume flux through the body `index`.
    pub fn flux_through(&self, bodies: &mut Bodies, index: usize) -> Result<f64> {
        let on_grid = self.immersed.flux_through(bodies, index, &self.parts)?;
        on_grid.map_or_else(|| bodies.flux(index, |block| &self.parts[block].u), Ok)
    }

    /// The mean iterations so far of a solve for a component of the velocity, and for the pressure, where they are counted.
    pub fn iterations(&self) -> [Option<f64>; 2] {
        self.immersed.iterations()
    }

    /// Computes a quantity for output in the scratch field of one block.
    pub fn derive(&mut self, index: usize, quantity: Primitive, density: f64) -> Result<View<'_>> {
        let BlockFields { block, u, p, phi: scratch, .. } = &mut self.parts[index];
        match quantity {
            Primitive::Velocity(axis) => velocity_along(block, u, scratch, unit(axis)),
            Primitive::Vorticity(axis) => vorticity(block, u, scratch, unit(axis + 1), unit(axis + 2)),
            Primitive::Q => q_criterion(block, u, scratch),
            Primitive::Pressure => scale_into(block, scratch.view_mut(), p.view(), density),
        }?;
        Ok(scratch.view())
    }
}
