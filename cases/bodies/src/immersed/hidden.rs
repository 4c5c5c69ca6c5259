//! The load on a solid that is partly hidden, under direct forcing.
//!
//! The forcing balances the difference between the stresses outside and inside. A uniform pressure inside
//! gives no load on a whole surface, but it does on a partly hidden one. That pressure is arbitrary, so its
//! load is subtracted.

use halocline_driver::Result;

use super::Bodies;
use super::exposure::Exposure;
use super::periodic::wrapped;
use crate::geometry::{Vector, halves, screw};

impl Bodies {
    /// Finds the load of the pressure inside each partly hidden solid. `pressure` gives the kinematic pressure, less the
    /// ambient one, in a cell of one of this rank's blocks.
    pub fn measure_inner_pressure(
        &mut self,
        pressure: impl Fn(usize, [usize; 3]) -> Result<f64>,
    ) -> Result<()> {
        for index in 0..self.each.len() {
            let body = &self.each[index];
            if !(body.exposure.is_partial() && body.surface.is_closed && body.is_solid()) {
                self.each[index].inner_load.fill(0.0);
                continue;
            }
            // Overlapping solids use the same pressure, so that its loads cancel in their sum.
            let first = &self.each[Exposure::first_joined(index, &self.each)];
            let (dims, centroid) = (self.space.dims(), first.displaced().centroid);
            let place = |point: &Vector| wrapped(&self.space.hull, first.pose().place(*point));
            let points = || first.surface.quadrature(&first.declared.form, dims).iter();
            let inside =
                Some(place(&centroid)).filter(|it| first.is_solid_at(&centroid) && self.space.holds(*it));
            let inside = inside.or_else(|| points().map(place).find(|it| self.space.holds(*it)));
            let block = inside.and_then(|it| self.space.domain.block_at(it.into()));
            // Near a face, average the cells on both sides, so that a symmetric flow stays symmetric.
            let mut sum = 0.0;
            for (corner, (place, block)) in
                (0..1 << dims).filter_map(|corner| Some((corner, inside.zip(block)?)))
            {
                let cell = [0, 1, 2].map(|a| {
                    let nudge = if corner >> a & 1 == 1 { 0.25 } else { -0.25 };
                    let axis = self.space.domain.grids()[block].axes().get(a);
                    axis.map_or(0, |axis| ((axis.locate(place[a]) + nudge) as usize).min(axis.cells() - 1))
                });
                for subdomain in self.subdomains().iter().filter(|subdomain| subdomain.whole == block) {
                    let own = [0, 1, 2].map(|a| cell[a].wrapping_sub(subdomain.start[a]));
                    if own.iter().zip(subdomain.block.grid().shape()).all(|(&index, cells)| index < cells) {
                        sum += pressure(subdomain.index, own)? / f64::from(1 << dims);
                    }
                }
            }
            let ([sum], [area, moment]) = (self.blocks.ranks().sums([sum]), halves(&body.exposure.opening));
            let attitude = body.pose().attitude;
            self.each[index].inner_load = sum * screw(attitude * area, attitude * moment);
        }
        Ok(())
    }
}
