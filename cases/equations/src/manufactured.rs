//! The source S = ∂u/∂t − K(u) that makes given fields u a solution.
//!
//! K is the limit of the declared tendency as the cells shrink. The tendency is evaluated on series in the cell size h, which
//! leaves no truncation error.

use std::collections::HashMap;

use halocline_codegen::ir::{Binary, Bound, Id, Kernel, Node, Sink};
use halocline_codegen::signature::Slot;
use halocline_driver::expression::{Expression, Series};
use halocline_driver::{Error, Result};
use halocline_flow::clock::scattered;
use halocline_runtime::{Blocks, Field, indices};
use halocline_workbench::number::{format_number, format_vector};

use crate::case::Case;
use crate::state::{State, position};

/// A residual below this fraction of the terms that make it is round-off, or comes from constants typed with few digits.
const NEGLIGIBLE: f64 = 1e-6;
const SAMPLES: usize = 200;
/// The cells to a side, as a closure sees them.
const FAR: f64 = 1e6;

/// One value of a tendency. Operands are earlier steps.
enum Step {
    Constant(Series),
    Time,
    /// The coordinate along an axis, or an exact field, this many cells from the point.
    Coordinate(usize, f64),
    Exact(Expression, [f64; 3]),
    Function(&'static str, usize),
    Binary(Binary, usize, usize),
    Select([usize; 3]),
}

/// The residual of one component.
struct Residual {
    name: String,
    exact: Expression,
    steps: Vec<Step>,
    /// The terms of a series that it takes to reach the limit.
    terms: usize,
}

pub struct Source {
    residuals: Vec<Residual>,
    dims: usize,
}

impl Source {
    /// `None` unless every field has an exact solution.
    pub fn new(case: &Case) -> Option<Self> {
        let unknowns = &case.fields[..case.unknowns().len()];
        let exact: Vec<_> = unknowns.iter().map(|field| field.exact.clone()).collect::<Option<_>>()?;
        let (kernel, mut residuals) = (case.kernels()[0]?.ir(case.dims.max(2))?, Vec::new());
        for (field, unknown) in unknowns.iter().enumerate() {
            for (component, name) in unknown.components(case.dims).into_iter().enumerate() {
                // The register `kept` becomes the tendency, if all else that the stage takes is zero.
                let param = case.equation.0.inputs.len() + 1 + 3 * field + 1;
                let effect =
                    kernel.effects.iter().find(|it| it.sink == Sink::Store(Slot { param, component }))?;
                let mut builder = Builder {
                    kernel: &kernel,
                    case,
                    exact: &exact,
                    steps: Vec::new(),
                    known: HashMap::new(),
                };
                builder.step(effect.value, [0; 3]);
                let mut residual =
                    Residual { name, exact: exact[field][component].clone(), steps: builder.steps, terms: 2 };
                while residual.terms < Series::TERMS
                    && samples(case)
                        .take(8)
                        .any(|(point, time)| residual.tendency(point, time, residual.terms).is_none())
                {
                    residual.terms += 1;
                }
                residuals.push(residual);
            }
        }
        Some(Self { residuals, dims: case.dims })
    }

    /// The component with the largest source on a sample of points, and that source, unless all are negligible.
    pub fn largest(&self, case: &Case) -> Option<(&str, f64)> {
        let (mut largest, mut scale) = (("", 0.0), 0.0_f64);
        for (residual, (point, time)) in
            self.residuals.iter().flat_map(|it| samples(case).map(move |sample| (it, sample)))
        {
            let source = residual.value(point, time).abs();
            let (rate, value) = (residual.exact.rate(point, time), residual.exact.value(point, time));
            scale = scale.max(rate.abs()).max(value.abs() / case.time.end().unwrap_or(1.0));
            if source > largest.1 || source.is_nan() {
                largest = (&residual.name, source);
            }
        }
        (largest.1 > NEGLIGIBLE * scale || largest.1.is_nan()).then_some(largest)
    }

    pub fn varies_in_time(&self) -> bool {
        let uses_time = |it: &Residual| {
            it.exact.varies_in_time() || it.steps.iter().any(|step| matches!(step, Step::Time))
        };
        self.residuals.iter().any(uses_time)
    }

    /// Sets `state` to the source at `time`.
    pub fn sample(&self, blocks: &Blocks, state: &mut State, time: f64) -> Result<()> {
        for (at, residual) in state.components().into_iter().zip(&self.residuals) {
            for (block, part) in blocks.iter().zip(&mut state.parts) {
                let field: &mut Field = at.of(part);
                let point = |index| position(block, field, index);
                let points = Vec::from_iter(indices(field.view().shape()).map(point));
                let values = residual.at_all(&points, time, block.device().threads());
                if let Some(n) = values.iter().position(|value| !value.is_finite()) {
                    let (name, place, time) =
                        (&residual.name, format_vector(&points[n][..self.dims]), format_number(time));
                    return Err(Error::Case(format!(
                        "no source can be derived for {name} at {place}, t = {time}: [exact] is not smooth there, or the tendency has no limit as the cells shrink"
                    )));
                }
                field.view_mut().copy_from(&values)?;
            }
        }
        Ok(())
    }
}

/// Points and times all over a run.
fn samples(case: &Case) -> impl Iterator<Item = ([f64; 3], f64)> {
    (1..=SAMPLES).map(|n| {
        let grid = &case.domain.grids()[n % case.domain.grids().len()];
        let cells =
            [0, 1, 2].map(|a| grid.shape()[a] as f64 * (n as f64 * [2.0_f64, 3.0, 7.0][a].sqrt()).fract());
        (grid.point(cells), scattered(n) * case.time.end().unwrap_or(1.0))
    })
}

impl Residual {
    fn at_all(&self, points: &[[f64; 3]], time: f64, threads: usize) -> Vec<f64> {
        std::thread::scope(|scope| {
            let shares = points.chunks(points.len().div_ceil(threads.max(1)));
            let work = |share| {
                scope.spawn(move || Vec::from_iter(<[_]>::iter(share).map(|&point| self.value(point, time))))
            };
            Vec::from_iter(shares.map(work))
                .into_iter()
                .flat_map(|it| it.join().expect("it does not panic"))
                .collect()
        })
    }

    fn value(&self, point: [f64; 3], time: f64) -> f64 {
        let tendency = (self.terms..=Series::TERMS)
            .filter_map(|terms| self.tendency(point, time, terms))
            .find(|it| !it.is_nan());
        self.exact.rate(point, time) - tendency.unwrap_or(f64::NAN)
    }

    /// The limit of the tendency, if series of so many `terms` reach it.
    fn tendency(&self, point: [f64; 3], time: f64, terms: usize) -> Option<f64> {
        let mut values = Vec::<Series>::with_capacity(self.steps.len());
        for step in &self.steps {
            values.push(match *step {
                Step::Constant(value) => value,
                Step::Time => time.into(),
                Step::Coordinate(axis, cells) => Series::line(point[axis], cells, terms),
                Step::Exact(ref exact, cells) => {
                    exact.series([0, 1, 2].map(|a| Series::line(point[a], cells[a], terms)), time)
                }
                Step::Function(name, a) => values[a].function(name),
                Step::Binary(op, a, b) => apply(op, values[a], values[b]),
                Step::Select([condition, a, b]) => {
                    values[if values[condition].leading() == 0.0 { b } else { a }]
                }
            });
        }
        values.last()?.limit()
    }
}

fn apply(op: Binary, a: Series, b: Series) -> Series {
    let (excess, truth) = (|| (a - b).leading(), |holds: bool| f64::from(holds).into());
    match op {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul => a * b,
        Binary::Div => a / b,
        Binary::Pow => a.pow(b),
        Binary::Min | Binary::Max if (excess() < 0.0) == (op == Binary::Min) => a,
        Binary::Min | Binary::Max => b,
        Binary::Less => truth(excess() < 0.0),
        Binary::LessEqual => truth(excess() <= 0.0),
        Binary::Greater => truth(excess() > 0.0),
        Binary::GreaterEqual => truth(excess() >= 0.0),
        Binary::Equal => truth(excess() == 0.0),
        Binary::NotEqual => truth(excess() != 0.0),
        Binary::And => truth(a.leading() != 0.0 && b.leading() != 0.0),
        Binary::Or => truth(a.leading() != 0.0 || b.leading() != 0.0),
    }
}

struct Builder<'a> {
    kernel: &'a Kernel,
    case: &'a Case,
    exact: &'a [Vec<Expression>],
    steps: Vec<Step>,
    known: HashMap<(Node, [i32; 3]), usize>,
}

impl Builder<'_> {
    /// The step for a node, so many half cells from the point.
    fn step(&mut self, id: Id, at: [i32; 3]) -> usize {
        let (node, cells) = (self.kernel.graph[id], at.map(|halves| f64::from(halves) / 2.0));
        let key = (
            node,
            if matches!(node, Node::Const(_) | Node::Scalar(_) | Node::Width(_)) { [0; 3] } else { at },
        );
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let constant = |value: f64| Step::Constant(value.into());
        let step = match node {
            Node::Shift(value, by) => return self.step(value, [0, 1, 2].map(|a| at[a] + by[a])),
            // The left side of a compact operator tends to the identity.
            Node::Solve(right_side, ..) => return self.step(right_side, at),
            Node::Const(number) => constant(number.to_f64()),
            Node::Scalar(Slot { param, .. }) => match self.case.parameters.get(param - self.exact.len()) {
                Some(&value) => constant(value),
                None if param == self.case.equation.0.inputs.len() => Step::Time,
                None => constant(f64::from(param + 1 == self.kernel.signature.params.len())),
            },
            Node::Load(Slot { param, component }, _) => self
                .exact
                .get(param)
                .map_or(constant(0.0), |exact| Step::Exact(exact[component].clone(), cells)),
            Node::Width(_) => Step::Constant(Series::line(0.0, 1.0, Series::TERMS)),
            Node::Coordinate(axis) => Step::Coordinate(axis, cells[axis]),
            Node::Position(_) => constant(0.0),
            Node::Bound(bound, _) => constant(if bound == Bound::LowerSide { -FAR } else { FAR }),
            Node::Unary(op, a) => Step::Function(op.symbol(), self.step(a, at)),
            Node::Binary(op, a, b) => Step::Binary(op, self.step(a, at), self.step(b, at)),
            Node::Select(condition, a, b) => Step::Select([condition, a, b].map(|id| self.step(id, at))),
            other => unreachable!("a tendency has no {other:?}"),
        };
        self.steps.push(step);
        self.known.insert(key, self.steps.len() - 1);
        self.steps.len() - 1
    }
}
