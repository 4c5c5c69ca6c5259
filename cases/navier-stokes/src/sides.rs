//! The sides, as the stages of a projection meet them.

use halocline_stencils::boundary::advect_out;

use super::Part;
use crate::Result;
use crate::case::Side;
use crate::flow::boundary::Boundary;
use crate::flow::rules::Rule;

impl Boundary {
    /// Brings the velocity on every side to `time`, which is `span` later than that in `parts`. An outflow
    /// follows the fluid before it at least as fast as the `diffusivity` would make it.
    pub fn advance(&mut self, parts: &[Part], time: f64, span: f64, diffusivity: f64) -> Result<()> {
        self.set_outflow_speeds();
        for (index, side) in self.sides.iter().enumerate().filter(|(_, side)| side.kind.is_outflow()) {
            for (rules, field) in self.velocity.iter_mut().zip(parts[side.place.side.block].u.iter()) {
                let Rule { place, values: Some(values), .. } = &mut rules.each[index] else { continue };
                let distance = place.distance(place.inner());
                let speed = self.wholes[place.whole].speed.max(diffusivity / distance);
                advect_out(
                    &place.block,
                    place.interior_mut(values),
                    place.beside(field),
                    speed * span / distance,
                )?;
                place.extend(values)?;
            }
        }
        self.cover_values(Side::is_outflow)?;
        self.measure_fluxes(Side::is_outflow)?;
        self.prescribe(time, false)?;
        self.balance_outflows()
    }

    /// Sets the faces of `next` on every side, which is all that a divergence needs. `meanwhile` is done while
    /// those normal to the last axis come from other ranks.
    pub fn close(
        &self,
        parts: &mut [Part],
        [span, implicit]: [f64; 2],
        meanwhile: impl FnMut(&mut [Part]) -> halocline_runtime::Result<()>,
    ) -> Result<()> {
        let last = self.velocity.len() - 1;
        self.velocity
            .iter()
            .enumerate()
            .try_for_each(|(i, rules)| rules.close(parts, |part| &mut part.next[i]))?;
        (0..last)
            .try_for_each(|i| self.blocks.exchange_last_faces(parts, |part| &mut part.next[i], |_| Ok(())))?;
        self.predict_openings(parts, span, implicit)?;
        Ok(self.blocks.exchange_last_faces(parts, |part| &mut part.next[last], meanwhile)?)
    }

    /// Fills the ghosts of the velocity and the pressure.
    pub fn fill(&self, parts: &mut [Part]) -> Result<()> {
        self.velocity
            .iter()
            .enumerate()
            .try_for_each(|(i, rules)| rules.fill(parts, |part| &mut part.u[i]))?;
        self.pressure.fill(parts, |part| &mut part.p)
    }
}
