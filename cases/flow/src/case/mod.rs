//! The sections of a case file that describe a flow.

mod fluid;
mod order;
mod scalar;
mod scheme;
mod side;
mod surface;
mod term;
mod warnings;

pub use fluid::Fluid;
use halocline_bodies::case::{self as bodies, Body, Context, Coupling, Immersed, Setting};
use halocline_driver::case::{ModelKeys, Reading, Step, Unknown};
use halocline_driver::expression::Expression;
use halocline_driver::input::keys::{Kind, optional};
use halocline_driver::input::{CaseError, Entry, Source};
pub use order::losses;
pub use scalar::{Scalar, ScalarSide};
pub use scheme::{
    Collision, DEFAULT_PROJECTION, Diffusion, Lattice, Names, PRECISIONS, Scheme, read_integrator,
    read_solver, solver_keys,
};
pub use side::Side;
pub use surface::{Over, Surface};
pub use term::{Term, read_parameters};
pub use warnings::warnings;

/// The case of a flow. Its `fields` are the velocity and then each scalar.
pub type Case = halocline_driver::case::Case<Settings>;

/// What a flow reads from a case. Its vectors always have three entries; in 2-D the third is the constant 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// The condition on each side of the domain's boundary.
    pub sides: Vec<Side>,
    pub fluid: Fluid,
    pub initial_velocity: [Expression; 3],
    pub scheme: Scheme,
    /// How the pressure and implicit diffusion are solved for.
    pub solver: halocline_solvers::Settings,
    pub immersed: Immersed,
    /// In the order of the file.
    pub bodies: Vec<Body>,
    pub scalars: Vec<Scalar>,
    pub terms: Vec<Term>,
    pub surfaces: Vec<Surface>,
    /// The time from which running means are taken, if the case asks for them.
    pub means_from: Option<f64>,
    /// The time from which the summary's statistics of the bodies are taken, if the case gives one.
    pub forces_from: Option<f64>,
}

impl Settings {
    /// Whether each stage is iterated, for the strong coupling of free bodies.
    pub fn repeats_stages(&self) -> bool {
        self.immersed.coupling != Coupling::Loose && self.bodies.iter().any(|body| body.free.is_some())
    }
}

/// What the bodies need to know of a case.
pub fn setting(case: &Case) -> Setting<'_> {
    let sides = case.domain.boundary().zip(&case.sides);
    Setting {
        bodies: &case.bodies,
        immersed: &case.immersed,
        scalars: case.scalars.iter().map(|scalar| &scalar.name[..]).collect(),
        domain: &case.domain,
        walls: sides.filter(|(_, side)| !side.lets_fluid_through()).map(|(at, _)| at).collect(),
        density: case.fluid.density,
        gravity: case.fluid.gravity,
        precision: case.scheme.precision,
        is_adaptive: matches!(case.time.step, Step::Cfl(_)),
    }
}

/// Every key that the case of a flow may have.
pub fn keys(names: &Names) -> Kind {
    halocline_driver::case::keys(ModelKeys {
        sections: vec![
            fluid::keys(),
            fluid::initial_keys(),
            scheme::keys(names),
            scheme::solver_keys(),
            bodies::immersed::keys(&names.delta),
            bodies::keys(),
            scalar::keys(names),
            surface::keys(),
            term::keys(names),
        ],
        least_dims: 2,
        side: side::keys(),
        output: vec![
            optional("means_from", Kind::Number, "The time at which running means begin"),
            optional("forces_from", Kind::Number, "The time at which the statistics of the forces begin"),
        ],
        exact: vec![optional("velocity", Kind::Vector, "The exact velocity; it may use x, y, z and t")],
    })
}

pub fn read(source: &Source, names: &Names) -> Result<Case, CaseError> {
    let keys = keys(names);
    let (reading, sides) = Reading::begin(source, &keys, 2, &side::read)?;
    let (root, domain, dims) = (&reading.root, &reading.domain, reading.domain.dims());
    let scalars = scalar::read(root, domain, &sides, names)?;
    let scheme = scheme::read(root, names)?;
    if let Some(entry) = root.get("scalar").filter(|_| scheme.lattice.is_some() && !scalars.is_empty()) {
        return Err(entry.error("needs scheme.method = \"projection\": the lattice carries no scalars"));
    }
    let mut immersed = bodies::immersed::read(root, &names.delta, scheme.lattice.is_some())?;
    let context = Context {
        dims,
        inputs: &source.inputs,
        time: reading.time,
        is_sharp: immersed.sharp.is_some(),
        scalars: scalars.iter().map(|scalar| &scalar.name[..]).collect(),
    };
    let bodies = bodies::read(root, &context)?;
    immersed.sharp.take_if(|_| bodies.is_empty());
    let terms = term::read(root, names, &scalars)?;
    if let Some(entry) = root.get("term").filter(|_| scheme.lattice.is_some() && !terms.is_empty()) {
        return Err(entry.error("needs scheme.method = \"projection\": the lattice takes no terms"));
    }
    let mut fields = vec![Unknown::vector("velocity")];
    fields.extend(scalars.iter().map(|it| Unknown::scalar(&it.name)));
    let mut settings = Settings {
        fluid: fluid::read(root, domain, &sides, scheme.lattice.is_some())?,
        initial_velocity: fluid::read_initial_velocity(root, dims)?,
        solver: scheme::read_solver(root, domain)?,
        forces_from: reading.output_keys.optional("forces_from", Entry::non_negative)?,
        means_from: reading.output_keys.optional("means_from", Entry::non_negative)?,
        surfaces: surface::read(root, domain, &bodies)?,
        scheme,
        immersed,
        scalars,
        bodies,
        sides,
        terms,
    };
    order::apply(root, domain, names, &mut settings)?;
    reading.finish(fields, settings)
}
