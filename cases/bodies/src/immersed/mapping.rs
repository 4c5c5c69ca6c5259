//! Points among stretched cells, in the coordinates in which a block's cells are uniform.
//!
//! Interpolation and spreading work in those coordinates. A point x goes to the place ξ at which the delta function's weights
//! have their centroid at x: Σₖ δ(ξ − k) xₖ = x, for the nodes xₖ along each axis. So the kernel reproduces linear functions, and
//! spreading keeps torque as well as force.

use halocline_driver::Result;
use halocline_runtime::{Array, Block, Lookup, Values, Vectors};

use super::space::Space;
use crate::kernels::stretching::map_points;

/// The entries of a table for each cell. Between them the map is linear, which misplaces a point by 1/8192 of the difference
/// between the widths of two neighbours.
const SAMPLES: usize = 32;
/// The cells beyond each end of a block that its table covers.
const PADDING: usize = 8;

/// Samples [r, δ(r)] of a delta function, at equal steps across its width.
pub type Profile = Vec<[f64; 2]>;

/// The map into one block of the undivided domain.
pub struct Mapping {
    /// A row for each axis, of the x at equal steps of ξ.
    table: Array,
    numbers: map_points::Parameters,
}

/// δ(r), interpolated in its `profile`.
fn weight(profile: &Profile, r: f64) -> f64 {
    let place = (r - profile[0][0]) / (profile[1][0] - profile[0][0]);
    match profile.get(place as usize..place as usize + 2) {
        Some([below, above]) if place >= 0.0 => below[1] + place.fract() * (above[1] - below[1]),
        _ => 0.0,
    }
}

impl Mapping {
    /// For a delta function, or else for linear interpolation. With `staggered`, the nodes are the faces along that axis,
    /// and are mapped to the centres of their cells.
    pub fn new(
        space: &Space,
        index: usize,
        on: &Block,
        delta: Option<&Profile>,
        staggered: Option<usize>,
    ) -> Result<Self> {
        let grid = &space.domain.grids()[index];
        let cells = grid.shape().into_iter().max().unwrap_or(1) + 2 * PADDING;
        // The kernel's search reaches 2²⁴ entries.
        let samples =
            (0..=SAMPLES.ilog2()).map(|n| SAMPLES >> n).find(|it| it * cells < 1 << 24).unwrap_or(1);
        let mut table = on.array([samples * cells + 2, grid.dims(), 1])?;
        table.view_mut().fill(|[entry, a, _]| {
            let (axis, inset) = (&grid.axes()[a], if staggered == Some(a) { 0.0 } else { 0.5 });
            let place = entry as f64 / samples as f64 - PADDING as f64 - 0.5;
            let (below, node) = (place.floor(), |k: f64| axis.coordinate(k + inset) - space.datum[a]);
            let line = |k: f64| node(below) + (k - below) * (node(below + 1.0) - node(below));
            let bend = |delta: &Profile| {
                (-4..=5)
                    .map(|n| below + f64::from(n))
                    .map(|k| weight(delta, k - place) * (node(k) - line(k)))
                    .sum()
            };
            if entry > samples * cells { 1e30 } else { line(place) + delta.map_or(0.0, bend) }
        })?;
        let ([period, per_period], lattice) = (space.periods(), grid.lattice());
        let [low, high] = [[0; 3], grid.shape()].map(|corner| {
            let corner = grid.point(corner.map(|cells| cells as f64));
            [0, 1, 2].map(|a| corner[a] - space.datum[a])
        });
        let numbers = map_points::Parameters {
            low,
            high,
            period,
            per_period,
            origin: [0, 1, 2]
                .map(|a| lattice.origin[a] - space.datum[a] - PADDING as f64 * lattice.spacing[a]),
            spacing: lattice.spacing,
            samples: samples as f64,
        };
        Ok(Self { table, numbers })
    }

    /// Sets the `places` of `points`, and for those in the block the `size` of their cells.
    pub fn apply(&self, on: &Block, points: &Vectors, places: &mut Vectors, size: &mut Values) -> Result<()> {
        Ok(map_points(on, Lookup(self.table.view()), points, places, size, self.numbers)?)
    }
}

/// The mappings into the blocks of a space, each made when it is first needed.
pub struct Mappings {
    delta: Option<Profile>,
    staggered: Option<usize>,
    each: Vec<Option<Mapping>>,
}

impl Mappings {
    /// The arguments are those of `Mapping::new`.
    pub fn new(space: &Space, delta: Option<Profile>, staggered: Option<usize>) -> Self {
        Self { delta, staggered, each: space.domain.grids().iter().map(|_| None).collect() }
    }

    pub fn into_block(&mut self, space: &Space, index: usize, on: &Block) -> Result<&Mapping> {
        Ok(match &mut self.each[index] {
            Some(mapping) => mapping,
            none => none.insert(Mapping::new(space, index, on, self.delta.as_ref(), self.staggered)?),
        })
    }
}

/// Points, and where each block finds them.
pub struct Positions {
    /// Relative to the datum.
    pub given: Vectors,
    /// For each block of the undivided domain into which they have ever been mapped.
    places: Vec<Option<Vectors>>,
    is_mapped: bool,
}

impl Positions {
    pub fn new(given: Vectors) -> Self {
        Self { given, places: Vec::new(), is_mapped: false }
    }

    pub fn is_mapped(&self) -> bool {
        self.is_mapped
    }

    /// The list that kernels on a `block` of the undivided domain take.
    pub fn in_block(&self, block: usize) -> &Vectors {
        self.places.get(block).and_then(Option::as_ref).filter(|_| self.is_mapped).unwrap_or(&self.given)
    }

    /// Maps the points into the `blocks`. With none, they all lie in a uniform region, where the map changes nothing.
    pub fn map(
        &mut self,
        (space, on): (&Space, &Block),
        mappings: &mut Mappings,
        blocks: impl Iterator<Item = usize>,
        size: &mut Values,
    ) -> Result<()> {
        self.is_mapped = false;
        for block in blocks {
            self.places.resize_with(self.places.len().max(block + 1), || None);
            let places = match &mut self.places[block] {
                Some(places) => places,
                none => none.insert(on.vectors(&vec![[0.0; 3]; size.view().shape()[0]])?),
            };
            mappings.into_block(space, block, on)?.apply(on, &self.given, places, size)?;
            self.is_mapped = true;
        }
        Ok(())
    }
}
