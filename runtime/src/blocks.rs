//! A domain on a device, and the halo exchange between its blocks.

use std::ops::Range;
use std::sync::Arc;

use crate::domain::Edge;
use crate::halo::{HaloExchange, Region, Transfer};
use crate::{AXES, Block, Device, Domain, Error, Field, Grid, Precision, Ranks, Result, Side};

/// A [`Block`] for each grid of a [`Domain`]. On several ranks, a block for each subdomain that this rank holds.
#[derive(Clone)]
pub struct Blocks(Arc<Shared>);

struct Shared {
    domain: Domain,
    blocks: Vec<Block>,
    /// The domain before its decomposition, its blocks, and the number of subdomains along each axis of each.
    whole: Domain,
    global_blocks: Vec<Block>,
    parts: Vec<[usize; 3]>,
    halo: HaloExchange,
    /// For each axis, the transfers that fill the ghosts beyond its lower interfaces, and beyond its upper ones.
    interfaces: Vec<[Vec<Transfer>; 2]>,
    /// The transfers that correct the ghosts at re-entrant edges: a list for each staggered axis, and a last one for
    /// cell centres.
    edges: Vec<Vec<Transfer>>,
    /// For each axis, the transfers that set the faces on its upper interfaces.
    last_faces: Vec<Vec<Transfer>>,
}

impl std::ops::Deref for Blocks {
    type Target = [Block];

    fn deref(&self) -> &[Block] {
        &self.0.blocks
    }
}

impl Blocks {
    /// The arguments are those of [`Block::new`].
    pub fn new(device: &Device, domain: Domain, precision: Precision, ghost_layers: usize) -> Result<Self> {
        let new = |grid: &Grid| Block::new(device, grid.clone(), precision, ghost_layers);
        let (whole, ranks) = (domain, device.ranks());
        let global_blocks: Vec<Block> = whole.grids().iter().map(new).collect::<Result<_>>()?;
        let (layers, dims) = (global_blocks[0].ghost_layers(), whole.dims());
        Geometry { domain: &whole, layers: layers as isize }.check_thickness()?;
        let (mut domain, mut blocks, mut parts) =
            (whole.clone(), global_blocks.clone(), vec![[1; 3]; global_blocks.len()]);
        if !ranks.is_alone() {
            parts = whole.parts(ranks.count(), layers + 1)?;
            domain = whole.decompose(&parts, [ranks.rank(), ranks.count()])?;
            blocks = domain.grids()[..domain.local_count()].iter().map(new).collect::<Result<_>>()?;
            for (index, block) in blocks.iter_mut().enumerate() {
                let subdomain = domain.subdomain(index);
                block.lattice = block.grid().lattice_within(&whole.grids()[subdomain.block], subdomain.start);
            }
        }
        for side in domain
            .sides()
            .filter(|&side| side.block < domain.local_count() && domain.neighbour(side).is_some())
        {
            blocks[side.block].lattice.open(side.axis, side.upper);
        }
        let blocks = Vec::from_iter(blocks.into_iter().map(|block| block.among(domain.local_count())));
        let (geometry, halo) =
            (Geometry { domain: &domain, layers: layers as isize }, HaloExchange::new(&blocks[0], &domain));
        let at_edges = |staggered| {
            halo.involving_this_rank(
                domain.edges().flat_map(|edge| geometry.around_edge(edge, staggered)).collect(),
            )
        };
        let edges = (0..dims).map(Some).chain([None]).map(at_edges).collect();
        let interfaces = (0..dims)
            .map(|a| [false, true].map(|upper| halo.involving_this_rank(geometry.interfaces(a, upper))))
            .collect();
        let last_faces = (0..dims).map(|axis| halo.involving_this_rank(geometry.last_faces(axis))).collect();
        Ok(Self(Arc::new(Shared {
            domain,
            blocks,
            whole,
            global_blocks,
            parts,
            halo,
            interfaces,
            edges,
            last_faces,
        })))
    }

    /// The grids and their interfaces. On several ranks these are the subdomains of all ranks, with this rank's
    /// first.
    pub fn domain(&self) -> &Domain {
        &self.0.domain
    }

    /// The domain before it was decomposed among the ranks.
    #[doc(hidden)]
    pub fn global_domain(&self) -> &Domain {
        &self.0.whole
    }

    /// The blocks of [`Blocks::global_domain`]. They describe its geometry, and are not meant to have fields.
    #[doc(hidden)]
    pub fn global_blocks(&self) -> &[Block] {
        &self.0.global_blocks
    }

    /// The number of subdomains along each axis of a block of the global domain.
    #[doc(hidden)]
    pub fn parts(&self, block: usize) -> [usize; 3] {
        self.0.parts[block]
    }

    /// A clone of one of this rank's blocks for kernels over markers, whose positions are measured from `datum`. They reach
    /// all its cells and the faces on its lower interfaces, as if the [uniform region](crate::Axis::uniform_region) of the
    /// undivided block went on to its ends.
    #[doc(hidden)]
    pub fn for_markers(&self, index: usize, datum: [f64; 3]) -> Result<Block> {
        let (subdomain, mut block) = (self.domain().subdomain(index), self[index].clone());
        let (whole, cells) = (&self.global_domain().grids()[subdomain.block], block.grid().shape());
        let (uniform, lattice) = (whole.lattice(), &mut block.lattice);
        for (a, axis) in whole.axes().iter().enumerate() {
            let has_side = self.domain().neighbour(Side { block: index, axis: a, upper: false }).is_none();
            (lattice.first[a], lattice.first_face[a], lattice.end[a]) = (0, has_side.into(), cells[a]);
            lattice.origin[a] = uniform.origin[a] + subdomain.start[a] as f64 * uniform.spacing[a];
            lattice.spacing[a] = uniform.spacing[a];
            lattice.period[a] = if axis.is_periodic() { axis.cells() } else { 0 };
        }
        block.measured_from(datum)
    }

    /// The ranks that share the domain.
    #[doc(hidden)]
    pub fn ranks(&self) -> &Ranks {
        self[0].device().ranks()
    }

    /// Fills the ghosts beyond every block interface and periodic side. `items` has an entry for each block, in
    /// which `field` finds the field. Apply the boundary conditions first, so that their ghosts are carried into the
    /// corners.
    pub fn exchange<T>(&self, items: &mut [T], field: impl Fn(&mut T) -> &mut Field) -> Result<()> {
        let staggered = self.check(items, &field)?.unwrap_or(self.domain().dims());
        // Whole layers, axis after axis, so that corners are filled too.
        for [lower, upper] in &self.0.interfaces {
            self.0.halo.run(lower.iter().chain(upper), items, &field, |_| Ok(()))?;
        }
        self.0.halo.run(self.0.edges[staggered].iter(), items, &field, |_| Ok(()))
    }

    /// Like [`Blocks::exchange`], for a field at cells before a [pointer shift](Field::shift_pointer) `by` a cell.
    /// It fills only the ghosts that the shift moves into cells.
    #[doc(hidden)]
    pub fn exchange_upstream<T>(
        &self,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Field,
        by: [isize; 3],
    ) -> Result<()> {
        self.check(items, &field)?;
        self.0.interfaces.iter().zip(by).filter(|&(_, by)| by != 0).try_for_each(|(interfaces, by)| {
            self.0.halo.run(interfaces[usize::from(by < 0)].iter(), items, &field, |_| Ok(()))
        })
    }

    /// Sets the faces of a staggered field that lie on upper interfaces, which is all that a divergence needs. It
    /// calls `meanwhile` after the local copies, while the messages travel.
    #[doc(hidden)]
    pub fn exchange_last_faces<T>(
        &self,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Field,
        meanwhile: impl FnMut(&mut [T]) -> Result<()>,
    ) -> Result<()> {
        let transfers = self.check(items, &field)?.map_or(&[][..], |axis| &self.0.last_faces[axis]);
        self.0.halo.run(transfers.iter(), items, &field, meanwhile)
    }

    /// Checks that `items` holds a field of each block, all staggered alike. Gives the staggered axis.
    #[doc(hidden)]
    pub fn check<T>(&self, items: &mut [T], field: &impl Fn(&mut T) -> &mut Field) -> Result<Option<usize>> {
        if items.len() != self.len() {
            return Err(Error::Invalid(format!(
                "there are {} fields for {} blocks",
                items.len(),
                self.len()
            )));
        }
        let staggered = field(&mut items[0]).staggered_axis();
        for (block, item) in self.iter().zip(items) {
            let field = field(item);
            block.accepts_field(field).map_err(|fault| Error::Invalid(format!("a field {fault}")))?;
            if field.is_on_edges() && self.domain().edges().next().is_some() {
                return Err(Error::Invalid(
                    "a field on edges or corners has no halo in a domain with re-entrant edges".into(),
                ));
            }
            if field.staggered_axis() != staggered {
                return Err(Error::Invalid("the fields of the blocks are staggered differently".into()));
            }
        }
        Ok(staggered)
    }
}

struct Geometry<'a> {
    domain: &'a Domain,
    layers: isize,
}

impl Geometry<'_> {
    fn cells(&self, block: usize, axis: usize) -> isize {
        self.domain.grids()[block].shape()[axis] as isize
    }

    fn padded(&self, block: usize) -> Region {
        [0, 1, 2].map(|a| {
            if a < self.domain.dims() { -self.layers..self.cells(block, a) + self.layers } else { 0..1 }
        })
    }

    /// Ghosts come from the next block alone, never from the one beyond it.
    fn check_thickness(&self) -> Result<()> {
        let is_thin = |side: &Side| {
            self.domain.neighbour(*side).is_some_and(|next| next != side.block)
                && self.cells(side.block, side.axis) <= self.layers
        };
        self.domain.sides().find(is_thin).map_or(Ok(()), |side| {
            Err(Error::Invalid(format!(
                "side {} is a block interface, so with this scheme its block needs at least {} cells along {}",
                self.domain.side_name(side),
                self.layers + 1,
                AXES[side.axis]
            )))
        })
    }

    /// The ghost indices beyond a side, and the index in the block `next` that the first of them is copied from.
    fn beyond(&self, side: Side, next: usize) -> (Range<isize>, isize) {
        let cells = self.cells(side.block, side.axis);
        if side.upper {
            (cells..cells + self.layers, 0)
        } else {
            (-self.layers..0, self.cells(next, side.axis) - self.layers)
        }
    }

    fn last_faces(&self, axis: usize) -> Vec<Transfer> {
        let transfer = |block| {
            let (next, last) =
                (self.domain.neighbour(Side { block, axis, upper: true })?, self.cells(block, axis));
            Some(Transfer::new(block, next, self.padded(block)).along(axis, last..last + 1, 0))
        };
        self.domain.in_order().filter_map(transfer).collect()
    }

    fn interfaces(&self, axis: usize, upper: bool) -> Vec<Transfer> {
        let sides = self.domain.in_order().map(|block| Side { block, axis, upper });
        let mut transfers = Vec::new();
        for (side, next) in sides.filter_map(|side| Some((side, self.domain.neighbour(side)?))) {
            let (whole, (ghosts, first)) =
                (Transfer::new(side.block, next, self.padded(side.block)), self.beyond(side, next));
            if next == side.block {
                // A periodic axis may be shorter than the halo.
                let cells = self.cells(next, side.axis);
                for ghost in ghosts {
                    transfers.push(whole.clone().along(side.axis, ghost..ghost + 1, ghost.rem_euclid(cells)));
                }
            } else {
                transfers.push(whole.along(side.axis, ghosts, first));
            }
        }
        transfers
    }

    /// At a re-entrant edge, a ghost that coincides with a point of the domain takes that point's value. This makes
    /// the result independent of the edge's orientation.
    fn around_edge(
        &self,
        Edge { side, interface, between, facing }: Edge,
        staggered: Option<usize>,
    ) -> Vec<Transfer> {
        let (mut along_interface, first) = self.beyond(interface, facing.block);
        along_interface.end += isize::from(staggered == Some(interface.axis) && !interface.upper);
        let (along_side, first_across) = self.beyond(side, facing.block);
        let diagonal = Transfer::new(side.block, facing.block, self.padded(side.block))
            .along(interface.axis, along_interface, first)
            .along(side.axis, along_side, first_across);
        let mut transfers = vec![diagonal];
        if staggered == Some(side.axis) && side.upper {
            let (ghosts, first) = self.beyond(Side { block: between, ..interface.opposite() }, side.block);
            let last = self.cells(between, side.axis);
            let whole = Transfer::new(between, side.block, self.padded(between));
            transfers.push(whole.along(side.axis, last..last + 1, last).along(interface.axis, ghosts, first));
        }
        transfers
    }
}
