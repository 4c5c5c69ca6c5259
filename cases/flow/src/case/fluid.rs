//! The `[fluid]` and `[initial]` sections.

use halocline_driver::expression::{Expression, Variables};
use halocline_driver::input::keys::{Key, Kind, optional, required};
use halocline_driver::input::{CaseError, Entry, Table, zero_vector};
use halocline_runtime::{AXES, Domain};

use super::side::Side;

/// The properties of the fluid, and the force that drives it.
#[derive(Clone, Debug, PartialEq)]
pub struct Fluid {
    /// The kinematic viscosity, 0 or more.
    pub viscosity: f64,
    /// The density, which scales pressure and forces.
    pub density: f64,
    /// The driving force per unit mass.
    pub force: [Expression; 3],
    /// Gravity acts only on free bodies: in the fluid it is balanced by the hydrostatic pressure, which is left out.
    pub gravity: [f64; 3],
    /// An axis, and the mean velocity along that axis, which an added uniform force maintains.
    pub bulk_velocity: Option<(usize, Expression)>,
}

pub(super) fn keys() -> Key {
    let bulk =
        AXES.map(|axis| optional(axis, Kind::Number, "The mean velocity along this axis; it may use t"));
    let keys = vec![
        required("viscosity", Kind::Number, "The kinematic viscosity"),
        optional("density", Kind::Number, "It scales pressure and forces; by default 1"),
        optional("force", Kind::Vector, "An acceleration that drives the fluid; it may use x, y, z and t"),
        optional("gravity", Kind::Vector, "The gravitational acceleration, which acts only on free bodies"),
        optional("bulk_velocity", Kind::Table(bulk.into()), "A mean velocity to hold on one periodic axis"),
    ];
    required("fluid", Kind::Table(keys), "The fluid, and the force that drives it")
}

pub(super) fn read(
    root: &Table,
    domain: &Domain,
    sides: &[Side],
    is_lattice: bool,
) -> Result<Fluid, CaseError> {
    let dims = domain.dims();
    let fluid = root.require("fluid")?.table()?;
    Ok(Fluid {
        viscosity: fluid.require("viscosity")?.non_negative()?,
        density: fluid.optional("density", Entry::positive)?.unwrap_or(1.0),
        force: fluid.optional("force", |entry| entry.field(dims))?.unwrap_or_else(zero_vector),
        gravity: fluid.optional("gravity", |entry| entry.point(dims))?.unwrap_or_default(),
        bulk_velocity: fluid.optional("bulk_velocity", |entry| match is_lattice {
            true => Err(entry.error("needs scheme.method = \"projection\"; drive a lattice with `force`")),
            false => bulk_velocity(entry, domain, sides),
        })?,
    })
}

fn bulk_velocity(entry: &Entry, domain: &Domain, sides: &[Side]) -> Result<(usize, Expression), CaseError> {
    let table = entry.table_of(&AXES[..domain.dims()])?;
    let given: Vec<_> =
        AXES.iter().enumerate().filter_map(|(axis, key)| Some((axis, table.get(key)?))).collect();
    let [(axis, value)] = &given[..] else { return Err(entry.error("needs one axis, as in `{ x = 1 }`")) };
    let mut across = domain.boundary().zip(sides).filter(|(at, _)| at.axis == *axis);
    if let Some((open, _)) = across.find(|(_, side)| !matches!(side, Side::Wall { .. } | Side::Slip)) {
        return Err(
            value.error(format!("needs a periodic axis, but side {} is open", domain.side_name(open)))
        );
    }
    if !domain.is_periodic(*axis) {
        return Err(value.error(format!("needs a periodic axis, but {} is closed", AXES[*axis])));
    }
    Ok((*axis, value.expression(Variables::Time)?))
}

pub(super) fn initial_keys() -> Key {
    let velocity = optional("velocity", Kind::Vector, "It may use x, y and z; by default zero");
    optional("initial", Kind::Table(vec![velocity]), "The flow at t = 0")
}

pub(super) fn read_initial_velocity(root: &Table, dims: usize) -> Result<[Expression; 3], CaseError> {
    let initial = root.section("initial")?;
    Ok(initial.optional("velocity", |entry| entry.field(dims))?.unwrap_or_else(zero_vector))
}
