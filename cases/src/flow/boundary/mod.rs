//! The sides of the domain, as the velocity and the pressure meet them.

mod balance;

use halocline_runtime::Condition::Dirichlet;
use halocline_runtime::{Array, Blocks};
use halocline_stencils::boundary::total;

use super::driving::{INITIAL_KEY, Sampler};
use super::place::Place;
use super::rules::Rules;
use crate::Result;
use crate::case::{self, Case};
use crate::expression::Expression;

pub struct Boundary {
    pub(super) blocks: Blocks,
    /// Here and in all rules, one for each side of the domain's boundary.
    pub sides: Vec<Side>,
    /// For each component.
    pub velocity: Vec<Rules>,
    pub pressure: Rules,
    /// Those of the pseudo-pressure, which is zero where the pressure is given.
    pub correction: Rules,
    density: f64,
    /// The share of the traffic by which the fluxes have been found to differ only through being sampled.
    sampling_error: f64,
}

pub struct Side {
    pub kind: case::Side,
    /// As the velocity through it meets it.
    pub place: Place,
    /// The area of each face, where the flow through it is prescribed or carried out.
    areas: Option<Array>,
    /// The volume that leaves through such a side in unit time.
    pub outflux: f64,
    /// The same, with what enters counted as leaving.
    traffic: f64,
    /// The speed at which an outflow carries the flow out in this stage.
    pub(super) speed: f64,
}

impl Side {
    pub fn is_outflow(&self) -> bool {
        self.kind == case::Side::Outflow
    }

    pub(super) fn is_opening(&self) -> bool {
        matches!(self.kind, case::Side::Pressure { .. })
    }

    /// Whether it leaves the flow through it to the fluid.
    pub(super) fn is_open(&self) -> bool {
        self.is_outflow() || self.is_opening()
    }

    pub(super) fn varies_in_time(&self) -> bool {
        self.kind.velocity().is_some_and(|velocity| velocity.iter().any(Expression::varies_in_time))
    }
}

impl Boundary {
    pub fn new(case: &Case, blocks: &Blocks) -> Result<Self> {
        let mut sides = Vec::new();
        for (mut place, kind) in Place::all(blocks, None).zip(&case.sides) {
            place.staggered = Some(place.side.axis);
            let areas = matches!(kind, case::Side::Inflow { .. } | case::Side::Outflow)
                .then(|| place.areas())
                .transpose()?;
            sides.push(Side { kind: kind.clone(), place, areas, outflux: 0.0, traffic: 0.0, speed: 0.0 });
        }
        let is_staggered = case.scheme.lattice.is_none();
        let velocity = |i: usize| {
            let is_free = |side: &Side| {
                side.is_opening()
                    || (side.kind == case::Side::Slip && side.place.side.axis != i)
                    || (side.is_outflow() && !is_staggered)
            };
            Rules::new(
                blocks,
                is_staggered.then_some(i),
                sides.iter().map(|side| (!is_free(side)).then_some(Dirichlet)),
            )
        };
        let pressure =
            || Rules::new(blocks, None, sides.iter().map(|side| side.is_opening().then_some(Dirichlet)));
        let mut boundary = Self {
            blocks: blocks.clone(),
            velocity: (0..blocks.domain().dims()).map(velocity).collect::<Result<_>>()?,
            pressure: pressure()?,
            correction: pressure()?,
            sides,
            density: case.fluid.density,
            sampling_error: 0.0,
        };
        for index in (0..case.sides.len()).filter(|&index| case.sides[index] == case::Side::Outflow) {
            boundary.sample(index, Some(&case.initial_velocity), 0.0)?;
        }
        boundary.prescribe(0.0, true)?;
        boundary.balance_outflows()?;
        Ok(boundary)
    }

    /// About the memory that the sides take.
    pub fn bytes(blocks: &Blocks) -> usize {
        let entries: usize =
            Place::all(blocks, None).map(|place| place.shape().iter().product::<usize>()).sum();
        (blocks.domain().dims() + 1) * entries * blocks[0].precision().bytes()
    }

    /// Sets a side's velocity from `initial`, or else from what it prescribes.
    fn sample(&mut self, index: usize, initial: Option<&[Expression; 3]>, time: f64) -> Result<()> {
        let (side, mut sampler) = (&self.sides[index], Sampler::at(time));
        let Some(velocity) = initial.or(side.kind.velocity()) else { return Ok(()) };
        for (rules, expression) in self.velocity.iter_mut().zip(velocity) {
            rules.each[index].sample(expression, 1.0, &mut sampler)?;
        }
        let key = || {
            if initial.is_some() {
                INITIAL_KEY.into()
            } else {
                format!("boundary.{}.velocity", side.place.name)
            }
        };
        sampler.finish(key, self.velocity.len())?;
        self.measure_flux(index)
    }

    pub(super) fn measure_flux(&mut self, index: usize) -> Result<()> {
        let side = &mut self.sides[index];
        if let Some((values, areas)) =
            self.velocity[side.place.side.axis].each[index].given().zip(side.areas.as_ref())
        {
            let total::Output { net, gross } = total(&side.place.block, values, areas.view())?;
            (side.outflux, side.traffic) = (side.place.outward() as f64 * net, gross);
        }
        Ok(())
    }

    /// Brings what the sides prescribe up to `time`: `all` of it, or the velocities that change.
    pub fn prescribe(&mut self, time: f64, all: bool) -> Result<()> {
        if all {
            self.sample_pressure(time, true)?;
        } else if !self.sides.iter().any(Side::varies_in_time) {
            return Ok(());
        }
        let is_closed = !self.sides.iter().any(|side| side.is_outflow() || side.is_opening());
        for index in 0..self.sides.len() {
            // Balancing starts afresh each time, so that it has no memory.
            if all || self.sides[index].varies_in_time() || (is_closed && self.sides[index].areas.is_some()) {
                self.sample(index, None, time)?;
            }
        }
        if is_closed { self.balance_inflows(time) } else { Ok(()) }
    }

    /// Brings the pressure on the sides to `time`: on `all` of them, or where it changes. Says whether it set any.
    pub fn sample_pressure(&mut self, time: f64, all: bool) -> Result<bool> {
        let mut any = false;
        for (side, rule) in self.sides.iter().zip(&mut self.pressure.each) {
            if let case::Side::Pressure { value } = &side.kind
                && (all || value.varies_in_time())
            {
                let mut sampler = Sampler::at(time);
                rule.sample(value, 1.0 / self.density, &mut sampler)?;
                sampler.finish(|| format!("boundary.{}.value", side.place.name), self.velocity.len())?;
                any = true;
            }
        }
        Ok(any)
    }
}
