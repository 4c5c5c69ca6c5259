//! The rows of the scalars in a band. Their conditions are expressions, so the host samples them at the intercepts.

use halocline_bodies::geometry::Vector;
use halocline_bodies::{Body, Space, wrapped};
use halocline_driver::Result;
use halocline_runtime::{Cells, Lookup};

use super::super::rows::Rows;
use super::super::tables::Geometry;
use super::{Band, Nodes, Scene};
use crate::kernels::sharp::{ghost_flux, scalar_rows};

/// The host's copy of the intercepts of the cell centres. Empty if every condition is zero.
#[derive(Default)]
pub struct Intercepts {
    /// For each node, the body and the point.
    points: Vec<(usize, Vector)>,
    /// For each scalar, the targets of its rows for a condition of 1.
    factors: Vec<Vec<f64>>,
}

/// A body's condition on the scalar `number`, evaluated at a `point` and a `time`. It is 0 for a body that has none.
pub fn condition_at(space: &Space, body: &Body, number: usize, point: Vector, time: f64) -> Result<f64> {
    let point = wrapped(&space.hull, point);
    let given = body.declared.condition(number).map_or(0.0, |it| it.expression().value(point.into(), time));
    if given.is_finite() { Ok(given) } else { Err(body.undefined_condition(&point, time)) }
}

impl Band {
    /// Writes the rows. [`Self::sample_conditions`] then sets their targets. The intercepts must be those of the cell centres.
    pub(super) fn make_scalar_rows(
        &mut self,
        scene @ Scene { geometry, bodies, .. }: Scene<'_>,
        stage_dt: f64,
    ) -> Result<()> {
        let first = self.global_grid.dims() + 1;
        for (location, held) in (first..).zip(&geometry.held) {
            let Self {
                block,
                owner,
                nodes: Nodes { cells, nearest, distance, normal, normal_velocity, spacing, .. },
                ..
            } = self;
            let (Rows { weight, fixed, ratio, probe, target, .. }, held) =
                (&mut self.rows[location], Lookup(held.view()));
            let probe = &mut probe.given;
            scalar_rows(
                block,
                cells,
                owner,
                held,
                nearest,
                distance,
                normal,
                normal_velocity,
                spacing,
                weight,
                fixed,
                ratio,
                probe,
                target,
                stage_dt,
            )?;
            self.finish_rows(scene, location)?;
        }
        let mut conditions =
            geometry.solids.iter().flat_map(|solid| bodies[solid.body].declared.scalars.iter().flatten());
        self.intercepts = Intercepts::default();
        if conditions.all(|condition| condition.expression().as_constant() == Some(0.0)) {
            return self.rows[first..]
                .iter_mut()
                .try_for_each(|rows| Ok(rows.target.view_mut().fill(|_| 0.0)?));
        }
        let Nodes { indices, nearest, distance, normal, .. } = &self.nodes;
        let (nearest, distance, normal) = (nearest.to_vec()?, distance.to_vec()?, normal.to_vec()?);
        let point = |(n, &index): (usize, &[usize; 3])| {
            let centre = super::listing::cell(&self.global_grid, self.start, index)[0];
            (geometry.solids[nearest[n] as usize].body, centre - distance[n] * Vector::from(normal[n]))
        };
        let factors = self.rows[first..]
            .iter()
            .map(|rows| rows.target.to_vec())
            .collect::<std::result::Result<_, _>>()?;
        self.intercepts = Intercepts { points: indices.iter().enumerate().map(point).collect(), factors };
        Ok(())
    }

    /// Adds to each body's `sums` the flux that the grid takes from it, for a scalar `c` of unit diffusivity. Its thin parts also
    /// add the integral of the value, and their area.
    pub fn sum_exchange(
        &mut self,
        geometry: &Geometry,
        location: usize,
        c: &Cells,
        sums: &mut [[f64; 3]],
    ) -> Result<()> {
        let Rows { cells, volume, defect: flux, kept: solid, .. } = &mut self.rows[location];
        ghost_flux(&self.block, cells, &self.owner, c, volume, flux, solid)?;
        for (flux, solid) in flux.to_vec()?.into_iter().zip(solid.to_vec()?).filter(|it| it.1 > 0.0) {
            sums[geometry.solids[solid as usize - 1].body][0] += flux;
        }
        self.links[location].iter_mut().try_for_each(|links| links.sum_exchange(c, sums))
    }

    /// Sets the targets of the rows of the scalar `number` from the conditions at `time`.
    pub fn sample_conditions(
        &mut self,
        space: &Space,
        bodies: &[Body],
        number: usize,
        time: f64,
    ) -> Result<()> {
        let Intercepts { points, factors } = &self.intercepts;
        let Some(factors) = factors.get(number) else { return Ok(()) };
        let mut fault = None;
        self.rows[space.dims() + 1 + number].target.view_mut().fill(|[n, ..]| {
            let (body, point) = points[n];
            let given = if factors[n] == 0.0 {
                Ok(0.0)
            } else {
                condition_at(space, &bodies[body], number, point, time)
            };
            match given {
                Ok(given) => factors[n] * given,
                Err(error) => {
                    fault.get_or_insert(error);
                    f64::NAN
                }
            }
        })?;
        fault.map_or(Ok(()), Err)
    }
}
