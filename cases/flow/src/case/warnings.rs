//! Warnings about settings that are valid, but probably mistakes.

use std::sync::Arc;

use halocline_bodies::case::Body;
use halocline_bodies::geometry::Shape;
use halocline_driver::case::Step;
use halocline_workbench::number::format_number;

use super::scheme::{DEFAULT_PROJECTION, FOURTH_ORDER};
use super::{Case, Scalar, Side, Term};

/// A marker from a file that is wider than this many cells forces the fluid too strongly.
const COARSEST_MARKER: f64 = 2.0;

pub fn warnings(case: &Case) -> Vec<String> {
    let has = |is_it: fn(&Side) -> bool| case.sides.iter().any(is_it);
    let is_undriven = has(|side| matches!(side, Side::Pressure { .. }))
        && has(|side| *side == Side::Outflow)
        && !has(|side| matches!(side, Side::Inflow { .. }));
    let of_case = [
        (
            is_undriven,
            "an \"outflow\" has no pressure, so a \"pressure\" side drives nothing through it; make both \"pressure\"",
        ),
        (
            case.fluid.gravity != [0.0; 3] && case.bodies.iter().all(|body| body.free.is_none()),
            "fluid.gravity acts only on free bodies, and there are none; fluid.force and a scalar's buoyancy drive the fluid",
        ),
        (
            matches!((case.time.step, case.time.max_dt), (Step::Fixed(dt), Some(most)) if dt > most),
            "time.max_dt limits only the steps of time.cfl, and time.dt is longer",
        ),
    ];
    let forms = case.bodies.chunk_by(|a, b| Arc::ptr_eq(&a.motion, &b.motion)).map(|array| &array[0]);
    let of_bodies = forms.flat_map(|body| {
        let faults = [hole_warning(body), resolution_warning(case, body)].into_iter().flatten();
        faults.map(|fault| format!("body \"{}\" {fault}", body.name))
    });
    of_bodies
        .chain(of_case.into_iter().filter(|it| it.0).map(|it| it.1.into()))
        .chain(of_scheme(case))
        .collect()
}

fn of_scheme(case: &Case) -> Vec<String> {
    let is_unbounded = |term: &&Term| term.declared.0.has_feedback && !term.declared.0.has_rate;
    let unbounded =
        case.terms.iter().filter(is_unbounded).filter(|_| matches!(case.time.step, Step::Cfl(_))).map(
            |term| {
                format!(
                    "the term {} declares no `stable_step` or `wave_speed`, so time.cfl does not see it",
                    term.declared.0.name
                )
            },
        );
    let drifting = case.scalars.iter().filter(|scalar| {
        case.scheme.lattice.is_none()
            && (scalar.advection == FOURTH_ORDER[0]) != (case.scheme.projection == FOURTH_ORDER[1])
            || ![DEFAULT_PROJECTION, FOURTH_ORDER[1]].contains(&case.scheme.projection.as_str())
    });
    let drifting = drifting.map(|Scalar { name, advection, .. }| {
        let projection = &case.scheme.projection;
        format!("the advection \"{advection}\" and the projection \"{projection}\" have different divergences, so a uniform {name} will not stay quite uniform")
    });
    let is_unfelt = |term: &&Term| term.declared.0.on_faces.is_some() && case.immersed.sharp.is_some();
    let unfelt = case.terms.iter().filter(is_unfelt).filter(|_| !case.bodies.is_empty()).map(|term| {
        let name = term.declared.0.name;
        format!("under a sharp method, the loads on the bodies leave out any stress of the term {name}; direct forcing counts it")
    });
    unbounded.chain(drifting).chain(unfelt).collect()
}

/// A warning if the body is too small, or its markers too coarse, for the cells that it starts in.
fn resolution_warning(case: &Case, body: &Body) -> Option<String> {
    let block = case.domain.block_at((body.motion.pose(0.0).position + body.offset).into());
    let axes = case.domain.grids()[block.unwrap_or(0)].axes();
    let spacings = || axes.iter().map(|axis| axis.spacing());
    if let Shape::Markers { markers, .. } = &body.form.shape {
        let area = markers.iter().map(|marker| marker.area).fold(0.0, f64::max);
        let cells = area.powf(1.0 / (axes.len() - 1) as f64) / spacings().fold(0.0, f64::max);
        return (cells > COARSEST_MARKER).then(|| {
                format!("has a marker that is {} cells across, so it leaks and may blow the flow up; give markers about a cell apart", format_number(cells))
            });
    }
    let [low, high] = body.form.shape.bounds(&Default::default());
    let cells = (high - low).max() / spacings().fold(f64::INFINITY, f64::min);
    (cells < 1.0).then(|| {
        format!("is only {} cells across; check the units, or refine the grid", format_number(cells))
    })
}

fn hole_warning(body: &Body) -> Option<String> {
    let opening = body.form.opening().filter(|_| !body.form.is_meant_open)?;
    Some(format!(
        "is a thin shell, which fluid can enter: {opening}; if that is meant, give its shape `open = true`"
    ))
}
