//! What a flow adds to `summary.json`.

use serde::Serialize;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Figures {
    /// The mean number of iterations per pressure solve. Left out for a direct solver.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pressure_iterations: Option<f64>,
    /// The mean number of iterations per solve for a component of the velocity, with a sharp method.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub velocity_iterations: Option<f64>,
    /// The mean number of iterations per stage, with strong fluid–body coupling.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coupling_iterations: Option<f64>,
    /// Left out for the projection method.
    #[serde(flatten)]
    pub lattice: Option<LatticeSummary>,
    /// The immersed bodies.
    pub bodies: Vec<BodySummary>,
    /// The transported scalars. Left out if there are none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub scalars: Vec<ScalarSummary>,
}

/// The figures of a lattice Boltzmann run.
#[derive(Clone, Debug, Serialize)]
pub struct LatticeSummary {
    /// Million lattice updates a second, in the median step.
    pub mlups: Option<f64>,
    pub relaxation_time: f64,
    /// The greatest Mach number in any cell and step of this run.
    pub mach: f64,
}

/// The figures of one body.
#[derive(Clone, Debug, Default, Serialize)]
pub struct BodySummary {
    /// The name, which is also that of its table.
    pub name: String,
    /// The number of surface markers.
    pub markers: usize,
    pub area: f64,
    /// The volume, the centroid and the inertia are left out for a thin shell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume: Option<f64>,
    /// In the shape's own coordinates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub centroid: Option<[f64; 3]>,
    /// About the centroid, at unit density.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inertia: Option<[[f64; 3]; 3]>,
    /// The fluid's force on the body in the last step.
    pub force: [f64; 3],
    /// Left out if the run was too short.
    #[serde(flatten)]
    pub statistics: Option<Statistics>,
    /// Left out if the case gives no reference speed or area.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coefficients: Option<Coefficients>,
    /// One for each scalar that it has a condition for. Left out if there are none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub scalars: Vec<ExchangeSummary>,
}

/// What passes between a body and one scalar, averaged like its [`Statistics`].
#[derive(Clone, Debug, Default, Serialize)]
pub struct ExchangeSummary {
    pub name: String,
    /// The rate at which the fluid gains the scalar.
    pub flux: f64,
    /// The mean of the scalar over the surface.
    pub mean: f64,
    pub nusselt: f64,
}

/// What a body did over the last part of a run. An amplitude is half the range.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Statistics {
    /// The first and the last time of the averaging window.
    pub window: [f64; 2],
    pub mean_force: [f64; 3],
    pub force_amplitude: [f64; 3],
    pub mean_torque: [f64; 3],
    pub torque_amplitude: [f64; 3],
    pub mean_velocity: [f64; 3],
    pub position_amplitude: [f64; 3],
    /// The frequency of the component of the force that varies most.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency: Option<f64>,
}

/// The loads of [`Statistics`] as coefficients: F / (½ ρ `speed`² `area`), with a torque also divided by
/// `length`.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Coefficients {
    pub speed: f64,
    pub length: f64,
    pub area: f64,
    pub mean_force: [f64; 3],
    pub force_amplitude: [f64; 3],
    pub mean_torque: [f64; 3],
    /// The coefficient of the mean force along the oncoming flow, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drag: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strouhal: Option<f64>,
}

/// The last values of one scalar.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ScalarSummary {
    pub name: String,
    pub mean: f64,
    pub least: f64,
    pub greatest: f64,
}
