//! A shape that is a sequence of meshes or outlines in time.

use halocline_driver::input::keys::{Key, Kind, optional, required};
use halocline_driver::input::{CaseError, Entry, Origin, Table};
use halocline_workbench::number::format_number;

use super::Context;
use super::form::length;
use super::geometry_file::{Geometry, load};
use crate::geometry::{Facet, Vector, vector_area, walls};
use crate::motion::Sequence;

const MOST_FILES: usize = 2000;

pub fn keys() -> Vec<Key> {
    vec![
        required(
            "paths",
            Kind::list(Kind::Text),
            "Meshes with the same triangles, or in 2-D outlines with the same points",
        ),
        optional("times", Kind::list(Kind::Number), "The time of each file"),
        optional(
            "interval",
            Kind::Number,
            "In place of times: the time from one file to the next, from t = 0",
        ),
        optional("period", Kind::Number, "The time after which the first file comes again"),
        optional("scale", Kind::Number, "A factor on the files' lengths"),
        optional("open", Kind::Boolean, "Whether holes in the meshes are intended"),
    ]
}

/// The times of `count` files, and with a `period` that of the first file's return.
fn times(shape: &Table, count: usize, context: &Context) -> Result<Vec<f64>, CaseError> {
    let (key, entry) = shape.either(["times", "interval"])?;
    let mut times = match key {
        "times" => entry.list("a list of times")?.iter().map(Entry::number).collect::<Result<Vec<_>, _>>()?,
        _ => entry.positive().map(|interval| (0..count).map(|n| n as f64 * interval).collect())?,
    };
    if times.len() != count || !times.is_sorted_by(|a, b| a < b) {
        return Err(entry.error(format!("must be {count} increasing times, one for each of the `paths`")));
    }
    let ([first, last], end) = ([times[0], times[count - 1]], context.time.end().unwrap_or(0.0));
    match shape.get("period") {
        Some(period) if first + period.positive()? <= last => {
            return Err(period.error("must be longer than the time from the first file to the last; do not list the first file again"));
        }
        Some(period) => times.push(first + period.positive()?),
        None if first > 0.0 || last < end * (1.0 - 1e-9) => {
            let [first, last, end] = [first, last, end].map(format_number);
            return Err(entry.error(format!(
                "covers t = {first} to {last}, but the run goes from 0 to {end}; add files, or a `period`"
            )));
        }
        None => {}
    }
    Ok(times)
}

/// Also gives the file with the largest area, on which the markers are spaced.
pub fn read(shape: &Table, context: &Context) -> Result<(Sequence, (Geometry, Origin)), CaseError> {
    let (entry, scale) = (shape.require("paths")?, shape.optional("scale", length)?.unwrap_or(1.0));
    let paths = entry.list("a list of files")?;
    if !(2..=MOST_FILES).contains(&paths.len()) {
        return Err(entry.error(format!("must list 2 to {MOST_FILES} files")));
    }
    let times = times(shape, paths.len(), context)?;
    let (mut frames, mut files, mut largest) = (Vec::<Vec<Facet>>::new(), Vec::new(), None);
    for path in &paths {
        let (geometry, file) = load(path, scale, context)?;
        let (facets, items) = match &geometry {
            Geometry::Mesh(facets) => (facets.clone(), ("triangles", 1)),
            _ if context.dims == 3 => return Err(path.error("must be an STL or OBJ mesh in a 3-D case")),
            Geometry::Airfoil(corners) | Geometry::Outline(corners) => {
                (walls(corners, true, scale * Vector::z()).collect(), ("points", 2))
            }
        };
        if let Some(first) = frames.first().filter(|first| first.len() != facets.len()) {
            let (name, [own, expected]) = (items.0, [facets.len(), first.len()].map(|count| count / items.1));
            return Err(file.error(format!(
                "has {own} {name}, but {} has {expected}; every file of a sequence needs the same",
                files[0]
            )));
        }
        context.inputs.ensure_fits(path, size_of_val(&facets[..]) * (paths.len() - frames.len()))?;
        let area: f64 = facets.iter().map(|facet| vector_area(facet).norm()).sum();
        if largest.as_ref().is_none_or(|&(_, most, _)| area > most) {
            largest = Some((frames.len(), area, geometry));
        }
        frames.push(facets);
        files.push(file);
    }
    let (rest, _, geometry) = largest.expect("there are two files or more");
    let sequence = Sequence::new(&frames, rest, times, context.dims).map_err(|(frame, triangle)| {
        let fault =
            format!("does not join its triangles as {} does, at triangle {}", files[rest], triangle + 1);
        files[frame]
            .error(format!("{fault}; every file of a sequence needs the same triangles, in the same order"))
    })?;
    Ok((sequence, (geometry, files.swap_remove(rest))))
}
