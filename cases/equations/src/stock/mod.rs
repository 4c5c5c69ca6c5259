//! The equations that come with Halocline.

pub mod cahn_hilliard;
pub mod euler;
pub mod shallow_water;
