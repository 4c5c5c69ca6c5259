//! The flow and its running means at a point.

use halocline_runtime::Field;

use super::footprint::Footprint;
use crate::flow::{Moment, VELOCITY};
use crate::{Flow, Result};

/// The columns that [`flow_at`] gives.
pub fn flow_columns(flow: &Flow) -> impl Iterator<Item = String> {
    let scalars = flow.scalars().iter().map(|scalar| scalar.declared.name.clone());
    VELOCITY[..flow.blocks().domain().dims()].iter().chain(&["p"]).map(|name| name.to_string()).chain(scalars)
}

/// Adds to `row` the velocity, the pressure and each scalar at a point of a block of the case.
pub fn flow_at<'a>(
    flow: &'a Flow,
    block: usize,
    point: [f64; 3],
    averaged: [bool; 3],
    row: &mut Vec<f64>,
) -> Result<()> {
    let mut add = |field: &dyn Fn(usize) -> &'a Field, scale: f64| {
        let footprint = Footprint::new(flow.blocks(), block, field(0).staggered_axis(), point, averaged);
        footprint.corners(field).map(|corners| row.push(scale * footprint.blend(corners)))
    };
    (0..flow.blocks().domain().dims()).try_for_each(|i| add(&|index| &flow.state(index).velocity[i], 1.0))?;
    add(&|index| flow.state(index).kinematic_pressure, flow.scene.density)?;
    flow.scalars().iter().try_for_each(|scalar| add(&|index| &scalar.values[index], 1.0))
}

/// The same for the means that [`Flow::mean_quantities`] lists. Their ghosts must have been filled.
pub fn means_at(
    flow: &Flow,
    block: usize,
    point: [f64; 3],
    averaged: [bool; 3],
    row: &mut Vec<f64>,
) -> Result<()> {
    let Some(means) = flow.means.as_ref().filter(|means| means.span > 0.0) else { return Ok(()) };
    let footprint = Footprint::new(flow.blocks(), block, None, point, averaged);
    let corners = |moment: Moment| footprint.corners(|index| &means.parts[index][moment]);
    for &(_, moment) in &means.kept {
        let mut values = corners(moment)?;
        // After averaging, so that differences along that count, but before interpolating, so that a mean gradient does not.
        if let Moment::Product(i, j) = moment {
            let (a, b) = (corners(Moment::Velocity(i))?, corners(Moment::Velocity(j))?);
            values = std::array::from_fn(|corner| values[corner] - a[corner] * b[corner]);
        }
        row.push(footprint.blend(values));
    }
    Ok(())
}
