//! The means, amplitudes and coefficients of the loads on a body.

use halocline_bodies::Body;
use halocline_bodies::geometry::{Vector, halves};
use halocline_driver::case::Take;
use halocline_driver::validate::{Curve, STEADY};
use halocline_flow::case::{Case, Side};

use super::figures::{BodySummary, Coefficients, Statistics};
use super::scalars;
use super::tables::BodyRow;
use crate::flow::Flow;

/// Unless the case says otherwise, they are taken over this last part of the simulated time.
const AVERAGED: f64 = 0.25;
/// A body that travels fewer cells than this in a period of its force feels the grid, and not the flow.
const GRID_CELLS: f64 = 2.5;
/// Sound makes the drag in a lattice ripple by up to this share of itself.
const SOUND: f64 = 0.1;
/// A body is at rest below this fraction of its own greatest speed, or of the fluid's root-mean-square speed.
const AT_REST: f64 = 0.02;

pub fn summarise(case: &Case, flow: &Flow, body: &Body, rows: &[BodyRow]) -> BodySummary {
    let (dims, solid) = (case.domain.dims(), body.declared.form.solid);
    let statistics = statistics(case, flow, body, rows);
    BodySummary {
        name: body.name().into(),
        markers: body.markers().len(),
        area: body.area(),
        volume: solid.map(|_| body.displaced().amount),
        centroid: solid.map(|solid| solid.centroid.into()),
        inertia: solid.map(|solid| {
            let inertia = solid.inertia();
            [0, 1, 2].map(|i| [0, 1, 2].map(|j| if dims == 3 || i + j == 4 { inertia[(i, j)] } else { 0.0 }))
        }),
        force: rows.last().map_or(body.state().force, |row| row.force),
        coefficients: statistics
            .as_ref()
            .and_then(|statistics| coefficients(case, flow, body, rows, statistics)),
        scalars: scalars::summarise(case, body, rows, statistics.as_ref()),
        statistics,
    }
}

fn statistics(case: &Case, flow: &Flow, body: &Body, rows: &[BodyRow]) -> Option<Statistics> {
    // The first row is from before any force was computed.
    let (rows, end) = (rows.get(1..)?, rows.last()?.time);
    let from = case.forces_from.unwrap_or((1.0 - AVERAGED) * end);
    let curves = |vector: fn(&BodyRow) -> [f64; 3], window: [f64; 2]| {
        [0, 1, 2].map(|a| Curve(rows.iter().map(|row| [row.time, vector(row)[a]]).collect()).within(window))
    };
    let take = |curves: &[Curve; 3], take| {
        Some([curves[0].take(take)?, curves[1].take(take)?, curves[2].take(take)?])
    };
    let forces = curves(|row| row.force, [from, end]);
    let [amplitudes, mean] = [take(&forces, Take::Amplitude)?, take(&forces, Take::Mean)?].map(Vector::from);
    let velocities = curves(|row| row.velocity, [from, end]);
    let [oscillation, travel] =
        [take(&velocities, Take::Amplitude)?, take(&velocities, Take::Mean)?].map(Vector::from);
    let (scene, h) = (&flow.scene, body.location.widths.size);
    let speed = scene.speed() + scene.speed_floor();
    let round_off = 1e3
        * flow.block().precision().epsilon()
        * scene.density
        * speed
        * body.area()
        * (speed + h / scene.clock.dt);
    let is_steadily_driven =
        !(case.sides.iter().any(Side::varies_in_time) || scene.bodies.each.iter().any(Body::moves));
    let is_sound = flow.lattice().is_some()
        && is_steadily_driven
        && amplitudes.imax() == mean.iamax()
        && amplitudes.max() < SOUND * mean.norm();
    // The markers of a body that spins cross cells too, and the other bodies feel that ripple.
    let translation = Some(travel.norm()).filter(|&it| oscillation.norm() < it / 10.0);
    let rotations = scene.bodies.each.iter().map(|it| steady_rim_speed(it, [from, end]));
    let is_grid = |frequency: f64| {
        let mut speeds = rotations.clone().chain([translation]).flatten();
        speeds.any(|speed| (0.4..GRID_CELLS).contains(&(speed / frequency / h)))
    };
    // On a rotor the mean force vanishes, but the torque tells the size of the stresses.
    let torque = Vector::from(take(&curves(|row| row.torque, [from, end]), Take::Mean)?);
    let load = mean.norm().max(torque.norm() / body.surface.radius);
    let frequency = forces[amplitudes.imax()]
        .take(Take::Frequency)
        .filter(|&it| amplitudes.max() > round_off.max(STEADY * load) && !is_sound && !is_grid(it));
    // Means are over whole periods.
    let window = [frequency.map_or(from, |it| end - ((end - from) * it).floor() / it), end];
    let [forces, torques, places] =
        [|row: &BodyRow| row.force, |row: &BodyRow| row.torque, |row: &BodyRow| row.position]
            .map(|it| curves(it, window));
    Some(Statistics {
        window,
        frequency,
        mean_force: take(&forces, Take::Mean)?,
        force_amplitude: take(&forces, Take::Amplitude)?,
        mean_torque: take(&torques, Take::Mean)?,
        torque_amplitude: take(&torques, Take::Amplitude)?,
        position_amplitude: take(&places, Take::Amplitude)?,
        mean_velocity: take(&curves(|row| row.velocity, window), Take::Mean)?,
    })
}

/// The speed at which a body's rim turns, unless a prescribed rotation changes over the `window`.
fn steady_rim_speed(body: &Body, [from, to]: [f64; 2]) -> Option<f64> {
    let spin = |part: f64| halves(&body.prescribed(from + part * (to - from)).velocity)[1];
    let is_steady =
        [0.0, 0.382, 0.618].iter().all(|&part| (spin(part) - spin(1.0)).norm() <= spin(1.0).norm() / 10.0);
    is_steady.then(|| halves(&body.pose().velocity)[1].norm() * body.surface.radius)
}

/// The velocity of the first inflow, if it is uniform and steady.
fn inflow_velocity(case: &Case) -> Option<Vector> {
    let inflow = case.sides.iter().find(|side| matches!(side, Side::Inflow { .. }))?;
    let [u, v, w] = inflow.velocity()?.each_ref().map(|component| component.as_constant());
    Some(Vector::new(u?, v?, w?)).filter(|inflow_velocity| inflow_velocity.norm() > 0.0)
}

fn coefficients(
    case: &Case,
    flow: &Flow,
    body: &Body,
    rows: &[BodyRow],
    statistics: &Statistics,
) -> Option<Coefficients> {
    let velocities =
        rows.iter().filter(|row| row.time >= statistics.window[0]).map(|row| Vector::from(row.velocity));
    let (fastest, mean) =
        (velocities.max_by(|a, b| a.norm().total_cmp(&b.norm()))?, Vector::from(statistics.mean_velocity));
    // Without an inflow, the wind is that of the body's own travel. One that goes to and fro has none.
    let free_stream = inflow_velocity(case).or(Some(-mean).filter(|_| mean.norm() > fastest.norm() / 2.0));
    let direction = free_stream.unwrap_or(fastest).try_normalize(0.0).unwrap_or(Vector::x());
    let given = body.declared.reference;
    // A body that has come to rest, or hardly moves beside the fluid, has no speed of its own to go by.
    let of_fluid = flow.scene.speed() + flow.scene.speed_floor();
    let ever = rows.iter().map(|row| Vector::from(row.velocity).norm()).fold(of_fluid, f64::max);
    let speed = given
        .speed
        .or(inflow_velocity(case).map(|it| it.norm()))
        .or(Some(free_stream.unwrap_or(fastest).norm()).filter(|&it| it > AT_REST * ever))?;
    let (form, attitude) = (&body.declared.form, body.declared.motion.pose(0.0).attitude);
    let seen = || {
        form.shape
            .frontal_area(&attitude.inverse_transform_vector(&direction))
            .filter(|_| form.keep.is_none())
    };
    let area = given.area.or_else(seen)?;
    let length = given.length.unwrap_or(if case.domain.dims() == 2 { area } else { area.sqrt() });
    let scale = Some(0.5 * case.fluid.density * speed * speed * area).filter(|scale| scale.is_normal())?;
    let mean_force = Vector::from(statistics.mean_force) / scale;
    Some(Coefficients {
        speed,
        length,
        area,
        mean_force: mean_force.into(),
        force_amplitude: statistics.force_amplitude.map(|amplitude| amplitude / scale),
        mean_torque: statistics.mean_torque.map(|torque| torque / scale / length),
        drag: free_stream.map(|_| mean_force.dot(&direction)),
        strouhal: statistics.frequency.map(|frequency| frequency * length / speed),
    })
}
