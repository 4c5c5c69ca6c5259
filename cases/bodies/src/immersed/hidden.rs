//! The load on a solid that is partly hidden, under direct forcing.
//!
//! The forcing balances the difference between the stresses outside and inside. A uniform pressure inside
//! gives no load on a whole surface, but it does on a partly hidden one. That pressure is arbitrary, so its
//! load is subtracted.

use halocline_driver::Result;

use super::Bodies;
use super::exposure::Exposure;
use super::region::wrapped;
use crate::geometry::{halves, screw};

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
            let (grid, centroid) = (self.grid_of(body), first.surface.solid.centroid);
            let inside = match first.is_solid_at(&centroid) {
                true => centroid,
                false => first.surface.quadrature(&first.declared.form, grid.dims())[0],
            };
            let place = wrapped(grid, first.pose().place(inside));
            // Near a face, average the cells on both sides, so that a symmetric flow stays symmetric.
            let mut sum = 0.0;
            for corner in 0..1 << grid.dims() {
                let cell = [0, 1, 2].map(|a| {
                    let nudge = if corner >> a & 1 == 1 { 0.25 } else { -0.25 };
                    grid.axes()
                        .get(a)
                        .map_or(0, |axis| ((axis.locate(place[a]) + nudge) as usize).min(axis.cells() - 1))
                });
                for subdomain in self.subdomains(body.block) {
                    let own = [0, 1, 2].map(|a| cell[a].wrapping_sub(subdomain.start[a]));
                    if own.iter().zip(subdomain.block.grid().shape()).all(|(&index, cells)| index < cells) {
                        sum += pressure(subdomain.index, own)? / f64::from(1 << grid.dims());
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
