//! The boundary conditions of all fields of an equation.

use halocline_driver::Result;
use halocline_flow::conditions::BoundaryConditions;
use halocline_flow::driving::Sampler;
use halocline_flow::place::Place;
use halocline_runtime::generated::Type;
use halocline_runtime::{self as runtime, Blocks, scale_into};

use crate::case::{Case, Condition};
use crate::state::{Component, State};

pub struct Boundary {
    dims: usize,
    pub each: Vec<Conditions>,
}

/// The conditions of one component.
pub struct Conditions {
    pub component: Component,
    pub bcs: BoundaryConditions,
    field: &'static str,
    /// For each side of the case.
    given: Vec<Condition>,
}

impl Boundary {
    pub fn new(case: &Case, blocks: &Blocks, state: &State) -> Result<Self> {
        let conditions = |component @ Component { field, index }| {
            let given = Vec::from_iter(case.sides.iter().map(|side| side[field][index].clone()));
            let staggered = (case.unknowns()[field].ty == Type::Faces).then_some(index);
            let bcs = BoundaryConditions::new(blocks, staggered, |side| match &given[side] {
                Condition::Value(_) => Some(runtime::Condition::Dirichlet),
                Condition::Gradient(it) => {
                    (it.as_constant() != Some(0.0)).then_some(runtime::Condition::Neumann)
                }
            })?;
            Ok(Conditions { component, bcs, field: case.unknowns()[field].name, given })
        };
        let mut boundary = Self {
            dims: case.dims,
            each: state.components().into_iter().map(conditions).collect::<Result<_>>()?,
        };
        boundary.sample(0.0, true).map(|()| boundary)
    }

    /// Samples the values at `time`: on `all` sides, or on those where they vary in time.
    fn sample(&mut self, time: f64, all: bool) -> Result<()> {
        for Conditions { bcs, field, given, .. } in &mut self.each {
            let sides = bcs.each.iter_mut().map(|bc| (given[bc.place.whole].expression(), bc));
            for (expression, bc) in sides.filter(|(expression, _)| all || expression.varies_in_time()) {
                let mut sampler = Sampler::at(time);
                bc.sample(expression, 1.0, &mut sampler)?;
                sampler.finish(|| format!("boundary.{}.{field}", bc.place.name), self.dims)?;
            }
        }
        Ok(())
    }

    /// Sets the points on the sides, and fills every ghost, for a state at `time`.
    pub fn fill(&mut self, state: &mut State, time: f64) -> Result<()> {
        self.sample(time, false)?;
        for Conditions { component, bcs, .. } in &self.each {
            for bc in bcs.each.iter().filter(|bc| bc.place.is_normal() && bc.values.is_none()) {
                let Place { block, side, .. } = &bc.place;
                let (face, inner) = component.of(&mut state.parts[side.block]).layer_pair(
                    side.axis,
                    bc.place.face(),
                    bc.place.inner(),
                );
                scale_into(block, face, inner, 1.0)?;
            }
            bcs.fill(&mut state.parts, |part| component.of(part))?;
        }
        Ok(())
    }
}
