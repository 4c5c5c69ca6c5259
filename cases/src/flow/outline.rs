//! Everything about a case that can be set up and checked before a field is allocated.

use halocline_runtime::tune::{self, Tuning};
use halocline_runtime::{Block, Blocks, Device, Kernel, Solver};
use halocline_stencils::diagnostics::measure;
use halocline_stencils::lattice::collide;
use halocline_stencils::projection::{pressure_source, project};

use super::boundary::Boundary;
use super::clock::Clock;
use super::driving::Driving;
use super::means::Means;
use super::projection::{Projection, Scalar, Tables};
use super::{Lattice, Scene, Units, Way};
use crate::bodies::Bodies;
use crate::case::{Case, Diffusion};
use crate::memory::afford;
use crate::schemes::Chosen;
use crate::{Result, Schemes};

pub struct Outline {
    pub blocks: Blocks,
    pub(super) kernels: Chosen,
    pub(super) boundary: Boundary,
    pub bodies: Bodies,
    /// With a sharp method.
    pub(super) tables: Option<Tables>,
    pub clock: Clock,
    pub(super) solver: Solver,
    /// With a lattice.
    pub units: Option<Units>,
    /// The bytes that a run needs.
    pub memory: usize,
}

impl Outline {
    /// For a case that will not be run here, and so may be too large.
    pub fn new(case: &Case, schemes: &Schemes, device: &Device) -> Result<Self> {
        Self::draw_up(case, schemes, device, false)
    }

    /// Refuses a case that the device's memory cannot hold.
    pub fn affordable(case: &Case, schemes: &Schemes, device: &Device) -> Result<Self> {
        let outline = Self::draw_up(case, schemes, device, true)?;
        outline.check_memory().map(|()| outline)
    }

    pub fn check_memory(&self) -> Result<()> {
        afford(self.memory, self.blocks[0].device())
    }

    fn draw_up(case: &Case, schemes: &Schemes, device: &Device, must_fit: bool) -> Result<Self> {
        let (domain, precision, dims) = (&case.domain, case.scheme.precision, case.domain.dims());
        let kernels = schemes.chosen_by(case)?;
        let spacing = case.scheme.lattice.map(|_| Units::spacing(domain)).transpose()?;
        let blocks = Blocks::new(device, domain.clone(), precision, kernels.halo)?;
        let fields =
            if case.scheme.lattice.is_some() { Lattice::fields(case) } else { Projection::fields(case) }
                + if Driving::needs_field(case) { dims } else { 0 }
                + case.output.means_from.map_or(0, |_| Means::FIELDS + case.scalars.len());
        let field: usize =
            blocks.iter().map(|block| Block::field_bytes(block.grid(), precision, kernels.halo)).sum();
        let memory = field.saturating_mul(fields);
        // The values on the sides and the markers are allocated now, so a grid far too large must stop here.
        if must_fit
            || device.available_memory().is_some_and(|available| Boundary::bytes(&blocks) > available / 4)
        {
            afford(memory, device)?;
        }
        let bodies = Bodies::new(case, &blocks, kernels.transfer, kernels.delta)?;
        let (boundary, solver) = (Boundary::new(case, &blocks, &bodies)?, Solver::new(&blocks, case.solver)?);
        let scalars: Vec<_> =
            case.scalars.iter().map(|scalar| Scalar::rules(scalar, &blocks)).collect::<Result<_>>()?;
        let diffused = boundary
            .velocity
            .iter()
            .chain(&scalars)
            .filter(|_| case.scheme.diffusion == Diffusion::Implicit && spacing.is_none());
        let problems: Vec<_> =
            diffused.chain([&boundary.correction]).map(|rules| &rules.conditions[..]).collect();
        let memory = memory.saturating_add(solver.bytes(&problems));
        let tables = case.immersed.sharp.map(|_| Tables::new(&blocks, &bodies)).transpose()?;
        // The host keeps a copy of them.
        let memory =
            memory + tables.as_ref().map_or(0, Tables::entries) * (size_of::<f64>() + precision.bytes());
        let mut clock = Clock::new(case, &bodies, kernels.courant_limit);
        clock.check_snapshots(&bodies)?;
        let units = spacing
            .zip(case.scheme.lattice)
            .map(|(h, settings)| Units::new(case, settings, h, &mut clock, &bodies));
        Ok(Self { tables, units, clock, blocks, kernels, boundary, bodies, solver, memory })
    }

    /// The pressure solver and why it was chosen, in words.
    pub fn method(&self) -> String {
        self.solver.describe(&self.boundary.correction.conditions)
    }

    /// The kernels over the grid that a step launches, the costliest first.
    pub fn step_kernels(&self) -> Vec<&'static Kernel> {
        if self.units.is_some() {
            return vec![&collide::KERNEL];
        }
        let mut kernels =
            vec![self.kernels.predict.kernel(), &project::KERNEL, &pressure_source::KERNEL, &measure::KERNEL];
        for transport in self.kernels.transports.iter().map(|transport| transport.kernel()) {
            if !kernels.iter().any(|known| std::ptr::eq(*known, transport)) {
                kernels.push(transport);
            }
        }
        kernels
    }

    /// With a lattice and bodies, searches for the best way to force them. Gives the ways too.
    pub fn tune_forcing(self, case: &Case, options: tune::Options) -> Result<Option<(Tuning, Vec<Way>)>> {
        let Some(units) = self.units.filter(|_| !case.bodies.is_empty()) else { return Ok(None) };
        let mut scene = Scene::new(case, self.blocks, self.boundary, self.bodies, self.clock)?;
        Lattice::at_rest(case, &scene, units)?.tune(&mut scene, options)
    }
}
