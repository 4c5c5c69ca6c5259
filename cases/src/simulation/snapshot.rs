//! The fields and markers that a snapshot of a flow holds.

use halocline_bodies::Markers;
use halocline_driver::Result;
use halocline_driver::output::{Portion, SnapshotWriter};
use halocline_flow::case::Case;
use halocline_flow::derived::{Primitive, Quantity};

use crate::flow::Flow;

pub fn write(case: &Case, flow: &mut Flow, file: &mut SnapshotWriter<'_>) -> Result<()> {
    flow.prepare_gradients()?;
    for (index, body) in flow.scene.bodies.each.iter().enumerate() {
        let Markers { points, velocity, normal, area, traction } = flow.scene.bodies.cloud(index)?;
        let values = [
            ("velocity", velocity.as_flattened()),
            ("normal", normal.as_flattened()),
            ("traction", traction.as_flattened()),
            ("area", &area),
        ];
        file.cloud(body.name(), &points, &values)?;
    }
    let dims = flow.blocks().domain().dims();
    let mut scalars = vec![
        ("pressure".into(), Quantity::Of(Primitive::Pressure)),
        ("Q".into(), Quantity::Of(Primitive::Q)),
    ];
    scalars.extend((dims == 2).then(|| ("vorticity".into(), Quantity::Of(Primitive::Vorticity(2)))));
    scalars.extend(
        flow.scalar_quantities()
            .into_iter()
            .chain(Flow::term_quantities(&case.terms))
            .chain(flow.mean_quantities()),
    );
    for (block, portion) in Portion::all(flow.blocks()).iter().enumerate() {
        for axis in 0..dims {
            let [velocity, vorticity] =
                [Primitive::Velocity(axis), Primitive::Vorticity(axis)].map(Quantity::Of);
            file.component(portion, "velocity", axis, flow.derive(block, velocity)?)?;
            if dims == 3 {
                file.component(portion, "vorticity", axis, flow.derive(block, vorticity)?)?;
            }
        }
        for (name, quantity) in &scalars {
            file.scalar(portion, name, flow.derive(block, *quantity)?)?;
        }
    }
    Ok(())
}
