//! Gaps between surfaces that face each other, which the grid may not resolve.

use std::collections::BTreeMap;

use halocline_bodies::geometry::{Bins, Vector};
use halocline_bodies::{Bodies, TOUCHING, wrapped};
use halocline_driver::output::Check;
use halocline_flow::case::Case;
use halocline_workbench::number::format_number;

use super::{Ratio, place};

/// The fewest cells across a gap for the flow through it.
pub const FEWEST_IN_GAP: f64 = 3.0;
/// Surfaces face each other if the cosine between their normals is below minus this.
const FACING: f64 = 0.8;

/// A gap within one body counts once it has this share of the body's patches along it.
const NOTABLE: f64 = 0.05;

/// What a body faces.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Across {
    Body(usize),
    /// By its place in the case.
    Side(usize),
}

#[derive(Clone, Copy)]
struct Gap {
    body: usize,
    across: Across,
    cells: f64,
    place: Vector,
    /// The patches along it.
    patches: usize,
}

#[derive(Default)]
pub struct Gaps {
    /// The narrowest in the last sample that had any.
    last: Option<Gap>,
    /// The share of the time in which there is one.
    fraction: Ratio,
}

/// A piece of a surface.
struct Patch {
    body: usize,
    point: Vector,
    normal: Vector,
    /// Whether the fluid is on both sides.
    is_shell: bool,
}

fn patches(bodies: &Bodies) -> Vec<Patch> {
    let mut patches = Vec::new();
    for (index, body) in bodies.each.iter().enumerate().filter(|(_, it)| it.is_active()) {
        let (pose, grid) = (body.pose(), &bodies.space.hull);
        let (turn, is_shell) = (pose.attitude.to_rotation_matrix(), body.is_shell());
        patches.extend(body.markers().iter().map(|marker| Patch {
            body: index,
            point: wrapped(grid, pose.position + turn * (marker.point + body.surface.inset * marker.normal)),
            normal: turn * marker.normal,
            is_shell,
        }));
    }
    patches
}

/// The narrowest gap that is too narrow. Surfaces that touch or cross have none between them.
fn narrowest(bodies: &Bodies) -> Option<Gap> {
    let mut found = BTreeMap::<(usize, Across), Gap>::new();
    let (patches, size) = (patches(bodies), |body: usize| bodies.each[body].location.widths.size);
    let mut note = |Patch { body, point, .. }: &Patch, across: Across, width: f64, cell: f64| {
        let gap = Gap { body: *body, across, cells: width / cell, place: *point, patches: 0 };
        if gap.cells < FEWEST_IN_GAP {
            let known = found.entry((*body, across)).or_insert(gap);
            *known = Gap { patches: known.patches + 1, ..if gap.cells < known.cells { gap } else { *known } };
        }
    };
    let bins = Bins::new(
        FEWEST_IN_GAP * (0..bodies.each.len()).map(size).fold(f64::MIN_POSITIVE, f64::max),
        patches.iter().map(|patch| patch.point),
    );
    for patch in &patches {
        let h = size(patch.body);
        for (whole, border) in bodies.space.borders.iter().enumerate() {
            let (facing, height) = (border.outward().dot(&patch.normal), border.height(&patch.point));
            // The back of a wall faces no fluid.
            let is_behind = height < 0.0 && bodies.space.holds(patch.point);
            if (facing > FACING || patch.is_shell && -facing > FACING)
                && border.overhang(&patch.point).norm() == 0.0
                && !is_behind
            {
                note(patch, Across::Side(whole), height, if bodies.is_mapped() { border.width } else { h });
            }
        }
        let mut own = f64::INFINITY;
        bins.near(patch.point, |other| {
            let other = &patches[other];
            let (apart, cosine) = (other.point - patch.point, patch.normal.dot(&other.normal));
            let (height, has_two_sides) = (apart.dot(&patch.normal), patch.is_shell || other.is_shell);
            let is_facing =
                other.body >= patch.body && (cosine < -FACING || has_two_sides && cosine > FACING);
            if is_facing && (apart - height * patch.normal).norm_squared() < h * h {
                // Behind a patch lies its own body's far side, or a body that it overlaps.
                match (other.body == patch.body, has_two_sides) {
                    (true, _) if height.abs() < 0.5 * h || height < 0.0 => {}
                    (true, _) => own = own.min(height),
                    (_, true) => note(patch, Across::Body(other.body), height.abs(), h),
                    _ => note(patch, Across::Body(other.body), height, h),
                }
            }
        });
        note(patch, Across::Body(patch.body), own, h);
    }
    let is_notable = |gap: &Gap| {
        gap.across != Across::Body(gap.body)
            || gap.patches as f64 > NOTABLE * bodies.each[gap.body].markers().len() as f64
    };
    found
        .into_values()
        .filter(|gap| gap.cells > TOUCHING && is_notable(gap))
        .min_by(|a, b| a.cells.total_cmp(&b.cells))
}

impl Gaps {
    pub fn sample(&mut self, bodies: &Bodies, duration: f64) {
        let is_known = self.fraction.value().is_some() && !bodies.each.iter().any(|body| body.moves());
        let gap = if is_known { self.last } else { narrowest(bodies) };
        self.last = gap.or(self.last);
        self.fraction.add(duration, f64::from(gap.is_some()), 1.0);
    }

    /// A gap that is passed through, as when a body lands, is no fault of the whole run.
    pub fn verdict(&self, case: &Case, bodies: &Bodies) -> Option<Check> {
        let fraction = self.fraction.value().filter(|_| !bodies.each.is_empty())?;
        let Some(gap) = self.last.filter(|_| fraction > 0.5) else {
            let found = format!("no lasting gap is under {FEWEST_IN_GAP} cells wide");
            return Some(Check::passed("gaps", found));
        };
        let across = match gap.across {
            Across::Body(other) if other == gap.body => "itself".into(),
            Across::Body(other) => format!("body \"{}\"", bodies.each[other].name()),
            Across::Side(side) => case.domain.boundary().nth(side).map(|at| case.domain.side_name(at))?,
        };
        let (name, place) = (bodies.each[gap.body].name(), place(&gap.place, case.domain.dims()));
        let found = format!(
            "the gap between body \"{name}\" and {across} is {} cells wide at {place}",
            format_number(gap.cells)
        );
        let advice =
            "which is too few for the flow and the pressure in it; refine the grid there (grid.refine)";
        Some(Check::at_least("gaps", gap.cells, FEWEST_IN_GAP, found, advice))
    }
}
