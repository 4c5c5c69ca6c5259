//! Whether the grid resolves the bodies, and the boundary layers on them and on the walls.

use halocline_bodies::{Bodies, Body};
use halocline_driver::Result;
use halocline_driver::output::Check;
use halocline_flow::case::{Case, Side};
use halocline_flow::clock::Clock;
use halocline_runtime::Axis;
use halocline_workbench::number::format_number;

use super::gaps::FEWEST_IN_GAP;
use super::{Ratio, Sample, percent, worst};
use crate::flow::Flow;

/// The fewest cells in √(ν L / U), the scale of the boundary layer on a body of length L.
const FEWEST_IN_LAYER: f64 = 0.6;
/// The fewest cells across a body.
const FEWEST_ACROSS: f64 = 5.0;
/// The greatest mean distance of the first points from a wall, in wall units. Beyond it the profile is not linear there.
const MOST_WALL_UNITS: f64 = 4.0;

/// The share by which the thickness of a diffuse surface may be expected to raise a load.
const MOST_THICKENING: f64 = 0.15;
/// The value of ω D² / ν at which the added-mass force on an oscillating sphere equals its Stokes drag.
const STOKES_DRAG: f64 = 36.0;

/// Markers may be this many cells apart. Cells that are too coarse count in the same way, once they are `COARSER` times as wide.
const MOST_MISMATCH: f64 = 2.0;
const COARSER: f64 = 2.0;

pub struct Resolution {
    /// The worst [`mismatch`] of each body so far.
    mismatches: Vec<Option<f64>>,
    /// The mean speed past each body.
    speeds: Vec<Ratio>,
    /// For each side of the case, the mean square of that distance.
    walls: Vec<Ratio>,
}

/// The length of a body in cells, leaving out a span that it is drawn out along, and the size of those cells.
fn length(bodies: &Bodies, body: &Body) -> [f64; 2] {
    let (h, [low, high]) = (body.location.widths.size, body.declared.form.shape.bounds(&Default::default()));
    let mut sizes = (high - low).as_slice()[..bodies.space.dims()].to_vec();
    sizes.sort_by(f64::total_cmp);
    [sizes[1] / h, h]
}

/// The verdict on the boundary layers, given the speed past each body.
pub fn layers(case: &Case, bodies: &Bodies, speed: impl Fn(usize) -> Option<f64>) -> Option<Check> {
    let coarseness = |(index, body): (usize, &Body)| {
        let [cells, h] = length(bodies, body);
        let speed = speed(index).filter(|_| case.fluid.viscosity > 0.0 && body.is_active());
        speed.map(|speed| (speed * h / case.fluid.viscosity / cells).sqrt())
    };
    let (body, coarseness) = worst(bodies.each.iter().zip(bodies.each.iter().enumerate().map(coarseness)))?;
    let cells = (1.0 / coarseness).min(1e6);
    let found = format!(
        "the boundary layer on body \"{}\", √(ν L / U), is {} cells thick",
        body.name(),
        format_number(cells)
    );
    let advice = "which is too few for its friction and its separation; refine the grid there (grid.refine)";
    Some(Check::at_least("boundary layer on bodies", cells, FEWEST_IN_LAYER, found, advice))
}

/// The verdict on the size of the bodies. One that is under a cell across has a warning of its own.
pub fn sizes(bodies: &Bodies) -> Option<Check> {
    let active = bodies.each.iter().filter(|body| body.is_active() && !body.location.is_outside);
    let (body, fewest) =
        worst(active.map(|body| (body, Some(-length(bodies, body)[0]).filter(|it| *it <= -1.0))))?;
    let found = format!("body \"{}\" is {} cells across", body.name(), format_number(-fewest));
    let advice = "which is too few for its load; refine the grid there (grid.refine)";
    Some(Check::at_least("size of bodies", -fewest, FEWEST_ACROSS, found, advice))
}

/// How many times as fine or as coarse as the cells that a body was made for its present cells are.
fn mismatch(body: &Body) -> Option<f64> {
    let (now, made) = (&body.location.widths, &body.surface);
    let [finer, coarser] =
        [made.spacing / now.least.min(), now.most.max() / made.widths.most.max() / COARSER];
    (body.moves() && body.is_active() && !body.location.is_outside).then_some(finer.max(coarser))
}

/// The verdict on the cells that bodies have moved into, given the worst [`mismatch`] of each.
fn travels(bodies: &Bodies, mismatches: &[Option<f64>]) -> Option<Check> {
    let (body, mismatch) =
        worst(bodies.each.iter().zip(mismatches.iter().copied())).filter(|it| it.1 > 1.0 + 1e-6)?;
    let found = format!(
        "body \"{}\" moves into cells that differ {} times from those that it was made for",
        body.name(),
        format_number(mismatch)
    );
    let advice = "so it leaks or loses its shape there; stretch the grid less along its path, or let it start among the finest cells";
    Some(Check::at_most("cells along the path", mismatch, MOST_MISMATCH, found, advice))
}

/// The verdict on the surface offset, by which direct forcing enlarges the bodies. A load grows with the body's section,
/// and with the inverse square of its gap to a side. `speed` is that past each body, and `peak_rate` is max |u| / h.
pub fn thickness(
    case: &Case,
    bodies: &Bodies,
    speed: impl Fn(usize) -> Option<f64>,
    peak_rate: f64,
    clock: &Clock,
) -> Option<Check> {
    let offset = bodies.surface_offset().filter(|_| case.fluid.viscosity > 0.0)?;
    let error = |(index, body): (usize, &Body)| {
        let (grid, [cells, h]) = (&bodies.space.hull, length(bodies, body));
        let (centre, radius) = body.sphere(grid);
        let gap = |(a, axis): (usize, &Axis)| match axis.is_periodic() {
            true => axis.max() - axis.min() - 2.0 * radius,
            false => (centre[a] - axis.min()).min(axis.max() - centre[a]) - radius,
        };
        let gap =
            grid.axes().iter().enumerate().map(gap).filter(|&it| it > 0.0).fold(f64::INFINITY, f64::min) / h;
        let sensitivity = match body.is_container() {
            // The offset also drags the layer of fluid outside backwards, with a shear of 4 u / thickness.
            true if body.feels_the_outside() => {
                let outside = bodies.space.domain.volume() - body.surface.contents.amount;
                2.0 * grid.dims() as f64 / cells + 4.0 / (outside / body.area() / h).max(FEWEST_IN_GAP)
            }
            true => 2.0 * grid.dims() as f64 / cells,
            // A narrower gap has a check of its own.
            false => 2.0 * (grid.dims() - 1) as f64 / cells + 2.0 / gap.max(FEWEST_IN_GAP),
        };
        // Where viscosity rules a cell, forcing with feedback makes up for the offset.
        let speed = if body.feels_the_outside() { peak_rate * h } else { speed(index)? };
        let reynolds = offset * speed * h / case.fluid.viscosity;
        let left = if bodies.has_feedback() { reynolds / (1.0 + reynolds) } else { 1.0 };
        // Feedback leaves the added mass too large. The forced fluid and its added mass both grow with the volume,
        // and together they are `dims` times the added mass of a round body.
        let (dims, size, frequency) = (grid.dims() as f64, cells * h, clock.limits.motion_frequency(speed));
        let steady = speed + STOKES_DRAG * case.fluid.viscosity / size;
        let inertial = if body.is_container() { 0.0 } else { frequency * size / (frequency * size + steady) };
        let per_cell = (left * sensitivity).max(inertial * 2.0 * dims * dims / cells);
        let is_closed = body.surface.is_closed || body.is_container();
        (is_closed && body.is_active() && cells >= 1.0)
            .then(|| (offset - body.surface.inset / h).abs() * per_cell)
    };
    let (body, error) = worst(bodies.each.iter().zip(bodies.each.iter().enumerate().map(error)))?;
    let found = format!(
        "the thickness of its diffuse surface changes the load on body \"{}\" by about {}",
        body.name(),
        percent(error)
    );
    let advice = format!("which immersed.retraction = {offset:.2} offsets, and so does a finer grid");
    Some(Check::at_most("diffuse surface", error, MOST_THICKENING, found, &advice))
}

impl Resolution {
    pub fn new(case: &Case) -> Self {
        Self {
            mismatches: vec![None; case.bodies.len()],
            speeds: vec![Ratio::default(); case.bodies.len()],
            walls: vec![Ratio::default(); case.sides.len()],
        }
    }

    pub fn sample(
        &mut self,
        case: &Case,
        flow: &mut Flow,
        Sample { weight, relative_speeds, .. }: &Sample,
    ) -> Result<()> {
        self.speeds.iter_mut().zip(relative_speeds).for_each(|(mean, speed)| mean.add(*weight, *speed, 1.0));
        for (worst, now) in self.mismatches.iter_mut().zip(flow.scene.bodies.each.iter().map(mismatch)) {
            *worst = worst.iter().copied().chain(now).reduce(f64::max);
        }
        // y⁺² = y Δu / ν, and its points, for each side.
        let mut sums = vec![[0.0; 2]; self.walls.len()];
        for index in (0..flow.scene.boundary.sides.len()).filter(|_| case.fluid.viscosity > 0.0) {
            let side = &flow.scene.boundary.sides[index];
            let (whole, distance) = (side.place.whole, side.place.width(0.5) / 2.0);
            if !matches!(side.kind, Side::Wall { .. })
                || flow.scene.boundary.global_sides[whole].open_area == 0.0
            {
                continue;
            }
            for i in side.place.along() {
                let beside = flow.velocity_beside(index, i)?;
                let given =
                    flow.scene.boundary.velocity[i].each[index].given().map(|it| it.to_vec()).transpose()?;
                let difference: f64 =
                    beside.iter().zip(given.unwrap_or_default()).map(|(u, wall)| (u - wall).abs()).sum();
                let [square, points] = &mut sums[whole];
                *square += difference * distance / case.fluid.viscosity;
                *points += beside.len() as f64 / (case.domain.dims() - 1) as f64;
            }
        }
        flow.ranks().sum(sums.as_flattened_mut());
        self.walls
            .iter_mut()
            .zip(sums)
            .for_each(|(mean, [square, points])| mean.add(*weight, square, points));
        Ok(())
    }

    pub fn verdicts(&self, case: &Case, flow: &Flow) -> impl Iterator<Item = Check> {
        let walls = flow
            .scene
            .boundary
            .global_sides
            .iter()
            .zip(self.walls.iter().map(|it| it.value().map(f64::sqrt)));
        let on_walls = worst(walls).map(|(side, units)| {
            let found =
                format!("the first points are {} wall units from {}", format_number(units), side.place.name);
            let advice = "which is too far for its boundary layer; refine or stretch the grid there";
            Check::at_most("boundary layer on walls", units, MOST_WALL_UNITS, found, advice)
        });
        let (bodies, speed) = (&flow.scene.bodies, |index: usize| self.speeds[index].value());
        let thickness = thickness(case, bodies, speed, flow.scene.measures.max_rate, &flow.scene.clock);
        [layers(case, bodies, speed), thickness, travels(bodies, &self.mismatches), on_walls]
            .into_iter()
            .flatten()
    }
}
