//! The kinds of side that a flow's `[boundary]` section can name.

use halocline_driver::expression::Expression;
use halocline_driver::input::keys::{Kind, optional, required};
use halocline_driver::input::{CaseError, Entry, zero_vector};
use halocline_runtime::AXES;

/// The condition on one side of the domain.
#[derive(Clone, Debug, PartialEq)]
pub enum Side {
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

    /// The velocity that the side prescribes, if any.
    pub fn velocity(&self) -> Option<&[Expression; 3]> {
        match self {
            Self::Wall { velocity } | Self::Inflow { velocity } => Some(velocity),
            _ => None,
        }
    }

    pub fn is_outflow(&self) -> bool {
        *self == Self::Outflow
    }

    pub fn has_given_pressure(&self) -> bool {
        matches!(self, Self::Pressure { .. })
    }

    /// Whether the flow through the side is part of the solution, not prescribed.
    pub fn is_open(&self) -> bool {
        self.is_outflow() || self.has_given_pressure()
    }

    /// Whether the side sets its own normal velocity: by prescription, or by the advective outlet condition.
    pub fn has_flux(&self) -> bool {
        matches!(self, Self::Inflow { .. } | Self::Outflow)
    }

    pub fn varies_in_time(&self) -> bool {
        self.velocity().is_some_and(|velocity| velocity.iter().any(Expression::varies_in_time))
    }
}

#[derive(Clone, Copy)]
enum Type {
    Periodic,
    Wall,
    Slip,
    Inflow,
    Outflow,
    Pressure,
}

const TYPES: [(&str, Type); 6] = [
    ("periodic", Type::Periodic),
    ("wall", Type::Wall),
    ("slip", Type::Slip),
    ("inflow", Type::Inflow),
    ("outflow", Type::Outflow),
    ("pressure", Type::Pressure),
];

pub(super) fn keys() -> Kind {
    Kind::variants([
        (&["periodic", "slip", "outflow"], vec![]),
        (&["wall"], vec![optional("velocity", Kind::Vector, "Along the wall; it may use x, y, z and t")]),
        (&["inflow"], vec![required("velocity", Kind::Vector, "It may use x, y, z and t")]),
        (&["pressure"], vec![optional("value", Kind::Number, "The pressure; by default 0")]),
    ])
}

/// None for a periodic side.
pub(super) fn read(entry: &Entry, axis: usize, dims: usize) -> Result<Option<Side>, CaseError> {
    let (chosen, side) = (entry.variant()?.choice(&TYPES)?, entry.parameters()?);
    match chosen {
        Type::Periodic => Ok(None),
        Type::Slip => Ok(Some(Side::Slip)),
        Type::Outflow => Ok(Some(Side::Outflow)),
        Type::Pressure => {
            let value = side.optional("value", |entry| entry.scalar_field(dims))?;
            Ok(Some(Side::Pressure { value: value.unwrap_or_else(|| Expression::constant(0.0)) }))
        }
        Type::Inflow => Ok(Some(Side::Inflow { velocity: side.require("velocity")?.field(dims)? })),
        Type::Wall => {
            let velocity = side.optional("velocity", |entry| entry.field(dims))?.unwrap_or_else(zero_vector);
            if velocity[axis].as_constant() == Some(0.0) {
                return Ok(Some(Side::Wall { velocity }));
            }
            let normal = AXES[axis];
            let complaint = format!("is a wall, so its {normal} velocity must be 0; for flow use \"inflow\"");
            Err(entry.conflict(&[], complaint))
        }
    }
}
