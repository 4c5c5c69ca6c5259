//! The multigrid cycle for variable coefficients.
//!
//! A coarse cell is a box of fine cells. Restriction sums over the box and prolongation is constant in it, so no value is
//! interpolated across a jump in β. A coarse face has the conductances of its fine faces, scaled to the longer distance between
//! centres. With these transfers a V-cycle loses a little at each level, and a W-cycle does not.

use halocline_runtime::halo::{HaloExchange, Transfer};
use halocline_runtime::solve::Workspace;
use halocline_runtime::{
    Axis, Block, Cells, Domain, Faces, Field, Grid, Lookup, Profiles, Result, indices, scale_into,
};

use super::kernels::{add_parent, aggregate, begin_relaxing, find_residual, relax};
use crate::multigrid::coarsen;
use crate::multigrid::coarsest::{Coarsest, Row};
use crate::multigrid::level::{HIGH_FREQUENCY, Level, Part, chebyshev};
use crate::multigrid::problem::Problem;

/// A level is visited twice if it has this many times fewer cells than the last such level, which bounds the work.
const COARSER_TO_REPEAT: f64 = 3.2;

pub struct Levels {
    problem: Problem,
    /// The finest first.
    pub each: Vec<Stencils>,
    coarsest: Option<Coarsest>,
    omega: [f64; 2],
}

/// A level with its coefficients.
pub struct Stencils {
    pub level: Level,
    /// For each block: the conductances of its faces, and σ times the volumes of its cells.
    pub coefficients: Vec<(Faces, Cells)>,
    /// For each block, the way from the next finer level.
    transfers: Vec<Aggregation>,
    visits: usize,
    pub halo: Halo,
}

pub struct Halo(HaloExchange, Vec<Transfer>);

impl Halo {
    /// Fills the ghosts beyond interfaces. The others stay zero.
    pub fn fill<T>(&self, items: &mut [T], field: impl Fn(&mut T) -> &mut Field) -> Result<()> {
        self.0.run(self.1.iter(), items, &field, |_| Ok(()))
    }
}

struct Aggregation {
    /// Along each axis, the fine face at each coarse face.
    starts: Vec<Vec<usize>>,
    /// The arguments of `aggregate` that sum over each coarse cell.
    sum: [Profiles; 3],
    /// For each fine cell, its coarse cell.
    parent: Profiles,
}

impl Aggregation {
    fn new(axes: [&[Axis]; 2], [fine, coarse]: [&Block; 2]) -> Result<Self> {
        let starts = axes[0].iter().zip(axes[1]).map(|(fine, coarse)| {
            Vec::from_iter(coarse.faces().into_iter().map(|face| fine.locate(face).round() as usize))
        });
        let starts = Vec::from_iter(starts);
        let parent =
            fine.profiles(|a, cell| (starts[a].partition_point(|&start| start <= cell) - 1) as f64)?;
        Ok(Self { sum: weights(coarse, &starts, |_, _| None)?, parent, starts })
    }
}

/// The arguments of `aggregate` on `block`. They sum over the fine cells, unless `single` gives the weight of the first alone.
fn weights(
    block: &Block,
    starts: &[Vec<usize>],
    single: impl Fn(usize, usize) -> Option<f64>,
) -> Result<[Profiles; 3]> {
    let is_pair = |a: usize, n: usize| single(a, n).is_none() && starts[a][n + 1] - starts[a][n] == 2;
    Ok([
        block.profiles(|a, n| starts[a][n] as f64)?,
        block.profiles(|a, n| single(a, n).unwrap_or(1.0))?,
        block.profiles(|a, n| is_pair(a, n).into())?,
    ])
}

impl Levels {
    /// On the device and in the precision of `like`.
    pub fn new(like: &Block, domain: &Domain, problem: Problem) -> Result<Self> {
        let (mut each, mut repeated) = (Vec::<Stencils>::new(), domain.cell_count());
        for domain in coarsen::hierarchy(domain, None)? {
            let level = Level::new(like, domain, problem.order, None)?;
            let transfer = |(n, part): (usize, &Part)| {
                let finer = &each.last()?.level;
                let axes = [finer, &level].map(|it| it.domain.grids()[n].axes());
                Some(Aggregation::new(axes, [&finer.parts[n].block, &part.block]))
            };
            let transfers = level.parts.iter().enumerate().filter_map(transfer).collect::<Result<_>>()?;
            let coefficients = level
                .parts
                .iter()
                .map(|it| Ok((it.block.faces()?, it.block.cells()?)))
                .collect::<Result<_>>()?;
            let exchange = HaloExchange::new(&level.parts[0].block, &level.domain);
            let [ghosts, _] = problem.ghosts(&level.domain).map(|stage| exchange.involving_this_rank(stage));
            let is_repeated = repeated as f64 >= COARSER_TO_REPEAT * level.domain.cell_count() as f64;
            repeated = if is_repeated { level.domain.cell_count() } else { repeated };
            each.push(Stencils {
                level,
                coefficients,
                transfers,
                visits: 1 + usize::from(is_repeated),
                halo: Halo(exchange, ghosts),
            });
        }
        Ok(Self {
            problem,
            each,
            coarsest: None,
            omega: chebyshev(HIGH_FREQUENCY / domain.dims() as f64, 2.0),
        })
    }

    /// 1 / distance across each face along `axis`. It is zero at a Neumann side.
    pub fn couplings(&self, level: usize, block: usize, axis: usize) -> Vec<f64> {
        self.problem.points(&self.each[level].level.domain, block).swap_remove(axis).line.couplings
    }

    /// Derives the coefficients of all levels from those of the finest.
    pub fn coarsen(&mut self) -> Result<()> {
        let blocks = self.each[0].level.parts.len();
        for (index, block) in (1..self.each.len()).flat_map(|index| (0..blocks).map(move |n| (index, n))) {
            let couplings = [index - 1, index]
                .map(|it| Vec::from_iter((0..self.problem.order.dims).map(|a| self.couplings(it, block, a))));
            let [finer, Stencils { level, coefficients, transfers, .. }] = &mut self.each[index - 1..=index]
            else {
                unreachable!("it has two")
            };
            let ((fine_faces, fine_mass), (faces, mass)) =
                (&finer.coefficients[block], &mut coefficients[block]);
            let (Aggregation { starts, sum: [first, near, far], .. }, own) =
                (&transfers[block], &level.parts[block].block);
            aggregate(own, Lookup(fine_mass.view()), first, near, far, mass)?;
            for (axis, (fine, coarse)) in fine_faces.iter().zip(faces.iter_mut()).enumerate() {
                // A block with a cell for each face.
                let block = own.with_grid(Grid::of_shape(&coarse.view().shape()[..starts.len()])?)?;
                let ratio = |face: usize| {
                    couplings[1][axis][face] / couplings[0][axis][starts[axis][face]].max(f64::MIN_POSITIVE)
                };
                let ([first, near, far], mut sums) =
                    (weights(&block, starts, |a, n| (a == axis).then(|| ratio(n)))?, block.cells()?);
                aggregate(&block, Lookup(fine.view()), &first, &near, &far, &mut sums)?;
                scale_into(own, coarse.view_mut(), sums.view(), 1.0)?;
            }
        }
        self.coarsest = Some(self.factorise()?);
        Ok(())
    }

    fn factorise(&self) -> Result<Coarsest> {
        let Stencils { level, coefficients, .. } = &self.each[self.each.len() - 1];
        let (domain, mut starts, mut count) = (&level.domain, vec![0; level.domain.grids().len()], 0);
        for block in domain.in_order() {
            (starts[block], count) = (count, count + domain.grids()[block].cell_count());
        }
        let place = |block: usize, [x, y, z]: [usize; 3]| {
            let [nx, ny, _] = domain.grids()[block].shape();
            starts[block] + x + nx * (y + ny * z)
        };
        // For each cell: the conductances of its six faces, and its mass.
        let mut entries = vec![[0.0; 7]; count];
        for (block, (faces, mass)) in coefficients.iter().enumerate() {
            let shape = domain.grids()[block].shape();
            let sides = faces
                .iter()
                .enumerate()
                .flat_map(|(a, it)| [0, 1].map(|end| (2 * a + end, it.view().slice(a, end..end + shape[a]))));
            for (column, view) in sides.chain([(6, mass.view())]) {
                indices(shape)
                    .zip(view.to_vec()?)
                    .for_each(|(index, value)| entries[place(block, index)][column] = value);
            }
        }
        level.parts[0].block.device().ranks().sum(entries.as_flattened_mut());
        let row = |block, index| {
            let own = entries[place(block, index)];
            Row { weight: 1.0, own: own[6], couplings: [0, 1, 2].map(|a| [own[2 * a], own[2 * a + 1]]) }
        };
        Coarsest::of_rows(&self.problem, level, &[0.0], &Workspace::new(&level.parts[0].block), row)
    }

    /// Improves each part's `guess` at level `index` for its `rhs`, or else finds one from zero.
    pub fn cycle(&mut self, index: usize, has_guess: bool) -> Result<()> {
        let ([first, second], [fine, coarser @ ..]) = (self.omega, &mut self.each[index..]) else {
            unreachable!("the level exists")
        };
        let Some(coarse) = coarser.first_mut() else {
            self.coarsest.as_mut().expect("the coefficients have been set").solve(&mut fine.level, 0.0)?;
            fine.level.parts.iter_mut().for_each(|part| std::mem::swap(&mut part.guess, &mut part.next));
            return Ok(());
        };
        fine.smooth(first, has_guess)?;
        fine.smooth(second, true)?;
        fine.halo.fill(&mut fine.level.parts, |part| &mut part.guess)?;
        for (n, Part { block, rhs, guess, next }) in fine.level.parts.iter_mut().enumerate() {
            let ((faces, mass), [first, near, far]) = (&fine.coefficients[n], &coarse.transfers[n].sum);
            find_residual(block, faces, mass, rhs, guess, next)?;
            let Part { block, rhs, .. } = &mut coarse.level.parts[n];
            aggregate(block, Lookup(next.view()), first, near, far, rhs)?;
        }
        let visits = if index + 2 == self.each.len() { 1 } else { self.each[index + 1].visits };
        (0..visits).try_for_each(|visit| self.cycle(index + 1, visit > 0))?;
        let [fine, coarse, ..] = &mut self.each[index..] else { unreachable!("it has a coarser level") };
        for ((part, below), transfer) in
            fine.level.parts.iter_mut().zip(&coarse.level.parts).zip(&coarse.transfers)
        {
            add_parent(&part.block, Lookup(below.guess.view()), &transfer.parent, &mut part.guess)?;
        }
        fine.smooth(second, true)?;
        fine.smooth(first, true)
    }
}

impl Stencils {
    /// One Jacobi step on `guess`.
    fn smooth(&mut self, omega: f64, has_guess: bool) -> Result<()> {
        if has_guess {
            self.halo.fill(&mut self.level.parts, |part| &mut part.guess)?;
        }
        self.level.each(|n, Part { block, rhs, guess, next }| {
            let (faces, mass) = &self.coefficients[n];
            match has_guess {
                true => {
                    relax(block, faces, mass, rhs, guess, next, omega).map(|()| std::mem::swap(guess, next))
                }
                false => begin_relaxing(block, faces, mass, rhs, guess, omega),
            }
        })
    }
}
