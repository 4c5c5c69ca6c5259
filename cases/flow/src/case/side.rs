//! The kinds of side that a flow's `[boundary]` section can name.

use halocline_driver::expression::Expression;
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

    /// The velocity that it prescribes, if any.
    pub fn velocity(&self) -> Option<&[Expression; 3]> {
        match self {
            Self::Wall { velocity } | Self::Inflow { velocity } => Some(velocity),
            _ => None,
        }
    }

    pub fn is_outflow(&self) -> bool {
        *self == Self::Outflow
    }

    pub fn is_opening(&self) -> bool {
        matches!(self, Self::Pressure { .. })
    }

    /// Whether it leaves the flow through it to the fluid.
    pub fn is_open(&self) -> bool {
        self.is_outflow() || self.is_opening()
    }

    /// Whether the flow through it is prescribed or carried out.
    pub fn has_flux(&self) -> bool {
        matches!(self, Self::Inflow { .. } | Self::Outflow)
    }

    pub fn varies_in_time(&self) -> bool {
        self.velocity().is_some_and(|velocity| velocity.iter().any(Expression::varies_in_time))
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

/// None for a periodic side.
pub(super) fn read(entry: &Entry, axis: usize, dims: usize) -> Result<Option<Side>, CaseError> {
    let plain = |side| entry.parameters(&[]).map(|_| side);
    match entry.kind()?.choice(&KINDS)? {
        Kind::Periodic => plain(None),
        Kind::Slip => plain(Some(Side::Slip)),
        Kind::Outflow => plain(Some(Side::Outflow)),
        Kind::Pressure => {
            let value = entry.parameters(&["value"])?.optional("value", |entry| entry.scalar_field(dims))?;
            Ok(Some(Side::Pressure { value: value.unwrap_or_else(|| Expression::constant(0.0)) }))
        }
        Kind::Inflow => Ok(Some(Side::Inflow {
            velocity: entry.parameters(&["velocity"])?.require("velocity")?.field(dims)?,
        })),
        Kind::Wall => {
            let velocity =
                entry.parameters(&["velocity"])?.optional("velocity", |entry| entry.field(dims))?;
            let velocity = velocity.unwrap_or_else(zero_vector);
            if velocity[axis].as_constant() == Some(0.0) {
                return Ok(Some(Side::Wall { velocity }));
            }
            let normal = AXES[axis];
            let complaint = format!("is a wall, so its {normal} velocity must be 0; for flow use \"inflow\"");
            Err(entry.conflict(&[], complaint))
        }
    }
}
