//! The planes of the final flow that the report shows.

use halocline_driver::Result;
use halocline_driver::output::report::Slice;
use halocline_driver::sampling::Plane;
use halocline_flow::case::{Case, Side};
use halocline_flow::derived::{Primitive, Quantity};
use halocline_runtime::AXES;

use crate::flow::Flow;

/// The axis normal to the plane shown: z, or y if the domain has sides in z and either one of them drives the
/// flow or y is periodic.
fn normal(case: &Case) -> usize {
    let (domain, sides) = (&case.domain, &case.sides);
    let drives = |side: &Side| {
        side.velocity().is_some_and(|velocity| velocity.iter().any(|it| it.as_constant() != Some(0.0)))
    };
    let mut across_z = domain.boundary().zip(sides).filter(|(at, _)| at.axis == 2);
    if across_z.any(|(_, side)| drives(side) || domain.is_periodic(1)) { 1 } else { 2 }
}

/// Velocity, vorticity, pressure and scalars in one plane: through the first body, or the middle of the domain.
pub fn slices(case: &Case, flow: &mut Flow) -> Result<Vec<Slice>> {
    let (normal, bodies) = (normal(case), &flow.scene.bodies);
    let mut plane =
        Plane::new(&case.domain, normal, bodies.each.first().map(|body| body.state().position[normal]));
    if !bodies.each.is_empty() {
        plane.mark(bodies.each.iter().filter(|body| body.is_active()).map(|body| bodies.points(body)));
    }
    flow.prepare_gradients()?;
    let (blocks, scalars) = (flow.blocks().clone(), flow.scalar_quantities());
    let mut slice = |title: &str, quantities: &[Quantity]| {
        plane
            .slice(title, &blocks, flow, quantities.len(), |flow, block, n| flow.derive(block, quantities[n]))
    };
    let velocity = Vec::from_iter((0..case.domain.dims()).map(Primitive::Velocity).map(Quantity::Of));
    let (vorticity, title) =
        (Quantity::Of(Primitive::Vorticity(normal)), format!("Vorticity about {}", AXES[normal]));
    let mut slices = vec![
        slice("Speed", &velocity)?,
        Slice { diverging: true, ..slice(&title, &[vorticity])? },
        slice("Pressure", &[Quantity::Of(Primitive::Pressure)])?,
    ];
    for (name, scalar) in scalars.into_iter().chain(Flow::term_quantities(&case.terms)) {
        slices.push(slice(&name, &[scalar])?);
    }
    Ok(slices)
}
