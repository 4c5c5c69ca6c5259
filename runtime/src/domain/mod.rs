//! A multi-block domain: grids that meet at block interfaces.

mod decomposition;
mod interfaces;
mod splitting;

pub use decomposition::Subdomain;
pub(crate) use decomposition::share;

use std::sync::Arc;

use crate::{Axis, Grid, Result};

/// The block beyond the lower and the upper side of each axis, where there is one.
type Neighbours = [[Option<usize>; 2]; 3];

/// One side of one block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Side {
    /// The block, by its place in the domain.
    pub block: usize,
    /// The axis that it is normal to.
    pub axis: usize,
    /// Whether it is at the upper end of that axis.
    pub upper: bool,
}

impl Side {
    /// `x_min`, `y_max` and so on.
    pub fn key(self) -> &'static str {
        [["x_min", "x_max"], ["y_min", "y_max"], ["z_min", "z_max"]][self.axis][usize::from(self.upper)]
    }

    /// The side at the other end of the axis.
    pub fn opposite(self) -> Self {
        Self { upper: !self.upper, ..self }
    }
}

/// Grids that meet whole side to whole side, at block interfaces. A periodic side is an interface too.
#[derive(Clone, Debug, PartialEq)]
pub struct Domain {
    names: Vec<String>,
    grids: Vec<Grid>,
    neighbours: Vec<Neighbours>,
    subdomains: Vec<Subdomain>,
    /// The blocks as they were given, and where in those each block lies. They differ once a block has been split.
    given: Arc<[(String, Grid)]>,
    origins: Vec<(usize, [usize; 3])>,
    /// How many of the grids this rank holds. They come first.
    local_count: usize,
    /// The index in `grids` of rank 0's first subdomain.
    first: usize,
    /// Whether it stands for a 1-D domain.
    is_line: bool,
}

/// A re-entrant edge: two boundary sides meet there, as at the inner corner of an L-shaped domain.
#[derive(Clone, Copy)]
pub struct Edge {
    /// One of the two boundary sides.
    pub side: Side,
    /// The interface between the block of `side` and the block `between`.
    pub interface: Side,
    /// The block that has an interface with the blocks of both sides.
    pub between: usize,
    /// The other boundary side, in the block diagonally across the edge.
    pub facing: Side,
}

impl From<Grid> for Domain {
    /// A single box, which has no name.
    fn from(grid: Grid) -> Self {
        let periodic = |a: usize| grid.axes().get(a).is_some_and(Axis::is_periodic).then_some(0);
        let neighbours = vec![[0, 1, 2].map(|a| [periodic(a); 2])];
        Self { neighbours, ..Self::disconnected(vec![String::new()], vec![grid]) }
    }
}

impl Domain {
    /// Makes an interface wherever two of the named grids touch. Each remaining side for which `is_periodic` holds
    /// gets an interface with the side across the domain from it. Grids that overlap, do not match where they touch,
    /// or are not connected are refused. A grid that meets another with only a part of a side is split into several
    /// blocks, which all have its name.
    pub fn new(blocks: Vec<(String, Grid)>, is_periodic: impl Fn(Side) -> bool) -> Result<Self> {
        let (names, grids): (Vec<_>, Vec<_>) = blocks.into_iter().unzip();
        let whole = Self::disconnected(names, grids);
        let is_periodic = |side: Side| whole.axis(side).is_periodic() || is_periodic(side);
        let mut domain = whole.split(&is_periodic)?;
        let origins = domain.origins.clone();
        domain.find_interfaces(&|side| is_periodic(Side { block: origins[side.block].0, ..side }))?;
        let axes = domain.shared_axes();
        let mut domain = domain.with_axes(|block, a, _| Ok(axes[block][a].clone()))?;
        if domain.grids.len() == domain.given.len() {
            domain.given = domain.names.iter().cloned().zip(domain.grids.iter().cloned()).collect();
        }
        Ok(domain)
    }

    fn disconnected(names: Vec<String>, grids: Vec<Grid>) -> Self {
        let subdomains = (0..grids.len()).map(|block| Subdomain { block, start: [0; 3], rank: 0 }).collect();
        Self {
            neighbours: vec![Neighbours::default(); grids.len()],
            local_count: grids.len(),
            first: 0,
            is_line: false,
            given: names.iter().cloned().zip(grids.iter().cloned()).collect(),
            origins: (0..grids.len()).map(|block| (block, [0; 3])).collect(),
            subdomains,
            names,
            grids,
        }
    }

    /// The indices of all grids, in an order that is the same on every rank.
    #[doc(hidden)]
    pub fn in_order(&self) -> impl DoubleEndedIterator<Item = usize> + use<> {
        (self.first..self.grids.len()).chain(0..self.first)
    }

    /// How many grids this rank holds. They come first.
    #[doc(hidden)]
    pub fn local_count(&self) -> usize {
        self.local_count
    }

    /// Where a grid lies in the global domain. Without a decomposition, each grid is its own subdomain.
    #[doc(hidden)]
    pub fn subdomain(&self, block: usize) -> Subdomain {
        self.subdomains[block]
    }

    /// The blocks as they were given, before any was split, each with its name. A single box has none.
    #[doc(hidden)]
    pub fn given(&self) -> impl Iterator<Item = (Option<&str>, &Grid)> {
        self.given.iter().map(|(name, grid)| (Some(name.as_str()).filter(|name| !name.is_empty()), grid))
    }

    /// The [given](Self::given) block that a block is a part of, and its first cell there.
    #[doc(hidden)]
    pub fn origin(&self, block: usize) -> (usize, [usize; 3]) {
        self.origins[block]
    }

    /// A domain with the same blocks and interfaces, but other axes. `axis` gets a block's index, an axis' index and
    /// the present axis, and must map equal axes to equal axes.
    #[doc(hidden)]
    pub fn with_axes(&self, mut axis: impl FnMut(usize, usize, &Axis) -> Result<Axis>) -> Result<Self> {
        let mut plain: Vec<Vec<Axis>> = Vec::new();
        for (block, grid) in self.grids.iter().enumerate() {
            plain.push(
                grid.axes().iter().enumerate().map(|(a, old)| axis(block, a, old)).collect::<Result<_>>()?,
            );
        }
        let grid = |(block, axes): (usize, &Vec<Axis>)| {
            let continued = |(a, axis): (usize, &Axis)| match self.neighbours[block][a] {
                [Some(itself), _] if itself == block => axis.to_periodic(),
                neighbours => axis.continued(neighbours.map(|next| Some(&plain[next?][a]))),
            };
            Grid::new(&axes.iter().enumerate().map(continued).collect::<Vec<_>>())
        };
        Ok(Self { grids: plain.iter().enumerate().map(grid).collect::<Result<_>>()?, ..self.clone() })
    }

    /// The domain with `axis`, which must run through all blocks, replaced by a periodic axis of `modes` cells.
    #[doc(hidden)]
    pub fn with_modes(&self, axis: usize, modes: usize) -> Result<Self> {
        let mut domain = self.clone();
        domain.neighbours.iter_mut().enumerate().for_each(|(block, around)| around[axis] = [Some(block); 2]);
        domain.with_axes(|_, a, old| {
            Ok(if a == axis { Axis::bounded(0.0, modes as f64 * old.spacing(), modes) } else { old.clone() })
        })
    }

    /// 2 or 3.
    pub fn dims(&self) -> usize {
        self.grids[0].dims()
    }

    /// The domain as a 1-D one. Each of its grids must be a single periodic row of cells.
    #[doc(hidden)]
    pub fn into_line(self) -> Self {
        Self { is_line: true, ..self }
    }

    /// The dimensions that a case and its results have: 1 for a line, and else [`Domain::dims`].
    #[doc(hidden)]
    pub fn shown_dims(&self) -> usize {
        if self.is_line { 1 } else { self.dims() }
    }

    /// The grid of each block.
    pub fn grids(&self) -> &[Grid] {
        &self.grids
    }

    /// The name of a block. A single box has none.
    pub fn name(&self, block: usize) -> Option<&str> {
        Some(self.names[block].as_str()).filter(|name| !name.is_empty())
    }

    /// `x_min` for a single box, and otherwise `NAME.x_min`.
    #[doc(hidden)]
    pub fn side_name(&self, side: Side) -> String {
        self.name(side.block).map_or(side.key().into(), |name| format!("{name}.{}", side.key()))
    }

    /// The cells of all blocks.
    pub fn cell_count(&self) -> usize {
        self.grids.iter().map(Grid::cell_count).sum()
    }

    /// The volume of all blocks; in 2-D, their area.
    #[doc(hidden)]
    pub fn volume(&self) -> f64 {
        self.in_order()
            .map(|block| self.grids[block].axes().iter().map(|axis| axis.max() - axis.min()).product::<f64>())
            .sum()
    }

    /// The least and the greatest coordinate along an axis.
    #[doc(hidden)]
    pub fn extent(&self, axis: usize) -> [f64; 2] {
        let axes = self.grids.iter().map(|grid| &grid.axes()[axis]);
        axes.fold([f64::INFINITY, f64::NEG_INFINITY], |[min, max], axis| {
            [min.min(axis.min()), max.max(axis.max())]
        })
    }

    /// Whether some sides across an axis are periodic.
    #[doc(hidden)]
    pub fn is_periodic(&self, axis: usize) -> bool {
        let start = |block: usize| self.grids[block].axes()[axis].min();
        (0..self.grids.len()).any(|block| {
            self.neighbour(Side { block, axis, upper: true }).is_some_and(|next| start(next) <= start(block))
        })
    }

    /// The first block that holds `point`, on its sides or within.
    #[doc(hidden)]
    pub fn block_at(&self, point: [f64; 3]) -> Option<usize> {
        let holds = |(axis, coordinate): (&Axis, f64)| {
            (-interfaces::SLACK..=axis.cells() as f64 + interfaces::SLACK).contains(&axis.locate(coordinate))
        };
        self.grids.iter().position(|grid| grid.axes().iter().zip(point).all(holds))
    }

    /// The block beyond a side.
    pub fn neighbour(&self, side: Side) -> Option<usize> {
        self.neighbours[side.block][side.axis][usize::from(side.upper)]
    }

    /// Every side of every block.
    #[doc(hidden)]
    pub fn sides(&self) -> impl Iterator<Item = Side> + use<> {
        let dims = self.dims();
        self.in_order()
            .flat_map(move |block| (0..2 * dims).map(move |n| Side { block, axis: n / 2, upper: n % 2 == 1 }))
    }

    /// The sides that are not interfaces, block by block and axis by axis.
    pub fn boundary(&self) -> impl Iterator<Item = Side> + '_ {
        self.sides().filter(|&side| self.neighbour(side).is_none())
    }

    /// Each re-entrant edge, once from each of its two sides.
    #[doc(hidden)]
    pub fn edges(&self) -> impl Iterator<Item = Edge> + '_ {
        self.boundary().flat_map(move |side| {
            let across = (0..self.dims()).filter(move |&axis| axis != side.axis);
            across.flat_map(move |axis| [false, true].map(|upper| Side { axis, upper, ..side })).filter_map(
                move |interface| {
                    let between = self.neighbour(interface)?;
                    let block = self.neighbour(Side { block: between, ..side })?;
                    Some(Edge { side, interface, between, facing: Side { block, ..interface.opposite() } })
                },
            )
        })
    }
}
