//! Costa's slabs: after the transform, each rank takes some modes of the whole domain, and solves them with no messages.

use super::Multigrid;
use super::problem::ends;
use crate::post::Post;
use crate::solve::factor::Factor;
use crate::solve::multigrid::kernels::clear;
use crate::solve::plan::{Direction, Plan, Workspace};
use crate::view::scale_into;
use crate::{Block, Blocks, Cells, Conditions, Field, Piece, Ranks, Result, Settings, View, ViewMut};

pub struct Slabs {
    /// The pieces, which are whole along `axis`.
    blocks: Blocks,
    pub axis: usize,
    /// On this rank alone, with its modes in place of that axis, and a field for each of its blocks.
    inner: Multigrid,
    fields: Vec<Cells>,
    routes: Vec<Route>,
    workspace: Workspace,
    post: Post,
}

/// One kind of problem.
struct Route {
    staggered: Option<usize>,
    sides: Vec<Conditions>,
    /// The same for the blocks before the cut.
    whole_sides: Vec<Conditions>,
    /// For each piece of this rank.
    transforms: Vec<Plan>,
    /// Whether the first layer lies on a side.
    is_first_idle: bool,
    /// Those of this rank's modes.
    eigenvalues: Vec<f64>,
}

impl Slabs {
    /// There must be a mode for each rank.
    pub fn new(blocks: &Blocks, axis: usize, settings: Settings) -> Result<Self> {
        let (like, ranks) = (&blocks[0], blocks.ranks());
        let modes = (like.grid().shape()[axis] - ranks.rank()).div_ceil(ranks.count());
        let (alone, domain) =
            (like.device().clone().among(&Ranks::default()), blocks.whole().with_modes(axis, modes)?);
        let inner = Blocks::new(&alone, domain, like.precision(), 1)?;
        Ok(Self {
            blocks: blocks.clone(),
            axis,
            fields: inner.iter().map(Block::cells).collect::<Result<_>>()?,
            inner: Multigrid::new(&inner, settings),
            routes: Vec::new(),
            workspace: Workspace::new(like),
            post: Post::new(like),
        })
    }

    /// Gives the place of the problem's route.
    pub fn prepare(&mut self, staggered: Option<usize>, sides: &[Conditions]) -> Result<usize> {
        if let Some(known) = self.routes.iter().position(|it| it.staggered == staggered && it.sides == sides)
        {
            return Ok(known);
        }
        let (domain, ranks, a) = (self.blocks.domain(), self.blocks.ranks(), self.axis);
        let axis = &domain.grids()[0].axes()[a];
        let factor = || Factor::diagonalised(axis, staggered == Some(a), ends(domain, sides, 0, a));
        let transform = |block: &Block| {
            let others = |other: usize| Factor::diagonal(vec![0.0; block.layout.cells[other]]);
            Plan::new(block, [0, 1, 2].map(|it| if it == a { factor() } else { others(it) }), &self.workspace)
        };
        let mut whole_sides = vec![sides[0]; self.fields.len()];
        for side in domain.boundary() {
            let end = usize::from(side.upper);
            whole_sides[domain.piece(side.block).block][side.axis][end] = sides[side.block][side.axis][end];
        }
        // Modes are dealt in turn, since the first take the most iterations.
        let eigenvalues =
            factor().by_layer(axis).into_iter().skip(ranks.rank()).step_by(ranks.count()).collect();
        self.routes.push(Route {
            staggered,
            sides: sides.into(),
            whole_sides,
            transforms: self.blocks.iter().map(transform).collect::<Result<_>>()?,
            is_first_idle: factor().first > 0,
            eigenvalues,
        });
        Ok(self.routes.len() - 1)
    }

    /// As [`crate::Solver::solve`], with a field for each piece. Each rank's modes reach the tolerance by themselves.
    pub fn solve(
        &mut self,
        pieces: &mut [&mut Field],
        sides: &[Conditions],
        problem: [f64; 3],
    ) -> Result<usize> {
        let route = self.prepare(pieces[0].staggered_axis(), sides)?;
        for (plan, field) in self.routes[route].transforms.iter().zip(&mut *pieces) {
            if self.routes[route].is_first_idle {
                clear(&self.blocks[0], field.layer_mut(self.axis, 0))?;
            }
            plan.transform(field, self.axis, Direction::Forward)?;
        }
        self.transpose(pieces, Direction::Forward)?;
        let Route { staggered, whole_sides, eigenvalues, .. } = &self.routes[route];
        let solve = self.inner.set_up(Some(self.axis), *staggered, whole_sides, Some(eigenvalues))?;
        let iterations = solve.solve(&mut self.fields, |field| field, problem)?;
        self.transpose(pieces, Direction::Backward)?;
        let mut transforms = self.routes[route].transforms.iter().zip(pieces);
        transforms.try_for_each(|(plan, field)| plan.transform(field, self.axis, Direction::Backward))?;
        Ok(self.blocks.ranks().maxima([iterations as f64])[0] as usize)
    }

    /// From the pieces into this rank's modes of all blocks, or back.
    fn transpose(&mut self, pieces: &[&mut Field], direction: Direction) -> Result<()> {
        let Self { blocks, axis, fields, post, .. } = self;
        let (domain, own, count) = (blocks.domain(), blocks.ranks().rank(), blocks.ranks().count());
        let of_rank = |piece: usize, rank: usize| {
            let cells = pieces[piece].region(&blocks[piece].layout.cells.map(|cells| 0..cells as isize));
            cells.stepped(*axis, rank, count as isize, (cells.shape()[*axis] - rank).div_ceil(count))
        };
        let of_piece = |piece: usize| {
            let (Piece { block, start, .. }, shape) = (domain.piece(piece), domain.grids()[piece].shape());
            let across = (0..3).filter(|a| a != axis);
            across.fold(fields[block].view(), |view, a| view.slice(a, start[a]..start[a] + shape[a]))
        };
        let ranks = (0..count).filter(|&rank| rank != own);
        let here = Vec::from_iter(
            ranks.flat_map(|rank| (0..blocks.len()).map(move |piece| (rank, of_rank(piece, rank)))),
        );
        let others = domain.in_order().filter(|&piece| piece >= blocks.len());
        let there = Vec::from_iter(others.map(|piece| (domain.piece(piece).rank, of_piece(piece))));
        let is_forward = direction == Direction::Forward;
        let (sends, receives) = if is_forward { (here, there) } else { (there, here) };
        post.pack(&Vec::from_iter(sends.into_iter().map(|(rank, view)| (rank, view, 1.0))), &receives)?;
        post.deliver(|| {
            (0..blocks.len()).try_for_each(|piece| {
                let ends: [View<'_>; 2] = [of_rank(piece, own), of_piece(piece)];
                scale_into(
                    &blocks[0],
                    ViewMut(ends[usize::from(is_forward)]),
                    ends[usize::from(!is_forward)],
                    1.0,
                )
            })
        })?;
        post.unpack(&receives)
    }
}
