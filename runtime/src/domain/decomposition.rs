//! Domain decomposition among ranks. The subdomains are themselves blocks that meet whole side to whole side.

use std::ops::Range;

use super::{Domain, Neighbours, Side};
use crate::{Error, Grid, Result, indices};

/// A single box is cut into slabs, which take fewer transposes than pencils, if they are at least this thick.
const THINNEST_SLAB: usize = 8;
/// Blocks are divided until no rank has more than this many times the mean number of cells.
const BALANCED: f64 = 1.1;
/// Division also stops at this many subdomains for each rank or block, whichever are more.
const MAX_SUBDOMAINS: usize = 8;

/// Where a subdomain lies in the global domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subdomain {
    /// The block of the global domain that contains it.
    pub block: usize,
    /// The index of its first cell in that block.
    pub start: [usize; 3],
    /// The rank that holds it.
    pub rank: usize,
}

/// The cells in part `n` of `parts`. The sizes of the parts differ by at most one cell.
pub fn share(cells: usize, parts: usize, n: usize) -> Range<usize> {
    cells * n / parts..cells * (n + 1) / parts
}

impl Domain {
    /// The best number of subdomains along each axis of each block. None is thinner than `least` cells.
    pub(crate) fn parts(&self, ranks: usize, least: usize) -> Result<Vec<[usize; 3]>> {
        let parts = match self.grids.len() {
            1 => self.pencils(ranks, least).map(|parts| vec![parts]),
            _ => self.balanced_parts(ranks, least),
        };
        parts.ok_or_else(|| {
            Error::Invalid(format!(
                "{} cells cannot be shared among {ranks} ranks in subdomains at least {least} cells thick; use fewer ranks",
                self.cell_count()
            ))
        })
    }

    /// One subdomain for each rank, undivided along one axis. That axis is x if possible, since kernels vectorise
    /// along x.
    fn pencils(&self, ranks: usize, least: usize) -> Option<[usize; 3]> {
        let (cells, dims) = (self.grids[0].shape(), self.dims());
        let fits = |parts: &[usize; 3]| (0..3).all(|a| parts[a] == 1 || cells[a] / parts[a] >= least);
        let surface =
            |parts: &[usize; 3]| (0..3).map(|a| (parts[a] - 1) as f64 / cells[a] as f64).sum::<f64>();
        let slabs = [0, 1, 2].map(|a| if a == dims - 1 { ranks } else { 1 });
        if cells[dims - 1] / ranks >= THINNEST_SLAB.max(least) {
            return Some(slabs);
        }
        (0..dims).find_map(|whole| {
            let divisors = (1..=ranks).filter(|&first| ranks.is_multiple_of(first));
            let pencils = divisors.map(|first| {
                let mut parts = vec![first, ranks / first];
                parts.insert(whole, 1);
                [parts[0], parts[1], parts[2]]
            });
            pencils.filter(fits).min_by(|a, b| surface(a).total_cmp(&surface(b)))
        })
    }

    /// Adds a cut to the longest subdomains, and to all blocks that must match them, until the ranks are evenly
    /// loaded.
    fn balanced_parts(&self, ranks: usize, least: usize) -> Option<Vec<[usize; 3]>> {
        let (blocks, dims) = (self.grids.len(), self.dims());
        let matching: Vec<Vec<Vec<bool>>> =
            (0..blocks).map(|block| (0..dims).map(|a| self.reached_from(block, Some(a))).collect()).collect();
        // Multigrid can transform along an axis that runs through all blocks, as long as that stays whole.
        let spared = (0..dims).rfind(|&a| {
            dims == 3 && self.grids[0].axes()[a].is_uniform() && matching[0][a].iter().all(|&matches| matches)
        });
        let (mut parts, mut best) = (vec![[1; 3]; blocks], (f64::INFINITY, None));
        loop {
            let mut loads = vec![0; ranks];
            let subdomains = self.assign(&parts, ranks);
            for (subdomain, shape) in &subdomains {
                loads[subdomain.rank] += shape.iter().product::<usize>();
            }
            let excess = (loads.iter().max()? * ranks) as f64 / self.cell_count() as f64;
            if excess < best.0 && !loads.contains(&0) {
                best = (excess, Some(parts.clone()));
            }
            let cells = |block: usize, a: usize| self.grids[block].shape()[a];
            let axes = (0..blocks).flat_map(|block| (0..dims).map(move |a| (block, a)));
            let longest = axes
                .filter(|&(block, a)| cells(block, a) / (parts[block][a] + 1) >= least)
                .max_by_key(|&(block, a)| (Some(a) != spared, cells(block, a) / parts[block][a]));
            let is_enough = best.0 <= BALANCED || subdomains.len() >= MAX_SUBDOMAINS * ranks.max(blocks);
            match longest.filter(|&(_, a)| !is_enough && (Some(a) != spared || best.1.is_none())) {
                Some((block, a)) => (0..blocks)
                    .filter(|&other| matching[block][a][other])
                    .for_each(|other| parts[other][a] += 1),
                None => return best.1,
            }
        }
    }

    /// The subdomains in order, with their shapes. Each rank gets a consecutive run of them.
    fn assign(&self, parts: &[[usize; 3]], ranks: usize) -> Vec<(Subdomain, [usize; 3])> {
        let (mut subdomains, mut dealt) = (Vec::new(), 0);
        for (block, (grid, &parts)) in self.grids.iter().zip(parts).enumerate() {
            for place in indices(parts) {
                let cells = [0, 1, 2].map(|a| share(grid.shape()[a], parts[a], place[a]));
                let (start, shape) = (cells.clone().map(|it| it.start), cells.map(|it| it.len()));
                let count = shape.iter().product::<usize>() as u128;
                let by_load = (2 * dealt + count) * ranks as u128 / (2 * self.cell_count() as u128);
                let rank = if self.grids.len() == 1 { subdomains.len() } else { by_load as usize };
                subdomains.push((Subdomain { block, start, rank }, shape));
                dealt += count;
            }
        }
        subdomains
    }

    /// The decomposed domain. Its list of subdomains is rotated so that those of `rank` come first.
    pub(crate) fn decompose(&self, parts: &[[usize; 3]], [rank, ranks]: [usize; 2]) -> Result<Self> {
        let mut subdomains = self.assign(parts, ranks);
        let (count, before) =
            (subdomains.len(), subdomains.partition_point(|(subdomain, _)| subdomain.rank < rank));
        let firsts =
            Vec::from_iter((0..parts.len()).map(|block| subdomains.partition_point(|it| it.0.block < block)));
        let number = |block: usize, [i, j, k]: [usize; 3]| {
            (firsts[block] + i + parts[block][0] * (j + parts[block][1] * k) + count - before) % count
        };
        let beyond = |mut place: [usize; 3], side @ Side { block, axis, upper }: Side| {
            let next = place[axis].wrapping_add_signed(if upper { 1 } else { -1 });
            let is_inside = next < parts[block][axis];
            let block = if is_inside { block } else { self.neighbour(side)? };
            place[axis] = if is_inside { next } else { usize::from(!upper) * (parts[block][axis] - 1) };
            Some(number(block, place))
        };
        let around = |block: usize, place| {
            [0, 1, 2].map(|axis| [false, true].map(|upper| beyond(place, Side { block, axis, upper })))
        };
        let mut neighbours: Vec<Neighbours> = (0..parts.len())
            .flat_map(|block| indices(parts[block]).map(move |it| around(block, it)))
            .collect();
        neighbours.rotate_left(before);
        subdomains.rotate_left(before);
        let grid = |(Subdomain { block, start, .. }, shape): &(Subdomain, [usize; 3])| {
            let axes = self.grids[*block].axes().iter().enumerate();
            let axes = axes.map(|(a, axis)| axis.part(start[a]..start[a] + shape[a]));
            Grid::new(&axes.collect::<Result<Vec<_>>>()?)
        };
        let origin = |subdomain: &Subdomain| {
            let (block, start) = self.origins[subdomain.block];
            (block, [0, 1, 2].map(|a| start[a] + subdomain.start[a]))
        };
        let cut = Self {
            names: subdomains.iter().map(|(subdomain, _)| self.names[subdomain.block].clone()).collect(),
            grids: subdomains.iter().map(grid).collect::<Result<_>>()?,
            is_line: self.is_line,
            given: self.given.clone(),
            origins: subdomains.iter().map(|(subdomain, _)| origin(subdomain)).collect(),
            local_count: subdomains.iter().filter(|(subdomain, _)| subdomain.rank == rank).count(),
            subdomains: subdomains.into_iter().map(|(subdomain, _)| subdomain).collect(),
            first: (count - before) % count,
            neighbours,
        };
        cut.with_axes(|_, _, axis| Ok(axis.clone()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Axis;

    fn parts(shape: &[usize], ranks: usize) -> Option<[usize; 3]> {
        Domain::from(Grid::of_shape(shape).unwrap()).parts(ranks, 2).ok().map(|parts| parts[0])
    }

    #[test]
    fn a_box_is_cut_into_slabs_while_they_are_thick_and_then_into_pencils() {
        assert_eq!(parts(&[256, 128, 128], 16), Some([1, 1, 16]));
        assert_eq!(parts(&[256, 128, 128], 64), Some([1, 8, 8]));
        assert_eq!(parts(&[4096; 3], 4096), Some([1, 64, 64]));
        assert_eq!(parts(&[64, 64, 1], 4), Some([1, 4, 1]));
        assert_eq!(parts(&[64, 3], 3), Some([3, 1, 1]));
        assert_eq!(parts(&[4, 4], 3), None);
    }

    #[test]
    fn blocks_are_dealt_evenly_and_every_rank_sees_the_same_interfaces() {
        let block = |name: &str, [x, y]: [f64; 2], [nx, ny]: [usize; 2]| {
            let axes =
                [Axis::bounded(x, x + 1.0, nx), Axis::bounded(y, y + 1.0, ny), Axis::periodic(0.0, 1.0, 64)];
            (name.to_string(), Grid::new(&axes).unwrap())
        };
        let blocks = vec![
            block("a", [0.0, 0.0], [40, 9]),
            block("b", [1.0, 0.0], [7, 9]),
            block("c", [1.0, 1.0], [7, 31]),
        ];
        let whole = Domain::new(blocks, |_| false).unwrap();
        for ranks in 2..8 {
            let parts = whole.parts(ranks, 2).unwrap();
            assert!(parts.iter().all(|parts| parts[2] == 1), "{parts:?}");
            let cuts = Vec::from_iter((0..ranks).map(|rank| whole.decompose(&parts, [rank, ranks]).unwrap()));
            let interfaces = |cut: &Domain| {
                Vec::from_iter(cut.sides().map(|side| {
                    (cut.subdomains[side.block], cut.neighbour(side).map(|it| cut.subdomains[it]))
                }))
            };
            for cut in &cuts {
                let own: usize = cut.grids[..cut.local_count].iter().map(Grid::cell_count).sum();
                assert!(
                    own > 0 && (own * ranks) as f64 <= 1.2 * whole.cell_count() as f64,
                    "{ranks}: {parts:?}"
                );
                assert_eq!((interfaces(cut), cut.cell_count()), (interfaces(&cuts[0]), whole.cell_count()));
            }
        }
    }
}
