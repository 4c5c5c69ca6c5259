//! Timing real launches of one kernel or line solve, on made-up arguments of the workload's size.

use halocline_runtime::solve::Plan;
use halocline_runtime::{
    Axis, Block, Cells, Device, Error, Grid, LineStep, Model, Resources, Result, Subject, Workload,
};

use super::search::Benchmark;
use super::{Candidate, estimate};
use crate::arguments::Storage;
use crate::cost::Usage;
use crate::verify;

/// A sample repeats its launch to take about this long, so that the clock's own error is small.
const SAMPLE_SECONDS: f64 = 2e-3;
const MOST_REPEATS: f64 = 200.0;
const SAMPLES: usize = 7;

pub struct Launches<'a> {
    workload: &'a Workload,
    /// A block of our own, so that trying a candidate does not change the caller's block.
    block: Block,
    /// None on the simulator, where the time is estimated.
    arguments: Option<Arguments>,
}

enum Arguments {
    Kernel(Storage),
    LineSolve(Box<(Plan, Cells)>),
}

impl Arguments {
    fn new(workload: &Workload, block: &Block) -> Result<Self> {
        match workload.subject {
            Subject::Kernel(kernel) => Storage::for_timing(kernel, block, workload.items).map(Self::Kernel),
            Subject::LineSolve(steps) => {
                let (mut field, mut random) = (block.cells()?, fastrand::Rng::with_seed(0));
                field.view_mut().fill(|_| 1.0 + random.f64())?;
                Ok(Self::LineSolve(Box::new((Plan::with_steps(block, steps)?, field))))
            }
        }
    }

    fn launch(&mut self, block: &Block) -> Result<()> {
        match self {
            Self::Kernel(storage) => storage.launch(block).map(drop),
            // With so large a shift a solve hardly changes the field, which never decays into subnormal numbers.
            Self::LineSolve(solve) => {
                let shift = 1e6 / block.grid().spacing().into_iter().fold(f64::INFINITY, f64::min).powi(2);
                solve.0.solve(&mut solve.1, shift, shift)
            }
        }
    }
}

impl<'a> Launches<'a> {
    pub fn new(device: &Device, workload: &'a Workload) -> Result<Self> {
        let block = Block::new(device, workload.grid.clone(), workload.precision, workload.ghost_layers)?;
        let mut launches = Self { workload, block, arguments: None };
        launches.renew().map(|()| launches)
    }

    fn resources(&self, candidate: Candidate) -> Result<Option<Resources>> {
        let (Workload { subject, grid, precision, .. }, device) = (self.workload, self.block.device());
        subject.kernel().map_or(Ok(None), |kernel| {
            device.resources(kernel, grid.form(), *precision, candidate, grid.shape())
        })
    }

    fn estimate(&self, candidate: Candidate, resources: Option<Resources>) -> Result<f64> {
        let (workload, card) = (self.workload, self.block.device().card().expect("the simulator has a card"));
        match (workload.subject, resources) {
            (Subject::Kernel(kernel), Some(resources)) => {
                let ir = kernel.optimised(workload.grid.form()).expect("it has been compiled");
                Ok(Model::new(&ir, workload.precision).seconds(&resources, estimate::extent(workload), &card))
            }
            (Subject::LineSolve(steps), _) => {
                let axis = steps.iter().position(|&step| step == LineStep::Tridiagonal).unwrap_or(0);
                let lines = if let Candidate::Lines(it) = candidate { Some(it.lines) } else { None };
                Ok(estimate::of_lines(workload, axis, &card, lines))
            }
            _ => unreachable!("the simulator is a CUDA device"),
        }
    }

    /// The field after one solve on a few dozen cells along each axis.
    fn solved(&self, candidate: Candidate) -> Result<Vec<f64>> {
        let most = if self.block.grid().dims() == 2 { [150, 150, 1] } else { [37, 35, 9] };
        let block = self.block.with_grid(shortened(self.block.grid(), most)?)?;
        block.choose(self.workload.subject, candidate);
        let Arguments::LineSolve(mut solve) = Arguments::new(self.workload, &block)? else {
            return Ok(Vec::new());
        };
        solve.0.solve(&mut solve.1, 1.0, 1.0)?;
        solve.1.view().to_vec()
    }
}

impl Benchmark for Launches<'_> {
    fn time(&mut self, candidate: Candidate) -> Result<std::result::Result<f64, String>> {
        self.block.choose(self.workload.subject, candidate);
        let resources = match self.resources(candidate) {
            Err(Error::Launch { reason, .. }) if candidate != Candidate::Default => return Ok(Err(reason)),
            other => other?,
        };
        if resources.is_some_and(|it| it.resident_blocks().0 < it.schedule.min_blocks)
            && candidate != Candidate::Default
        {
            return Ok(Err("that many blocks do not fit".into()));
        }
        let (Some(arguments), block) = (&mut self.arguments, &self.block) else {
            return self.estimate(candidate, resources).map(Ok);
        };
        // The first launch warms the caches, and its time gives the number of launches in a sample.
        let warming = block.device().time(|| arguments.launch(block))?;
        let repeats = (SAMPLE_SECONDS / warming).clamp(1.0, MOST_REPEATS) as usize;
        Ok(Ok(
            block.device().time(|| (0..repeats).try_for_each(|_| arguments.launch(block)))? / repeats as f64
        ))
    }

    fn verify(&mut self, candidate: Candidate) -> Result<()> {
        let (Workload { subject, grid, precision, .. }, device) = (self.workload, self.block.device());
        match subject.kernel() {
            Some(kernel) => verify::check_candidates(kernel, grid.form(), device, *precision, &[candidate]),
            None if self.solved(candidate)? == self.solved(Candidate::Default)? => Ok(()),
            None => Err(Error::Mismatch("its solution differs from the default's".into())),
        }
    }

    fn usage(&self, candidate: Candidate) -> Option<Usage> {
        self.resources(candidate).ok().flatten().as_ref().map(Usage::from_resources)
    }

    fn renew(&mut self) -> Result<()> {
        self.arguments = None;
        if !self.block.device().is_simulator() {
            self.arguments = Some(Arguments::new(self.workload, &self.block)?);
        }
        Ok(())
    }

    fn running_and_waiting(&self) -> [f64; 2] {
        running_and_waiting(self.block.device())
    }
}

/// The time of a workload in its default schedule: measured unless the device is the simulator, and projected unless
/// it is the CPU.
pub fn default_seconds(device: &Device, workload: &Workload) -> Result<[Option<f64>; 2]> {
    let (mut launches, candidate) = (Launches::new(device, workload)?, Candidate::Default);
    let projected =
        device.card().map(|_| launches.estimate(candidate, launches.resources(candidate)?)).transpose()?;
    let mut samples = Vec::new();
    for _ in 0..if device.is_simulator() { 0 } else { SAMPLES } {
        samples.extend(launches.time(candidate)?);
    }
    samples.sort_by(f64::total_cmp);
    Ok([samples.get(samples.len() / 2).copied(), projected])
}

/// The first cells of `grid`, at most `most` along each axis.
fn shortened(grid: &Grid, most: [usize; 3]) -> Result<Grid> {
    let shorten = |(axis, most): (&Axis, usize)| match axis.cells().min(most) {
        cells if axis.is_uniform() && axis.is_periodic() => Ok(Axis::periodic(axis.min(), axis.max(), cells)),
        cells if axis.is_uniform() => Ok(Axis::bounded(axis.min(), axis.max(), cells)),
        cells => Axis::from_faces(&axis.faces()[..=cells]),
    };
    Grid::new(&grid.axes().iter().zip(most).map(shorten).collect::<Result<Vec<_>>>()?)
}

/// The seconds in which this program's threads have run, and have waited for a core, where Linux tells them. A GPU
/// has a clock of its own, which they do not affect.
pub fn running_and_waiting(device: &Device) -> [f64; 2] {
    let mut seconds = [0.0; 2];
    for thread in
        std::fs::read_dir("/proc/self/task").into_iter().flatten().flatten().filter(|_| device.is_cpu())
    {
        let line = std::fs::read_to_string(thread.path().join("schedstat")).unwrap_or_default();
        for (total, nanoseconds) in seconds.iter_mut().zip(line.split(' ')) {
            *total += 1e-9 * nanoseconds.parse().unwrap_or(0.0);
        }
    }
    seconds
}
