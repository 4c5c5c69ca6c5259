//! The acceleration that drives the fluid, and other expressions sampled on the grid.

use std::sync::atomic::{AtomicBool, Ordering};

use halocline_bodies::Drive;
use halocline_bodies::geometry::Vector;
use halocline_driver::expression::Expression;
use halocline_driver::{Error, Result};
use halocline_runtime::{Block, Blocks, Faces, Field, Grid};
use halocline_workbench::number::{format_number, format_vector};

use crate::case::{Case, Scalar};

const KEY: &str = "fluid.force";
pub const INITIAL_KEY: &str = "initial.velocity";

pub struct Driving {
    force: [Expression; 3],
    /// The force in each block, if it varies in space. A uniform force is fused into the stage kernel
    /// instead.
    fields: Vec<Faces>,
}

impl Driving {
    pub fn needs_field(case: &Case) -> bool {
        case.fluid.force.iter().any(Expression::varies_in_space)
    }

    pub fn new(case: &Case, blocks: &Blocks) -> Result<Self> {
        let mut driving = Self { force: case.fluid.force.clone(), fields: Vec::new() };
        for block in blocks.iter().filter(|_| Self::needs_field(case)) {
            sample(driving.fields.push_mut(vector_field(case, block)?), &driving.force, 0.0, KEY)?;
        }
        driving.uniform(0.0)?;
        Ok(driving)
    }

    /// The force at `time`, if it is the same everywhere; else zero.
    pub fn uniform(&self, time: f64) -> Result<[f64; 3]> {
        if !self.fields.is_empty() {
            return Ok([0.0; 3]);
        }
        let mut sampler = Sampler::at(time);
        let force = self.force.each_ref().map(|component| sampler.value(component, [0.0; 3]));
        sampler.finish(|| KEY.into(), 0).map(|()| force)
    }

    /// The force on the fluid at `time`, in the form that the bodies need. `bulk_force` is the extra force
    /// that holds the bulk velocity.
    pub fn on_bodies(&self, time: f64, bulk_force: [f64; 3]) -> Result<Drive<'_>> {
        let uniform = Vector::from(self.uniform(time)?) + Vector::from(bulk_force);
        Ok(Drive { uniform, field: (!self.fields.is_empty()).then_some(&self.force), time })
    }

    /// The force in a block at `time`, unless it is uniform.
    pub fn field(&mut self, index: usize, time: f64) -> Result<Option<&Faces>> {
        let Some(field) = self.fields.get_mut(index) else { return Ok(None) };
        if self.force.iter().any(Expression::varies_in_time) {
            sample(field, &self.force, time, KEY)?;
        }
        Ok(Some(field))
    }
}

/// Allocates a vector field located like the velocity: on faces, or at cell centres for a lattice.
pub fn vector_field(case: &Case, block: &Block) -> Result<Faces> {
    let mut field = block.faces()?;
    field.iter_mut().filter(|_| case.scheme.lattice.is_some()).for_each(|component| component.relocate(None));
    Ok(field)
}

/// Sets a vector field from the expressions under `key` in the case file.
pub fn sample(field: &mut Faces, expressions: &[Expression; 3], time: f64, key: &str) -> Result<()> {
    let mut sampler = Sampler::at(time);
    for (component, expression) in field.iter_mut().zip(expressions) {
        sampler.fill(component, expression)?;
    }
    sampler.finish(|| key.into(), field.len())
}

pub fn initial_key(scalar: &Scalar) -> String {
    format!("scalar.{}.initial", scalar.name)
}

/// Checks that the initial fields and the force are finite, as a run would, but allocates no field. A long
/// axis is sampled at about 128 points only.
pub fn check_fields(case: &Case) -> Result<()> {
    case.domain.grids().iter().try_for_each(|grid| check_fields_on(case, grid))
}

fn check_fields_on(case: &Case, grid: &Grid) -> Result<()> {
    let dims = grid.dims();
    let vectors = [(INITIAL_KEY, &case.initial_velocity), (KEY, &case.fluid.force)];
    let components = vectors
        .into_iter()
        .flat_map(|(key, vector)| (0..dims).map(move |axis| (key.into(), &vector[axis], Some(axis))));
    let scalars = case.scalars.iter().map(|scalar| (initial_key(scalar), &scalar.initial, None));
    for (key, expression, component) in
        components.chain(scalars).filter(|(_, it, _)| it.as_constant().is_none())
    {
        let mut sampler = Sampler::at(0.0);
        let along = |a: usize| {
            let (cells, staggered) = (grid.shape()[a], Some(a) == component && case.scheme.lattice.is_none());
            let indices = (0..cells + usize::from(staggered)).step_by(cells.div_ceil(128));
            indices.map(move |index| index as f64 + if staggered { 0.0 } else { 0.5 })
        };
        for (z, y) in along(2).flat_map(|z| along(1).map(move |y| (z, y))) {
            along(0).for_each(|x| _ = sampler.value(expression, grid.point([x, y, z])));
        }
        sampler.finish(|| key, dims)?;
    }
    Ok(())
}

/// Evaluates expressions, and remembers the first place where one was not finite.
pub struct Sampler {
    time: f64,
    fault: Option<([f64; 3], f64)>,
}

impl Sampler {
    pub fn at(time: f64) -> Self {
        Self { time, fault: None }
    }

    pub fn value(&mut self, expression: &Expression, point: [f64; 3]) -> f64 {
        let value = expression.value(point, self.time);
        if !value.is_finite() {
            self.fault.get_or_insert((point, value));
        }
        value
    }

    /// Sets every point of a field.
    pub fn fill(&mut self, field: &mut Field, expression: &Expression) -> Result<()> {
        let has_fault = AtomicBool::new(false);
        field.fill_in_parallel(|point| {
            let value = expression.value(point, self.time);
            if !value.is_finite() {
                has_fault.store(true, Ordering::Relaxed);
            }
            value
        })?;
        // Only a pass in order finds the first fault.
        if has_fault.into_inner() {
            field.fill(|point| self.value(expression, point))?;
        }
        Ok(())
    }

    /// Fails if any value was not finite, with a message that names `key` and the first `dims` coordinates of
    /// the point.
    pub fn finish(self, key: impl FnOnce() -> String, dims: usize) -> Result<()> {
        let Some((point, value)) = self.fault else { return Ok(()) };
        let place = if dims == 0 { String::new() } else { format!("{}, ", format_vector(&point[..dims])) };
        Err(Error::Case(format!("{} is {value} at {place}t = {}", key(), format_number(self.time))))
    }
}
