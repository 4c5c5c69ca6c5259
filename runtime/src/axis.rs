//! One axis of a grid: uniform or stretched.

use std::ops::Range;
use std::sync::Arc;

use halocline_codegen::limits::MARGIN;

use crate::{Error, Result};

/// Cells whose widths differ by less than this fraction count as equally wide.
const SAME_WIDTH: f64 = 1e-9;

/// One axis of a grid.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    min: f64,
    max: f64,
    cells: usize,
    periodic: bool,
    /// `None` if all cells have one width, the ghost cells included.
    table: Option<Arc<Table>>,
}

#[derive(Debug, PartialEq)]
struct Table {
    /// The faces, with `MARGIN` ghost faces beyond each end.
    faces: Vec<f64>,
    region: Range<usize>,
}

impl Axis {
    /// A uniform, periodic axis.
    pub fn periodic(min: f64, max: f64, cells: usize) -> Self {
        Self { periodic: true, ..Self::bounded(min, max, cells) }
    }

    /// A uniform axis with a boundary at each end.
    pub fn bounded(min: f64, max: f64, cells: usize) -> Self {
        Self { min, max, cells, periodic: false, table: None }
    }

    /// An axis with these faces, and a side at each end.
    pub fn from_faces(faces: &[f64]) -> Result<Self> {
        let [min, .., max] = *faces else {
            return Err(Error::Invalid("an axis needs two or more faces".into()));
        };
        if let Some(place) =
            faces.array_windows().position(|[low, high]| !((high - low).is_normal() && low < high))
        {
            let (low, high) = (faces[place], faces[place + 1]);
            return Err(Error::Invalid(format!("faces must increase, but {high:?} follows {low:?}")));
        }
        let uniform = Self::bounded(min, max, faces.len() - 1);
        let width = |cell: usize| faces[cell + 1] - faces[cell];
        let (mut region, mut start) = (0..1, 0);
        for cell in 1..uniform.cells {
            if !uniform.is_same_width(width(cell), width(start)) {
                start = cell;
            }
            let (run, longest) = (start..cell + 1, region.len());
            if run.len() > longest || (run.len() == longest && width(start) < width(region.start)) {
                region = run;
            }
        }
        if region.len() == uniform.cells {
            return Ok(uniform);
        }
        Ok(uniform.with_table(faces, region, [None; 2]))
    }

    /// An axis from -1 to `max`, for checks. If it is `stretched`, the cells of its outer thirds grow, faster at the upper end.
    #[doc(hidden)]
    pub fn sample(cells: usize, max: f64, periodic: bool, stretched: bool) -> Result<Self> {
        let mut axis = Self::bounded(-1.0, max, cells);
        if stretched {
            let beyond = |face: usize| face as f64 - face.clamp(cells / 3, cells - cells.div_ceil(3)) as f64;
            let place = |face: usize| {
                face as f64
                    + beyond(face).powi(2) * if beyond(face) < 0.0 { -2.0 } else { 5.0 } / cells as f64
            };
            let faces = (0..=cells)
                .map(|face| -1.0 + (max + 1.0) * (place(face) - place(0)) / (place(cells) - place(0)));
            axis = Self::from_faces(&faces.collect::<Vec<_>>())?;
        }
        Ok(if periodic { axis.to_periodic() } else { axis })
    }

    /// A range of the cells, as a bounded axis.
    pub(crate) fn part(&self, cells: Range<usize>) -> Result<Self> {
        let face = |face: usize| self.coordinate(face as f64);
        match cells.len() {
            all if all == self.cells => Ok(self.clone()),
            count if self.is_uniform() => Ok(Self::bounded(face(cells.start), face(cells.end), count)),
            _ => Self::from_faces(&Vec::from_iter((cells.start..=cells.end).map(face))),
        }
    }

    /// A periodic axis with the same faces.
    pub fn to_periodic(&self) -> Self {
        Self { periodic: true, ..self.continued([Some(self); 2]) }
    }

    /// A copy whose ghost cells at each end have the widths of the neighbour there, or else mirror its own cells.
    pub(crate) fn continued(&self, neighbours: [Option<&Self>; 2]) -> Self {
        let goes_on = |next: &&Self| next.is_uniform() && self.is_same_width(next.spacing(), self.spacing());
        if self.cells == 0 || self.is_uniform() && neighbours.iter().flatten().all(goes_on) {
            return Self::bounded(self.min, self.max, self.cells);
        }
        self.with_table(&self.faces(), self.uniform_region(), neighbours)
    }

    fn with_table(&self, faces: &[f64], region: Range<usize>, neighbours: [Option<&Self>; 2]) -> Self {
        let beyond = |end: usize, depth: usize| match neighbours[end] {
            Some(next) => {
                next.width([next.cells - 1 - depth % next.cells, depth % next.cells][end] as f64 + 0.5)
            }
            None => {
                let image = (depth % (2 * self.cells)).min(2 * self.cells - 1 - depth % (2 * self.cells));
                let cell = [image, self.cells - 1 - image][end];
                faces[cell + 1] - faces[cell]
            }
        };
        let outward = |end: usize, start: f64, sign: f64| {
            (0..MARGIN).scan(start, move |face, depth| {
                *face += sign * beyond(end, depth);
                Some(*face)
            })
        };
        let mut all: Vec<f64> = outward(0, self.min, -1.0).collect();
        all.reverse();
        all.extend(faces.iter().copied().chain(outward(1, self.max, 1.0)));
        Self { table: Some(Arc::new(Table { faces: all, region })), periodic: false, ..*self }
    }

    fn is_same_width(&self, a: f64, b: f64) -> bool {
        (a - b).abs() <= SAME_WIDTH * a + 4.0 * f64::EPSILON * self.min.abs().max(self.max.abs())
    }

    /// The coordinate of the lower side.
    pub fn min(&self) -> f64 {
        self.min
    }

    /// The coordinate of the upper side.
    pub fn max(&self) -> f64 {
        self.max
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// Whether the axis is periodic.
    pub fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// Whether its cells are all of one size.
    pub fn is_uniform(&self) -> bool {
        self.uniform_region().len() == self.cells
    }

    /// The longest run of cells of one width. Markers interpolate and spread only within it.
    pub fn uniform_region(&self) -> Range<usize> {
        self.table.as_ref().map_or(0..self.cells, |table| table.region.clone())
    }

    /// The width of a cell in the [uniform region](Self::uniform_region).
    pub fn spacing(&self) -> f64 {
        let Range { start, end } = self.uniform_region();
        let length = if self.is_uniform() {
            self.max - self.min
        } else {
            self.coordinate(end as f64) - self.coordinate(start as f64)
        };
        length / (end - start) as f64
    }

    /// The coordinate at a distance of `cells` from the lower side: face `i` is at `i`, and the centre of cell `i`
    /// at `i + 0.5`.
    pub fn coordinate(&self, cells: f64) -> f64 {
        let Some(table) = &self.table else {
            return if cells == self.cells as f64 { self.max } else { self.min + cells * self.spacing() };
        };
        let cell = ((cells.floor() + MARGIN as f64) as usize).min(table.faces.len() - 2);
        let (low, high) = (table.faces[cell], table.faces[cell + 1]);
        low + (cells - (cell as f64 - MARGIN as f64)) * (high - low)
    }

    /// How many cells from the lower side `coordinate` is: the inverse of [`Axis::coordinate`].
    pub fn locate(&self, coordinate: f64) -> f64 {
        let Some(Table { faces, .. }) = self.table.as_deref() else {
            return (coordinate - self.min) / self.spacing();
        };
        let cell = faces[1..faces.len() - 1].partition_point(|&face| face <= coordinate);
        cell as f64 - MARGIN as f64 + (coordinate - faces[cell]) / (faces[cell + 1] - faces[cell])
    }

    /// The language's `h` at a distance of `cells` from the lower side. At a centre it is the width of the cell, and
    /// at a face the distance between the two centres beside it.
    pub fn width(&self, cells: f64) -> f64 {
        if self.table.is_none() {
            self.spacing()
        } else {
            self.coordinate(cells + 0.5) - self.coordinate(cells - 0.5)
        }
    }

    /// The width of the narrowest cell.
    #[doc(hidden)]
    pub fn least_width(&self) -> f64 {
        let distinct = if self.is_uniform() { 1 } else { self.cells };
        (0..distinct).map(|cell| self.width(cell as f64 + 0.5)).fold(f64::INFINITY, f64::min)
    }

    /// The coordinates of all faces.
    pub fn faces(&self) -> Vec<f64> {
        (0..=self.cells).map(|face| self.coordinate(face as f64)).collect()
    }

    /// The faces, with `MARGIN` ghost faces beyond each end. `None` if kernels can compute them from the spacing.
    #[doc(hidden)]
    pub fn table(&self) -> Option<&[f64]> {
        self.table.as_ref().map(|table| &table.faces[..])
    }

    /// The old name of [`Axis::is_uniform`].
    #[deprecated(note = "use `is_uniform`")]
    pub fn is_even(&self) -> bool {
        self.is_uniform()
    }

    /// The old name of [`Axis::uniform_region`].
    #[deprecated(note = "use `uniform_region`")]
    pub fn core(&self) -> Range<usize> {
        self.uniform_region()
    }

    /// The old name of [`Axis::to_periodic`].
    #[deprecated(note = "use `to_periodic`")]
    pub fn wrapped(&self) -> Self {
        self.to_periodic()
    }
}
