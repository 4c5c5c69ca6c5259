//! The sides, as the stages of a projection meet them.

use halocline_stencils::boundary::advect_out;

use super::Part;
use crate::Result;
use crate::flow::boundary::Boundary;
use crate::flow::rules::Rule;

impl Boundary {
    /// Brings the velocity on every side to `time`, which is `span` later than that in `parts`.
    pub fn advance(&mut self, parts: &[Part], time: f64, span: f64) -> Result<()> {
        self.set_outflow_speeds();
        for index in 0..self.sides.len() {
            let side = &self.sides[index];
            if !side.is_outflow() {
                continue;
            }
            for (rules, field) in self.velocity.iter_mut().zip(parts[side.place.side.block].u.iter()) {
                let Rule { place, values: Some(values), .. } = &mut rules.each[index] else { continue };
                advect_out(
                    &place.block,
                    place.interior_mut(values),
                    place.beside(field),
                    side.speed * span / place.distance(place.inner()),
                )?;
                place.extend(values)?;
            }
            self.measure_flux(index)?;
        }
        self.prescribe(time, false)?;
        self.balance_outflows()
    }

    /// Sets the faces of `next` on every side, which is all that a divergence needs.
    pub fn close(&self, parts: &mut [Part], span: f64, implicit: f64) -> Result<()> {
        for (i, rules) in self.velocity.iter().enumerate() {
            rules.close(parts, |part| &mut part.next[i])?;
            self.blocks.exchange_last_faces(parts, |part| &mut part.next[i])?;
        }
        self.predict_openings(parts, span, implicit)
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
