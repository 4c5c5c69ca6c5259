//! Unless a side is at a given pressure, the pressure problem has a solution only if as much leaves as enters.

use halocline_driver::{Error, Result};
use halocline_workbench::number::format_number;

use super::{Boundary, Kind, Side, Whole};
use crate::kernels::boundary::{add_scaled, offset, swell};

/// By how many roundings of the traffic through the sides their fluxes may fail to balance.
const BALANCE_ROUNDINGS: f64 = 256.0;
/// An imbalance comes from sampling the profiles if no more than this share of it is left in their integrals.
const LEFT_BY_QUADRATURE: f64 = 0.05;
/// The most points at which the profiles are integrated.
const MOST_NODES: usize = 50_000_000;
/// The shares of the present time at which the usual size of the fluxes is looked for.
const OTHER_TIMES: [f64; 3] = [0.236, 0.541, 0.779];
/// Three-point Gauss rules on the two halves of a cell: the place from its centre, and the weight.
const QUADRATURE: [(f64, f64); 6] = {
    const OFFSET: f64 = 0.193_649_167_310_370_84;
    let (end, middle) = (5.0 / 36.0, 8.0 / 36.0);
    [
        (-0.25 - OFFSET, end),
        (-0.25, middle),
        (OFFSET - 0.25, end),
        (0.25 - OFFSET, end),
        (0.25, middle),
        (0.25 + OFFSET, end),
    ]
};

/// Zero where solids cover all the area.
fn per_area(flux: f64, area: f64) -> f64 {
    if area > 0.0 { flux / area } else { 0.0 }
}

impl Boundary {
    pub fn outflow_area(&self) -> f64 {
        self.wholes.iter().filter(|side| side.kind.is_outflow()).map(|side| side.open_area).sum()
    }

    /// The mean speed at which the outflows would carry off all that enters.
    fn carrying_speed(&self) -> f64 {
        let inflow: f64 =
            self.wholes.iter().filter(|side| !side.kind.is_outflow()).map(|side| -side.outflux).sum();
        per_area(inflow, self.outflow_area())
    }

    /// Each outflow gets the mean outward speed of all that lie in its plane, however many blocks that spans.
    pub fn set_outflow_speeds(&mut self) {
        // Beside a side at a given pressure nothing makes an outflow carry its share, so one that starts
        // from rest is opened at the speed that would carry all the inflow.
        let least = if self.has(Kind::is_opening) { self.carrying_speed().max(0.0) } else { 0.0 };
        for index in 0..self.wholes.len() {
            let own = &self.wholes[index];
            if !own.kind.is_outflow() {
                continue;
            }
            let fellows = self
                .wholes
                .iter()
                .filter(|side| side.kind.is_outflow() && side.place.is_level_with(&own.place));
            let [flux, area] =
                fellows.fold([0.0; 2], |[flux, area], side| [flux + side.outflux, area + side.open_area]);
            self.wholes[index].speed = per_area(flux, area).max(least);
        }
    }

    /// Their [carrying speed](Self::carrying_speed), if the outflows are the only way out.
    pub fn balancing_speed(&self) -> Option<f64> {
        (!self.has(Kind::is_opening)).then(|| self.carrying_speed())
    }

    /// Outflows make up any difference evenly.
    pub fn balance_outflows(&mut self) -> Result<()> {
        if self.has(Kind::is_opening) {
            return Ok(());
        }
        let (net, area) = (self.wholes.iter().map(|side| side.outflux).sum::<f64>(), self.outflow_area());
        if area == 0.0 && self.has(Kind::is_outflow) && net != 0.0 {
            return Err(Error::Case(format!(
                "solids cover every outflow, so the inflow of {} cannot leave",
                format_number(-net)
            )));
        }
        let speed = per_area(-net, area);
        for (index, Side { place, cover, .. }) in
            self.sides.iter().enumerate().filter(|(_, side)| side.kind.is_outflow())
        {
            let (axis, outward) = (place.side.axis, place.outward() as f64 * speed);
            match (&mut self.velocity[axis].each[index].values, cover) {
                (Some(values), Some(cover)) => {
                    add_scaled(&place.block, values.view_mut(), cover.open(axis), outward)?
                }
                (Some(values), None) => offset(&place.block, values.view_mut(), outward)?,
                (None, _) => {}
            }
        }
        for Whole { open_area, outflux, .. } in self.wholes.iter_mut().filter(|side| side.kind.is_outflow()) {
            *outflux += speed * *open_area;
        }
        Ok(())
    }

    /// With no outlet, the prescribed fluxes must balance. Where the profiles do and only their samples
    /// do not, all are scaled by the same small share.
    pub fn balance_inflows(&mut self, time: f64) -> Result<()> {
        let [net, traffic] = self
            .wholes
            .iter()
            .fold([0.0; 2], |[net, traffic], side| [net + side.outflux, traffic + side.traffic]);
        let round_off = BALANCE_ROUNDINGS * self.blocks[0].precision().epsilon();
        if net.abs() <= round_off * traffic {
            return Ok(());
        }
        // Where the flow reverses, all that is left of the profiles is the round-off of their usual size.
        let usual = |time: f64| self.wholes.iter().map(|side| side.exact_outflux(time, 1).abs()).sum::<f64>();
        let is_reversing = || {
            OTHER_TIMES
                .iter()
                .any(|share| net.abs() <= round_off * usual(share * time.max(f64::from(time == 0.0))))
        };
        if net.abs() > self.sampling_error * traffic && !is_reversing() {
            let exact =
                |cuts: usize| self.wholes.iter().map(|side| side.exact_outflux(time, cuts)).sum::<f64>();
            // A profile with a jump or a cusp needs its cells cut finer.
            let faces: usize = self
                .wholes
                .iter()
                .filter(|side| side.kind.has_flux())
                .map(|side| side.place.interior_shape().iter().product::<usize>())
                .sum();
            let nodes = |cuts: usize| faces * (cuts * QUADRATURE.len()).pow(self.velocity.len() as u32 - 1);
            let mut cuts =
                [1, 4, 16, 64, 256].into_iter().filter(|&cuts| cuts == 1 || nodes(cuts) <= MOST_NODES);
            if !cuts.any(|cuts| exact(cuts).abs() <= LEFT_BY_QUADRATURE * net.abs()) {
                return Err(self.imbalance(net, time));
            }
            // The quadrature is too slow to repeat at every stage.
            self.sampling_error = 2.0 * net.abs() / traffic;
        }
        for (index, Side { place, .. }) in
            self.sides.iter().enumerate().filter(|(_, side)| side.kind.has_flux())
        {
            if let Some(values) = &mut self.velocity[place.side.axis].each[index].values {
                swell(&place.block, values.view_mut(), -place.outward() as f64 * net / traffic)?;
            }
        }
        self.measure_fluxes(|_| true)
    }

    fn imbalance(&self, net: f64, time: f64) -> Error {
        let open = self.wholes.iter().filter(|side| side.kind.has_flux());
        let each: Vec<_> = open
            .map(|side| format!("{} through {}", format_number(-side.outflux), side.place.name))
            .collect();
        Error::Case(format!(
            "the prescribed fluxes do not balance at t = {}: the net inflow is {} ({}); \
             make them equal, or make a side an \"outflow\" or a \"pressure\"",
            format_number(time),
            format_number(-net),
            each.join(", ")
        ))
    }
}

impl Whole {
    /// What leaves by the prescribed profile itself, and not by its samples, with each face in so many `cuts` along an axis.
    fn exact_outflux(&self, time: f64, cuts: usize) -> f64 {
        let (Some(velocity), true, place) = (self.kind.velocity(), self.kind.has_flux(), &self.place) else {
            return 0.0;
        };
        let [nx, ny, nz] = place.interior_shape();
        let of_face = |index: [usize; 3]| {
            let term = |mut node: usize| {
                let (mut at, mut weight) = (index.map(|index| index as f64), 1.0);
                for a in place.along() {
                    let ((offset, share), cut) =
                        (QUADRATURE[node % QUADRATURE.len()], node / QUADRATURE.len() % cuts);
                    at[a] += (cut as f64 + 0.5 + offset) / cuts as f64 - 0.5;
                    (weight, node) = (weight * share / cuts as f64, node / (cuts * QUADRATURE.len()));
                }
                weight * velocity[place.side.axis].value(place.point(at), time)
            };
            place.area_at(index)
                * (0..(cuts * QUADRATURE.len()).pow(place.along().count() as u32)).map(term).sum::<f64>()
        };
        place.outward() as f64
            * (0..nx * ny * nz).map(|n| of_face([n % nx, n / nx % ny, n / nx / ny])).sum::<f64>()
    }
}
