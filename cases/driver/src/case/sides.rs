//! The `[boundary]` section, and the `boundary` of each block.

use halocline_runtime::{self as runtime, AXES, Domain};

use super::error::CaseError;
use super::reader::{Entry, Table, zero_vector};
use crate::expression::Expression;

/// For each axis, the keys of both sides, the min side and the max side.
pub(super) const KEYS: [[&str; 3]; 3] =
    [["x", "x_min", "x_max"], ["y", "y_min", "y_max"], ["z", "z_min", "z_max"]];

/// The condition on one side of the domain.
#[derive(Clone, Debug, PartialEq)]
pub enum Side {
    /// Joined to the side across the domain, which is periodic too. A case keeps no side of this kind.
    Periodic,
    /// No slip.
    Wall {
        /// The velocity at which the wall slides; its normal component is the constant 0.
        velocity: [Expression; 3],
    },
    /// No flow through the side and no shear on it.
    Slip,
    /// A prescribed velocity, into the domain or out of it.
    Inflow {
        /// The velocity on the side.
        velocity: [Expression; 3],
    },
    /// An advective outlet.
    Outflow,
    /// An opening at a prescribed pressure, across which the velocity does not change.
    Pressure {
        /// The pressure, which the density scales.
        value: Expression,
    },
}

impl Side {
    pub fn lets_fluid_through(&self) -> bool {
        matches!(self, Self::Inflow { .. } | Self::Outflow | Self::Pressure { .. })
    }

    /// The velocity that it prescribes, if any.
    pub fn velocity(&self) -> Option<&[Expression; 3]> {
        match self {
            Self::Wall { velocity } | Self::Inflow { velocity } => Some(velocity),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Periodic,
    Wall,
    Slip,
    Inflow,
    Outflow,
    Pressure,
}

const KINDS: [(&str, Kind); 6] = [
    ("periodic", Kind::Periodic),
    ("wall", Kind::Wall),
    ("slip", Kind::Slip),
    ("inflow", Kind::Inflow),
    ("outflow", Kind::Outflow),
    ("pressure", Kind::Pressure),
];

/// The entry that a side takes from a table of sides: its own, or else that of its axis.
pub(super) fn entry_for<'a>(sides: &Table<'a>, side: runtime::Side) -> Option<Entry<'a>> {
    sides.get(side.key()).or_else(|| sides.get(AXES[side.axis]))
}

/// The tables of sides, before it is known which sides are joined.
pub(super) struct Sides<'a> {
    shared: Table<'a>,
    /// Each block's own.
    own: Vec<Table<'a>>,
    is_one_box: bool,
    dims: usize,
}

impl<'a> Sides<'a> {
    pub fn new(root: &Table<'a>, blocks: &[Table<'a>], dims: usize) -> Result<Self, CaseError> {
        let table = |parent: &Table<'a>| {
            let table = side_table(parent.section("boundary", KEYS.as_flattened())?, dims)?;
            // A mistake in an entry is reported even if no side takes it.
            for (axis, key) in (0..dims).flat_map(|axis| KEYS[axis].map(|key| (axis, key))) {
                table.optional(key, |entry| side(entry, axis, dims))?;
            }
            Ok(table)
        };
        let is_one_box = root.get("block").is_none();
        if is_one_box {
            root.require("boundary")?;
        }
        Ok(Self {
            shared: table(root)?,
            own: blocks.iter().map(table).collect::<Result<_, _>>()?,
            is_one_box,
            dims,
        })
    }

    fn entry(&self, side: runtime::Side) -> Option<Entry<'a>> {
        entry_for(&self.own[side.block], side).or_else(|| entry_for(&self.shared, side))
    }

    fn all(&self) -> impl Iterator<Item = runtime::Side> + '_ {
        let of_block = |block| {
            (0..self.dims)
                .flat_map(move |axis| [false, true].map(|upper| runtime::Side { block, axis, upper }))
        };
        (0..self.own.len()).flat_map(of_block)
    }

    /// The sides that are periodic unless they touch a block.
    pub fn periodic(&self) -> Result<Vec<runtime::Side>, CaseError> {
        let is_periodic = |at: &runtime::Side| {
            self.entry(*at).is_some_and(|entry| side(&entry, at.axis, self.dims) == Ok(Side::Periodic))
        };
        if let Some(at) =
            self.all().find(|at| self.is_one_box && is_periodic(at) && !is_periodic(&at.opposite()))
        {
            let (entry, other) =
                (self.require(at, at.key())?, self.require(at.opposite(), at.opposite().key())?);
            let complaint =
                format!("is periodic, but {} is not; periodic sides come in pairs", at.opposite().key());
            return Err(entry.conflict(&[&other], complaint));
        }
        Ok(self.all().filter(is_periodic).collect())
    }

    fn require(&self, side: runtime::Side, name: &str) -> Result<Entry<'a>, CaseError> {
        let keys = format!("needs `{}` or `{}`", side.key(), AXES[side.axis]);
        self.entry(side).ok_or_else(|| match self.is_one_box {
            true => self.shared.entry().error(format!("{keys}: every side must be named")),
            false => self.own[side.block]
                .entry()
                .error(format!("{keys}, or else [boundary] does: side {name} touches no other block")),
        })
    }

    /// The condition on each side of [`Domain::boundary`].
    pub fn of(&self, domain: &Domain) -> Result<Vec<Side>, CaseError> {
        for (at, next) in self.all().filter_map(|at| Some((at, domain.neighbour(at)?))) {
            let Some(entry) = self.own[at.block].get(at.key()) else { continue };
            if side(&entry, at.axis, self.dims)? != Side::Periodic {
                let (name, next) = (domain.side_name(at), domain.name(next).unwrap_or_default());
                return Err(entry.error(format!("is for side {name}, which touches block \"{next}\" and so is joined to it; remove the entry")));
            }
        }
        domain
            .boundary()
            .map(|at| side(&self.require(at, &domain.side_name(at))?, at.axis, self.dims))
            .collect()
    }
}

/// Refuses a table of sides that names an axis which the case lacks.
pub(super) fn side_table(sides: Table<'_>, dims: usize) -> Result<Table<'_>, CaseError> {
    match KEYS[dims..].as_flattened().iter().find_map(|key| sides.get(key)) {
        Some(entry) => Err(entry.error("has no place in a 2-D case; remove it, or add z to [domain]")),
        None => Ok(sides),
    }
}

fn side(entry: &Entry, axis: usize, dims: usize) -> Result<Side, CaseError> {
    let plain = |side| entry.parameters(&[]).map(|_| side);
    match entry.kind()?.choice(&KINDS)? {
        Kind::Periodic => plain(Side::Periodic),
        Kind::Slip => plain(Side::Slip),
        Kind::Outflow => plain(Side::Outflow),
        Kind::Pressure => {
            let value = entry.parameters(&["value"])?.optional("value", |entry| entry.scalar_field(dims))?;
            Ok(Side::Pressure { value: value.unwrap_or_else(|| Expression::constant(0.0)) })
        }
        Kind::Inflow => {
            Ok(Side::Inflow { velocity: entry.parameters(&["velocity"])?.require("velocity")?.field(dims)? })
        }
        Kind::Wall => {
            let velocity =
                entry.parameters(&["velocity"])?.optional("velocity", |entry| entry.field(dims))?;
            let velocity = velocity.unwrap_or_else(zero_vector);
            if velocity[axis].as_constant() == Some(0.0) {
                return Ok(Side::Wall { velocity });
            }
            let normal = AXES[axis];
            let complaint = format!("is a wall, so its {normal} velocity must be 0; for flow use \"inflow\"");
            Err(entry.conflict(&[], complaint))
        }
    }
}
