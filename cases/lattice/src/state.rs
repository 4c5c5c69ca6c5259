//! The state of a lattice. The modules that start, step, observe and save it each add their own methods.

use halocline_bodies::geometry::Vector;
use halocline_driver::Result;
use halocline_flow::case::Case;
use halocline_flow::{Scene, driving};
use halocline_runtime::Block;

use crate::forcing::Forcing;
use crate::sides::Sides;
use crate::velocities::velocities;
use crate::{BlockFields, Units};

pub struct Lattice {
    pub(crate) parts: Vec<BlockFields>,
    pub(crate) velocities: Vec<[isize; 3]>,
    pub units: Units,
    pub(crate) sides: Sides,
    pub(crate) forcing: Forcing,
    /// Whether `u` and `p` are up to date everywhere.
    pub(crate) has_macroscopic_fields: bool,
    /// The greatest Mach number of this run.
    pub peak_mach: f64,
    /// Set this to `Some` before a step to record the total momentum after streaming, before the bodies and
    /// the uniform force act.
    pub streamed_momentum: Option<Vector>,
}

impl Lattice {
    /// The number of scalar fields that a lattice allocates for `case`.
    pub fn fields(case: &Case) -> usize {
        let dims = case.domain.dims();
        let is_sampled = case.means_from.is_some()
            || !(case.probes.is_empty() && case.lines.is_empty() && case.surfaces.is_empty());
        velocities(dims).len() + dims + usize::from(is_sampled)
    }

    pub fn at_rest(case: &Case, scene: &Scene, units: Units) -> Result<Self> {
        let velocities = velocities(case.domain.dims());
        let part = |block: &Block| {
            let f =
                velocities.iter().map(|_| block.shiftable_cells()).collect::<std::result::Result<_, _>>()?;
            Ok(BlockFields { block: block.clone(), f, u: driving::vector_field(case, block)?, p: None })
        };
        Ok(Self {
            parts: scene.blocks.iter().map(part).collect::<Result<_>>()?,
            sides: Sides::new(scene, &velocities, &units)?,
            forcing: Forcing::new(case, scene),
            velocities,
            units,
            has_macroscopic_fields: false,
            peak_mach: 0.0,
            streamed_momentum: None,
        })
    }

    /// What the uniform force adds to the velocity in the collision at `time`, in lattice units.
    pub(crate) fn force(&self, scene: &Scene, time: f64) -> Result<[f64; 3]> {
        Ok(scene.driving.uniform(time)?.map(|force| force * self.units.dt / self.units.speed()))
    }

    pub(crate) fn mach(&self, scene: &Scene) -> f64 {
        Units::mach_of(scene.measures.max_rate * self.units.dt)
    }
}
