//! The points of any closed outline, from anywhere on it and either way round. Their count may come first.

use super::points::{self, List};
use super::{Fault, KNOWN, airfoil};
use crate::geometry::primitives::polygon_element;
use crate::geometry::resample::edges;
use crate::geometry::{Vector, bounds};

/// Ends further apart than this many times the longest edge belong to an open line, or to a file that is cut off.
const WIDEST_GAP: f64 = 2.0;
/// A gap within this fraction of the outline's size is always closed, as at a blunt trailing edge.
const BLUNT: f64 = 0.025;
/// In a polygon of up to this many corners, a first point far from the rest is not mistaken for a title.
const FEW: usize = 8;

/// A counterclockwise outline.
pub fn parse(text: &str) -> Result<Vec<Vector>, Fault> {
    let no_list = |fault: Fault| Fault { cause: format!("{}; {KNOWN}", fault.cause), ..fault };
    let List { mut points, last, count } = points::parse(text).map_err(no_list)?;
    let found = points.len();
    if found < 3 {
        return Err(no_list(Fault::whole("holds no list of three or more points")));
    }
    let repeats_start = points[0] == points[found - 1];
    match count {
        Some(count) if count == found || repeats_start && count == found - 1 => {}
        Some(count) => {
            return Err(Fault::at(last, format!("the file declares {count} points, but has {found}")));
        }
        None if airfoil::is_lednicer(&points) => return airfoil::parse(text),
        None if found > FEW && !repeats_start && airfoil::starts_with_title(&points) => {
            return Err(Fault::whole(
                "starts far from its other points; if that line is a title, start it with `#`, and else put the count of points above it",
            ));
        }
        None => {}
    }
    points.dedup();
    let ([low, high], gap) = (bounds(points.iter().copied()), (points[0] - points[points.len() - 1]).norm());
    let (size, longest) =
        ((high - low).max(), edges(&points, false).map(|[a, b]| (b - a).norm()).fold(0.0, f64::max));
    if gap > (WIDEST_GAP * longest).max(BLUNT * size) {
        return Err(Fault::at(
            last,
            "the outline stops here, before it is back at its start; to close it by a straight line, repeat its first point. An open line is given as \"markers\"",
        ));
    }
    // A last point that was computed may miss the first by rounding.
    points.truncate(points.len() - usize::from(points.len() > 1 && gap <= 1e-12 * size));
    if crosses_itself(&points) {
        return Err(Fault::whole("meets itself; list the points of one outline, in their order along it"));
    }
    let area = polygon_element(&points).z;
    if area.abs() <= 1e-6 * size * size {
        return Err(Fault::whole("encloses no area; an open line is given as \"markers\""));
    }
    if area < 0.0 {
        points.reverse();
    }
    Ok(points)
}

/// Whether two edges cross, or start at the same corner.
fn crosses_itself(corners: &[Vector]) -> bool {
    let left = |[a, b]: &[Vector; 2]| a.x.min(b.x);
    let straddles = |[a, b]: &[Vector; 2], ends: &[Vector; 2]| {
        // The tolerance allows for the round-off of points along one straight side.
        let [one, other] = ends.map(|end| (b - a).cross(&(end - a)).z / (b - a).norm_squared());
        one.min(other) < -1e-9 && one.max(other) > 1e-9
    };
    let mut edges: Vec<_> = edges(corners, true).collect();
    edges.sort_by(|a, b| left(a).total_cmp(&left(b)));
    edges.iter().enumerate().any(|(n, edge)| {
        let mut others = edges[n + 1..].iter().take_while(|other| left(other) <= edge[0].x.max(edge[1].x));
        others.any(|other| other[0] == edge[0] || straddles(edge, other) && straddles(other, edge))
    })
}
