//! How fast the fluid slips along each body, and leaks through it.

use halocline_bodies::{Bodies, Body};
use halocline_driver::Result;
use halocline_driver::case::Step;
use halocline_driver::output::Check;
use halocline_flow::case::Case;

use super::{Ratio, Sample, percent, worst};
use crate::flow::Flow;

/// The most that either may be, as a share of the speed of the flow past the body.
const LIMIT: f64 = 0.12;

/// For each body.
pub struct Slip(Vec<[Ratio; 2]>);

/// The area by which a leak is judged. That of a container adds up along it, against the flow across its section.
fn section(body: &Body) -> f64 {
    let across = body.surface.contents.amount / (2.0 * body.own_sphere().1);
    if body.is_container() { (4.0 * across).min(body.area()) } else { body.area() }
}

impl Slip {
    pub fn new(case: &Case) -> Self {
        Self(vec![Default::default(); case.bodies.len()])
    }

    pub fn sample(&mut self, flow: &mut Flow, Sample { weight, speeds, .. }: &Sample) -> Result<()> {
        let slips = flow.slips()?;
        for (index, body) in flow.scene.bodies.each.iter().enumerate() {
            if body.declared.motion.activity(flow.time()) == 1.0 {
                let ([along, through], [slip, leak]) = (slips[index], &mut self.0[index]);
                slip.add(*weight, along, speeds[index] * body.area());
                leak.add(*weight, through, speeds[index] * section(body));
            }
        }
        Ok(())
    }

    pub fn verdicts(&self, case: &Case, bodies: &Bodies) -> impl Iterator<Item = Check> {
        let advice = match (case.immersed.sharp, case.scheme.lattice, case.time.step) {
            (None, None, Step::Fixed(_)) => {
                "so its load is wrong; use time.cfl in place of time.dt, or raise immersed.iterations"
            }
            (None, ..) => {
                "so its load is wrong; raise immersed.iterations, and see that the fluid has a way round it"
            }
            (Some(_), ..) => "so its load is wrong; refine the grid at its surface (grid.refine)",
        };
        let kinds = [("slip", "slips along"), ("leakage", "leaks through")];
        kinds.into_iter().enumerate().filter_map(move |(kind, (name, verb))| {
            let (body, fraction) = worst(bodies.each.iter().zip(self.0.iter().map(|it| it[kind].value())))?;
            let found = format!(
                "the fluid {verb} body \"{}\" at {} of the speed past it",
                body.name(),
                percent(fraction)
            );
            Some(Check::at_most(name, fraction, LIMIT, found, advice))
        })
    }
}
