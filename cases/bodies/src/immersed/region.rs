//! Where in its block a body may be.

use halocline_runtime::{AXES, Axis, Domain, Grid, Side};
use halocline_workbench::number::format_number;

use crate::geometry::Vector;

/// The bounds on a body's markers, each with the message for crossing it.
pub struct AllowedRegion(Vec<(Side, f64, String)>);

impl AllowedRegion {
    /// A body may touch a side. But its delta function, `width` cells wide, and the Laplacian's stencil in
    /// those cells must stay clear of stretched cells and of other blocks.
    pub fn new(domain: &Domain, block: usize, width: usize) -> Self {
        let mut bounds = Vec::new();
        let clearance = width as f64 / 2.0 + 1.0;
        for (a, axis) in domain.grids()[block].axes().iter().enumerate().filter(|(_, it)| is_bounded(it)) {
            let uniform = axis.uniform_region();
            for (upper, end, outward) in [(false, uniform.start, -1.0), (true, uniform.end, 1.0)] {
                let side = Side { block, axis: a, upper };
                let (inset, fault) = if end != usize::from(upper) * axis.cells() || axis.is_periodic() {
                    let ([low, high], name) = (uniform_ends(axis).map(format_number), AXES[a]);
                    let fault = format!(
                        "comes within {clearance} cells of the stretched cells along {name}, which is uniform only from {low} to {high},"
                    );
                    (clearance, fault)
                } else if domain.neighbour(side).is_some() {
                    let fault = format!(
                        "comes within {clearance} cells of the block interface at {}, and cannot pass into another block,",
                        domain.side_name(side)
                    );
                    (clearance, fault)
                } else {
                    (0.0, format!("crosses the side {}", domain.side_name(side)))
                };
                let bound = axis.coordinate(end as f64) + outward * (1e-6 - inset) * axis.spacing();
                bounds.push((side, bound, fault));
            }
        }
        Self(bounds)
    }

    /// The message for the first bound that the box from `low` to `high` crosses, if any.
    pub fn violation(&self, [low, high]: [Vector; 2]) -> Option<&str> {
        let is_passed = |(side, bound, _): &&(Side, f64, String)| {
            if side.upper { high[side.axis] > *bound } else { low[side.axis] < *bound }
        };
        self.0.iter().find(is_passed).map(|(.., fault)| fault.as_str())
    }
}

/// Whether a body can meet a side or stretched cells along the axis.
fn is_bounded(axis: &Axis) -> bool {
    !(axis.is_periodic() && axis.is_uniform())
}

/// The coordinates of the two ends of an axis's uniform region.
fn uniform_ends(axis: &Axis) -> [f64; 2] {
    [axis.uniform_region().start, axis.uniform_region().end].map(|face| axis.coordinate(face as f64))
}

/// A point, wrapped into the block along periodic axes.
pub fn wrapped(grid: &Grid, mut point: Vector) -> Vector {
    for (coordinate, axis) in point.iter_mut().zip(grid.axes()) {
        if axis.is_periodic() && !(axis.min()..=axis.max()).contains(coordinate) {
            *coordinate = axis.min() + (*coordinate - axis.min()).rem_euclid(axis.max() - axis.min());
        }
    }
    point
}

/// A point, and those of its periodic images that lie within `width` of the block.
pub fn images(grid: &Grid, point: Vector, width: f64) -> impl Iterator<Item = Vector> + '_ {
    (0..3_i32.pow(grid.dims() as u32)).filter_map(move |mut choice| {
        let mut image = point;
        for (coordinate, axis) in image.iter_mut().zip(grid.axes()) {
            let shift = f64::from(choice % 3 - 1);
            (*coordinate, choice) = (*coordinate + shift * (axis.max() - axis.min()), choice / 3);
            if shift != 0.0
                && !(axis.is_periodic() && (axis.min() - width..axis.max() + width).contains(coordinate))
            {
                return None;
            }
        }
        Some(image)
    })
}

/// The corners of the box that probes must stay in, relative to the [`datum`]: the outermost centres of the
/// uniform cells. A uniform periodic axis has no bounds.
pub fn probe_bounds(grid: &Grid) -> [[f64; 3]; 2] {
    let bounds = [0, 1, 2].map(|a| match grid.axes().get(a).filter(|axis| is_bounded(axis)) {
        Some(axis) => [axis.uniform_region().start as f64 + 0.5, axis.uniform_region().end as f64 - 0.5]
            .map(|cell| axis.coordinate(cell) - datum(grid)[a]),
        None => [f32::MIN, f32::MAX].map(f64::from),
    });
    [0, 1].map(|end| bounds.map(|bounds| bounds[end]))
}

/// The origin of the markers' coordinates in kernels: zero, or the middle of the uniform region if that lies
/// far from zero.
pub fn datum(grid: &Grid) -> Vector {
    Vector::from_fn(|a, _| {
        let Some([low, high]) = grid.axes().get(a).map(uniform_ends) else { return 0.0 };
        Some((low + high) / 2.0).filter(|middle| middle.abs() > high - low).unwrap_or(0.0)
    })
}

/// The shortest of the periodic images of a separation.
pub fn nearest_image(grid: &Grid, mut separation: Vector) -> Vector {
    for (along, axis) in separation.iter_mut().zip(grid.axes()).filter(|(_, axis)| axis.is_periodic()) {
        let period = axis.max() - axis.min();
        *along -= period * (*along / period).round();
    }
    separation
}
