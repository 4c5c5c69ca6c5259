//! Reading fields at points and in planes, across blocks and ranks.

mod footprint;
mod plane;
mod points;

pub use footprint::Footprint;
pub use plane::Plane;
pub use points::{Points, Site};
