//! The `[[scalar]]` sections.

pub use halocline_bodies::case::Condition as ScalarSide;
use halocline_driver::case::sides::{self, KEYS, entry_for, side_table};
use halocline_driver::expression::Expression;
use halocline_driver::input::keys::{Key, Kind, optional, required};
use halocline_driver::input::{CaseError, Entry, Table, excerpt};
use halocline_runtime::{self as runtime, Domain};

use super::scheme::{DEFAULT_ADVECTION, Names};
use super::side::Side;

/// Names that snapshots and tables use for other fields, and the prefixes of the running means.
const TAKEN: [&str; 13] =
    ["velocity", "pressure", "vorticity", "Q", "time", "distance", "x", "y", "z", "u", "v", "w", "p"];
const TAKEN_PREFIXES: [&str; 2] = ["mean_", "covariance_"];
const MAX_SCALARS: usize = 1000;
const MAX_NAME_BYTES: usize = 64;

/// A quantity that the flow advects, such as temperature.
#[derive(Clone, Debug, PartialEq)]
pub struct Scalar {
    pub name: String,
    pub diffusivity: f64,
    pub initial: Expression,
    /// The name of its advection operator.
    pub advection: String,
    /// A scalar c accelerates the fluid by `buoyancy` · (c − `reference`).
    pub buoyancy: [f64; 3],
    pub reference: f64,
    /// One for each side of the domain's boundary.
    pub sides: Vec<ScalarSide>,
}

pub(super) fn keys(names: &Names) -> Key {
    let sides = sides::keys(&ScalarSide::keys());
    let boundary = Kind::OpenTable(sides.clone(), Kind::Table(sides).into());
    let advection = Kind::Choice(names.scalar_advection.clone());
    let keys = vec![
        required("name", Kind::Text, "A letter, then letters, digits or _"),
        required("diffusivity", Kind::Number, "The diffusivity, 0 or more"),
        optional("initial", Kind::Number, "The field at t = 0; it may use x, y and z"),
        optional("advection", advection, "The advection operator").with_default(DEFAULT_ADVECTION),
        optional("buoyancy", Kind::Vector, "The fluid's acceleration for each unit above reference"),
        optional("reference", Kind::Number, "The value at which there is no buoyancy; by default 0"),
        optional("boundary", boundary, "The boundary conditions. One block's sides go under its name"),
    ];
    optional("scalar", Kind::sections(keys), "Quantities that the flow advects, such as a temperature")
}

pub(super) fn read(
    root: &Table,
    domain: &Domain,
    sides: &[Side],
    names: &Names,
) -> Result<Vec<Scalar>, CaseError> {
    let (mut scalars, dims) = (Vec::<Scalar>::new(), domain.dims());
    for scalar in root.sections("scalar", MAX_SCALARS)? {
        scalars.push(Scalar {
            name: name(&scalar.require("name")?, &scalars)?,
            diffusivity: scalar.require("diffusivity")?.non_negative()?,
            initial: scalar
                .optional("initial", |entry| entry.scalar_field(dims))?
                .unwrap_or_else(|| Expression::constant(0.0)),
            advection: scalar.one_of("advection", &names.scalar_advection, DEFAULT_ADVECTION)?,
            buoyancy: scalar.optional("buoyancy", |entry| entry.point(dims))?.unwrap_or_default(),
            reference: scalar.optional("reference", Entry::number)?.unwrap_or(0.0),
            sides: read_sides(&scalar, domain, sides)?,
        });
    }
    Ok(scalars)
}

/// Whether snapshots or tables use this name for a field of every flow.
pub(super) fn is_taken(name: &str) -> bool {
    TAKEN.contains(&name) || TAKEN_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

fn name(entry: &Entry, earlier: &[Scalar]) -> Result<String, CaseError> {
    let name = entry.text()?;
    let is_word =
        name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    let complaint = if !is_word || name.len() > MAX_NAME_BYTES {
        format!("must be a letter and then letters, digits or `_`, up to {MAX_NAME_BYTES} bytes")
    } else if TAKEN.contains(&name)
        || TAKEN_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || earlier.iter().any(|scalar| scalar.name == name)
    {
        "is the name of another field".into()
    } else {
        return Ok(name.into());
    };
    Err(entry.error(format!("= \"{}\" {complaint}", excerpt(name))))
}

fn read_sides(scalar: &Table, domain: &Domain, flow: &[Side]) -> Result<Vec<ScalarSide>, CaseError> {
    let (dims, blocks) = (domain.dims(), 0..domain.grids().len());
    let keys: Vec<&str> =
        KEYS.into_iter().flatten().chain(blocks.clone().filter_map(|block| domain.name(block))).collect();
    let shared = side_table(scalar.section_of("boundary", &keys)?, dims)?;
    let own = blocks.map(|block| side_table(shared.section(domain.name(block).unwrap_or_default())?, dims));
    let own: Vec<Table> = own.collect::<Result<_, _>>()?;
    let given = |entry: &Entry| ScalarSide::read(entry, dims);
    let tables = own.iter().enumerate().map(|(block, table)| (Some(block), table));
    for (block, table) in [(None, &shared)].into_iter().chain(tables) {
        for (axis, key) in (0..dims).flat_map(|axis| KEYS[axis].map(|key| (axis, key))) {
            let Some(entry) = table.get(key) else { continue };
            let is_meant = |side: runtime::Side| {
                block.is_none_or(|it| domain.name(it) == domain.name(side.block))
                    && side.axis == axis
                    && [KEYS[axis][0], side.key()].contains(&key)
            };
            if !domain.boundary().any(is_meant) {
                let place = if domain.name(0).is_none() {
                    "a periodic axis"
                } else {
                    "a block interface or a periodic side"
                };
                return Err(entry.error(format!("is on {place}, which takes no condition")));
            }
            given(&entry)?;
        }
    }
    let entry_of =
        |side: runtime::Side| entry_for(&own[side.block], side).or_else(|| entry_for(&shared, side));
    let side = |(side, flow): (runtime::Side, &Side)| match (entry_of(side), flow) {
        (Some(entry), _) => given(&entry),
        (None, Side::Inflow { .. }) => Err(scalar.entry().error(format!(
            "needs `boundary.{} = {{ value = ... }}`, since that side is an inflow",
            domain.side_name(side)
        ))),
        (None, _) => Ok(ScalarSide::Gradient(Expression::constant(0.0))),
    };
    domain.boundary().zip(flow).map(side).collect()
}
