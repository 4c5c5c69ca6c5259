//! The `[[surface]]` sections: the sides or bodies whose forces and fluxes are recorded.

use halocline_bodies::case::Body;
use halocline_bodies::geometry::Shape;
use halocline_driver::expression::nearest;
use halocline_driver::input::keys::{Key, Kind, optional, required};
use halocline_driver::input::{CaseError, Entry, Table, excerpt};
use halocline_runtime::Domain;

const MAX_SECTIONS: usize = 10_000;

/// A surface over which the force and the fluxes are integrated after every step.
#[derive(Clone, Debug, PartialEq)]
pub struct Surface {
    pub name: String,
    pub over: Over,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Over {
    /// Indices into [`Domain::boundary`].
    Sides(Vec<usize>),
    /// An index into the case's bodies.
    Body(usize),
}

pub(super) fn keys() -> Key {
    let keys = vec![
        required("name", Kind::Text, "The name of the output table"),
        optional("sides", Kind::list(Kind::Text), "Sides of the domain, such as y_min or BLOCK.y_min"),
        optional("body", Kind::Text, "In place of sides: the name of a body"),
    ];
    optional("surface", Kind::sections(keys), "Surfaces whose forces and fluxes are recorded")
}

pub(super) fn read(root: &Table, domain: &Domain, bodies: &[Body]) -> Result<Vec<Surface>, CaseError> {
    let mut surfaces = Vec::<Surface>::new();
    for surface in root.sections("surface", MAX_SECTIONS)? {
        let name = surface.require("name")?.name(surfaces.iter().map(|it| it.name.as_str()))?;
        let over = match surface.either(["sides", "body"])? {
            ("sides", entry) => Over::Sides(sides(&entry, domain)?),
            (_, entry) => Over::Body(body(&entry, bodies)?),
        };
        surfaces.push(Surface { name, over });
    }
    Ok(surfaces)
}

fn sides(entry: &Entry, domain: &Domain) -> Result<Vec<usize>, CaseError> {
    let (names, mut sides) =
        (Vec::from_iter(domain.boundary().map(|side| domain.side_name(side))), Vec::new());
    for item in entry.list("a list of sides, such as [\"y_min\"]")? {
        let name = item.text()?;
        // The side of a block that has been split has several parts.
        let parts = Vec::from_iter((0..names.len()).filter(|&side| names[side] == name));
        let Some(side) = parts.first() else {
            let distinct = names.iter().enumerate().filter(|(n, name)| !names[..*n].contains(name));
            let distinct = Vec::from_iter(distinct.map(|(_, name)| name.as_str())).join(", ");
            let known = if names.is_empty() { "it has none" } else { &format!("those are {distinct}") };
            let name = excerpt(name);
            return Err(item.error(format!("= \"{name}\" is no side that bounds the fluid; {known}")));
        };
        if sides.contains(side) {
            return Err(item.error(format!("= \"{name}\" is listed twice")));
        }
        sides.extend(parts);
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
