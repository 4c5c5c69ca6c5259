//! The geometry of a block.

use std::hash::{DefaultHasher, Hash, Hasher};

use halocline_codegen::AXES;

use crate::{Axis, Error, Result};

/// Kernels index each axis with 32 bits; offsets into a field have 64.
pub(crate) const LONGEST_AXIS: usize = 1 << 30;

/// The kind of grid that code is generated for. A bare number of dimensions converts to a uniform grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Form {
    /// 2 or 3.
    pub dims: usize,
    /// Whether sizes and coordinates come from tables.
    pub stretched: bool,
}

impl Form {
    /// A form with 2 or 3 `dims`.
    pub const fn new(dims: usize, stretched: bool) -> Self {
        Self { dims, stretched }
    }

    /// The cells of a large grid, for which a default schedule is chosen where no grid is given.
    #[doc(hidden)]
    pub fn large_shape(self) -> [usize; 3] {
        if self.dims == 2 { [4096, 4096, 1] } else { [256; 3] }
    }
}

impl From<usize> for Form {
    fn from(dims: usize) -> Self {
        Self { dims, stretched: false }
    }
}

/// Every index of a box of `shape`, x fastest.
pub fn indices([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nx * ny * nz).map(move |n| [n % nx, n / nx % ny, n / nx / ny])
}

/// A Cartesian grid in two or three dimensions.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    /// In 2-D the third has one cell of unit depth, centred on zero.
    axes: [Axis; 3],
    dims: usize,
    /// A hash of the axes, by which a launch tells quickly whether an argument was made for this grid.
    pub(crate) fingerprint: u64,
}

impl Grid {
    /// A grid with these two or three axes.
    pub fn new(axes: &[Axis]) -> Result<Self> {
        let all = match axes {
            [x, y] => [x.clone(), y.clone(), Axis::periodic(-0.5, 0.5, 1)],
            [x, y, z] => [x, y, z].map(Axis::clone),
            _ => return Err(Error::Invalid(format!("a grid has 2 or 3 axes, not {}", axes.len()))),
        };
        for (axis, name) in all.iter().zip(AXES) {
            let (min, max, cells) = (axis.min(), axis.max(), axis.cells());
            if !(1..=LONGEST_AXIS).contains(&cells) {
                return Err(Error::Invalid(format!(
                    "axis {name} has {cells} cells; it can have 1 to {LONGEST_AXIS}"
                )));
            }
            if !(axis.spacing().is_normal() && min < max) {
                return Err(Error::Invalid(format!(
                    "axis {name} from {min} to {max} has no finite, positive length"
                )));
            }
        }
        if all.iter().map(|axis| axis.cells() as u128).product::<u128>() > 1 << 48 {
            return Err(Error::Invalid("the grid has more than 2^48 cells".into()));
        }
        let mut hasher = DefaultHasher::new();
        for axis in axes {
            (axis.cells(), axis.is_periodic()).hash(&mut hasher);
            let faces = if axis.is_uniform() { vec![axis.min(), axis.max()] } else { axis.faces() };
            faces.iter().for_each(|face| (face + 0.0).to_bits().hash(&mut hasher));
        }
        Ok(Self { axes: all, dims: axes.len(), fingerprint: hasher.finish() })
    }

    /// A bounded grid of unit length along each axis, for when only the shape matters.
    #[doc(hidden)]
    pub fn of_shape(shape: &[usize]) -> Result<Self> {
        Self::new(&shape.iter().map(|&cells| Axis::bounded(0.0, 1.0, cells)).collect::<Vec<_>>())
    }

    /// 2 or 3.
    pub fn dims(&self) -> usize {
        self.dims
    }

    /// The two or three axes.
    pub fn axes(&self) -> &[Axis] {
        &self.axes[..self.dims]
    }

    /// The cells along each axis; 1 along z in 2-D.
    pub fn shape(&self) -> [usize; 3] {
        self.axes.each_ref().map(Axis::cells)
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.shape().iter().product()
    }

    /// The width of a cell in the [uniform region](Axis::uniform_region) of each axis; 1 along z in 2-D.
    pub fn spacing(&self) -> [f64; 3] {
        self.axes.each_ref().map(Axis::spacing)
    }

    /// The point at a distance of `cells` from the lower corner along each axis; z is 0 in 2-D.
    pub fn point(&self, cells: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|a| if a < self.dims { self.axes[a].coordinate(cells[a]) } else { 0.0 })
    }

    /// Which variant of a kernel runs on this grid.
    pub fn form(&self) -> Form {
        Form { dims: self.dims, stretched: self.axes.iter().any(|axis| axis.table().is_some()) }
    }

    /// The uniform region, in which markers interpolate and spread.
    #[doc(hidden)]
    pub fn lattice(&self) -> Lattice {
        let (spacing, regions) = (self.spacing(), self.axes.each_ref().map(Axis::uniform_region));
        let start = self.point(regions.each_ref().map(|region| region.start as f64));
        let period =
            self.axes.each_ref().map(|it| if it.is_periodic() && it.is_uniform() { it.cells() } else { 0 });
        let mut lattice = Lattice {
            bounds: [
                [0.0; 3],
                self.shape().map(|cells| cells as f64),
                self.shape().map(|cells| cells as f64),
            ],
            origin: [0, 1, 2].map(|a| start[a] - regions[a].start as f64 * spacing[a]),
            spacing,
            first: regions.each_ref().map(|region| region.start),
            first_face: [0, 1, 2].map(|a| regions[a].start + usize::from(period[a] == 0)),
            end: regions.map(|region| region.end),
            period,
        };
        for a in (0..3).filter(|&a| self.axes[a].is_periodic()) {
            [false, true].into_iter().for_each(|upper| lattice.open(a, upper));
        }
        lattice
    }

    /// [`Grid::lattice`] for a subdomain that starts at the cell `start` of `whole`: the part of the uniform region
    /// of `whole` that lies in this grid.
    pub(crate) fn lattice_within(&self, whole: &Self, start: [usize; 3]) -> Lattice {
        let (mut own, whole) = (self.lattice(), whole.lattice());
        for (a, (start, cells)) in start.into_iter().zip(self.shape()).enumerate() {
            [own.first[a], own.first_face[a], own.end[a]] = [whole.first, whole.first_face, whole.end]
                .map(|index| index[a].saturating_sub(start).min(cells));
            own.period[a] = whole.period[a];
            if own.first[a] < own.end[a] {
                (own.origin[a], own.spacing[a]) =
                    (whole.origin[a] + start as f64 * whole.spacing[a], whole.spacing[a]);
            }
        }
        own
    }
}

/// The uniform region along each axis: the cells `first..end`, and the faces `first_face..end`. `origin` is where
/// cell 0 would start if the whole axis had that `spacing`.
#[derive(Clone, Copy)]
pub struct Lattice {
    pub origin: [f64; 3],
    pub spacing: [f64; 3],
    pub first: [usize; 3],
    pub first_face: [usize; 3],
    pub end: [usize; 3],
    /// The number of cells of a uniform, periodic axis; zero for any other.
    pub period: [usize; 3],
    /// The value of each [`Bound`](halocline_codegen::ir::Bound) along each axis.
    pub bounds: [[f64; 3]; 3],
}

impl Lattice {
    /// Says that a side is no boundary.
    pub(crate) fn open(&mut self, axis: usize, upper: bool) {
        self.bounds[usize::from(upper)][axis] = if upper { f64::INFINITY } else { f64::NEG_INFINITY };
    }

    /// The faces at which an axis has its lower and its upper boundary.
    pub fn sides(&self, axis: usize) -> [Option<i64>; 2] {
        [0, 1].map(|side| Some(self.bounds[side][axis]).filter(|it| it.is_finite()).map(|it| it as i64))
    }
}
