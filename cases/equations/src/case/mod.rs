//! The sections of a case file that describe a system of equations.

mod choice;
mod side;

pub use choice::{name, spelt};
use halocline_driver::case::{ModelKeys, Reading, Step, Unknown};
use halocline_driver::expression::Expression;
use halocline_driver::input::keys::{Kind, optional, required};
use halocline_driver::input::{CaseError, Entry, Source, Table};
use halocline_driver::output::Diagnostic;
use halocline_driver::output::report::plot::Fit;
use halocline_flow::case::{PRECISIONS, read_integrator, read_parameters, read_solver, solver_keys};
use halocline_runtime::generated::{Input, Role, Type};
use halocline_runtime::{AXES, Equation, Integrator, Kernel, Precision};
pub use side::Condition;

/// The case of an equation. Its `fields` are those that are solved for, and then the outputs.
pub type Case = halocline_driver::case::Case<Settings>;

/// The section by which a case says that it is no flow.
pub const SECTION: &str = "equation";

/// What a case may choose from. Of several equations that suit it, the first is taken.
#[derive(Clone)]
pub struct Choices {
    pub equations: Vec<Equation>,
    pub integrators: Vec<Integrator>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub equation: Equation,
    pub dims: usize,
    pub parameters: Vec<f64>,
    /// For each field, each of its components.
    pub initial: Vec<Vec<Expression>>,
    /// For each side of the domain's boundary and each field, each of its components.
    pub sides: Vec<Vec<Vec<Condition>>>,
    pub integrator: Integrator,
    pub precision: Precision,
    pub solver: halocline_solvers::Settings,
    /// Whether a source makes the `[exact]` fields a solution.
    pub is_manufactured: bool,
}

impl Settings {
    /// The fields that are solved for.
    pub fn unknowns(&self) -> &'static [Input] {
        unknowns(self.equation)
    }

    /// The kernels `stage`, `measure` and `output`.
    pub fn kernels(&self) -> [Option<&'static Kernel>; 3] {
        self.equation.0.kernels[usize::from(self.dims > 1)]
    }

    pub fn halo(&self) -> usize {
        self.kernels().into_iter().flatten().map(Kernel::halo).max().unwrap_or(0)
    }

    /// Whether any tendency has a part to take implicitly.
    pub fn is_stiff(&self) -> bool {
        is_stiff(self.equation)
    }
}

fn unknowns(equation: Equation) -> &'static [Input] {
    &equation.0.inputs[..equation.0.inputs.partition_point(|it| it.ty.is_field())]
}

fn is_stiff(equation: Equation) -> bool {
    equation
        .0
        .measures
        .iter()
        .any(|it| matches!(it.0, Role::ImplicitDiffusion | Role::ImplicitHyperdiffusion))
}

/// Every key that the case of an equation may have.
pub fn keys(choices: &Choices) -> Kind {
    let value = Kind::AnyOf(vec![Kind::Number, Kind::Vector]);
    let equation = vec![
        required("name", Kind::Choice(choice::names(choices)), "A registered equation"),
        optional("parameters", Kind::OpenTable(Vec::new(), Kind::Number.into()), "Its numbers, by name"),
    ];
    let scheme = vec![
        optional(
            "integrator",
            Kind::Choice(choices.integrators.iter().map(Integrator::name).collect()),
            "The time integrator",
        ),
        halocline_driver::input::keys::choice("precision", &PRECISIONS, "The number format of the fields"),
    ];
    let vectors = choices.equations.iter().flat_map(|it| it.0.inputs.iter().chain(it.0.outputs));
    let vectors = vectors
        .filter(|it| it.ty.length(3).is_some())
        .map(|it| optional(it.name, value.clone(), "An exact field"));
    halocline_driver::case::keys(ModelKeys {
        sections: vec![
            required(SECTION, Kind::Table(equation), "The equation to solve"),
            optional("initial", Kind::OpenTable(Vec::new(), value.clone().into()), "Each field at t = 0"),
            optional(
                "scheme",
                Kind::OpenTable(scheme, Kind::Number.into()),
                "The integrator, and the equation's generics by name",
            ),
            solver_keys(),
        ],
        least_dims: 1,
        side: side::keys(&value),
        output: Vec::new(),
        exact: vectors.collect(),
    })
}

pub fn read(source: &Source, choices: &Choices) -> Result<Case, CaseError> {
    let keys = keys(choices);
    let root = source.root(&keys).table()?;
    let section = root.require(SECTION)?.table()?;
    let named = choice::named(&section.require("name")?, choices)?;
    let (reading, sides) = Reading::begin(source, &keys, 1, &|entry, axis, dims| {
        side::read(entry, unknowns(named[0]), axis, dims)
    })?;
    let dims = reading.domain.shown_dims();
    let (equation, scheme) = choice::by_scheme(&root, &section.require("name")?, named.clone(), dims)?;
    if matches!(reading.time.step, Step::Cfl(_)) && !equation.0.has_rate {
        let complaint = format!(
            "needs a `wave_speed` or a `stable_step` in the equation \"{}\"; or give time.dt",
            name(equation)
        );
        return Err(root.section("time")?.require("cfl")?.error(complaint));
    }
    let default = if is_stiff(equation) { "ars222" } else { "ssp-rk3" };
    let settings = Settings {
        parameters: read_parameters(&section, equation.0.inputs)?,
        initial: Vec::new(),
        integrator: read_integrator(&scheme, &choices.integrators, default)?,
        precision: scheme.choice("precision", &PRECISIONS)?,
        solver: read_solver(&root, &reading.domain)?,
        is_manufactured: false,
        equation,
        dims,
        sides,
    };
    // Fields on faces come last among the outputs, to be shown at cell centres.
    let on_faces = unknowns(equation).iter().filter(|it| it.ty == Type::Faces).count();
    let shown = unknowns(equation).iter().chain(&equation.0.outputs[..equation.0.outputs.len() - on_faces]);
    let fields = shown
        .map(|it| if it.ty == Type::Cells { Unknown::scalar(it.name) } else { Unknown::vector(it.name) });
    let mut case = reading.finish(fields.collect(), settings)?;
    case.initial = read_initial(&root, &case)?;
    case.layout.diagnostics = diagnostics(equation, dims);
    let exact =
        case.fields.iter().filter(|field| field.exact.is_some()).flat_map(|field| field.components(dims));
    let errors = Vec::from_iter(exact.map(|name| format!("{name}_error")));
    case.layout.sampled.extend(errors);
    Ok(case)
}

/// A field's value, with an expression for each component.
fn components(entry: &Entry, field: &Input, dims: usize) -> Result<Vec<Expression>, CaseError> {
    Ok(if field.ty == Type::Cells {
        vec![entry.scalar_field(dims)?]
    } else {
        entry.field(dims)?[..dims].into()
    })
}

fn read_initial(root: &Table, case: &Case) -> Result<Vec<Vec<Expression>>, CaseError> {
    let section = root.section_of("initial", &Vec::from_iter(case.unknowns().iter().map(|it| it.name)))?;
    let each = case.unknowns().iter().zip(&case.fields).map(|(input, field)| {
        let default =
            input.default.map(|value| vec![Expression::constant(value); field.components(case.dims).len()]);
        match (section.get(input.name), field.exact.clone().or(default)) {
            (None, Some(otherwise)) => Ok(otherwise),
            _ => components(&section.require(input.name)?, input, case.dims),
        }
    });
    each.collect()
}

/// The integrals and the least values, in the order of the equation's measures.
fn diagnostics(equation: Equation, dims: usize) -> Vec<Diagnostic> {
    let mut all = Vec::new();
    for &(role, name, is_vector) in equation.0.measures {
        let columns = match role {
            Role::Integral if is_vector => AXES[..dims].iter().map(|axis| format!("{name}_{axis}")).collect(),
            Role::Integral => vec![name.into()],
            Role::Positive => vec![format!("least_{name}")],
            _ => Vec::new(),
        };
        all.extend(columns.iter().map(|column| Diagnostic::new(column, column, "", Fit::Whole)));
    }
    all
}
