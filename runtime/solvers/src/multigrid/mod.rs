//! Conjugate gradients preconditioned by geometric multigrid, on a multi-block domain.
//!
//! Where a uniform axis is shared by all blocks, it is transformed, and the 2-D problems of its modes
//! are solved as one batch (Costa 2022).

mod cg;
mod coarsen;
mod coarsest;
mod cycle;
mod elliptic;
mod hierarchy;
mod kernels;
mod level;
mod points;
mod problem;
mod slabs;

use cg::Solve;
use cycle::Cycle;
pub use elliptic::EllipticSolver;
use halocline_runtime::solve::{eigenbasis_bytes, transform_name};
use halocline_runtime::{AXES, Block, Blocks, Conditions, Domain, Field, Profiles, Result};
use hierarchy::{Equation, Hierarchy};
pub(crate) use kernels::subtract_mean;
use level::Level;
use problem::{Order, Problem};
pub(crate) use problem::{ends, is_shared};
use slabs::Slabs;

use crate::{Arrangement, Settings};

/// No residual can be brought below about this many roundings of the right-hand side.
const LEAST_ROUNDINGS: f64 = 50.0;

/// With a shift, the solution is close to a multiple of the right-hand side, and the small difference is what
/// matters. So shifted problems are solved to this fraction of the tolerance.
const SHIFTED_FRACTION: f64 = 0.01;

pub struct Multigrid {
    blocks: Blocks,
    settings: Settings,
    hierarchies: Vec<Hierarchy>,
    equations: Vec<Equation>,
    /// One for each axis whose modes are distributed among the ranks.
    slabs: Vec<Slabs>,
}

impl Multigrid {
    pub fn new(blocks: &Blocks, settings: Settings) -> Self {
        Self {
            blocks: blocks.clone(),
            settings,
            hierarchies: Vec::new(),
            equations: Vec::new(),
            slabs: Vec::new(),
        }
    }

    /// The relative tolerance without a shift, and with one.
    fn tolerances(&self) -> [f64; 2] {
        [1.0, SHIFTED_FRACTION].map(|share| {
            (share * self.settings.tolerance).max(LEAST_ROUNDINGS * self.blocks[0].precision().epsilon())
        })
    }

    /// The axis to transform, or why there is none.
    fn mode_axis(&self, sides: &[Conditions]) -> std::result::Result<usize, &'static str> {
        let domain = self.blocks.domain();
        if !self.settings.transform {
            return Err("that was turned off");
        }
        if domain.dims() == 2 {
            return Err("the domain is 2-D");
        }
        (0..3)
            .rfind(|&axis| domain.grids()[0].axes()[axis].is_uniform() && is_shared(domain, sides, axis))
            .ok_or("no uniform axis runs through all blocks with the same boundary conditions")
    }

    pub fn describe(&self, sides: &[Conditions], reason: &str) -> String {
        let transform = match self.mode_axis(sides) {
            Ok(a) => {
                let name = transform_name(false, ends(self.blocks.domain(), sides, 0, a));
                format!(
                    "{name} along {}, which is uniform and shared by all blocks, leaves a 2-D problem for each mode",
                    AXES[a]
                )
            }
            Err(reason) => format!("no transform, since {reason}"),
        };
        format!(
            "multigrid in conjugate gradients, to {:.1e}; chosen since {reason}; {transform}",
            self.tolerances()[0]
        )
    }

    pub fn bytes(&self, problems: &[&[Conditions]]) -> usize {
        let mut axes: Vec<_> = problems.iter().map(|sides| self.mode_axis(sides).ok()).collect();
        axes.sort();
        axes.dedup();
        let precision = self.blocks[0].precision();
        let field = |domain: &Domain| {
            let local = &domain.grids()[..domain.local_count()];
            local.iter().map(|grid| Block::field_bytes(grid, precision, 1)).sum::<usize>()
        };
        let hierarchy = |axis: Option<usize>| {
            let levels = coarsen::hierarchy(self.blocks.domain(), axis).unwrap_or_default();
            // A GPU transforms through a padded input and a spectrum.
            let more =
                Hierarchy::FIELDS + if axis.is_some() && !self.blocks[0].device().is_cpu() { 4 } else { 0 };
            // Slabs need a field of their own, a send buffer and a receive buffer.
            let more = more + if self.has_slabs(axis) { 3 } else { 0 };
            let fields =
                more * field(self.blocks.domain()) + Level::FIELDS * levels.iter().map(field).sum::<usize>();
            let grids = levels.iter().flat_map(|level| &level.grids()[..level.local_count()]);
            let of_grid = |grid| Cycle::PROFILES * Profiles::bytes(grid, precision);
            let modes = axis.map_or(1, |a| self.blocks[0].grid().shape()[a]);
            let coarsest = levels.last().map_or(0, |level| level.cell_count() / modes);
            let problems = problems.iter().filter(|sides| self.mode_axis(sides).ok() == axis).count();
            fields
                + problems * grids.map(of_grid).sum::<usize>()
                + eigenbasis_bytes(&self.blocks[0], coarsest, problems)
        };
        axes.into_iter().map(hierarchy).sum()
    }

    /// Whether the modes along an axis are distributed among the ranks, which needs at least one mode for each rank.
    fn has_slabs(&self, mode_axis: Option<usize>) -> bool {
        let modes = mode_axis.map_or(0, |a| self.blocks[0].grid().shape()[a]);
        self.settings.arrangement == Arrangement::Slabs && (2..=modes).contains(&self.blocks.ranks().count())
    }

    fn slabs(&mut self, mode_axis: Option<usize>) -> Result<Option<&mut Slabs>> {
        let Some(axis) = mode_axis.filter(|_| self.has_slabs(mode_axis)) else { return Ok(None) };
        if !self.slabs.iter().any(|known| known.axis == axis) {
            self.slabs.push(Slabs::new(&self.blocks, axis, self.settings)?);
        }
        Ok(self.slabs.iter_mut().find(|known| known.axis == axis))
    }

    pub fn prepare(&mut self, staggered: Option<usize>, sides: &[Conditions]) -> Result<()> {
        let mode_axis = self.mode_axis(sides).ok();
        match self.slabs(mode_axis)? {
            Some(slabs) => slabs.prepare(staggered, sides).map(drop),
            None => self.set_up(mode_axis, staggered, sides, None).map(drop),
        }
    }

    /// As [`crate::Solver::solve`].
    pub fn solve<T>(
        &mut self,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Field,
        sides: &[Conditions],
        problem: [f64; 3],
    ) -> Result<usize> {
        let (mode_axis, staggered) = (self.mode_axis(sides).ok(), field(&mut items[0]).staggered_axis());
        match self.slabs(mode_axis)? {
            Some(slabs) => slabs.solve(&mut Vec::from_iter(items.iter_mut().map(field)), sides, problem),
            None => self.set_up(mode_axis, staggered, sides, None)?.solve(items, field, problem),
        }
    }

    /// For `modes`, see [`Equation::new`].
    fn set_up(
        &mut self,
        mode_axis: Option<usize>,
        staggered: Option<usize>,
        sides: &[Conditions],
        modes: Option<&[f64]>,
    ) -> Result<Solve<'_>> {
        let (order, tolerances) = (Order::new(self.blocks.domain().dims(), mode_axis), self.tolerances());
        if !self.hierarchies.iter().any(|known| known.order == order) {
            self.hierarchies.push(Hierarchy::new(&self.blocks, order)?);
        }
        let hierarchy =
            self.hierarchies.iter_mut().find(|known| known.order == order).expect("it has just been made");
        let is_wanted =
            |known: &Equation| known.problem.staggered == staggered && known.problem.sides == sides;
        if !self.equations.iter().any(is_wanted) {
            let problem = Problem { order, staggered, sides: sides.into() };
            self.equations.push(Equation::new(problem, hierarchy, modes)?);
        }
        let equation =
            self.equations.iter_mut().find(|known| is_wanted(known)).expect("it has just been made");
        Ok(Solve {
            hierarchy,
            equation,
            tolerances,
            max_iterations: self.settings.max_iterations,
            rhs_scale: 1.0,
        })
    }
}
