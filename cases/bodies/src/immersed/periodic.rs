//! Points and separations in a box with periodic axes.

use halocline_runtime::Grid;

use crate::geometry::Vector;

/// A point, wrapped into the box along periodic axes.
pub fn wrapped(grid: &Grid, mut point: Vector) -> Vector {
    for (coordinate, axis) in point.iter_mut().zip(grid.axes()) {
        if axis.is_periodic() && !(axis.min()..=axis.max()).contains(coordinate) {
            *coordinate = axis.min() + (*coordinate - axis.min()).rem_euclid(axis.max() - axis.min());
        }
    }
    point
}

/// A point, and those of its periodic images that lie within `width` of the box.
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

/// The shortest of the periodic images of a separation.
pub fn nearest_image(grid: &Grid, mut separation: Vector) -> Vector {
    for (along, axis) in separation.iter_mut().zip(grid.axes()).filter(|(_, axis)| axis.is_periodic()) {
        let period = axis.max() - axis.min();
        *along -= period * (*along / period).round();
    }
    separation
}
