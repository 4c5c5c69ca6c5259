//! Airfoil coordinates. Selig's layout runs once around from the trailing edge. Lednicer's gives two
//! counts, and then each side from the leading edge.

use super::Fault;
use super::points::{self, List};
use crate::geometry::primitives::polygon_element;
use crate::geometry::{Vector, bounds};

/// Ends that are further apart than this fraction of the chord are not a blunt trailing edge.
const BLUNTEST: f64 = 0.25;

/// A counterclockwise outline.
pub fn parse(text: &str) -> Result<Vec<Vector>, Fault> {
    let List { mut points, last, .. } = points::parse(text)?;
    if let Some(counts) = counts(&points) {
        points.remove(0);
        if points.len() != counts[0] + counts[1] {
            let ([upper, lower], found) = (counts, points.len());
            return Err(Fault::at(
                last,
                format!("the file declares {upper} and {lower} points, but ends after {found}"),
            ));
        }
        points[..counts[0]].reverse();
    } else if starts_with_title(&points) {
        points.remove(0);
    }
    points.dedup();
    if points.len() < 3 {
        return Err(Fault::whole(
            "holds no airfoil: expected lines of x and y, in Selig's or Lednicer's layout",
        ));
    }
    let ([low, high], gap) = (bounds(points.iter().copied()), points[0] - points[points.len() - 1]);
    if gap.norm() > BLUNTEST * (high - low).max() || gap.x.abs() > BLUNTEST / 10.0 * (high - low).max() {
        return Err(Fault::at(last, "the outline stops here, before it is back at the trailing edge"));
    }
    // A single outline covers the chord twice: to the leading edge and back.
    let travel: f64 = points.array_windows().map(|[a, b]| (b.x - a.x).abs()).sum();
    if travel > 2.0 * (1.0 + BLUNTEST) * (high.x - low.x) || points[1..points.len() - 1].contains(&points[0])
    {
        return Err(Fault::whole("holds more than one outline; give each a file and a body of its own"));
    }
    points.truncate(points.len() - usize::from(gap == Vector::zeros()));
    if polygon_element(&points).z < 0.0 {
        points.reverse();
    }
    Ok(points)
}

/// Whether counts come first, and then two sides that start at the same point.
pub(super) fn is_lednicer(points: &[Vector]) -> bool {
    counts(points).is_some_and(|[upper, _]| points.get(1 + upper) == points.get(1))
}

/// A title such as `63 412` looks like a point, but lies far from all others.
pub(super) fn starts_with_title(points: &[Vector]) -> bool {
    points.split_first().is_some_and(|(first, rest)| {
        let [low, high] = bounds(rest.iter().copied());
        rest.len() > 2 && first.map(f64::fract) == Vector::zeros() && first.y - high.y > (high - low).max()
    })
}

/// Lednicer's counts look like a point, but one that is followed by the leading edge.
fn counts(points: &[Vector]) -> Option<[usize; 2]> {
    let (first, rest) = points.split_first()?;
    let [low, high] = bounds(rest.iter().copied());
    let is_count = |value: f64| (2.0..1e9).contains(&value) && value.fract() == 0.0;
    let starts_ahead = rest.first().is_none_or(|next| next.x - low.x <= (high.x - low.x) / 4.0);
    (is_count(first.x) && is_count(first.y) && starts_ahead).then_some([first.x as usize, first.y as usize])
}
