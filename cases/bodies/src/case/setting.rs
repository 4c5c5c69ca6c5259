//! What the bodies need to know of the rest of a case.

use halocline_runtime::{Domain, Precision, Side};

use super::Body;
use super::immersed::Immersed;

pub struct Setting<'a> {
    pub bodies: &'a [Body],
    pub immersed: &'a Immersed,
    /// The names of the case's scalars.
    pub scalars: Vec<&'a str>,
    pub domain: &'a Domain,
    /// The sides that are solid. Fluid passes through the other sides of the domain's boundary.
    pub walls: Vec<Side>,
    /// The density of the fluid.
    pub density: f64,
    pub gravity: [f64; 3],
    pub precision: Precision,
    /// Whether a Courant number chooses the steps.
    pub is_adaptive: bool,
}

impl Setting<'_> {
    /// Whether probes stand along the markers' normals.
    pub(crate) fn needs_normal_rates(&self) -> bool {
        self.immersed.sharp.is_some() || self.bodies.iter().any(Body::has_gradient)
    }
}
