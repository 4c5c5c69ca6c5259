//! The ways to arrange a lattice's forcing, and the search among them.

use std::fmt;

use halocline_bodies::Bodies;
use halocline_bodies::case::{Spreading, Strategy};
use halocline_driver::{Error, Result};
use halocline_flow::Scene;
use halocline_flow::case::Case;
use halocline_runtime as runtime;
use halocline_workbench::tune;
use halocline_workbench::tune::{Choice, Tuning};

use super::Forcing;
use crate::Lattice;
use crate::kernels::{clear_vector, lattice_velocity, push_lattice};

/// The steps that the tuner times together, so that selecting counts.
const TIMED_STEPS: u32 = 8;

/// None of them changes a result, but for the order of a GPU's sums.
#[derive(Clone, Copy, PartialEq)]
pub struct Way {
    pub(super) strategy: Strategy,
    /// None on the CPU.
    pub(super) spreading: Option<Spreading>,
}

/// Stored tunings are found by this text.
impl fmt::Display for Way {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.strategy == Strategy::Box { "box strategy" } else { "kernel strategy" })?;
        self.spreading.map_or(Ok(()), |by| {
            f.write_str(if by == Spreading::Block { ", a block a marker" } else { ", a thread a marker" })
        })
    }
}

impl Way {
    /// Those that the case leaves open, the default first.
    pub(super) fn all(case: &Case, scene: &Scene) -> Vec<Self> {
        let strategies = case.immersed.strategy.map_or(vec![Strategy::Kernel, Strategy::Box], |it| vec![it]);
        let spreadings = match case.immersed.spreading {
            _ if scene.blocks[0].device().is_cpu() => vec![None],
            None => vec![Some(Spreading::Block), Some(Spreading::Thread)],
            given => vec![given],
        };
        Vec::from_iter(
            spreadings
                .iter()
                .flat_map(|&spreading| strategies.iter().map(move |&strategy| Way { strategy, spreading })),
        )
    }
}

impl Forcing {
    /// None if there is nothing to choose.
    fn choice(&self, bodies: &Bodies) -> Option<Choice> {
        let transfer = [bodies.transfer.centred_impulse.kernel(), bodies.transfer.centred_spread.kernel()];
        let kernels = [&lattice_velocity::KERNEL, &clear_vector::KERNEL, &push_lattice::KERNEL]
            .into_iter()
            .chain(transfer);
        let markers: usize = bodies.each.iter().map(|body| body.markers().len()).sum();
        let ways: String = self.ways.iter().map(|way| format!("; {way}")).collect();
        let workload = format!("{} bodies, {markers} markers{ways}", bodies.each.len());
        (markers > 0 && self.ways.len() > 1)
            .then(|| Choice::new("forcing", self.ways.len(), kernels.collect(), workload))
    }
}

impl Lattice {
    /// Times the first steps of the forcing in each way. The state is no use afterwards.
    pub fn tune(&mut self, scene: &mut Scene, options: tune::Options) -> Result<Option<(Tuning, Vec<Way>)>> {
        let (Some(choice), block) = (self.forcing.choice(&scene.bodies), scene.blocks[0].clone()) else {
            return Ok(None);
        };
        let steps = if block.device().is_simulator() { 1 } else { TIMED_STEPS };
        let mut work = |way: usize| {
            self.forcing.take(way, scene);
            scene.bodies.start(0.0, None)?;
            (1..=steps).try_for_each(|step| {
                self.forcing.apply(
                    &mut self.parts,
                    scene,
                    &self.units,
                    [0.0; 3],
                    f64::from(step) * self.units.dt,
                )
            })
        };
        let mut tuning = choice.tune(&block, options, |way| {
            work(way).map_err(|error| {
                if let Error::Runtime(error) = error {
                    error
                } else {
                    runtime::Error::Invalid(error.to_string())
                }
            })
        })?;
        tuning
            .trials
            .iter_mut()
            .flat_map(|trial| &mut trial.seconds)
            .for_each(|seconds| *seconds /= f64::from(steps));
        Ok(Some((tuning, self.forcing.ways.clone())))
    }

    /// Takes the way that is stored, and gives it unless it is the default. The error is a note on why it cannot be used.
    pub fn apply_tuning(&mut self, scene: &Scene) -> std::result::Result<Option<Way>, String> {
        let way =
            self.forcing.choice(&scene.bodies).map_or(Ok(0), |choice| choice.stored(&scene.blocks[0]))?;
        self.forcing.take(way, scene);
        Ok((way > 0).then_some(self.forcing.way))
    }
}
