//! The blocks of this rank that markers reach. Every rank has all the markers, and each subdomain interpolates from, and
//! spreads to, its own points. Interpolation is linear, so the subdomains' results add up.

use std::ops::Range;
use std::sync::Arc;

use halocline_driver::Result;
use halocline_runtime::{Array, Block, Blocks, Cells, Faces, Ranks, Values, Vectors, add_scaled, scale_into};

use super::body::Body;
use super::mapping::{Mappings, Positions, Profile};
use super::space::{Space, span};
use crate::kernels::stretching::{add_spread, add_spread_scalar, clear_spread, find_projection};

type Launched = halocline_runtime::Result<()>;

/// Probes reach at most this many cells further than the clearance of a space, where cells are flat.
const PROBE_REACH: f64 = 4.0;

pub struct Subdomains {
    pub all: Vec<Subdomain>,
    space: Arc<Space>,
    ranks: Ranks,
    /// Whether the markers must be [mapped](super::mapping), since they are not all in one uniform region.
    pub is_mapped: bool,
    /// For each block of the undivided domain, whether the markers reach it.
    is_reached: Vec<bool>,
    /// For the delta function, and for linear interpolation.
    mappings: [Mappings; 2],
    /// The sum over the earlier subdomains, with a row for each component.
    partial: Option<Array>,
}

pub struct Subdomain {
    /// The index among this rank's blocks, and that of the undivided block.
    pub index: usize,
    pub whole: usize,
    /// See [`Blocks::for_markers`].
    pub block: Block,
    /// The subdomain's first cell in the undivided block.
    pub start: [usize; 3],
    /// Whether markers are launched on it, and whether it is the rank's first such subdomain.
    is_used: bool,
    pub is_first: bool,
    /// The cells that markers reach, while they are mapped into a stretched block.
    pub window: Option<Block>,
    /// There, kernels over markers cannot know the cells' widths. So what depends on the widths goes through this field.
    pub scratch: Option<Faces>,
    /// The block as kernels over the grid see it, and the volume that kernels over markers take its cells to have.
    plain: Block,
    nominal: f64,
}

impl Subdomain {
    /// The weight of a rank's running total when this subdomain adds to it: 0 for the very first term, and else 1.
    pub fn earlier(&self, pass: usize) -> f64 {
        f64::from(pass > 0 || !self.is_first)
    }

    /// Adds to `f` what `spread` spreads to a field.
    pub fn spread(&mut self, f: &mut Faces, spread: impl FnOnce(&Block, &mut Faces) -> Launched) -> Launched {
        let Some((window, scratch)) = self.window.as_ref().zip(self.scratch.as_mut()) else {
            return spread(&self.block, f);
        };
        scratch.as_cells_mut().iter_mut().try_for_each(|component| clear_spread(window, component))?;
        spread(&self.block, scratch)?;
        add_spread(window, f, scratch, self.nominal)
    }

    /// The same at cell centres.
    pub fn spread_scalar(
        &mut self,
        f: &mut Cells,
        spread: impl FnOnce(&Block, &mut Cells) -> Launched,
    ) -> Launched {
        let Some((window, scratch)) = self.window.as_ref().zip(self.scratch.as_mut()) else {
            return spread(&self.block, f);
        };
        let scratch = &mut scratch.as_cells_mut()[0];
        clear_spread(window, scratch)?;
        spread(&self.block, scratch)?;
        add_spread_scalar(window, f, scratch, self.nominal)
    }

    /// The block for markers, with a velocity and a factor τ such that velocity − τ ∇φ is `u` − `stage_dt` ∇φ there.
    pub fn projected<'a>(
        &'a mut self,
        u: &'a Faces,
        phi: &Cells,
        stage_dt: f64,
    ) -> halocline_runtime::Result<(&'a Block, &'a Faces, f64)> {
        let Some((window, scratch)) = self.window.as_ref().zip(self.scratch.as_mut()) else {
            return Ok((&self.block, u, stage_dt));
        };
        find_projection(window, u, phi, scratch, stage_dt).map(|()| (&self.block, &*scratch, 0.0))
    }
}

impl Subdomains {
    pub fn new(blocks: &Blocks, space: &Arc<Space>, delta: Option<Profile>) -> Result<Self> {
        let subdomain = |index: usize| {
            let halocline_runtime::Subdomain { block: whole, start, .. } = blocks.domain().subdomain(index);
            Ok(Subdomain {
                index,
                whole,
                block: blocks.for_markers(index, space.datum.into())?,
                start,
                is_used: false,
                is_first: false,
                window: None,
                scratch: None,
                plain: blocks[index].clone(),
                nominal: space.domain.grids()[whole].spacing().iter().product(),
            })
        };
        Ok(Self {
            all: (0..blocks.len()).map(subdomain).collect::<Result<_>>()?,
            space: space.clone(),
            ranks: blocks.ranks().clone(),
            is_mapped: false,
            is_reached: vec![false; space.domain.grids().len()],
            mappings: [delta, None].map(|delta| Mappings::new(space, delta, None)),
            partial: None,
        })
    }

    /// Finds the subdomains and the cells that the `bodies` reach.
    pub fn follow(&mut self, bodies: &[Body]) -> Result<()> {
        let (space, home) = (&self.space, bodies[0].location.home);
        self.is_mapped = home.is_none() || bodies.iter().any(|body| body.location.home != home);
        let extents = |block: usize| {
            let each = bodies
                .iter()
                .map(move |body| space.cells(block, body.location.bounds, space.clearance + PROBE_REACH));
            each.filter(|extent| extent.iter().all(|ranges| ranges.iter().any(|cells| !cells.is_empty())))
        };
        for (block, is_reached) in self.is_reached.iter_mut().enumerate() {
            *is_reached = if self.is_mapped { extents(block).next().is_some() } else { home == Some(block) };
        }
        if !self.is_reached.contains(&true) {
            self.is_reached[0] = true;
        }
        let mut is_first = true;
        for subdomain in &mut self.all {
            let Subdomain { whole, start, plain, .. } = &*subdomain;
            let is_used = self.is_reached[*whole];
            let needs_window = self.is_mapped && is_used && space.domain.grids()[*whole].form().stretched;
            let cells = |a: usize| {
                span(
                    extents(*whole).flat_map(|it| it[a].clone()),
                    start[a]..start[a] + plain.grid().shape()[a],
                )
            };
            subdomain.window = needs_window.then(|| plain.window([0, 1, 2].map(cells)));
            if needs_window && subdomain.scratch.is_none() {
                subdomain.scratch = Some(subdomain.plain.faces()?);
            }
            (subdomain.is_used, subdomain.is_first) = (is_used, is_used && is_first);
            is_first &= !is_used;
        }
        Ok(())
    }

    /// Those that markers are launched on.
    pub fn each(&mut self) -> impl Iterator<Item = &mut Subdomain> {
        self.all.iter_mut().filter(|subdomain| subdomain.is_used)
    }

    /// The one with this index among the rank's blocks, if markers are launched on it.
    pub fn get(&self, index: usize) -> Option<&Subdomain> {
        Some(&self.all[index]).filter(|subdomain| subdomain.is_used)
    }

    /// Maps `positions` into the blocks that are reached, for the delta function or for linear interpolation.
    pub fn map(&mut self, positions: &mut Positions, is_linear: bool, size: &mut Values) -> Result<()> {
        let blocks = (0..self.is_reached.len()).filter(|&block| self.is_mapped && self.is_reached[block]);
        positions.map(
            (&self.space, &self.all[0].block),
            &mut self.mappings[usize::from(is_linear)],
            blocks,
            size,
        )
    }

    /// Sets `found`, in the range `markers`, to the sum over all subdomains on all ranks of the values that
    /// `launch` writes.
    pub fn sum(
        &mut self,
        markers: Range<usize>,
        found: &mut Vectors,
        mut launch: impl FnMut(&mut Subdomain, &mut Vectors) -> Launched,
    ) -> Result<()> {
        let (dims, count) = (self.space.dims(), self.each().count());
        if count > 1 && self.partial.as_ref().is_none_or(|it| it.view().shape()[0] < markers.len()) {
            self.partial = Some(self.all[0].block.array([markers.len(), dims, 1])?);
        }
        for (n, subdomain) in self.all.iter_mut().filter(|subdomain| subdomain.is_used).enumerate() {
            launch(subdomain, found)?;
            let Some(partial) = self.partial.as_mut().filter(|_| count > 1) else { continue };
            for a in 0..dims {
                if n > 0 {
                    let earlier = partial.view().slice(0, 0..markers.len()).slice(1, a..a + 1);
                    add_scaled(&subdomain.block, found.view_mut(a).slice(0, markers.clone()), earlier, 1.0)?;
                }
                if n + 1 < count {
                    let so_far = partial.view_mut().slice(0, 0..markers.len()).slice(1, a..a + 1);
                    scale_into(&subdomain.block, so_far, found.view(a).slice(0, markers.clone()), 1.0)?;
                }
            }
        }
        self.sum_totals(markers, found)
    }

    /// Sums over the ranks a `total` that each has accumulated over its subdomains.
    pub fn sum_totals(&mut self, markers: Range<usize>, total: &mut Vectors) -> Result<()> {
        if self.ranks.is_alone() {
            return Ok(());
        }
        let dims = self.space.dims();
        let mut sums = vec![0.0; dims * markers.len()];
        for a in (0..dims).filter(|_| self.all.iter().any(|subdomain| subdomain.is_used)) {
            total
                .view(a)
                .slice(0, markers.clone())
                .for_each(|[n, ..], it| sums[a * markers.len() + n] = it)?;
        }
        self.ranks.sum(&mut sums);
        (0..dims).try_for_each(|a| {
            Ok(total.view_mut(a).slice(0, markers.clone()).fill(|[n, ..]| sums[a * markers.len() + n])?)
        })
    }
}
