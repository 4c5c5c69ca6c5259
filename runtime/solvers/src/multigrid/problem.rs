//! One kind of problem as a hierarchy sees it, with the axes reordered so that the transformed axis is last.

use halocline_runtime::halo::{Region, Transfer};
use halocline_runtime::solve::{self, Ends};
use halocline_runtime::{Condition, Conditions, Domain, Edge, Side};

use super::points::Points;

#[derive(Clone, Copy, PartialEq)]
pub struct Order {
    /// The domain's axis behind each of the hierarchy's.
    pub axes: [usize; 3],
    /// Whether the last axis is transformed.
    pub has_modes: bool,
    pub dims: usize,
}

impl Order {
    pub fn new(dims: usize, mode_axis: Option<usize>) -> Self {
        Self { axes: solve::order(mode_axis.unwrap_or(2)), has_modes: mode_axis.is_some(), dims }
    }

    pub fn mode_axis(self) -> Option<usize> {
        self.has_modes.then_some(self.axes[2])
    }

    /// How many axes couple their points.
    pub fn coupled(self) -> usize {
        self.dims - usize::from(self.has_modes)
    }

    pub fn shape(self, domain: &Domain, block: usize) -> [usize; 3] {
        self.axes.map(|a| domain.grids()[block].shape()[a])
    }

    fn place_of(self, axis: usize) -> usize {
        self.axes.iter().position(|&a| a == axis).expect("every axis has a place")
    }
}

pub struct Problem {
    pub order: Order,
    pub staggered: Option<usize>,
    pub sides: Vec<Conditions>,
}

pub fn ends(domain: &Domain, sides: &[Conditions], block: usize, axis: usize) -> Ends {
    [false, true].map(|upper| {
        let is_boundary = domain.neighbour(Side { block, axis, upper }).is_none();
        is_boundary.then_some(sides[block][axis][usize::from(upper)])
    })
}

/// Whether an axis runs through all blocks with the same boundary conditions, and leaves more than one cell in each layer.
pub fn is_shared(domain: &Domain, sides: &[Conditions], axis: usize) -> bool {
    let is_alike = |block| {
        let next = |upper| domain.neighbour(Side { block, axis, upper });
        [false, true].into_iter().filter_map(next).all(|next| next == block)
            && ends(domain, sides, block, axis) == ends(domain, sides, 0, axis)
    };
    (2..domain.cell_count()).contains(&domain.grids()[0].shape()[axis])
        && (0..domain.grids().len()).all(is_alike)
}

impl Problem {
    /// The points of a block along each axis of the hierarchy.
    pub fn points<'a>(&self, domain: &'a Domain, block: usize) -> Vec<Points<'a>> {
        let along = |&a: &usize| {
            let axis = &domain.grids()[block].axes()[a];
            Points::new(axis, self.staggered == Some(a), ends(domain, &self.sides, block, a))
        };
        self.order.axes[..self.order.dims].iter().map(along).collect()
    }

    fn condition(&self, side: Side) -> Condition {
        self.sides[side.block][side.axis][usize::from(side.upper)]
    }

    /// Whether constants are in the null space when the shift is zero.
    pub fn is_singular(&self, domain: &Domain) -> bool {
        domain.boundary().all(|side| self.condition(side) == Condition::Neumann)
    }

    /// The hierarchy's axis, if any, along which the block's first faces lie on the boundary and so are not
    /// unknowns.
    pub fn idle_axis(&self, domain: &Domain, block: usize) -> Option<usize> {
        let axis =
            self.staggered.filter(|&axis| domain.neighbour(Side { block, axis, upper: false }).is_none())?;
        Some(self.order.place_of(axis))
    }

    pub fn cells(&self, domain: &Domain, block: usize) -> Region {
        self.order.shape(domain, block).map(|cells| 0..cells as isize)
    }

    /// The transfer into the ghost layer beyond `side`, from the layer `source` of the block `from`.
    fn fill_ghost_layer(&self, domain: &Domain, side: Side, from: usize, source: isize) -> Transfer {
        let (along, cells) = (self.order.place_of(side.axis), self.cells(domain, side.block));
        let ghost = if side.upper { cells[along].end } else { -1 };
        Transfer::new(side.block, from, cells).along(along, ghost..ghost + 1, source)
    }

    /// The transfers that fill the ghosts beyond interfaces, and those that then correct them at re-entrant edges.
    /// All other ghosts are zero.
    pub fn ghosts(&self, domain: &Domain) -> [Vec<Transfer>; 2] {
        let (mut transfers, mut corrections) = (Vec::new(), Vec::new());
        for side in domain.sides().filter(|side| Some(side.axis) != self.order.mode_axis()) {
            let Some(next) = domain.neighbour(side) else { continue };
            let along = self.order.place_of(side.axis);
            let source = if side.upper { 0 } else { self.cells(domain, next)[along].end - 1 };
            let whole = self.fill_ghost_layer(domain, side, next, source);
            // At a re-entrant edge, a boundary face must stay decoupled from the unknown across the interface.
            let idle = self
                .idle_axis(domain, side.block)
                .filter(|&idle| idle != along && self.idle_axis(domain, next).is_none());
            transfers.push(whole.clone());
            corrections.extend(idle.map(|idle| Transfer { weight: 0.0, ..whole.along(idle, 0..1, 0) }));
        }
        [transfers, corrections]
    }

    /// The face next to a re-entrant edge has its zero neighbour a whole cell away, on the other wall. But the face
    /// shares the coefficients of its row, which put the wall half a cell away. Setting x_ghost = x_face / 2 corrects
    /// the distance.
    pub fn edge_ghosts(&self, domain: &Domain) -> Vec<Transfer> {
        let needs_ghost = |&Edge { side, interface, .. }: &Edge| {
            self.staggered == Some(interface.axis)
                && !interface.upper
                && self.condition(side) == Condition::Dirichlet
        };
        let ghost = |Edge { side, interface, .. }| {
            let last = domain.grids()[side.block].shape()[side.axis] as isize - 1;
            let layer = self.fill_ghost_layer(domain, side, side.block, if side.upper { last } else { 0 });
            Transfer { weight: 0.5, ..layer.along(self.order.place_of(interface.axis), 0..1, 0) }
        };
        domain.edges().filter(needs_ghost).map(ghost).collect()
    }
}
