//! The sides of the domain, as the velocity and the pressure meet them.

mod balance;
mod cover;

pub use cover::{Cover, covering};
use halocline_bodies::Bodies;
use halocline_driver::Result;
use halocline_driver::expression::Expression;
use halocline_runtime::Condition::Dirichlet;
use halocline_runtime::{Array, Blocks};

use super::driving::{INITIAL_KEY, Sampler};
use super::place::Place;
use super::rules::Rules;
use crate::case::{Case, Side as Kind};
use crate::kernels::boundary::total;

pub struct Boundary {
    pub blocks: Blocks,
    /// Here and in all rules, one for each side of this rank's blocks that bounds the fluid.
    pub sides: Vec<Side>,
    /// One for each side of the case, the same on every rank.
    pub wholes: Vec<Whole>,
    /// For each component.
    pub velocity: Vec<Rules>,
    pub pressure: Rules,
    /// Those of the pseudo-pressure, which is zero where the pressure is given.
    pub correction: Rules,
    density: f64,
    /// The share of the traffic by which the fluxes have been found to differ only through being sampled.
    sampling_error: f64,
    /// Whether what the solids cover has just been found anew.
    pub has_new_cover: bool,
    /// Room for two sums over each whole side.
    sums: Vec<[f64; 2]>,
}

pub struct Side {
    pub kind: Kind,
    /// As the velocity through it meets it.
    pub place: Place,
    /// The area of each face, where the flow through it is prescribed or carried out.
    areas: Option<Array>,
    /// Once a solid has come near it.
    pub cover: Option<Cover>,
}

/// A side before the domain is cut among ranks.
pub struct Whole {
    pub kind: Kind,
    pub place: Place,
    /// The volume that leaves through it in unit time, if that is prescribed or carried out.
    pub outflux: f64,
    /// The same, with what enters counted as leaving.
    traffic: f64,
    /// The speed at which an outflow carries the flow out in this stage.
    pub speed: f64,
    /// The area that no solid covers.
    pub open_area: f64,
    has_moving_cover: bool,
}

impl Boundary {
    pub fn new(case: &Case, blocks: &Blocks, bodies: &Bodies) -> Result<Self> {
        let normal = |place: Place| {
            (case.sides[place.whole].clone(), Place { staggered: Some(place.side.axis), ..place })
        };
        let side = |(kind, place): (Kind, Place)| {
            Ok(Side { areas: kind.has_flux().then(|| place.areas()).transpose()?, kind, place, cover: None })
        };
        let whole = |(kind, place): (Kind, Place)| Whole {
            open_area: place.area(),
            kind,
            place,
            outflux: 0.0,
            traffic: 0.0,
            speed: 0.0,
            has_moving_cover: false,
        };
        let (wholes, is_staggered) =
            (Vec::from_iter(Place::wholes(blocks).map(normal).map(whole)), case.scheme.lattice.is_none());
        let velocity = |i: usize| {
            let is_free = |Whole { kind, place, .. }: &Whole| {
                kind.is_opening()
                    || (*kind == Kind::Slip && place.side.axis != i)
                    || (kind.is_outflow() && !is_staggered)
            };
            Rules::new(blocks, is_staggered.then_some(i), |side| {
                (!is_free(&wholes[side])).then_some(Dirichlet)
            })
        };
        let pressure = || Rules::new(blocks, None, |side| case.sides[side].is_opening().then_some(Dirichlet));
        let mut boundary = Self {
            blocks: blocks.clone(),
            velocity: (0..blocks.domain().dims()).map(velocity).collect::<Result<_>>()?,
            pressure: pressure()?,
            correction: pressure()?,
            sides: Place::all(blocks, None).map(normal).map(side).collect::<Result<_>>()?,
            sums: vec![[0.0; 2]; wholes.len()],
            wholes,
            density: case.fluid.density,
            sampling_error: 0.0,
            has_new_cover: false,
        };
        boundary.follow(bodies, true)?;
        boundary.sample(Kind::is_outflow, Some(&case.initial_velocity), 0.0)?;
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

    /// Whether any side of the case is of a kind.
    pub fn has(&self, is_kind: impl Fn(&Kind) -> bool) -> bool {
        self.wholes.iter().any(|whole| is_kind(&whole.kind))
    }

    /// Sets the velocity of the sides of a kind from `initial`, or else from what they prescribe.
    fn sample(
        &mut self,
        is_kind: impl Fn(&Kind) -> bool,
        initial: Option<&[Expression; 3]>,
        time: f64,
    ) -> Result<()> {
        for (index, side) in self.sides.iter().enumerate().filter(|(_, side)| is_kind(&side.kind)) {
            let (Some(velocity), mut sampler) = (initial.or(side.kind.velocity()), Sampler::at(time)) else {
                continue;
            };
            for (rules, expression) in self.velocity.iter_mut().zip(velocity) {
                rules.each[index].sample(expression, 1.0, &mut sampler)?;
            }
            let key = || {
                initial
                    .map_or_else(|| format!("boundary.{}.velocity", side.place.name), |_| INITIAL_KEY.into())
            };
            sampler.finish(key, self.velocity.len())?;
        }
        self.cover_values(&is_kind)?;
        self.measure_fluxes(is_kind)
    }

    pub fn measure_fluxes(&mut self, is_kind: impl Fn(&Kind) -> bool) -> Result<()> {
        let is_measured = |kind: &Kind| kind.has_flux() && is_kind(kind);
        if !self.has(is_measured) {
            return Ok(());
        }
        self.sums.fill([0.0; 2]);
        for (index, Side { place, areas, .. }) in
            self.sides.iter().enumerate().filter(|(_, side)| is_measured(&side.kind))
        {
            if let Some((values, areas)) =
                self.velocity[place.side.axis].each[index].given().zip(areas.as_ref())
            {
                let total::Output { net, gross } = total(&place.block, values, areas.view())?;
                let [outflux, traffic] = &mut self.sums[place.whole];
                (*outflux, *traffic) = (*outflux + place.outward() as f64 * net, *traffic + gross);
            }
        }
        self.blocks.ranks().sum(self.sums.as_flattened_mut());
        for (whole, sums) in
            self.wholes.iter_mut().zip(&self.sums).filter(|(whole, _)| is_measured(&whole.kind))
        {
            [whole.outflux, whole.traffic] = *sums;
        }
        Ok(())
    }

    /// Brings what the sides prescribe up to `time`: `all` of it, or the velocities that change.
    pub fn prescribe(&mut self, time: f64, all: bool) -> Result<()> {
        if all {
            self.sample_pressure(time, true)?;
        } else if !(self.has(Kind::varies_in_time) || self.has_new_cover) {
            return Ok(());
        }
        let (all, is_closed) = (all || self.has_new_cover, !self.has(Kind::is_open));
        // Balancing starts afresh each time, so that it has no memory.
        let is_stale = |kind: &Kind| all || kind.varies_in_time() || (is_closed && kind.has_flux());
        self.sample(|kind| kind.velocity().is_some() && is_stale(kind), None, time)?;
        if is_closed { self.balance_inflows(time) } else { Ok(()) }
    }

    /// Brings the pressure on the sides to `time`: on `all` of them, or where it changes. Says whether any rank set any.
    pub fn sample_pressure(&mut self, time: f64, all: bool) -> Result<bool> {
        let is_stale =
            |kind: &Kind| matches!(kind, Kind::Pressure { value } if all || value.varies_in_time());
        for (side, rule) in
            self.sides.iter().zip(&mut self.pressure.each).filter(|(side, _)| is_stale(&side.kind))
        {
            if let Kind::Pressure { value } = &side.kind {
                let mut sampler = Sampler::at(time);
                rule.sample(value, 1.0 / self.density, &mut sampler)?;
                sampler.finish(|| format!("boundary.{}.value", side.place.name), self.velocity.len())?;
            }
        }
        Ok(self.has(is_stale))
    }
}
