//! The boundary conditions of the velocity and the pressure on the sides of the domain.

mod balance;
mod cover;
mod outflow;

pub use cover::{Cover, covering};
use halocline_bodies::Bodies;
use halocline_driver::Result;
use halocline_driver::expression::Expression;
use halocline_runtime::Condition::Dirichlet;
use halocline_runtime::{Array, Blocks};
use outflow::Outflows;

use super::closure::Closure;
use super::conditions::BoundaryConditions;
use super::driving::{INITIAL_KEY, Sampler};
use super::place::Place;
use crate::case::{Case, Side as Kind};
use crate::kernels::boundary::total;

pub struct Boundary {
    pub blocks: Blocks,
    /// One for each side of this rank's blocks that bounds the fluid, in the order of [`BoundaryConditions::each`].
    pub sides: Vec<Side>,
    /// One for each side of the case, the same on every rank.
    pub global_sides: Vec<GlobalSide>,
    /// The conditions of each component of the velocity.
    pub velocity: Vec<BoundaryConditions>,
    pub pressure: BoundaryConditions,
    /// The conditions of the pseudo-pressure, which is zero where the pressure is prescribed.
    pub correction: BoundaryConditions,
    outflows: Outflows,
    density: f64,
    /// An imbalance up to this fraction of the gross flux is known to come from sampling the profiles.
    sampling_error: f64,
    /// Whether the last call of [`Self::update_covers`] recomputed what the solids cover.
    pub has_new_cover: bool,
    /// Scratch space for the net and the gross flux of each side of the case.
    sums: Vec<[f64; 2]>,
}

pub struct Side {
    pub kind: Kind,
    /// The side's location, for the normal component of the velocity.
    pub place: Place,
    /// The area of each face times the outward normal, if fluid or a solid may pass.
    areas: Option<Array>,
    /// What solids cover of the side, once any has come near.
    pub cover: Option<Cover>,
}

/// The `sides` of a kind, each with its index.
pub fn of_kind(sides: &[Side], is_kind: impl Fn(&Kind) -> bool) -> impl Iterator<Item = (usize, &Side)> {
    sides.iter().enumerate().filter(move |(_, side)| is_kind(&side.kind))
}

/// A side as the case declares it, before the domain is divided among ranks.
pub struct GlobalSide {
    pub kind: Kind,
    pub place: Place,
    /// The net outward volume flux ∫ u·n dA, if the side is an inflow or a solid comes through it.
    pub outflux: f64,
    /// ∫ |u·n| dA, if the side is an inflow.
    gross_flux: f64,
    /// The area that no solid covers.
    pub open_area: f64,
    has_moving_cover: bool,
    /// Whether it is a wall through which a moving solid may displace fluid, because another side lets that out.
    is_pierceable: bool,
    /// Whether it is an opening of a lattice. That stays open under a moving body, so the fluid within the body passes too.
    stays_open: bool,
}

impl Boundary {
    pub fn new(case: &Case, blocks: &Blocks, bodies: &Bodies) -> Result<Self> {
        let normal = |place: Place| {
            (case.sides[place.whole].clone(), Place { staggered: Some(place.side.axis), ..place })
        };
        let can_displace = case.sides.iter().any(Kind::is_open)
            && bodies.each.iter().any(|body| body.moves() && !body.keeps_clear());
        let is_pierceable = |kind: &Kind| can_displace && matches!(kind, Kind::Wall { .. });
        let side = |(kind, place): (Kind, Place)| {
            Ok(Side {
                areas: (kind.has_flux() || is_pierceable(&kind))
                    .then(|| place.areas_times(place.outward() as f64))
                    .transpose()?,
                kind,
                place,
                cover: None,
            })
        };
        let whole = |(kind, place): (Kind, Place)| GlobalSide {
            open_area: place.area(),
            is_pierceable: is_pierceable(&kind),
            stays_open: kind.is_open() && case.scheme.lattice.is_some(),
            kind,
            place,
            outflux: 0.0,
            gross_flux: 0.0,
            has_moving_cover: false,
        };
        let global_sides = Vec::from_iter(Place::global_sides(blocks).map(normal).map(whole));
        let is_staggered = case.scheme.lattice.is_none();
        let velocity = |i: usize| {
            let is_free = |GlobalSide { kind, place, .. }: &GlobalSide| {
                kind.has_given_pressure()
                    || (*kind == Kind::Slip && place.side.axis != i)
                    || (kind.is_outflow() && !is_staggered)
            };
            BoundaryConditions::new(blocks, is_staggered.then_some(i), |side| {
                (!is_free(&global_sides[side])).then_some(Dirichlet)
            })
            .map(|bcs| bcs.closed_by(Closure::Quartic, |side| case.has_polynomial_ghosts(side)))
        };
        let pressure_condition = |side: usize| case.sides[side].has_given_pressure().then_some(Dirichlet);
        let pressure = || {
            BoundaryConditions::new(blocks, None, pressure_condition)
                .map(|bcs| bcs.closed_by(Closure::Cubic, |side| case.has_polynomial_ghosts(side)))
        };
        let mut boundary = Self {
            blocks: blocks.clone(),
            velocity: (0..blocks.domain().dims()).map(velocity).collect::<Result<_>>()?,
            pressure: pressure()?,
            correction: pressure()?,
            sides: Place::all(blocks, None).map(normal).map(side).collect::<Result<_>>()?,
            sums: vec![[0.0; 2]; global_sides.len()],
            outflows: Outflows::new(&blocks[0], &global_sides)?,
            global_sides,
            density: case.fluid.density,
            sampling_error: 0.0,
            has_new_cover: false,
        };
        boundary.update_covers(bodies, true)?;
        boundary.sample(Kind::is_outflow, Some(&case.initial_velocity), 0.0)?;
        boundary.prescribe(0.0, true)?;
        boundary.balance_outflows()?;
        Ok(boundary)
    }

    /// An estimate of the memory that the boundary values take.
    pub fn bytes(blocks: &Blocks) -> usize {
        let entries: usize =
            Place::all(blocks, None).map(|place| place.shape().iter().product::<usize>()).sum();
        (blocks.domain().dims() + 1) * entries * blocks[0].precision().bytes()
    }

    /// Whether any side of the case is of a kind.
    pub fn has(&self, is_kind: impl Fn(&Kind) -> bool) -> bool {
        self.global_sides.iter().any(|whole| is_kind(&whole.kind))
    }

    /// Sets the velocity on the sides that `is_kind` selects: from `initial` if given, or else from their own
    /// expressions.
    fn sample(
        &mut self,
        is_kind: impl Fn(&Kind) -> bool,
        initial: Option<&[Expression; 3]>,
        time: f64,
    ) -> Result<()> {
        for (index, Side { kind, place, .. }) in of_kind(&self.sides, &is_kind) {
            let Some(velocity) = initial.or(kind.velocity()) else { continue };
            let mut sampler = Sampler::at(time);
            for (bcs, expression) in self.velocity.iter_mut().zip(velocity) {
                bcs.each[index].sample(expression, 1.0, &mut sampler)?;
            }
            let key = || {
                initial.map_or_else(|| format!("boundary.{}.velocity", place.name), |_| INITIAL_KEY.into())
            };
            sampler.finish(key, self.velocity.len())?;
        }
        self.cover_values(&is_kind)?;
        self.measure_fluxes(is_kind)
    }

    pub fn measure_fluxes(&mut self, is_kind: impl Fn(&Kind) -> bool) -> Result<()> {
        if is_kind(&Kind::Outflow) {
            self.measure_outflows()?;
        }
        let is_pierced = self
            .global_sides
            .iter()
            .any(|side| side.is_pierceable && (side.is_covered() || side.outflux != 0.0));
        let is_measured = |kind: &Kind| {
            (matches!(kind, Kind::Inflow { .. }) || is_pierced && matches!(kind, Kind::Wall { .. }))
                && is_kind(kind)
        };
        if !self.has(is_measured) {
            return Ok(());
        }
        self.sums.fill([0.0; 2]);
        for (index, Side { place, areas, .. }) in of_kind(&self.sides, is_measured) {
            if let (Some(values), Some(areas)) = (self.velocity[place.side.axis].each[index].given(), areas) {
                let total::Output { net, gross } = total(&place.block, values, areas.view())?;
                let [outflux, gross_flux] = &mut self.sums[place.whole];
                (*outflux, *gross_flux) = (*outflux + net, *gross_flux + gross);
            }
        }
        self.blocks.ranks().sum(self.sums.as_flattened_mut());
        for (whole, sums) in self.global_sides.iter_mut().zip(&self.sums) {
            if is_measured(&whole.kind) {
                [whole.outflux, whole.gross_flux] = *sums;
            }
        }
        Ok(())
    }

    /// Samples the boundary values at `time`: `all` of them, or only the velocities that change.
    pub fn prescribe(&mut self, time: f64, all: bool) -> Result<()> {
        if all {
            self.sample_pressure(time, true)?;
        } else if !(self.has(Kind::varies_in_time) || self.has_new_cover) {
            return Ok(());
        }
        let (all, is_closed) = (all || self.has_new_cover, !self.has(Kind::is_open));
        // A closed domain resamples every inflow, so that the corrections of earlier balancing do not
        // accumulate.
        let is_stale = |kind: &Kind| all || kind.varies_in_time() || (is_closed && kind.has_flux());
        self.sample(|kind| kind.velocity().is_some() && is_stale(kind), None, time)?;
        if is_closed { self.balance_inflows(time) } else { Ok(()) }
    }

    /// Samples the prescribed pressures at `time`: `all` of them, or only those that change. Returns whether
    /// any rank sampled one.
    pub fn sample_pressure(&mut self, time: f64, all: bool) -> Result<bool> {
        let is_stale =
            |kind: &Kind| matches!(kind, Kind::Pressure { value } if all || value.varies_in_time());
        for (index, side) in of_kind(&self.sides, is_stale) {
            if let Kind::Pressure { value } = &side.kind {
                let mut sampler = Sampler::at(time);
                self.pressure.each[index].sample(value, 1.0 / self.density, &mut sampler)?;
                sampler.finish(|| format!("boundary.{}.value", side.place.name), self.velocity.len())?;
            }
        }
        Ok(self.has(is_stale))
    }
}
