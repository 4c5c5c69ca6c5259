//! `halocline doctor`

use halocline_driver::cluster::{Cluster, Mpi};
use halocline_runtime::{
    Axis, Block, Condition, Device, DirectSolver, Error, Grid, InstructionSet, Precision, Result,
    describe_cufft, describe_gpu, describe_nvrtc,
};
use halocline_workbench::console::{Outcome, say};

pub fn doctor(mpi: Option<Mpi>) -> Outcome {
    let sets: Vec<String> =
        InstructionSet::available().map(|instructions| instructions.to_string()).collect();
    let (major, minor, patch) = hdf5::library_version();
    let (mut ready, mut failures) = (Vec::new(), String::new());
    for device in [Device::cpu(1), Device::cuda(), Device::cuda_sim("sm_80")].into_iter().flatten() {
        match try_solving(&device) {
            Ok(()) => ready.push(device.backend_name()),
            Err(error) => failures += &format!("\n{} fails: {error}", device.backend_name()),
        }
    }
    let findings = [
        ("CPU", Device::cpu(0).map(|device| format!("{} threads; {}", device.threads(), sets.join(", ")))),
        ("GPU", describe_gpu()),
        ("NVRTC", describe_nvrtc()),
        ("cuFFT", describe_cufft()),
        ("HDF5", Ok(format!("{major}.{minor}.{patch}"))),
        ("MPI", Ok(Cluster::describe(mpi))),
        ("back ends", Ok(ready.join(", ") + &failures)),
    ];
    findings.into_iter().try_for_each(|(name, finding)| {
        let finding = finding.unwrap_or_else(|error| format!("missing: {error}"));
        say(format!("{name:10} {}", finding.replace('\n', &format!("\n{:11}", ""))))
    })
}

/// Solves a small periodic problem. On a CUDA device that compiles and runs a kernel, between two calls of cuFFT.
fn try_solving(device: &Device) -> Result<()> {
    let grid = Grid::new(&[4, 4].map(|cells| Axis::periodic(0.0, 4.0, cells)))?;
    let block = Block::new(device, grid, Precision::F64, 1)?;
    // The shortest wave along x has the eigenvalue 4.
    let (mut field, wave) = (block.cells()?, |x: usize| if x.is_multiple_of(2) { 1.0 } else { -1.0 });
    field.view_mut().fill(|[x, ..]| 5.0 * wave(x))?;
    DirectSolver::new(&block).solve(&mut field, &[[Condition::Neumann; 2]; 3], 1.0, 1.0)?;
    let mut is_right = true;
    field.view().for_each(|[x, ..], value| is_right &= (value - wave(x)).abs() < 1e-12)?;
    if is_right {
        Ok(())
    } else {
        Err(Error::Mismatch("it gives a wrong solution to a small problem".into()))
    }
}
