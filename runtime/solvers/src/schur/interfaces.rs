//! The faces between blocks, numbered alike on every rank, and whether they are few enough for a dense solve.

use halocline_runtime::{Axis, Conditions, Domain, Grid, Side};

use crate::multigrid::is_shared;

/// Limits on the set-up, each of about a second on two cores: the multiplications that invert the matrices, and the cells
/// of all the solves that find their columns.
const MOST_MULTIPLICATIONS: f64 = 4e9;
const MOST_PROBED_CELLS: f64 = 1e9;
/// With more entries for each cell of a rank, the product with the inverse costs as much as multigrid. A few entries cost
/// less than multigrid does on any grid.
const MOST_ENTRIES: f64 = 64.0;
const FEW_ENTRIES: f64 = 2.5e5;
/// A product with the eigenvectors of so many points costs as much as a solve by FFTs.
const POINTS_LIKE_AN_FFT: f64 = 25.0;
/// Finding the eigenvectors of n points takes this many times n³ multiplications. They are found twice.
const EIGENVECTOR_WORK: f64 = 2.0 * 3.0;

pub struct Interfaces {
    /// The axis that runs through all blocks, and its cells; 1 if there is none.
    pub mode_axis: Option<usize>,
    pub modes: usize,
    /// The faces between blocks in one mode.
    pub faces: usize,
    /// For each block, its interfaces with other blocks.
    pub of_block: Vec<Vec<Interface>>,
}

#[derive(Clone, Copy)]
pub struct Interface {
    pub side: Side,
    /// The number of its first face, and how many it has in one mode.
    pub first: usize,
    pub count: usize,
}

impl Interfaces {
    /// `None` if multigrid is the better choice.
    pub fn new(domain: &Domain, sides: &[Conditions], ranks: usize) -> Option<Self> {
        let mode_axis = (0..3).rfind(|&axis| domain.dims() == 3 && is_shared(domain, sides, axis));
        let modes = mode_axis.map_or(1, |axis| domain.grids()[0].shape()[axis]);
        let (mut of_block, mut faces) = (vec![Vec::new(); domain.grids().len()], 0);
        for (block, axis) in
            domain.in_order().flat_map(|block| (0..domain.dims()).map(move |axis| (block, axis)))
        {
            let (side, grid) = (Side { block, axis, upper: true }, &domain.grids()[block]);
            let Some(next) = domain.neighbour(side).filter(|&next| next != block) else { continue };
            let own = Interface { side, first: faces, count: grid.cell_count() / grid.shape()[axis] / modes };
            of_block[block].push(own);
            of_block[next].push(Interface { side: Side { block: next, ..side.opposite() }, ..own });
            faces += own.count;
        }
        let probed = domain.in_order().map(|block| {
            let faces: usize = of_block[block].iter().map(|interface| interface.count).sum();
            let grid = &domain.grids()[block];
            let weight = 1.0 + dense_lengths(grid).sum::<f64>() / POINTS_LIKE_AN_FFT;
            faces as f64 * grid.cell_count() as f64 * weight
        });
        let entries = modes as f64 * (faces as f64).powi(2);
        let stretched_modes = mode_axis.filter(|&axis| !domain.grids()[0].axes()[axis].is_uniform());
        let dense =
            domain.grids().iter().flat_map(dense_lengths).chain(stretched_modes.map(|_| modes as f64));
        let eigenvectors = EIGENVECTOR_WORK * dense.map(|len| len.powi(3)).sum::<f64>();
        let is_small = entries * faces as f64 + eigenvectors <= MOST_MULTIPLICATIONS
            && probed.sum::<f64>() <= MOST_PROBED_CELLS
            && entries <= FEW_ENTRIES.max(MOST_ENTRIES * (domain.cell_count() / ranks) as f64);
        (faces > 0 && is_small).then_some(Self { mode_axis, modes, faces, of_block })
    }
}

/// The cells along each stretched axis but the longest: about those that the direct solver transforms by eigenvectors.
fn dense_lengths(grid: &Grid) -> impl Iterator<Item = f64> {
    let mut stretched = Vec::from_iter(grid.axes().iter().filter(|axis| !axis.is_uniform()).map(Axis::cells));
    stretched.sort_unstable();
    stretched.pop();
    stretched.into_iter().map(|cells| cells as f64)
}
