//! Where kernels run: the CPU, a GPU or the simulator.

use std::fmt;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Instant;

use crate::cpu::{Cpu, POINTS};
use crate::cuda::{Card, Cuda, DriverKind, Resources};
use crate::parallel::try_in_runs;
use crate::{
    Candidate, Form, InstructionSet, Kernel, Precision, Ranks, Result, Schedule, Traffic, Workload, memory,
};

/// Something that runs kernels. Clones are the same device.
#[derive(Clone)]
pub struct Device {
    backend: Arc<Backend>,
    ranks: Ranks,
    tuner: Arc<RwLock<Option<Tuner>>>,
}

/// Gives the schedule of a workload. A block asks once for each kernel, at the first launch.
pub type Tuner = Arc<dyn Fn(&Device, &Workload) -> Candidate + Send + Sync>;

pub(crate) enum Backend {
    Cpu(Cpu),
    Cuda(Box<Cuda>),
}

impl Device {
    /// This machine's processor with its widest vectors. Zero threads means one for each core.
    pub fn cpu(threads: usize) -> Result<Self> {
        Self::cpu_with(threads, InstructionSet::best())
    }

    /// This machine's processor with a chosen instruction set.
    pub fn cpu_with(threads: usize, instructions: InstructionSet) -> Result<Self> {
        Ok(Self::new(Backend::Cpu(Cpu::new(threads, instructions)?)))
    }

    /// The first GPU that NVIDIA's driver shows. It needs the driver, NVRTC and cuFFT.
    pub fn cuda() -> Result<Self> {
        Self::nth_cuda(0)
    }

    /// GPU number `n` modulo the number of GPUs that the driver shows.
    pub fn nth_cuda(n: usize) -> Result<Self> {
        Ok(Self::new(Backend::Cuda(Box::new(Cuda::hardware(n)?))))
    }

    /// A simulated GPU of an architecture such as `sm_80`. It needs NVRTC alone.
    pub fn cuda_sim(architecture: &str) -> Result<Self> {
        Ok(Self::new(Backend::Cuda(Box::new(Cuda::simulated(architecture)?))))
    }

    fn new(backend: Backend) -> Self {
        Self { backend: Arc::new(backend), ranks: Ranks::default(), tuner: Arc::default() }
    }

    /// This device as one of those of several `ranks`, which must all be of one kind. [`crate::Blocks`] on it hold
    /// only this rank's subdomains.
    #[doc(hidden)]
    pub fn with_ranks(self, ranks: &Ranks) -> Self {
        // Open MPI uses the context until `MPI_Finalize`, which comes after the device is dropped.
        if let Some(cuda) = self.as_cuda().filter(|_| !ranks.is_alone()) {
            cuda.lock().stream.driver_regardless().keep_context();
        }
        Self { ranks: ranks.clone(), ..self }
    }

    /// The ranks that this device shares domains with.
    #[doc(hidden)]
    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// The name of its back end: `cpu`, `cuda` for a real GPU and nothing else, or `cuda-sim`.
    pub fn backend_name(&self) -> &'static str {
        match self.as_cuda().map(|cuda| cuda.properties.kind) {
            None => "cpu",
            Some(DriverKind::Gpu) => "cuda",
            Some(DriverKind::Simulator) => "cuda-sim",
            Some(DriverKind::StandIn) => "cuda-stand-in",
        }
    }

    /// Whether it is this machine's processor.
    pub fn is_cpu(&self) -> bool {
        self.as_cuda().is_none()
    }

    /// Whether it is a real GPU.
    pub fn is_gpu(&self) -> bool {
        self.as_cuda().is_some_and(|cuda| cuda.properties.kind == DriverKind::Gpu)
    }

    /// Whether it is the simulator.
    #[doc(hidden)]
    pub fn is_simulator(&self) -> bool {
        self.as_cuda().is_some_and(|cuda| cuda.properties.kind == DriverKind::Simulator)
    }

    /// The host threads that run or launch kernels.
    pub fn threads(&self) -> usize {
        match self.backend() {
            Backend::Cpu(cpu) => cpu.threads(),
            Backend::Cuda(_) => 1,
        }
    }

    /// The bytes that can still be allocated, where that is known.
    #[doc(hidden)]
    pub fn available_memory(&self) -> Option<usize> {
        self.as_cuda().map_or_else(
            || self.available_host_memory(),
            |cuda| cuda.lock().stream.driver_regardless().free_memory().ok(),
        )
    }

    /// The bytes that this rank can still allocate on the host, where that is known.
    #[doc(hidden)]
    pub fn available_host_memory(&self) -> Option<usize> {
        memory::available_on_host(self.ranks().place_on_node()[1])
    }

    /// Runs `work` on one of the device's own threads, from which launches cost least and
    /// allocate nothing. Wrap a time loop in it.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match self.backend() {
            Backend::Cpu(cpu) => cpu.install(work),
            Backend::Cuda(_) => work(),
        }
    }

    /// Waits for all launches so far. Only timing needs it: results always come in order.
    pub fn synchronise(&self) -> Result<()> {
        self.as_cuda().map_or(Ok(()), |cuda| cuda.lock().stream.driver()?.synchronise())
    }

    /// Chooses how a CUDA device runs `kernel` in `dims` dimensions; `None` is the tuned one or the default. A
    /// schedule that the device cannot take is refused at the launch. The CPU ignores this.
    pub fn set_schedule(&self, kernel: &Kernel, dims: usize, schedule: Option<Schedule>) {
        if let Some((cuda, variant)) = self.as_cuda().zip(kernel.variant(dims)) {
            cuda.set_schedule(variant, schedule);
        }
    }

    /// Sets who chooses the schedules that no block has been given yet.
    #[doc(hidden)]
    pub fn set_tuner(&self, tuner: Option<Tuner>) {
        *self.tuner.write().unwrap_or_else(PoisonError::into_inner) = tuner;
    }

    pub(crate) fn tuner(&self) -> Option<Tuner> {
        self.tuner.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// What the simulator has counted since the last call. Other devices count nothing.
    pub fn take_traffic(&self) -> Option<Traffic> {
        self.as_cuda()?.lock().stream.driver_regardless().take_traffic()
    }

    /// The seconds that the launches in `work` take, by the device's own clock.
    #[doc(hidden)]
    pub fn time(&self, work: impl FnOnce() -> Result<()>) -> Result<f64> {
        let Some(cuda) = self.as_cuda() else {
            let started = Instant::now();
            return work().map(|()| started.elapsed().as_secs_f64());
        };
        cuda.lock().stream.driver()?.start_timing()?;
        work()?;
        cuda.lock().stream.driver()?.stop_timing()
    }

    /// The compiler of the device's machine code, with its version.
    #[doc(hidden)]
    pub fn compiler(&self) -> String {
        self.as_cuda().map_or(env!("HALOCLINE_RUSTC").into(), |cuda| cuda.nvrtc.version())
    }

    /// A description that tells this kind of device from others. Stored tunings are looked up by this text, so it
    /// must not change.
    #[doc(hidden)]
    pub fn model(&self) -> String {
        if self.is_cpu() { format!("{}, {self}", self.processor()) } else { self.to_string() }
    }

    /// The name of the processor or the card.
    #[doc(hidden)]
    pub fn processor(&self) -> String {
        self.as_cuda().map_or_else(Cpu::model, |cuda| cuda.properties.name.clone())
    }

    /// The architecture of a CUDA device: 80 for `sm_80`.
    #[doc(hidden)]
    pub fn architecture(&self) -> Option<u32> {
        self.card().map(|card| card.architecture)
    }

    /// The figures of a CUDA device. The simulator has those of a well-known card of its architecture.
    #[doc(hidden)]
    pub fn card(&self) -> Option<Card> {
        self.as_cuda().map(|cuda| cuda.properties.card)
    }

    /// The registers and shared memory that `kernel` takes as `candidate` on a grid of this `shape`. `None` on the CPU, and
    /// [`Error::Launch`](crate::Error::Launch) if the device cannot run the candidate.
    #[doc(hidden)]
    pub fn resources(
        &self,
        kernel: &Kernel,
        form: Form,
        precision: Precision,
        candidate: Candidate,
        shape: [usize; 3],
    ) -> Result<Option<Resources>> {
        let on_cuda = self.as_cuda().zip(kernel.variant(form));
        on_cuda
            .map(|(cuda, variant)| cuda.resources(kernel, variant, precision, candidate, shape))
            .transpose()
    }

    /// Calls `work` with each item and its index. The CPU does so in parallel, if the `points` of all items together are worth it.
    #[doc(hidden)]
    pub fn for_each<T: Send>(
        &self,
        items: &mut [T],
        points: usize,
        work: impl Fn(usize, &mut T) -> Result<()> + Sync,
    ) -> Result<()> {
        match self.backend() {
            Backend::Cpu(_) if points >= POINTS => self.install(|| {
                try_in_runs(0, items, 1, &|first, run| {
                    (first..).zip(run).try_for_each(|(index, item)| work(index, item))
                })
            }),
            _ => items.iter_mut().enumerate().try_for_each(|(index, item)| work(index, item)),
        }
    }

    pub(crate) fn as_cuda(&self) -> Option<&Cuda> {
        if let Backend::Cuda(cuda) = self.backend() { Some(cuda) } else { None }
    }

    pub(crate) fn backend(&self) -> &Backend {
        &self.backend
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.backend, &other.backend)
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.backend() {
            Backend::Cpu(cpu) => cpu.fmt(f),
            Backend::Cuda(cuda) => cuda.fmt(f),
        }
    }
}
