//! The flow and its running means at the points of probes and lines.

use halocline_driver::Result;
use halocline_driver::sampling::{Footprint, Points, Site};
use halocline_flow::derived::Moment;
use halocline_runtime::Domain;

use crate::flow::Flow;

/// For each point, adds to `values` the velocity, the pressure and each scalar, and on a line the running means.
pub fn sample(flow: &mut Flow, domain: &Domain, points: Points<'_>, values: &mut Vec<f64>) -> Result<()> {
    if let Points::Probe(_) = points {
        return points.sites(domain).try_for_each(|site| {
            flow.update_fields_around(site.block, site.point)?;
            flow_at(flow, site, values)
        });
    }
    flow.update_macroscopic_fields()?;
    flow.means.iter_mut().try_for_each(|means| means.fill_ghosts())?;
    points
        .sites(domain)
        .try_for_each(|site| flow_at(flow, site, values).and_then(|()| means_at(flow, site, values)))
}

fn flow_at(flow: &Flow, site: Site, values: &mut Vec<f64>) -> Result<()> {
    let blocks = flow.blocks();
    for i in 0..blocks.domain().dims() {
        values.push(Footprint::interpolate(blocks, site, |index| &flow.state(index).velocity[i])?);
    }
    let kinematic_pressure =
        Footprint::interpolate(blocks, site, |index| flow.state(index).kinematic_pressure)?;
    values.push(flow.scene.density * kinematic_pressure);
    for scalar in flow.scalars() {
        values.push(Footprint::interpolate(blocks, site, |index| &scalar.values[index])?);
    }
    Ok(())
}

/// Adds the running means at `site` to `row`. Their ghosts must have been filled.
fn means_at(flow: &Flow, site: Site, row: &mut Vec<f64>) -> Result<()> {
    let Some(means) = flow.means.as_ref().filter(|means| means.span > 0.0) else { return Ok(()) };
    let footprint = Footprint::new(flow.blocks(), site, None);
    let corners = |moment: Moment| footprint.corners(|index| &means.parts[index][moment]);
    for &(_, moment) in &means.kept {
        let mut values = corners(moment)?;
        // Form the covariance at each corner before interpolating, so that a gradient of the mean adds
        // nothing to it. The corners are already averaged along any averaged axis, so variations along that
        // axis do count.
        if let Moment::Product(i, j) = moment {
            let (a, b) = (corners(Moment::Velocity(i))?, corners(Moment::Velocity(j))?);
            values = std::array::from_fn(|corner| values[corner] - a[corner] * b[corner]);
        }
        row.push(footprint.blend(values));
    }
    Ok(())
}
