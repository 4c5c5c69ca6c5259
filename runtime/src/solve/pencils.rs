//! The direct solver for a box that is shared among ranks. The field is transposed until each axis has been whole.

use std::collections::BTreeMap;
use std::ops::Range;

use super::direct::Problem;
use super::{Conditions, DirectSolver, Direction, Factor, Helmholtz, Plan, Workspace};
use crate::domain::share;
use crate::halo::MessageBuffers;
use crate::{Block, Blocks, Cells, Field, Grid, LineStep, Message, Result, View, ViewMut, scale_into};

/// A pencil layout. The ranks form a process grid of one or two dimensions. For each axis of the box, this gives the
/// dimension of the process grid that divides it, or `None` if the axis is whole on each rank.
type Layout = [Option<usize>; 3];
type Cuboid = [Range<usize>; 3];

/// The planes that one thread transforms between two sends, in bytes: about half its cache.
const SLAB_BYTES: usize = 512 << 10;

/// The direct solver for a single box on several ranks, by a pencil decomposition.
pub struct PencilSolver {
    blocks: Blocks,
    /// The size of the process grid in each of its dimensions, the fastest first.
    process_grid: Vec<usize>,
    /// The layout of the blocks' own fields.
    home: Layout,
    /// This rank's block and field in each layout, other than `home`, in which it has cells.
    fields: BTreeMap<Layout, (Block, Cells)>,
    routes: Vec<(Problem, Vec<Stage>)>,
    workspace: Workspace,
    buffers: MessageBuffers,
    /// The threads of the rank that has most. It is known once a problem has been planned.
    most_threads: usize,
}

/// Part `index` of `count` of each rank's planes along z in a `layout`.
#[derive(Clone, Copy)]
struct Slab {
    layout: Layout,
    index: usize,
    count: usize,
}

/// A layout that a solve passes through.
struct Stage {
    layout: Layout,
    /// The axis that is transformed before the next transpose. The last stage transforms and solves all remaining
    /// axes.
    axis: Option<usize>,
    plan: Option<Plan>,
}

/// The layouts from `home` to one in which all axes that are not yet transformed are whole.
fn route(
    home: Layout,
    dims: usize,
    tridiagonal: Option<usize>,
    mut is_done: [bool; 3],
) -> Vec<(Layout, Option<usize>)> {
    let (mut stages, mut layout) = (Vec::new(), home);
    let others = || (0..dims).filter(|&a| Some(a) != tridiagonal);
    while let Some(wanted) = others().chain(tridiagonal).find(|&a| layout[a].is_some() && !is_done[a]) {
        // The transpose makes `wanted` whole by dividing another axis: the slowest possible one, so that rows
        // along x stay whole if they can.
        let spared =
            others().rev().chain(tridiagonal).find(|&a| layout[a].is_none()).expect("one axis is whole");
        let transformed = (Some(spared) != tridiagonal && !is_done[spared]).then_some(spared);
        transformed.iter().for_each(|&a| is_done[a] = true);
        stages.push((layout, transformed));
        layout.swap(wanted, spared);
    }
    stages.push((layout, None));
    stages
}

impl PencilSolver {
    /// # Panics
    /// Unless `blocks` is a single box that is shared among several ranks.
    pub fn new(blocks: &Blocks) -> Self {
        assert!(blocks.global_blocks().len() == 1 && !blocks.ranks().is_alone());
        let (mut sides, parts) = (Vec::new(), blocks.parts(0));
        let home = parts.map(|parts| (parts > 1).then(|| (sides.len(), sides.push(parts)).0));
        let (workspace, buffers) = (Workspace::new(&blocks[0]), MessageBuffers::new(&blocks[0]));
        Self {
            blocks: blocks.clone(),
            process_grid: sides,
            home,
            fields: BTreeMap::new(),
            routes: Vec::new(),
            workspace,
            buffers,
            most_threads: 1,
        }
    }

    fn grid(&self) -> &Grid {
        &self.blocks.global_domain().grids()[0]
    }

    /// About how much memory the solver takes on this rank, with `problems` kinds of problem.
    pub fn bytes(&self, problems: usize) -> usize {
        let (block, dims) = (&self.blocks[0], self.grid().dims());
        let tridiagonal = Problem::new(self.grid(), None, &[[super::Condition::Neumann; 2]; 3]);
        let stages = route(self.home, dims, tridiagonal.tridiagonal_axis(self.grid()), [false; 3]);
        let is_packed = !block.device().is_cpu() || stages.iter().any(|(layout, _)| layout[0].is_some());
        let fields = stages.len() - 1 + if is_packed { 2 } else { 0 };
        DirectSolver::bytes(block, problems) + fields * Block::field_bytes(block.grid(), block.precision(), 1)
    }

    /// The cells that `rank` has in a layout.
    fn cuboid(&self, layout: Layout, rank: usize) -> Cuboid {
        let (cells, place) =
            (self.grid().shape(), [rank % self.process_grid[0], rank / self.process_grid[0]]);
        [0, 1, 2].map(|a| {
            layout[a].map_or(0..cells[a], |side| share(cells[a], self.process_grid[side], place[side]))
        })
    }

    /// This rank's block in `layout`, allocated at first use. `None` if the rank has no cells there.
    fn block_in(&mut self, layout: Layout) -> Result<Option<Block>> {
        if layout == self.home {
            return Ok(Some(self.blocks[0].clone()));
        }
        let shape = self.cuboid(layout, self.blocks.ranks().rank()).map(|cells| cells.len());
        if !self.fields.contains_key(&layout) && !shape.contains(&0) {
            let block = self.blocks[0].with_grid(Grid::of_shape(&shape[..self.grid().dims()])?)?;
            self.fields.insert(layout, (block.clone(), block.cells()?));
        }
        Ok(self.fields.get(&layout).map(|(block, _)| block.clone()))
    }

    /// Plans the solves of fields on the faces normal to `staggered`, or else at cells.
    pub fn prepare(&mut self, staggered: Option<usize>, sides: &Conditions) -> Result<()> {
        self.plan(Problem::new(self.grid(), staggered, sides)).map(drop)
    }

    /// The index of the route for a problem.
    fn plan(&mut self, problem: Problem) -> Result<usize> {
        if let Some(known) = self.routes.iter().position(|(known, _)| *known == problem) {
            return Ok(known);
        }
        let stages = self.stages(problem.factors(self.grid()))?;
        self.routes.push((problem, stages));
        Ok(self.routes.len() - 1)
    }

    /// See [`DirectSolver::replace_operator`].
    pub fn replace_operator(&mut self, sides: &Conditions, factors: [Factor; 3]) -> Result<()> {
        let stages = self.stages(factors)?;
        self.routes.insert(0, (Problem::new(self.grid(), None, sides), stages));
        Ok(())
    }

    fn stages(&mut self, mut factors: [Factor; 3]) -> Result<Vec<Stage>> {
        self.most_threads =
            self.blocks.ranks().maxima([self.blocks[0].device().threads() as f64])[0] as usize;
        let is_diagonal = factors.each_ref().map(|factor| factor.step() == LineStep::None);
        let tridiagonal = factors.iter().position(Factor::is_tridiagonal);
        let route = route(self.home, self.grid().dims(), tridiagonal, is_diagonal);
        let mut stages = Vec::new();
        for (n, &(layout, axis)) in route.iter().enumerate() {
            let block = self.block_in(layout)?;
            let cells = self.cuboid(layout, self.blocks.ranks().rank());
            let here = [0, 1, 2].map(|a| {
                let modes = factors[a].modes(cells[a].clone());
                let is_done_here = axis == Some(a) || (n + 1 == route.len() && layout[a].is_none());
                if is_done_here { std::mem::replace(&mut factors[a], modes) } else { modes }
            });
            let plan = block.map(|block| Plan::new(&block, here, &self.workspace)).transpose()?;
            stages.push(Stage { layout, axis, plan });
        }
        Ok(stages)
    }

    /// As [`DirectSolver::solve_for`], for this rank's subdomain.
    pub fn solve(&mut self, field: &mut Field, sides: &Conditions, equation: &Helmholtz) -> Result<()> {
        let Helmholtz { shift, scale, axes, .. } = *equation;
        self.blocks[0].check_unknown(field)?;
        let route = self.plan(Problem::new(self.grid(), field.staggered_axis(), sides).along(axes))?;
        let last = self.routes[route].1.len() - 1;
        for stage in 0..last {
            for slab in self.slabs(route, stage) {
                self.transform(field, [route, stage], slab, Direction::Forward)?;
                self.transpose(field, route, [stage, stage + 1], slab)?;
            }
        }
        if let Some((plan, field, _)) = self.stage(field, route, last) {
            plan.solve(field, shift, scale)?;
        }
        for stage in (0..last).rev() {
            for slab in self.slabs(route, stage) {
                self.transpose(field, route, [stage + 1, stage], slab)?;
                self.transform(field, [route, stage], slab, Direction::Backward)?;
            }
        }
        Ok(())
    }

    /// The slabs in which a stage is transformed and transposed. Planes that have just been transformed are still in the
    /// cache, so a CPU sends them before it goes on to the next.
    fn slabs(&self, route: usize, stage: usize) -> impl Iterator<Item = Slab> + use<> {
        let [Stage { layout, axis, .. }, next] = [stage, stage + 1].map(|n| &self.routes[route].1[n]);
        let block = &self.blocks[0];
        let gathers_planes = layout[0].is_none()
            && next.layout[0].is_none()
            && layout[2].is_some()
            && next.layout[2].is_none();
        // Every rank must count alike.
        let [nx, ny, nz] = self.cuboid(*layout, 0).map(|cells| cells.len());
        let planes = (SLAB_BYTES / (nx * ny * block.precision().bytes()).max(1)).max(1) * self.most_threads;
        let count = if gathers_planes && axis.is_some() && block.device().is_cpu() {
            nz.div_ceil(planes).max(1)
        } else {
            1
        };
        let layout = *layout;
        (0..count).map(move |index| Slab { layout, index, count })
    }

    /// The planes along z of a slab that `rank` has, as indices into the box.
    fn planes(&self, Slab { layout, index, count }: Slab, rank: usize) -> Range<usize> {
        let all = self.cuboid(layout, rank)[2].clone();
        let Range { start, end } = share(all.len(), count, index);
        all.start + start..all.start + end
    }

    fn transform(
        &mut self,
        home: &mut Field,
        [route, stage]: [usize; 2],
        slab: Slab,
        direction: Direction,
    ) -> Result<()> {
        let planes =
            share(self.cuboid(slab.layout, self.blocks.ranks().rank())[2].len(), slab.count, slab.index);
        let Some((plan, field, Some(axis))) = self.stage(home, route, stage) else { return Ok(()) };
        plan.transform_planes(field, axis, direction, planes)
    }

    /// The plan, the field and the axis of one stage, if this rank has cells in that stage's layout.
    fn stage<'a>(
        &'a mut self,
        home: &'a mut Field,
        route: usize,
        stage: usize,
    ) -> Option<(&'a Plan, &'a mut Field, Option<usize>)> {
        let Stage { layout, axis, plan } = &self.routes[route].1[stage];
        Some((plan.as_ref()?, self.fields.get_mut(layout).map_or(home, |(_, cells)| cells), *axis))
    }

    fn transpose(&mut self, home: &mut Field, route: usize, stages: [usize; 2], slab: Slab) -> Result<()> {
        let [from, to] = stages.map(|stage| self.routes[route].1[stage].layout);
        let (ranks, block, home) = (self.blocks.ranks().clone(), self.blocks[0].clone(), &*home);
        let own = ranks.rank();
        // The cells that `sender` sends to `receiver` in this transpose, as indices into this rank's field in
        // `layout`.
        let common = |[sender, receiver]: [usize; 2], layout: Layout| {
            let ([mut has, mut gets], origin) =
                ([self.cuboid(from, sender), self.cuboid(to, receiver)], self.cuboid(layout, own));
            match slab.layout == from {
                true => has[2] = self.planes(slab, sender),
                false => gets[2] = self.planes(slab, receiver),
            }
            let along = |a: usize| {
                let ends = [has[a].start.max(gets[a].start), has[a].end.min(gets[a].end)];
                let [start, end] = ends.map(|index| index as isize - origin[a].start as isize);
                start..end
            };
            Some([0, 1, 2].map(along)).filter(|region| !region.iter().any(Range::is_empty))
        };
        let field = |layout: Layout| self.fields.get(&layout).map_or(home, |(_, cells)| cells);
        let others = || (0..ranks.count()).filter(|&rank| rank != own);
        let sends =
            others().filter_map(|rank| Some((rank, field(from).region(&common([own, rank], from)?), 1.0)));
        let receives = others().filter_map(|rank| Some((rank, field(to).region(&common([rank, own], to)?))));
        let (sends, receives) = (Vec::from_iter(sends), Vec::from_iter(receives));
        let kept = common([own; 2], from).zip(common([own; 2], to));
        let kept = kept.map(|(old, new)| (field(from).region(&old), field(to).region(&new)));
        if block.device().is_cpu() && from[0].is_none() && to[0].is_none() {
            let sends = Vec::from_iter(sends.iter().flat_map(|&(rank, view, _)| planes(rank, view)));
            let receives = Vec::from_iter(receives.iter().flat_map(|&(rank, view)| planes(rank, view)));
            // SAFETY: all these planes lie in two fields that are ours, and no two share a row.
            unsafe {
                ranks.exchange(&sends, &receives, &mut || {
                    for (old, new) in
                        kept.iter().flat_map(|&(old, new)| planes(own, old).zip(planes(own, new)))
                    {
                        std::ptr::copy_nonoverlapping(
                            old.address as *const u8,
                            new.address as *mut u8,
                            old.bytes,
                        );
                    }
                });
            }
            return Ok(());
        }
        self.buffers.pack(&sends, receives.iter().map(|(rank, view)| (*rank, view.shape())))?;
        self.buffers
            .exchange(|| kept.map_or(Ok(()), |(old, new)| scale_into(&block, ViewMut(new), old, 1.0)))?;
        receives
            .iter()
            .enumerate()
            .try_for_each(|(index, &(_, view))| self.buffers.unpack(index, ViewMut(view)))
    }
}

/// A message for each plane of `view`. Whole rows have the same pitch on every rank, so a plane is sent unpacked,
/// with the ghosts between its rows.
fn planes(rank: usize, view: View<'_>) -> impl Iterator<Item = Message> {
    let ([nx, ny, nz], [_, row, plane]) = (view.shape(), view.strides);
    let bytes = ((ny - 1) * row + nx) * view.buffer.precision.bytes();
    (0..nz).map(move |z| Message { rank, address: view.buffer.address(view.start + z * plane), bytes })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_route_transforms_each_axis_once_while_it_is_whole() {
        let homes = [
            [None, None, Some(0)],
            [None, Some(0), Some(1)],
            [Some(0), Some(1), None],
            [None, Some(0), None],
        ];
        for (home, dims) in homes.into_iter().zip([3, 3, 3, 2]) {
            for tridiagonal in (0..dims).map(Some).chain([None]) {
                let stages = route(home, dims, tridiagonal, [false; 3]);
                let last = stages[stages.len() - 1].0;
                for a in 0..dims {
                    let transforms = stages
                        .iter()
                        .filter(|(layout, axis)| *axis == Some(a) && layout[a].is_none())
                        .count();
                    assert!(transforms == 1 || (transforms == 0 && last[a].is_none()), "{stages:?}");
                    assert!(transforms == 0 || Some(a) != tridiagonal, "{stages:?}");
                }
            }
        }
        assert_eq!(route(homes[0], 3, Some(1), [false; 3]).len(), 2);
        assert_eq!(route(homes[1], 3, Some(2), [false; 3]).len(), 3);
        assert_eq!(route(homes[0], 3, Some(1), [true, false, true]).len(), 1);
    }
}
