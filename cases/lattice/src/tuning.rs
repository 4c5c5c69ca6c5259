//! The search for the fastest variant of a lattice's forcing.

use halocline_bodies::Bodies;
use halocline_driver::{Error, Result};
use halocline_flow::Scene;
use halocline_runtime as runtime;
use halocline_workbench::console::note;
use halocline_workbench::tune::{self, Choice, Saved, Tuning};

use crate::Lattice;
use crate::forcing::Forcing;
use crate::kernels::{clear_vector, lattice_velocity, push_lattice};

/// The number of steps that the tuner times together, so that the cost of selecting cells is included.
const TIMED_STEPS: u32 = 8;

impl Forcing {
    /// None if there is nothing to choose.
    fn choice(&self, bodies: &Bodies) -> Option<Choice> {
        let mut kernels = vec![&lattice_velocity::KERNEL, &clear_vector::KERNEL, &push_lattice::KERNEL];
        kernels.extend([bodies.transfer.centred_impulse.kernel(), bodies.transfer.centred_spread.kernel()]);
        let markers: usize = bodies.each.iter().map(|body| body.markers().len()).sum();
        let variants: String = self.variants.iter().map(|variant| format!("; {variant}")).collect();
        let workload = format!("{} bodies, {markers} markers{variants}", bodies.each.len());
        (markers > 0 && self.variants.len() > 1)
            .then(|| Choice::new("forcing", self.variants.len(), kernels, workload))
    }
}

impl Lattice {
    /// Times the first steps of the forcing in each variant, and gives the variants' names too. This leaves the state unusable.
    pub fn tune(
        &mut self,
        scene: &mut Scene,
        options: tune::Options,
    ) -> Result<Option<(Tuning, Choice, Vec<String>)>> {
        let (Some(choice), block) = (self.forcing.choice(&scene.bodies), scene.blocks[0].clone()) else {
            return Ok(None);
        };
        let steps = if block.device().is_simulator() { 1 } else { TIMED_STEPS };
        let mut work = |variant: usize| {
            self.forcing.take(variant, scene);
            scene.bodies.start(0.0, None)?;
            let mut times = (1..=steps).map(|step| f64::from(step) * self.units.dt);
            times.try_for_each(|time| self.forcing.apply(&mut self.parts, scene, &self.units, [0.0; 3], time))
        };
        let mut tuning = choice.tune(&block, options, |variant| {
            work(variant).map_err(|error| match error {
                Error::Runtime(error) => error,
                error => runtime::Error::Invalid(error.to_string()),
            })
        })?;
        for seconds in tuning.trials.iter_mut().flat_map(|trial| &mut trial.seconds) {
            *seconds /= f64::from(steps);
        }
        Ok(Some((tuning, choice, self.forcing.variants.iter().map(ToString::to_string).collect())))
    }

    /// Selects the stored variant, and prints it unless it is the default.
    pub fn apply_tuning(&mut self, scene: &Scene, saved: &Saved) {
        let stored = self.forcing.choice(&scene.bodies).map(|choice| choice.stored(&scene.blocks[0], saved));
        let (variant, remark) = stored.unwrap_or_default();
        self.forcing.take(variant, scene);
        remark.inspect(|text| note(format!("note: {text}")));
        if variant > 0 {
            note(format!("tuned: forcing: {}", self.forcing.variant));
        }
    }
}
