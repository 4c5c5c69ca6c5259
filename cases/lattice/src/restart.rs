//! What a checkpoint keeps of a lattice.

use halocline_driver::Result;
use halocline_driver::output::{Checkpoint, CheckpointWriter, Portion};
use halocline_flow::derived::{Primitive, VELOCITY};
use halocline_flow::{Measures, Scene};

use super::start::take_pressure;
use super::{BlockFields, Lattice};

/// The dataset of five numbers: the step and the reference pressure, which fix the units of the populations,
/// then the three [`Measures`].
const STATE: &str = "restart/lattice";

fn population_name(q: usize) -> String {
    format!("restart/populations/{q}")
}

impl Lattice {
    /// Whether a lattice wrote the checkpoint.
    pub fn wrote(file: &Checkpoint) -> bool {
        file.has(STATE)
    }

    /// A warning if the step has changed since the checkpoint, so that its populations could not be reused.
    pub fn warning_on_resuming(&self, file: &Checkpoint) -> Option<String> {
        let (before, now) = (file.field(STATE, &[5]).ok()?[0], self.units.dt);
        (before != now).then(|| {
            format!(
                "the step was {before} and is {now}, so the lattice starts afresh from the velocity and the pressure, \
                 which jolts the forces; set `time.dt` and `time.steps` to keep the step fixed"
            )
        })
    }

    pub fn save(&mut self, scene: &Scene, portions: &[Portion], file: &mut CheckpointWriter) -> Result<()> {
        let Measures { kinetic_energy, max_divergence, max_rate, .. } = scene.measures;
        file.numbers(STATE, &[self.units.dt, self.units.datum, kinetic_energy, max_divergence, max_rate])?;
        for (index, portion) in portions.iter().enumerate() {
            for (axis, name) in VELOCITY[..scene.blocks.domain().dims()].iter().enumerate() {
                file.store(portion, name, self.derive(scene, index, Primitive::Velocity(axis))?)?;
            }
            self.parts[index].f.iter().enumerate().try_for_each(|(q, population)| {
                file.store(portion, &population_name(q), population.view())
            })?;
        }
        Ok(())
    }

    /// Loads the populations; `scene` must already be at the checkpoint's time. If the units have changed,
    /// rebuilds the populations from the stored velocity and pressure instead.
    pub fn restore(&mut self, scene: &mut Scene, portions: &[Portion], file: &Checkpoint) -> Result<()> {
        let [dt, datum, kinetic_energy, max_divergence, max_rate] = file.field(STATE, &[5])?[..] else {
            unreachable!("its shape has been checked")
        };
        self.units.refit(&mut scene.clock, dt);
        self.sides.sample(scene, &self.units, file.time, true)?;
        if (dt, datum) == (self.units.dt, self.units.datum) {
            for (portion, part) in portions.iter().zip(&mut self.parts) {
                part.f.iter_mut().enumerate().try_for_each(|(q, population)| {
                    file.load(portion, &population_name(q), population.view_mut())
                })?;
            }
            scene.measures = Measures::new(kinetic_energy, max_divergence, max_rate);
            self.peak_mach = self.mach(scene);
            return self.restart_forcing(scene);
        }
        for (portion, BlockFields { block, f, u, .. }) in portions.iter().zip(&mut self.parts) {
            file.load(portion, "p", u[0].view_mut())?;
            let scale = [self.units.datum, self.units.pressure()].map(|it| scene.density * it);
            take_pressure(block, &mut f[0], u[0].view(), scale)?;
            for (name, component) in VELOCITY.iter().zip(&mut f[1..=u.len()]) {
                file.load(portion, name, component.view_mut())?;
            }
        }
        self.complete(scene)
    }
}
