//! `halocline doctor`

use halocline_driver::cluster::{Cluster, Mpi};
use halocline_runtime::{Device, InstructionSet, Nvrtc, cufft_version, describe_gpu};
use halocline_workbench::console::{Outcome, say};

pub fn doctor(mpi: Option<Mpi>) -> Outcome {
    let sets: Vec<String> =
        InstructionSet::available().map(|instructions| instructions.to_string()).collect();
    let (major, minor, patch) = hdf5::library_version();
    let usable = [Device::cpu(1), Device::cuda(), Device::cuda_sim("sm_80")].into_iter().flatten();
    let findings = [
        ("CPU", Device::cpu(0).map(|device| format!("{} threads; {}", device.threads(), sets.join(", ")))),
        ("GPU", describe_gpu()),
        ("NVRTC", Nvrtc::load().map(ToString::to_string)),
        ("cuFFT", cufft_version()),
        ("HDF5", Ok(format!("{major}.{minor}.{patch}"))),
        ("MPI", Ok(Cluster::describe(mpi))),
        ("back ends", Ok(usable.map(|device| device.backend_name()).collect::<Vec<_>>().join(", "))),
    ];
    findings.into_iter().try_for_each(|(name, finding)| {
        let finding = finding.unwrap_or_else(|error| format!("missing: {error}"));
        say(format!("{name:10} {}", finding.replace('\n', &format!("\n{:11}", ""))))
    })
}
