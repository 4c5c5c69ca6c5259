//! Costa's slabs: after the transform, each rank takes some modes of the whole domain, and solves them with no messages.

use halocline_runtime::halo::{MessageBuffers, Region};
use halocline_runtime::solve::{Direction, Factor, Plan, Workspace};
use halocline_runtime::{Block, Blocks, Cells, Conditions, Field, Ranks, Result, Subdomain, scale_into};

use super::Multigrid;
use super::kernels::clear;
use super::problem::ends;
use crate::Settings;

pub struct Slabs {
    /// The subdomains, which are undivided along `axis`.
    blocks: Blocks,
    pub axis: usize,
    /// Multigrid on the whole domain and on this rank alone, with this rank's modes in place of `axis`. `fields` has
    /// a field for each of its blocks.
    inner: Multigrid,
    fields: Vec<Cells>,
    problems: Vec<SlabProblem>,
    workspace: Workspace,
    buffers: MessageBuffers,
}

/// One kind of problem.
struct SlabProblem {
    staggered: Option<usize>,
    sides: Vec<Conditions>,
    /// The boundary conditions of each block of the global domain.
    global_sides: Vec<Conditions>,
    /// The transform of each subdomain of this rank.
    transforms: Vec<Plan>,
    /// Whether the first layer lies on a side.
    is_first_idle: bool,
    /// The eigenvalues of this rank's modes.
    eigenvalues: Vec<f64>,
}

impl Slabs {
    /// There must be a mode for each rank.
    pub fn new(blocks: &Blocks, axis: usize, settings: Settings) -> Result<Self> {
        let like = &blocks[0];
        let alone = like.device().clone().with_ranks(&Ranks::default());
        let domain = blocks.global_domain().with_modes(axis, mode_count(blocks, axis))?;
        let inner = Blocks::new(&alone, domain, like.precision(), 1)?;
        Ok(Self {
            blocks: blocks.clone(),
            axis,
            fields: inner.iter().map(Block::cells).collect::<Result<_>>()?,
            inner: Multigrid::new(&inner, settings),
            problems: Vec::new(),
            workspace: Workspace::new(like),
            buffers: MessageBuffers::new(like),
        })
    }

    /// Sets up a kind of problem, and gives its index in `problems`.
    pub fn prepare(&mut self, staggered: Option<usize>, sides: &[Conditions]) -> Result<usize> {
        if let Some(known) =
            self.problems.iter().position(|it| it.staggered == staggered && it.sides == sides)
        {
            return Ok(known);
        }
        let (domain, ranks, a) = (self.blocks.domain(), self.blocks.ranks(), self.axis);
        let axis = &domain.grids()[0].axes()[a];
        let factor = || Factor::diagonalised(axis, staggered == Some(a), ends(domain, sides, 0, a));
        let transform = |block: &Block| Plan::along(block, a, factor(), &self.workspace);
        let mut global_sides = vec![sides[0]; self.fields.len()];
        for side in domain.boundary() {
            let end = usize::from(side.upper);
            global_sides[domain.subdomain(side.block).block][side.axis][end] =
                sides[side.block][side.axis][end];
        }
        // Modes go to the ranks round-robin, since the lowest take the most iterations.
        let eigenvalues =
            factor().by_layer(axis).into_iter().skip(ranks.rank()).step_by(ranks.count()).collect();
        self.problems.push(SlabProblem {
            staggered,
            sides: sides.into(),
            global_sides,
            transforms: self.blocks.iter().map(transform).collect::<Result<_>>()?,
            is_first_idle: factor().starts_on_boundary(),
            eigenvalues,
        });
        Ok(self.problems.len() - 1)
    }

    /// As [`crate::Solver::solve`], with a field for each subdomain. Each rank's modes reach the tolerance by themselves.
    pub fn solve(
        &mut self,
        subdomains: &mut [&mut Field],
        sides: &[Conditions],
        problem: [f64; 3],
    ) -> Result<usize> {
        let index = self.prepare(subdomains[0].staggered_axis(), sides)?;
        for (plan, field) in self.problems[index].transforms.iter().zip(&mut *subdomains) {
            if self.problems[index].is_first_idle {
                clear(&self.blocks[0], field.layer_mut(self.axis, 0))?;
            }
            plan.transform(field, self.axis, Direction::Forward)?;
        }
        self.gather_modes(subdomains)?;
        let SlabProblem { staggered, global_sides, eigenvalues, .. } = &self.problems[index];
        let solve = self.inner.set_up(Some(self.axis), *staggered, global_sides, Some(eigenvalues))?;
        let iterations = solve.solve(&mut self.fields, |field| field, problem)?;
        self.scatter_modes(subdomains)?;
        let mut transforms = self.problems[index].transforms.iter().zip(subdomains);
        transforms.try_for_each(|(plan, field)| plan.transform(field, self.axis, Direction::Backward))?;
        Ok(self.blocks.ranks().maxima([iterations as f64])[0] as usize)
    }

    /// The forward transpose: from this rank's subdomains into its modes of the whole domain.
    fn gather_modes(&mut self, subdomains: &[&mut Field]) -> Result<()> {
        let Self { blocks, axis, fields, buffers, .. } = self;
        let (own, count) = (blocks.ranks().rank(), blocks.ranks().count());
        let modes = |subdomain: usize, rank| {
            subdomains[subdomain].region(&cells(&blocks[subdomain])).step_by(*axis, rank, count)
        };
        let place = |subdomain| place(blocks, *axis, subdomain);
        let sends =
            Vec::from_iter(local_pairs(blocks).map(|(subdomain, rank)| (rank, modes(subdomain, rank), 1.0)));
        let receives =
            remote_pairs(blocks).map(|(subdomain, rank)| (rank, place(subdomain).1.map(|it| it.len())));
        buffers.pack(&sends, receives)?;
        buffers.exchange(|| {
            (0..blocks.len()).try_for_each(|subdomain| {
                let (block, region) = place(subdomain);
                scale_into(&blocks[0], fields[block].region_mut(&region), modes(subdomain, own), 1.0)
            })
        })?;
        let mut received = remote_pairs(blocks).map(|(subdomain, _)| place(subdomain)).enumerate();
        received
            .try_for_each(|(index, (block, region))| buffers.unpack(index, fields[block].region_mut(&region)))
    }

    /// The backward transpose: from this rank's modes of the whole domain into every rank's subdomains.
    fn scatter_modes(&mut self, subdomains: &mut [&mut Field]) -> Result<()> {
        let Self { blocks, axis, fields, buffers, .. } = self;
        let (own, count) = (blocks.ranks().rank(), blocks.ranks().count());
        let solution = |subdomain| {
            let (block, region) = place(blocks, *axis, subdomain);
            fields[block].region(&region)
        };
        let shape = |subdomain: usize, rank| {
            subdomains[subdomain].region(&cells(&blocks[subdomain])).step_by(*axis, rank, count).shape()
        };
        let sends =
            Vec::from_iter(remote_pairs(blocks).map(|(subdomain, rank)| (rank, solution(subdomain), 1.0)));
        buffers.pack(&sends, local_pairs(blocks).map(|(subdomain, rank)| (rank, shape(subdomain, rank))))?;
        buffers.exchange(|| {
            (0..blocks.len()).try_for_each(|subdomain| {
                let modes =
                    subdomains[subdomain].region_mut(&cells(&blocks[subdomain])).step_by(*axis, own, count);
                scale_into(&blocks[0], modes, solution(subdomain), 1.0)
            })
        })?;
        local_pairs(blocks).enumerate().try_for_each(|(index, (subdomain, rank))| {
            buffers.unpack(
                index,
                subdomains[subdomain].region_mut(&cells(&blocks[subdomain])).step_by(*axis, rank, count),
            )
        })
    }
}

fn cells(block: &Block) -> Region {
    block.grid().shape().map(|cells| 0..cells as isize)
}

/// The number of modes along `axis` that this rank solves.
fn mode_count(blocks: &Blocks, axis: usize) -> usize {
    (blocks[0].grid().shape()[axis] - blocks.ranks().rank()).div_ceil(blocks.ranks().count())
}

/// The block of the whole domain that a subdomain lies in, and its region there, over this rank's modes along `axis`.
fn place(blocks: &Blocks, axis: usize, subdomain: usize) -> (usize, Region) {
    let (Subdomain { block, start, .. }, shape) =
        (blocks.domain().subdomain(subdomain), blocks.domain().grids()[subdomain].shape());
    let mut region = [0, 1, 2].map(|a| start[a] as isize..(start[a] + shape[a]) as isize);
    region[axis] = 0..mode_count(blocks, axis) as isize;
    (block, region)
}

/// Each subdomain of this rank, paired with each other rank.
fn local_pairs(blocks: &Blocks) -> impl Iterator<Item = (usize, usize)> {
    let others = (0..blocks.ranks().count()).filter(|&rank| rank != blocks.ranks().rank());
    others.flat_map(|rank| (0..blocks.len()).map(move |subdomain| (subdomain, rank)))
}

/// Each subdomain of the other ranks, paired with the rank that holds it.
fn remote_pairs(blocks: &Blocks) -> impl Iterator<Item = (usize, usize)> {
    let remote = blocks.domain().in_order().filter(|&subdomain| subdomain >= blocks.len());
    remote.map(|subdomain| (subdomain, blocks.domain().subdomain(subdomain).rank))
}
