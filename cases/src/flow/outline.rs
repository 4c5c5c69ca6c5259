//! Everything about a case that can be set up and checked before a field is allocated.

use halocline_bodies::Bodies;
use halocline_driver::Result;
use halocline_driver::input::parsing_bytes;
use halocline_driver::memory::{Budget, Memory};
use halocline_flow::Scene;
use halocline_flow::boundary::Boundary;
use halocline_flow::case::{Case, Diffusion, setting};
use halocline_flow::clock::Clock;
use halocline_lattice::kernels::collide;
use halocline_lattice::{Lattice, Units};
use halocline_navier_stokes::kernels::diagnostics::measure;
use halocline_navier_stokes::kernels::projection::{pressure_source, project};
use halocline_navier_stokes::{Kernels, Scalar, Tables};
use halocline_runtime::{Block, Blocks, Device, Kernel, Term};
use halocline_solvers::Solver;
use halocline_workbench::tune::{self, Choice, Tuning};

use super::memory;
use crate::schemes::{Chosen, Schemes};

pub struct Outline {
    pub blocks: Blocks,
    pub(super) kernels: Chosen,
    pub(super) boundary: Boundary,
    pub bodies: Bodies,
    /// Present with a sharp method.
    pub(super) tables: Option<Tables>,
    pub clock: Clock,
    pub(super) solver: Solver,
    /// Present with a lattice.
    pub units: Option<Units>,
    /// The memory that a run needs.
    pub budget: Budget,
}

impl Outline {
    /// Sets up a case without checking that it fits in memory, for a case that will not be run here.
    pub fn new(case: &Case, schemes: &Schemes, device: &Device) -> Result<Self> {
        Self::build(case, schemes, device, false)
    }

    /// Sets up a case, and refuses it if the device's memory cannot hold it.
    pub fn within_memory(case: &Case, schemes: &Schemes, device: &Device) -> Result<Self> {
        let outline = Self::build(case, schemes, device, true)?;
        outline.budget.check().map(|()| outline)
    }

    fn build(case: &Case, schemes: &Schemes, device: &Device, must_fit: bool) -> Result<Self> {
        let (domain, precision, mut budget) = (&case.domain, case.scheme.precision, Budget::new(device));
        let kernels = schemes.chosen_by(case)?;
        let spacing = case.scheme.lattice.map(|_| Units::spacing(domain)).transpose()?;
        let blocks = Blocks::new(device, domain.clone(), precision, kernels.halo)?;
        budget.count(memory::of_fields(case, &blocks, kernels.halo));
        if must_fit {
            budget.check_so_far()?;
        }
        budget.count(Memory::on_host(parsing_bytes(&case.text)) + memory::of_surfaces(case));
        if device.ranks().is_first() {
            budget.count(memory::of_output(case));
        }
        budget.allocate(Memory::on_device(Boundary::bytes(&blocks)))?;
        let bodies = Bodies::new(&setting(case), &blocks, kernels.transfer, kernels.delta, &mut budget)?;
        let (boundary, solver) = (Boundary::new(case, &blocks, &bodies)?, Solver::new(&blocks, case.solver)?);
        let scalars: Vec<_> =
            case.scalars.iter().map(|scalar| Scalar::bcs(scalar, &blocks)).collect::<Result<_>>()?;
        let diffused = boundary
            .velocity
            .iter()
            .chain(&scalars)
            .filter(|_| case.scheme.diffusion != Diffusion::Explicit && spacing.is_none());
        let diffused = Vec::from_iter(diffused.map(|bcs| &bcs.conditions[..]));
        budget.count(Memory::on_device(solver.bytes(&diffused, &boundary.correction.conditions)));
        let tables = case.immersed.sharp.map(|_| Tables::new(&blocks, &bodies)).transpose()?;
        if case.immersed.sharp.is_some_and(|it| it.cuts_cells)
            && tables.as_ref().is_some_and(Tables::has_thin_parts)
            && bodies.each.iter().any(|body| body.moves())
        {
            return Err(halocline_driver::Error::Case(
                "immersed.cut_cells gives spikes in the loads where bodies move and one has a shell or a thin edge; \
                 use immersed.method = \"hybrid-embedded\""
                    .into(),
            ));
        }
        let entries = tables.as_ref().map_or(0, Tables::entries);
        if tables.as_ref().is_some_and(Tables::has_thin_parts)
            && case.immersed.sharp.is_some_and(|it| !it.cuts_cells)
        {
            let field = |block: &Block| Block::field_bytes(block.grid(), precision, kernels.halo);
            budget.count(Memory::on_device(domain.dims() * blocks.iter().map(field).sum::<usize>()));
        }
        budget.count(Memory { device: entries * precision.bytes(), host: entries * size_of::<f64>() });
        let mut clock = Clock::new(case, &bodies, kernels.advection)?;
        let units = spacing
            .zip(case.scheme.lattice)
            .map(|(h, settings)| Units::new(case, settings, h, &mut clock, &bodies));
        if device.ranks().is_first() {
            budget.count(memory::of_steps(case, &clock, &bodies));
        }
        Ok(Self { tables, units, clock, blocks, kernels, boundary, bodies, solver, budget })
    }

    /// The pressure solver and why it was chosen, in words. It fails if the case's projection cannot be solved.
    pub fn method(&self, case: &Case) -> Result<String> {
        let Some(pair) = self.kernels.projection.pair else {
            return Ok(self.solver.describe(&self.boundary.correction.conditions));
        };
        pair.factors(case)
            .map(|_| format!("direct, with the eigenvalues of the projection {}", case.scheme.projection))
    }

    /// Whether a term is fused into a stage kernel.
    pub fn fuses(&self, term: &Term) -> bool {
        let Kernels { predict, transports, .. } = &self.kernels.projection;
        [predict].into_iter().chain(transports).any(|stage| stage.terms.contains(term))
    }

    /// The costliest kernels over the grid that a step launches.
    pub fn step_kernels(&self) -> Vec<&'static Kernel> {
        if self.units.is_some() {
            return vec![&collide::KERNEL];
        }
        let mut kernels = vec![
            self.kernels.projection.predict.kernel,
            &project::KERNEL,
            &pressure_source::KERNEL,
            &measure::KERNEL,
        ];
        for transport in self.kernels.projection.transports.iter().map(|transport| transport.kernel) {
            if !kernels.iter().any(|known| std::ptr::eq(*known, transport)) {
                kernels.push(transport);
            }
        }
        kernels
    }

    /// Searches for the fastest way to force the bodies of a lattice. Returns the timings, the choice and the names
    /// of its ways, or `None` if there is nothing to choose.
    pub fn tune_forcing(
        self,
        case: &Case,
        options: tune::Options,
    ) -> Result<Option<(Tuning, Choice, Vec<String>)>> {
        let Some(units) = self.units.filter(|_| !case.bodies.is_empty()) else { return Ok(None) };
        let mut scene = Scene::new(case, self.blocks, self.boundary, self.bodies, self.clock)?;
        Lattice::at_rest(case, &scene, units)?.tune(&mut scene, options)
    }
}
