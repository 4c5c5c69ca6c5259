//! What a flow adds to `summary.json`.

use serde::Serialize;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Figures {
    /// The mean iterations of a pressure solve. Left out if it is direct.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pressure_iterations: Option<f64>,
    /// The same for a component of the velocity, with a sharp method.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub velocity_iterations: Option<f64>,
    /// How often a stage was taken, on average, if the coupling is strong.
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
    /// The greatest in any cell and step of this run.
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
    /// This and the next two are left out for a thin shell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume: Option<f64>,
    /// In the shape's own coordinates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub centroid: Option<[f64; 3]>,
    /// About the centroid, at unit density.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inertia: Option<[[f64; 3]; 3]>,
    /// The fluid's force on it in the last step.
    pub force: [f64; 3],
    /// Left out if the run was too short.
    #[serde(flatten)]
    pub statistics: Option<Statistics>,
    /// Left out where nothing gives a speed or an area to base them on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coefficients: Option<Coefficients>,
}

/// What a body did over the last part of a run. An amplitude is half the range.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Statistics {
    /// The first and the last time.
    pub window: [f64; 2],
    pub mean_force: [f64; 3],
    pub force_amplitude: [f64; 3],
    pub mean_torque: [f64; 3],
    pub torque_amplitude: [f64; 3],
    pub mean_velocity: [f64; 3],
    pub position_amplitude: [f64; 3],
    /// That of the component of the force that varies most.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency: Option<f64>,
}

/// The same over ½ ρ `speed`² `area`, and for a torque also over `length`.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Coefficients {
    pub speed: f64,
    pub length: f64,
    pub area: f64,
    pub mean_force: [f64; 3],
    pub force_amplitude: [f64; 3],
    pub mean_torque: [f64; 3],
    /// The mean force along the wind, if there is one.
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
