//! The tables of a flow: its history, the loads on its bodies and surfaces, rotations, and the driving force.

use std::path::Path;

use halocline_bodies::BodyState;
use halocline_driver::Result;
use halocline_driver::output::report::plot::Fit;
use halocline_driver::output::{Diagnostic, Layout, Table, TableKind, check_finite};
use halocline_flow::case::{Case, Over};
use halocline_flow::derived::VELOCITY;
use halocline_flow::means::Means;

use super::scalars;
use super::surface::Surface;
use crate::flow::Flow;

const ROTATION_HEADER: &str = "time,qw,qx,qy,qz,wx,wy,wz";
const DRIVING_HEADER: &str = "time,force";
/// How the header of a body with scalars starts.
const WITH_SCALARS: &str = "time,fx,fy,fz,tx,ty,tz,x,y,z,vx,vy,vz,";
const KINDS: [TableKind; 7] = [
    TableKind { path: "history.csv", key: "time", headers: &["step,time,dt,kinetic_energy,max_divergence"] },
    TableKind { path: "probes/", key: "probe", headers: &["time,u,v,p,", "time,u,v,w,p,"] },
    TableKind { path: "lines/", key: "line", headers: &["distance,x,y,u,v,p,", "distance,x,y,z,u,v,w,p,"] },
    TableKind {
        path: "surfaces/",
        key: "surface",
        headers: &["time,fx,fy,fz,flux", "time,fx,fy,fz,flux,p,"],
    },
    TableKind { path: "bodies/", key: "body", headers: &[BodyRow::HEADER, WITH_SCALARS] },
    TableKind { path: "rotations/", key: "body", headers: &[ROTATION_HEADER] },
    TableKind { path: "driving.csv", key: "fluid.bulk_velocity", headers: &[DRIVING_HEADER] },
];
/// The memory per step of a body's table, with the curves that the summary and the report make from it.
const BODY_STEP_BYTES: usize = 200;

/// The columns and the tables of a case, in the order in which [`diagnose`] gives their values.
pub fn layout(case: &Case) -> Layout {
    let (dims, scalars) = (case.domain.dims(), || case.scalars.iter().map(|scalar| &scalar.name[..]));
    let mut tables = Vec::from_iter(
        case.bodies
            .iter()
            .map(|body| BodyRow::table(&body.name, scalars::of(case, body).map(|it| &it.1.name[..]))),
    );
    for surface in &case.surfaces {
        let mut columns = Vec::from(["time", "fx", "fy", "fz", "flux"].map(String::from));
        if let Over::Sides(_) = surface.over {
            columns.extend(["p".into()].into_iter().chain(scalars().map(|name| format!("{name}_gradient"))));
        }
        tables.push(Table::new("surfaces", &surface.name, columns));
    }
    let rotating = case.bodies.iter().filter(|body| body.rotates());
    tables.extend(rotating.map(|body| Table::new("rotations", &body.name, ROTATION_HEADER.split(','))));
    tables.extend(
        case.fluid.bulk_velocity.iter().map(|_| Table::new("", "driving", DRIVING_HEADER.split(','))),
    );
    let means =
        Vec::from_iter(Means::kept(dims, &case.scalars).iter().map(|(name, moment)| moment.label(name)));
    let outputs = Flow::term_quantities(&case.terms).into_iter().map(|it| it.0);
    let derived = ["pressure", "vorticity", "Q"].map(String::from).into_iter().chain(outputs);
    Layout {
        derived: derived.chain(means.iter().filter(|_| case.means_from.is_some()).cloned()).collect(),
        diagnostics: vec![
            Diagnostic::new("kinetic_energy", "Mean kinetic energy", "½|u|²", Fit::Whole),
            Diagnostic::new("max_divergence", "Largest divergence", "|∇·u|", Fit::Logarithmic),
        ],
        tables,
        kinds: &KINDS,
        sampled: VELOCITY[..dims].iter().copied().chain(["p"]).chain(scalars()).map(String::from).collect(),
        sampled_later: means,
        report_bytes: if case.bodies.is_empty() { 0 } else { BODY_STEP_BYTES },
    }
}

/// What a `[[surface]]` measures.
pub enum Gauge {
    Sides(Surface),
    /// A body, by its index in the case.
    Body(usize),
}

impl Gauge {
    pub fn all(case: &Case, flow: &Flow) -> Result<Vec<Self>> {
        let gauge = |over: &Over| match over {
            Over::Sides(sides) => Surface::new(flow, sides, case.fluid.viscosity).map(Self::Sides),
            Over::Body(body) => Ok(Self::Body(*body)),
        };
        case.surfaces.iter().map(|surface| gauge(&surface.over)).collect()
    }
}

/// Adds the values of one step to `values`.
/// `ambients` are those of the scalars.
pub fn diagnose(
    flow: &mut Flow,
    gauges: &mut [Gauge],
    ambients: &[f64],
    values: &mut Vec<f64>,
) -> Result<()> {
    let history = [flow.measures().kinetic_energy, flow.measures().max_divergence];
    check_finite(|| "the energy or the divergence".into(), &history)?;
    values.extend(history);
    for (index, body) in flow.scene.bodies.each.iter().enumerate() {
        let BodyState { position, velocity, force, torque, .. } = body.state();
        let row = [force, torque, position, velocity];
        check_finite(|| format!("the load or the motion of body \"{}\"", body.name()), row.as_flattened())?;
        values.extend(row.as_flattened());
        for (number, (scalar, &ambient)) in flow.scalars().iter().zip(ambients).enumerate() {
            let Some(exchange) = flow.scene.bodies.exchange(index, number) else { continue };
            let row = scalars::row(body, exchange, [scalar.declared.diffusivity, ambient]);
            check_finite(
                || format!("the flux of {} from body \"{}\"", scalar.declared.name, body.name()),
                &row,
            )?;
            values.extend(row);
        }
    }
    for gauge in gauges {
        match gauge {
            Gauge::Sides(surface) => {
                flow.update_macroscopic_fields().and_then(|()| surface.measure(flow, values))?
            }
            Gauge::Body(body) => {
                values.extend(flow.scene.bodies.each[*body].state().force);
                values.push(flow.flux_through(*body)?);
            }
        }
    }
    for body in flow.scene.bodies.each.iter().filter(|body| body.declared.rotates()) {
        let state = body.state();
        values.extend(state.attitude.into_iter().chain(state.angular_velocity));
    }
    values.extend(flow.driving_force());
    Ok(())
}

/// A row of `bodies/NAME.csv`. Components that a 2-D case lacks are zero.
#[derive(Clone)]
pub struct BodyRow {
    pub time: f64,
    /// The fluid's force on the body; in 2-D, per unit depth.
    pub force: [f64; 3],
    pub torque: [f64; 3],
    pub position: [f64; 3],
    pub velocity: [f64; 3],
    /// The columns of each scalar that the body has a condition for.
    pub scalars: Vec<[f64; 3]>,
}

impl BodyRow {
    pub const HEADER: &str = "time,fx,fy,fz,tx,ty,tz,x,y,z,vx,vy,vz";

    fn table<'a>(body: &str, scalars: impl Iterator<Item = &'a str>) -> Table {
        Table::new("bodies", body, Self::HEADER.split(',').map(String::from).chain(scalars::columns(scalars)))
    }

    /// The rows of a `body` with these `scalars` in the output folder at `folder`. A missing table has none.
    pub fn read<'a>(folder: &Path, body: &str, scalars: impl Iterator<Item = &'a str>) -> Result<Vec<Self>> {
        let mut rows = Vec::new();
        Self::table(body, scalars).read(folder, |row| {
            let [force, torque, position, velocity] = std::array::from_fn(|n| row[1..].as_chunks().0[n]);
            rows.push(Self {
                time: row[0],
                force,
                torque,
                position,
                velocity,
                scalars: row[13..].as_chunks().0.into(),
            });
        })?;
        Ok(rows)
    }
}
