//! The balance of momentum: what the fluid gains in a step is what the sides, the forces and the bodies give it.
//!
//! Under a sharp method the loads come from the stresses at the surfaces, so this holds them against the flow.

use halocline_bodies::Body;
use halocline_bodies::geometry::{Vector, halves};
use halocline_driver::Result;
use halocline_driver::output::Check;
use halocline_flow::Scene;
use halocline_flow::case::Case;

use super::{Ratio, Sample, percent};
use crate::flow::{Budget, Flow};

/// The share of the largest term by which they may differ. Forcing conserves momentum, so with it the limit is wider:
/// all that differs then is the sides' part at the ends of a step from its mean over the stages.
const LIMIT: f64 = 0.15;
const FORCING_LIMIT: f64 = 0.3;

#[derive(Default)]
pub struct Balance {
    /// Before the step that is sampled, with what the bodies had given by then.
    before: Option<(Budget, Vector)>,
    /// The residual, and the same along the bodies' force. Noise cancels in both, but in the first so does an oscillation.
    residual: [Ratio; 3],
    along_loads: Ratio,
}

/// The momentum that the bodies have given the grid so far. A sharp method also sets that of the cells within them.
fn given(flow: &Flow) -> Vector {
    let bodies = &flow.scene.bodies;
    let of = |body: &Body| {
        halves(&if bodies.is_sharp() { body.delivered + body.carried() } else { body.delivered })[0]
    };
    bodies.each.iter().filter(|body| body.is_active() || !bodies.is_sharp()).map(of).sum()
}

/// A sharp method solves for nothing in its solids, so what passes a side there is arbitrary.
fn has_solid_at_side(Scene { bodies, boundary, .. }: &Scene) -> bool {
    let crosses = |body: &Body| {
        let sphere = body.sphere(&bodies.space.hull);
        body.moves()
            && body.is_partly_hidden()
            && bodies.space.borders.iter().any(|it| it.is_near(sphere, 0.0))
    };
    bodies.is_sharp() && (boundary.is_covered() || bodies.each.iter().any(crosses))
}

impl Balance {
    pub fn begin(&mut self, case: &Case, flow: &mut Flow) -> Result<()> {
        // The budget knows nothing of what a term adds.
        if case.terms.is_empty() && !has_solid_at_side(&flow.scene) {
            let budget =
                if flow.lattice().is_some() { Budget::default() } else { flow.budget(case.fluid.viscosity)? };
            self.before = Some((budget, given(flow)));
            flow.watch_sides();
        }
        Ok(())
    }

    pub fn cancel(&mut self) {
        self.before = None;
    }

    pub fn end(&mut self, flow: &mut Flow, after: &Budget, Sample { weight, .. }: &Sample) {
        let before = self.before.take().filter(|_| !has_solid_at_side(&flow.scene));
        let (Some((mut before, given_before)), dt) = (before, flow.scene.clock.dt) else {
            return;
        };
        if let Some(momentum) = flow.streamed_momentum() {
            before = Budget { momentum, ..*after };
        }
        let mean = |term: fn(&Budget) -> Vector| (term(&before) + term(after)) / 2.0;
        let (gain, bodies) = ((after.momentum - before.momentum) / dt, (given(flow) - given_before) / dt);
        let (friction, force, buoyancy) =
            (mean(|it| it.friction), mean(|it| it.force), mean(|it| it.buoyancy));
        let residual = gain - bodies - friction - mean(|it| it.momentum_flux) - force - buoyancy;
        let (scene, domain) = (&flow.scene, flow.blocks().global_domain());
        let loads: f64 = scene
            .bodies
            .each
            .iter()
            .map(|body| Vector::from(body.state().force).norm() / scene.density)
            .sum();
        let length =
            (0..domain.dims()).map(|a| domain.extent(a)).map(|[min, max]| max - min).fold(0.0, f64::max);
        let speed = scene.speed() + scene.speed_floor();
        let noise = domain.volume()
            * speed
            * (1e-3 * speed / length + 100.0 * flow.block().precision().epsilon() / dt);
        // The pressure is known half a stage late, which these terms feel when they change.
        let others = [gain, friction, force, 2.0 * buoyancy]
            .map(|it| it.norm() / 2.0)
            .into_iter()
            .fold(noise, f64::max);
        let scale = loads.max(bodies.norm()).max(others);
        (0..3).for_each(|a| self.residual[a].add(*weight, residual[a], scale));
        self.along_loads.add(*weight, residual.dot(&bodies), scale * scale);
    }

    pub fn verdict(&self, case: &Case) -> Option<Check> {
        let [x, y, z] = self.residual.map(|it| it.value());
        let residual = Vector::new(x?, y?, z?);
        let along_loads = self.along_loads.value()?.abs();
        let (fraction, axis) = if along_loads > residual.norm() {
            (along_loads, "the force on the bodies")
        } else {
            (residual.norm(), halocline_runtime::AXES[residual.iamax()])
        };
        let (limit, advice) = match case.immersed.sharp {
            Some(_) => (
                LIMIT,
                "so the loads on the bodies are about as wrong; refine the grid at their surfaces (grid.refine)",
            ),
            None if case.scheme.is_fourth_order && case.bodies.is_empty() => (
                FORCING_LIMIT,
                "so the layers at the walls are too thin for fourth order; refine the grid, or use order 2",
            ),
            None => {
                (FORCING_LIMIT, "so the step is too long for how fast they change; lower time.dt or time.cfl")
            }
        };
        let found = format!(
            "the momentum of the fluid, the sides and the bodies balances to {}, worst along {axis}",
            percent(fraction)
        );
        Some(Check::at_most("balance of momentum", fraction, limit, found, advice))
    }
}
