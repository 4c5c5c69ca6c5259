//! The domain as bodies see it: one space, in which any box may overlap several blocks, or reach beyond a side.

use std::ops::Range;

use halocline_driver::Result;
use halocline_runtime::{Axis, Domain, Grid, Side};

use super::periodic::{nearest_image, wrapped};
use crate::case::Setting;
use crate::geometry::Vector;

/// The least and the greatest corner of a box.
pub type Bounds = [Vector; 2];
/// A box of cells. It has two ranges along each axis, because a periodic side may split it. They may overlap.
pub type Extent = [[Range<usize>; 2]; 3];

pub struct Space {
    pub domain: Domain,
    /// The box around all blocks, which is periodic where they are.
    pub hull: Grid,
    /// The origin of positions in kernels: zero, or the middle of the uniform region if that lies far from zero.
    pub datum: Vector,
    /// One for each side of [`Domain::boundary`].
    pub borders: Vec<Border>,
    /// How many cells from a surface the methods read and write.
    pub clearance: f64,
}

/// A side that bounds the fluid, as a rectangle.
pub struct Border {
    pub side: Side,
    pub is_wall: bool,
    /// The width of the cells beside it.
    pub width: f64,
    /// It goes on for ever where it ends at the hull.
    bounds: Bounds,
}

impl Border {
    /// The unit normal out of the fluid.
    pub fn outward(&self) -> Vector {
        Vector::ith(self.side.axis, if self.side.upper { 1.0 } else { -1.0 })
    }

    /// How far a point lies from its plane, on the side of the fluid.
    pub fn height(&self, point: &Vector) -> f64 {
        let a = self.side.axis;
        self.outward()[a] * (self.bounds[0][a] - point[a])
    }

    /// The vector from the rectangle to the foot of a point in its plane.
    pub fn overhang(&self, point: &Vector) -> Vector {
        let mut overhang = point - point.sup(&self.bounds[0]).inf(&self.bounds[1]);
        overhang[self.side.axis] = 0.0;
        overhang
    }

    /// Whether a sphere comes within so many `cells` of it, or lies beyond it.
    pub fn is_near(&self, (centre, radius): (Vector, f64), cells: f64) -> bool {
        self.height(&centre).max(self.overhang(&centre).norm()) < radius + cells * self.width
    }
}

/// The widths of some cells along each axis. In 2-D the third entries repeat the first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Widths {
    pub least: Vector,
    pub mean: Vector,
    pub most: Vector,
    /// The size of a mean cell: the geometric mean of its sides. On very flat cells that would make the forcing overshoot
    /// and grow, so it is at most twice the shortest side.
    pub size: f64,
}

impl Widths {
    fn new(dims: usize, each: [Vector; 3]) -> Self {
        let [least, mean, most] = each.map(|it| Vector::from_fn(|a, _| it[a % dims]));
        let volume: f64 = mean.iter().take(dims).product();
        Self {
            least,
            mean,
            most,
            size: (2.0 * mean.min()).min(if dims == 2 { volume.sqrt() } else { volume.cbrt() }),
        }
    }

    /// About the [size](Self::size) of the largest cell.
    pub fn largest_size(&self) -> f64 {
        self.size * self.most.component_div(&self.mean).max()
    }

    /// Those of a grid's uniform region.
    fn uniform(grid: &Grid) -> Self {
        Self::new(grid.dims(), [grid.spacing().into(); 3])
    }
}

/// Where a box lies.
#[derive(Clone, Copy)]
pub struct Location {
    pub bounds: Bounds,
    /// The block whose uniform region holds the box and its clearance, if there is one.
    pub home: Option<usize>,
    /// The cells that the box overlaps, or else the nearest ones.
    pub widths: Widths,
    /// Whether it overlaps no block.
    pub is_outside: bool,
}

impl Space {
    /// `width` is that of the delta function. The Laplacian reads one cell further.
    pub fn new(Setting { domain, walls, .. }: &Setting, width: usize) -> Result<Self> {
        let spanning = |a: usize| {
            let [min, max] = domain.extent(a);
            if domain.is_periodic(a) { Axis::periodic(min, max, 1) } else { Axis::bounded(min, max, 1) }
        };
        let hull = match domain.grids() {
            [grid] => grid.clone(),
            _ => Grid::new(&Vec::from_iter((0..domain.dims()).map(spanning)))?,
        };
        let datum = Vector::from_fn(|a, _| {
            let Some([low, high]) = hull.axes().get(a).map(uniform_ends) else { return 0.0 };
            Some((low + high) / 2.0).filter(|middle| middle.abs() > high - low).unwrap_or(0.0)
        });
        let border = |side: Side| {
            let axes = domain.grids()[side.block].axes();
            let corner = |upper: bool| {
                Vector::from_fn(|a, _| match axes.get(a) {
                    Some(axis) if a == side.axis => end(axis, side.upper),
                    Some(axis) if end(axis, upper) != end(&hull.axes()[a], upper) => end(axis, upper),
                    _ if upper => f64::INFINITY,
                    _ => f64::NEG_INFINITY,
                })
            };
            let across = &axes[side.axis];
            let width = across.width(if side.upper { across.cells() as f64 - 0.5 } else { 0.5 });
            Border { side, is_wall: walls.contains(&side), width, bounds: [false, true].map(corner) }
        };
        let borders = domain.boundary().map(border).collect();
        Ok(Self { domain: (*domain).clone(), hull, datum, borders, clearance: width as f64 / 2.0 + 1.0 })
    }

    pub fn dims(&self) -> usize {
        self.hull.dims()
    }

    /// Whether a point lies in a block.
    pub fn holds(&self, point: Vector) -> bool {
        let point = wrapped(&self.hull, point);
        let is_within = |(axis, place): (&Axis, &f64)| (axis.min()..=axis.max()).contains(place);
        self.domain.grids().iter().any(|grid| grid.axes().iter().zip(&point).all(is_within))
    }

    /// The length of each periodic axis, and its inverse; zero for the others.
    pub fn periods(&self) -> [[f64; 3]; 2] {
        let periodic = [0, 1, 2].map(|a| self.hull.axes().get(a).filter(|axis| axis.is_periodic()));
        [1, -1].map(|power| periodic.map(|axis| axis.map_or(0.0, |it| (it.max() - it.min()).powi(power))))
    }

    /// The cells of a block whose centres lie within `reach` cells of a box or its periodic images, along each axis.
    #[inline]
    pub fn cells(&self, block: usize, [low, high]: Bounds, reach: f64) -> Extent {
        let along = |(axis, whole): (&Axis, &Axis), a: usize| {
            let (count, min, spacing) = (axis.cells(), axis.min(), axis.spacing());
            let locate = |place: f64| {
                if axis.table().is_none() { (place - min) / spacing } else { axis.locate(place) }
            };
            let cells = |shift: f64| {
                let [first, end] = [locate(low[a] + shift) - reach, locate(high[a] + shift) + reach];
                ((first + 0.5) as usize).min(count)..((end + 0.5) as usize).min(count)
            };
            if !whole.is_periodic() {
                return [cells(0.0), 0..0];
            }
            let (period, apart) = (whole.max() - whole.min(), (min + axis.max() - low[a] - high[a]) / 2.0);
            let nearest = if apart.abs() < period / 2.0 { 0.0 } else { period * (apart / period).round() };
            [cells(nearest), cells(nearest + period.copysign(apart - nearest))]
        };
        let axes = self.domain.grids()[block].axes();
        [0, 1, 2].map(|a| axes.get(a).map_or([0..1, 0..0], |axis| along((axis, &self.hull.axes()[a]), a)))
    }

    /// The block whose uniform region holds a box, with the clearance from stretched cells and from other blocks.
    fn home(&self, [low, high]: Bounds) -> Option<usize> {
        let is_alone = self.domain.grids().len() == 1;
        let holds = |block: usize, a: usize, axis: &Axis| {
            let clearance = |upper: bool| {
                let ends_at_side = uniform_ends(axis)[usize::from(upper)] == end(axis, upper);
                match self.domain.neighbour(Side { block, axis: a, upper }) {
                    None if ends_at_side && is_alone => f64::NEG_INFINITY,
                    None if ends_at_side => -1e-6,
                    _ => self.clearance - 1e-6,
                }
            };
            let [first, last] = uniform_ends(axis);
            axis.is_periodic() && axis.is_uniform()
                || low[a] >= first + clearance(false) * axis.spacing()
                    && high[a] <= last - clearance(true) * axis.spacing()
        };
        let mut grids = self.domain.grids().iter().enumerate();
        grids.position(|(block, grid)| grid.axes().iter().enumerate().all(|(a, axis)| holds(block, a, axis)))
    }

    /// Locates a box. `exact` gives a tighter one, which is asked for only if that could matter.
    pub fn locate(&self, mut bounds: Bounds, exact: impl FnOnce() -> Bounds) -> Location {
        let mut home = self.home(bounds);
        if home.is_none() {
            bounds = exact();
            home = self.home(bounds);
        }
        let gap = |block: usize| {
            let axes = self.domain.grids()[block].axes();
            let [middle, half] = [1.0, -1.0].map(|sign| {
                Vector::from_fn(|a, _| axes.get(a).map_or(0.0, |axis| (axis.max() + sign * axis.min()) / 2.0))
            });
            let apart = nearest_image(&self.hull, (bounds[0] + bounds[1]) / 2.0 - middle).abs();
            (apart - half - (bounds[1] - bounds[0]) / 2.0).max().max(0.0)
        };
        if let Some(block) = home {
            return Location {
                bounds,
                home,
                widths: Widths::uniform(&self.domain.grids()[block]),
                is_outside: gap(block) > 0.0,
            };
        }
        let blocks = || 0..self.domain.grids().len();
        let least_gap = blocks().map(gap).fold(f64::INFINITY, f64::min);
        let (mut least, mut most, mut sums) =
            (Vector::repeat(f64::INFINITY), Vector::zeros(), [Vector::zeros(); 2]);
        for block in blocks().filter(|&block| gap(block) <= least_gap) {
            let (axes, extent) = (self.domain.grids()[block].axes(), self.cells(block, bounds, 0.5));
            for (a, (axis, [one, other])) in axes.iter().zip(extent).enumerate() {
                let nearest = (one.is_empty() && other.is_empty()).then_some(one.start.min(axis.cells() - 1));
                for width in one.chain(other).chain(nearest).map(|cell| axis.width(cell as f64 + 0.5)) {
                    (least[a], most[a]) = (least[a].min(width), width.max(most[a]));
                    (sums[0][a], sums[1][a]) = (sums[0][a] + width, sums[1][a] + 1.0);
                }
            }
        }
        let widths = Widths::new(self.dims(), [least, sums[0].component_div(&sums[1]), most]);
        Location { bounds, home, widths, is_outside: least_gap > 0.0 }
    }

    /// The corners of the box that probes must stay in, relative to the datum: so many cells `inside` the sides of a `block`,
    /// or else of the hull. Beyond an interface or a periodic side there is no bound.
    pub fn probe_bounds(&self, block: Option<usize>, inside: f64) -> [[f64; 3]; 2] {
        let bound = |axis: usize, upper: bool| {
            let is_meant = |border: &&Border| {
                (border.side.axis, border.side.upper) == (axis, upper)
                    && block.map_or_else(
                        || {
                            !self.hull.axes()[axis].is_periodic()
                                && border.bounds[0][axis] == end(&self.hull.axes()[axis], upper)
                        },
                        |block| border.side.block == block,
                    )
            };
            let place = |border: &Border| {
                border.bounds[0][axis] - inside * border.width * border.outward()[axis] - self.datum[axis]
            };
            self.borders
                .iter()
                .find(is_meant)
                .map_or(f64::from(if upper { f32::MAX } else { f32::MIN }), place)
        };
        [false, true].map(|upper| [0, 1, 2].map(|axis| bound(axis, upper)))
    }
}

fn end(axis: &Axis, upper: bool) -> f64 {
    if upper { axis.max() } else { axis.min() }
}

/// The coordinates of the two ends of an axis's uniform region.
fn uniform_ends(axis: &Axis) -> [f64; 2] {
    let Range { start, end } = axis.uniform_region();
    if axis.is_uniform() {
        [axis.min(), axis.max()]
    } else {
        [start, end].map(|face| axis.coordinate(face as f64))
    }
}

/// The least range that holds all `ranges`, within the `cells` of a subdomain and counted from its first.
pub fn span(ranges: impl IntoIterator<Item = Range<usize>>, cells: Range<usize>) -> Range<usize> {
    let own = |cell: usize| cell.clamp(cells.start, cells.end) - cells.start;
    let ranges =
        ranges.into_iter().map(|range| own(range.start)..own(range.end)).filter(|range| !range.is_empty());
    ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
}
