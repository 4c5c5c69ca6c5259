//! The boundary conditions of one field: filling its ghosts, and their terms in an implicit solve.

use halocline_driver::Result;
use halocline_driver::expression::Expression;
use halocline_runtime::solve::Helmholtz;
use halocline_runtime::{Array, Blocks, Cells, Condition, Conditions, Field, View, add_scaled, scale_into};
use halocline_solvers::Solver;

use super::closure::{Closure, FLUX, Weights};
use super::driving::Sampler;
use super::place::Place;
use crate::clock::Treatment;
use crate::kernels::boundary::{assign, extrapolate, reflect, total};

/// The condition on one side.
pub struct BoundaryCondition {
    pub place: Place,
    pub condition: Condition,
    /// The values on the side, or the derivatives along its outward normal, shaped like a layer of the field.
    /// `None` means a zero derivative.
    pub values: Option<Array>,
    pub closure: Closure,
}

impl BoundaryCondition {
    /// The values without their ghosts.
    pub fn given(&self) -> Option<View<'_>> {
        self.values.as_ref().map(|values| self.place.interior(values.view()))
    }

    /// Sets the values to `scale` times an expression.
    pub fn sample(&mut self, expression: &Expression, scale: f64, sampler: &mut Sampler) -> Result<()> {
        let Self { place, values: Some(values), .. } = self else { return Ok(()) };
        place.interior_mut(values).fill(|index| scale * sampler.value(expression, place.point_at(index)))?;
        place.extend(values)
    }

    /// The integrals over the side of the field, and of its derivative along the outward normal.
    pub fn integrals(&self, field: &Field, areas: &Array) -> Result<[f64; 2]> {
        let integral = |values| total(&self.place.block, values, areas.view()).map(|total| total.net);
        let (inner, given) = (integral(self.place.beside(field))?, self.given().map_or(Ok(0.0), integral)?);
        let distance = self.place.distance(self.place.inner());
        if self.closure != Closure::Mirror && !self.place.is_normal() {
            let Place { side, .. } = &self.place;
            let mut data = [given; 5];
            for (n, layer) in (0..).zip(&mut data[1..]) {
                *layer = integral(
                    self.place
                        .interior(field.layer(side.axis, self.place.inner() - self.place.outward() * n)),
                )?;
            }
            let at =
                |place| self.polynomial(place).iter().zip(data).map(|(weight, it)| weight * it).sum::<f64>();
            let flux: f64 = (0..3).map(|n| FLUX[n] * (at(-0.5 - n as f64) - data[n + 1])).sum();
            let is_given = self.condition == Condition::Dirichlet;
            return Ok([at(0.0), if is_given { flux / self.place.width(0.5) } else { given }]);
        }
        Ok(match self.condition {
            Condition::Neumann if self.place.is_normal() => {
                [integral(self.place.interior(field.layer(self.place.side.axis, self.place.face())))?, 0.0]
            }
            Condition::Dirichlet => [given, (given - inner) / distance],
            _ => [inner + distance * given, given],
        })
    }

    /// Fills the ghost layer `depth` layers out.
    fn fill(&self, field: &mut Field, depth: usize, is_for_diffusion: bool) -> Result<()> {
        let (Place { block, side, .. }, Some([outer, inner])) =
            (&self.place, self.place.ghost_and_image(depth))
        else {
            return Ok(());
        };
        // Beside a wall the normal velocity grows as y², and so is even.
        let is_even = self.closure == Closure::Quartic && self.place.is_normal();
        match self.closure {
            Closure::Mirror => {}
            Closure::Quartic if !(is_for_diffusion || (is_even && depth == 0)) => {}
            _ => return self.extrapolate(field, outer, depth),
        }
        let (ghost, image) = field.layer_pair(side.axis, outer, inner);
        Ok(match (self.condition, &self.values) {
            (_, None) => scale_into(block, ghost, image, 1.0),
            _ if is_even => scale_into(block, ghost, image, 1.0),
            (Condition::Dirichlet, Some(values)) => reflect(block, ghost, image, values.view()),
            (_, Some(values)) => {
                extrapolate(block, ghost, image, values.view(), 2.0 * self.place.distance(inner))
            }
        }?)
    }

    /// The closure's polynomial, so many cells from the side inwards.
    fn polynomial(&self, place: f64) -> Weights {
        let width = (self.condition != Condition::Dirichlet).then(|| self.place.width(0.5));
        self.closure.weights(if self.place.is_normal() { 1.0 } else { 0.5 }, place, width)
    }

    /// Sets the ghost layer `outer`, which is `depth` layers out, from the polynomial.
    fn extrapolate(&self, field: &mut Field, outer: isize, depth: usize) -> Result<()> {
        let place @ Place { block, side, .. } = &self.place;
        let [of_side, weights @ ..] =
            self.polynomial(-(depth as f64) - if place.is_normal() { 1.0 } else { 0.5 });
        for (n, weight) in (0..).zip(weights) {
            let (ghost, layer) = field.layer_pair(side.axis, outer, place.inner() - place.outward() * n);
            if n == 0 {
                scale_into(block, ghost, layer, weight)
            } else {
                add_scaled(block, ghost, layer, weight)
            }?;
        }
        let given = self.values.iter().filter(|_| of_side != 0.0);
        Ok(given.into_iter().try_for_each(|values| {
            add_scaled(block, field.layer_mut(side.axis, outer), values.view(), of_side)
        })?)
    }
}

pub struct BoundaryConditions {
    blocks: Blocks,
    staggered: Option<usize>,
    /// One for each side of this rank's blocks that bounds the fluid.
    pub each: Vec<BoundaryCondition>,
    /// The conditions of every block on all ranks, in the form that a solver takes.
    pub conditions: Vec<Conditions>,
    /// Whether any side, on any rank, has a closure other than the mirror.
    has_polynomials: bool,
}

impl BoundaryConditions {
    /// `given` maps each side of the case to its condition, whose values start at zero, or to `None` for a
    /// zero derivative.
    pub fn new(
        blocks: &Blocks,
        staggered: Option<usize>,
        given: impl Fn(usize) -> Option<Condition>,
    ) -> Result<Self> {
        let condition = |whole: usize| given(whole).unwrap_or(Condition::Neumann);
        let mut conditions = vec![[[Condition::Neumann; 2]; 3]; blocks.domain().grids().len()];
        for (side, whole) in Place::on_all_ranks(blocks) {
            conditions[side.block][side.axis][usize::from(side.upper)] = condition(whole);
        }
        let bc = |place: Place| {
            let values = given(place.whole).map(|_| place.block.array(place.shape())).transpose()?;
            Ok(BoundaryCondition {
                condition: condition(place.whole),
                place,
                values,
                closure: Closure::Mirror,
            })
        };
        let each = Place::all(blocks, staggered).map(bc).collect::<Result<_>>()?;
        Ok(Self { blocks: blocks.clone(), staggered, each, conditions, has_polynomials: false })
    }

    /// The same conditions with another `closure`, at the sides of the case to which it `applies`.
    pub fn closed_by(mut self, closure: Closure, applies: impl Fn(usize) -> bool) -> Self {
        self.each.iter_mut().filter(|bc| applies(bc.place.whole)).for_each(|bc| bc.closure = closure);
        self.has_polynomials = Place::on_all_ranks(&self.blocks).any(|(_, whole)| applies(whole));
        self
    }

    /// Sets up the solves with these conditions, which have a shift if they are for diffusion.
    pub fn prepare(&self, solver: &mut Solver, is_for_diffusion: bool) -> Result<()> {
        Ok(solver.prepare(self.staggered, &self.conditions, is_for_diffusion)?)
    }

    /// Sets the points of a face field that lie on the sides to their prescribed values. Here and below,
    /// `items` has an entry for each block, and `field` finds the field in an entry.
    pub fn set_boundary_faces<T>(&self, items: &mut [T], field: impl Fn(&mut T) -> &mut Field) -> Result<()> {
        for bc in self.each.iter().filter(|bc| bc.place.is_normal()) {
            let BoundaryCondition { place, values: Some(values), .. } = bc else { continue };
            // With the kernel of the halo exchange, so that a GPU merges the two.
            scale_into(
                &place.block,
                place.faces_mut(field(&mut items[place.side.block])),
                values.view(),
                1.0,
            )?;
        }
        Ok(())
    }

    /// Sets the prescribed points on the sides, and fills every ghost.
    pub fn fill<T>(&self, items: &mut [T], field: impl Fn(&mut T) -> &mut Field) -> Result<()> {
        self.fill_ghosts(items, field, false)
    }

    /// The same, with the ghosts that fourth-order diffusion needs.
    pub fn fill_for_diffusion<T>(&self, items: &mut [T], field: impl Fn(&mut T) -> &mut Field) -> Result<()> {
        if self.has_polynomials { self.fill_ghosts(items, field, true) } else { Ok(()) }
    }

    fn fill_ghosts<T>(
        &self,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Field,
        is_for_diffusion: bool,
    ) -> Result<()> {
        self.set_boundary_faces(items, &field)?;
        // Layer by layer, since on a very short axis an image is itself a ghost of the other side.
        for depth in 0..self.blocks[0].ghost_layers() {
            self.each.iter().try_for_each(|bc| {
                bc.fill(field(&mut items[bc.place.side.block]), depth, is_for_diffusion)
            })?;
        }
        Ok(self.blocks.exchange(items, field)?)
    }

    /// Whether the Poisson problem is singular: with no Dirichlet side, its solution is fixed only up to a
    /// constant.
    pub fn is_singular(&self) -> bool {
        !self.conditions.as_flattened().as_flattened().contains(&Condition::Dirichlet)
    }

    /// Fills the points just outside the unknowns, as the solver's Laplacian assumes them. The conditions are
    /// homogeneous unless `with_values`.
    pub fn fill_unknowns(&self, fields: &mut [Cells], with_values: bool) -> Result<()> {
        for bc @ BoundaryCondition { place, condition, values, .. } in &self.each {
            let Place { block, side, .. } = place;
            let (field, is_given) = (&mut fields[side.block], *condition == Condition::Dirichlet);
            let outer = if place.is_normal() { place.face() } else { place.inner() + place.outward() };
            match values.as_ref().filter(|_| with_values) {
                Some(values) if place.is_normal() => assign(block, place.faces_mut(field), values.view())?,
                Some(_) => bc.fill(field, 0, false)?,
                None => {
                    let (ghost, image) = field.layer_pair(side.axis, outer, outer - place.outward());
                    let sign = match (is_given, place.is_normal()) {
                        (false, _) => 1.0,
                        (true, true) => 0.0,
                        (true, false) => -1.0,
                    };
                    scale_into(block, ghost, image, sign)?;
                }
            }
        }
        Ok(self.blocks.exchange(fields, |field| field)?)
    }

    /// Zeroes the points on the sides, which are not unknowns.
    pub fn clear_sides(&self, fields: &mut [Cells]) -> Result<()> {
        for place in self.each.iter().map(|bc| &bc.place).filter(|place| place.is_normal()) {
            let field = &mut fields[place.side.block];
            let (face, inner) =
                field.layer_pair(place.side.axis, place.face(), place.face() - place.outward());
            scale_into(&place.block, face, inner, 0.0)?;
        }
        Ok(())
    }

    /// Replaces the field f by the solution x of x − `beta_nu_dt` ∇²x = f, where ∇² has the axes that are implicit in
    /// the `treatment`. Iteration stops at an error of `noise`.
    pub fn diffuse<T>(
        &self,
        solver: &mut Solver,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Field,
        (beta_nu_dt, treatment): (f64, Treatment),
        noise: f64,
    ) -> Result<()> {
        let (inverse, axes) = (1.0 / beta_nu_dt, treatment.axes());
        self.add_known_values(items, &field, beta_nu_dt, axes)?;
        let equation = Helmholtz { axes, ..Helmholtz::new(inverse, inverse) };
        solver.solve_for(items, field, &self.conditions, &equation, noise / beta_nu_dt)?;
        Ok(())
    }

    /// Adds to a right-hand side the terms of `beta_nu_dt` ∇²x that come from the known values on the sides normal to
    /// the `axes`.
    pub fn add_known_values<T>(
        &self,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Field,
        beta_nu_dt: f64,
        axes: [bool; 3],
    ) -> Result<()> {
        for BoundaryCondition { place, condition, values, .. } in
            self.each.iter().filter(|bc| axes[bc.place.side.axis])
        {
            let Some(values) = values else { continue };
            let width = place.width(if place.is_normal() { 1.0 } else { 0.5 });
            let distance =
                if *condition == Condition::Dirichlet { place.distance(place.inner()) } else { 1.0 };
            let rhs = field(&mut items[place.side.block]).layer_mut(place.side.axis, place.inner());
            add_scaled(&place.block, rhs, values.view(), beta_nu_dt / width / distance)?;
        }
        Ok(())
    }
}
