//! The choice of a device.

use clap::{Args, ValueEnum};
use halocline_runtime::{Device, InstructionSet, Ranks, describe_gpu};

use crate::console::{Failure, note};

#[derive(Args)]
pub struct DeviceOptions {
    /// Where kernels run
    #[arg(long, value_enum, default_value_t = Backend::Auto)]
    backend: Backend,
    /// The threads of the CPU back end [default: one for each core; under MPI, the rank's share]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    threads: Option<u32>,
    /// The architecture that cuda-sim imitates, or that `tune` estimates for [default: sm_80]
    #[arg(long)]
    pub(super) arch: Option<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Backend {
    /// A GPU if one works, else the CPU
    Auto,
    /// This machine's processor
    Cpu,
    /// The first NVIDIA GPU
    Cuda,
    /// The CUDA kernels, executed and checked on the CPU
    CudaSim,
}

impl DeviceOptions {
    pub(super) fn names_backend(&self) -> bool {
        self.backend != Backend::Auto
    }

    pub fn open(&self) -> Result<Device, Failure> {
        self.open_among(&Ranks::default(), None)
    }

    /// The device of one rank: the CPU with that rank's `threads`, or the GPU with the rank's number on its node.
    pub fn open_among(&self, ranks: &Ranks, threads: Option<usize>) -> Result<Device, Failure> {
        let cpu = || self.cpu(InstructionSet::best(), threads);
        let gpu = || Device::nth_cuda(ranks.place_on_node()[0]);
        let device = match self.backend {
            Backend::Cpu => cpu(),
            Backend::Cuda => gpu().map_err(Failure::input),
            Backend::CudaSim => self.simulator(),
            Backend::Auto => match gpu() {
                Ok(device) if device.is_gpu() => Ok(device),
                Err(error) if describe_gpu().is_ok() => {
                    note(format!("note: there is a GPU, but it cannot be used: {error}"));
                    cpu()
                }
                _ => cpu(),
            },
        }?;
        match ranks.sums([f64::from(device.is_cpu())]).map(|cpus| cpus as usize) {
            [cpus] if cpus % ranks.count() == 0 => Ok(device.with_ranks(ranks)),
            [cpus] => Err(Failure::input(format!(
                "{cpus} of the {} ranks have no GPU that works; choose one --backend for all",
                ranks.count()
            ))),
        }
    }

    /// Like [`Self::open_among`], but a GPU whose architecture is named is simulated, so it need not be present.
    pub fn open_or_imitate(&self, ranks: &Ranks, threads: Option<usize>) -> Result<Device, Failure> {
        match (self.backend, &self.arch) {
            (Backend::Cuda | Backend::Auto, Some(_)) => {
                self.simulator().map(|device| device.with_ranks(ranks))
            }
            (Backend::Cuda, None) => self.open_among(ranks, threads).map_err(|Failure(_, cause)| {
                Failure::input(format!("{cause}\nFor an estimate, add --arch sm_80"))
            }),
            _ => self.open_among(ranks, threads),
        }
    }

    fn simulator(&self) -> Result<Device, Failure> {
        Device::cuda_sim(self.arch.as_deref().unwrap_or("sm_80")).map_err(Failure::input)
    }

    /// Without `--threads` it takes a rank's `share` of the cores, or else all.
    pub fn cpu(&self, instructions: InstructionSet, share: Option<usize>) -> Result<Device, Failure> {
        let threads = self.threads.map(|threads| threads as usize).or(share).unwrap_or(0);
        Device::cpu_with(threads, instructions).map_err(Failure::input)
    }
}
