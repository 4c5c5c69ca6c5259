//! The `[[probe]]`, `[[line]]` and `[[surface]]` sections: what is sampled into tables.

use halocline_runtime::{AXES, Domain};

use super::Body;
use super::error::{CaseError, excerpt};
use super::reader::{Entry, Table};
use crate::brief::brief_vector;
use crate::expression::nearest;
use crate::geometry::Shape;

const MAX_SECTIONS: usize = 10_000;
const MAX_POINTS: u64 = 1_000_000;
const DEFAULT_POINTS: u64 = 101;

#[derive(Clone, Debug, PartialEq)]
pub struct Monitors {
    pub probes: Vec<Probe>,
    pub lines: Vec<Line>,
    pub surfaces: Vec<Surface>,
}

/// A point that is sampled after every step.
#[derive(Clone, Debug, PartialEq)]
pub struct Probe {
    pub name: String,
    pub position: [f64; 3],
}

/// Evenly spaced points that are sampled with each checkpoint.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub name: String,
    pub ends: [[f64; 3]; 2],
    pub count: usize,
    /// For each axis, whether a sample is the mean along all of it.
    pub averaged: [bool; 3],
}

impl Line {
    pub fn points(&self) -> impl Iterator<Item = [f64; 3]> + '_ {
        let [from, to] = self.ends;
        (0..self.count)
            .map(move |n| [0, 1, 2].map(|a| from[a] + (to[a] - from[a]) * n as f64 / (self.count - 1) as f64))
    }
}

/// What has its force and fluxes summed after every step.
#[derive(Clone, Debug, PartialEq)]
pub struct Surface {
    pub name: String,
    pub over: Over,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Over {
    /// By their places in the domain's boundary.
    Sides(Vec<usize>),
    /// By its place among the bodies.
    Body(usize),
}

pub(super) fn read(root: &Table, domain: &Domain, bodies: &[Body]) -> Result<Monitors, CaseError> {
    let mut monitors = Monitors { probes: Vec::new(), lines: Vec::new(), surfaces: Vec::new() };
    for probe in root.sections("probe", &["name", "position"], MAX_SECTIONS)? {
        let name = probe.require("name")?.name(monitors.probes.iter().map(|it| it.name.as_str()))?;
        monitors.probes.push(Probe { name, position: inside(&probe.require("position")?, domain)? });
    }
    for line in root.sections("line", &["name", "from", "to", "points", "average"], MAX_SECTIONS)? {
        monitors.lines.push(Line {
            name: line.require("name")?.name(monitors.lines.iter().map(|it| it.name.as_str()))?,
            ends: [inside(&line.require("from")?, domain)?, inside(&line.require("to")?, domain)?],
            count: line.optional("points", |entry| entry.count(2, MAX_POINTS))?.unwrap_or(DEFAULT_POINTS)
                as usize,
            averaged: line.optional("average", |entry| averaged(entry, domain))?.unwrap_or_default(),
        });
    }
    for surface in root.sections("surface", &["name", "sides", "body"], MAX_SECTIONS)? {
        let name = surface.require("name")?.name(monitors.surfaces.iter().map(|it| it.name.as_str()))?;
        let over = match surface.either(["sides", "body"])? {
            ("sides", entry) => Over::Sides(sides(&entry, domain)?),
            (_, entry) => Over::Body(body(&entry, bodies)?),
        };
        monitors.surfaces.push(Surface { name, over });
    }
    Ok(monitors)
}

fn inside(entry: &Entry, domain: &Domain) -> Result<[f64; 3], CaseError> {
    let point = entry.point(domain.dims())?;
    let outside =
        || entry.conflict(&[], format!("= {} is outside the domain", brief_vector(&point[..domain.dims()])));
    domain.block_at(point).map(|_| point).ok_or_else(outside)
}

fn averaged(entry: &Entry, domain: &Domain) -> Result<[bool; 3], CaseError> {
    let (choices, mut averaged) = (Vec::from_iter(AXES.into_iter().zip(0..domain.dims())), [false; 3]);
    for item in entry.list("a list of axes, such as [\"x\", \"z\"]")? {
        let axis = item.choice(&choices)?;
        if domain
            .grids()
            .iter()
            .any(|grid| [grid.axes()[axis].min(), grid.axes()[axis].max()] != domain.extent(axis))
        {
            return Err(item.error(format!(
                "= \"{}\" takes an axis along which every block spans the whole domain",
                AXES[axis]
            )));
        }
        averaged[axis] = true;
    }
    Ok(averaged)
}

fn sides(entry: &Entry, domain: &Domain) -> Result<Vec<usize>, CaseError> {
    let (names, mut sides) =
        (Vec::from_iter(domain.boundary().map(|side| domain.side_name(side))), Vec::new());
    for item in entry.list("a list of sides, such as [\"y_min\"]")? {
        let name = item.text()?;
        match names.iter().position(|known| known == name) {
            Some(side) if sides.contains(&side) => {
                return Err(item.error(format!("= \"{name}\" is listed twice")));
            }
            Some(side) => sides.push(side),
            None => {
                let known = if names.is_empty() {
                    "it has none".into()
                } else {
                    format!("those are {}", names.join(", "))
                };
                return Err(
                    item.error(format!("= \"{}\" is no side that bounds the fluid; {known}", excerpt(name)))
                );
            }
        }
    }
    if sides.is_empty() { Err(entry.error("needs at least one side")) } else { Ok(sides) }
}

fn body(entry: &Entry, bodies: &[Body]) -> Result<usize, CaseError> {
    let name = entry.text()?;
    let fault = match bodies.iter().position(|body| body.name == name) {
        Some(body) if matches!(bodies[body].form.shape, Shape::Markers { .. }) => {
            "is bare markers, which have no normals".into()
        }
        Some(body) => return Ok(body),
        None => match nearest(name, bodies.iter().map(|body| &body.name[..])) {
            Some(closest) => format!("is no body; the nearest is \"{closest}\""),
            None => "is no body; the case has none".into(),
        },
    };
    Err(entry.error(format!("= \"{}\" {fault}", excerpt(name))))
}
