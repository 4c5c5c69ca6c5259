//! `halocline verify`

use clap::Args;
use halocline_runtime::{Device, InstructionSet, Kernel};

use super::device::DeviceOptions;
use super::select::select;
use crate::console::{Failure, Outcome, say};
use crate::verify;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    device: DeviceOptions,
    /// One kernel, or every instance of a template [default: all, and any solvers]
    kernel: Option<String>,
}

/// Checks the linear solvers on a device.
pub type SolverCheck = fn(&Device) -> halocline_runtime::Result<()>;

pub fn verify(options: &Options, kernels: &[&'static Kernel], solvers: Option<SolverCheck>) -> Outcome {
    let kernels = select(kernels, options.kernel.as_deref())?;
    let mut devices = vec![options.device.open()?];
    if devices[0].is_cpu() {
        devices = InstructionSet::available()
            .map(|instructions| options.device.cpu(instructions, None))
            .collect::<Result<_, _>>()?;
    }
    let (mut passed, mut failed) = (0, 0);
    let mut report = |name: &str, outcome: halocline_runtime::Result<String>| {
        *if outcome.is_ok() { &mut passed } else { &mut failed } += 1;
        match outcome {
            Ok(checked) => say(format!("ok   {name}: {checked}")),
            Err(error) => say(format!("FAIL {name}: {error}")),
        }
    };
    for device in &devices {
        say(format!("on {} ({device})", device.backend_name()))?;
        for kernel in &kernels {
            let variants = verify::check_variants(kernel, device);
            report(kernel.name(), variants.map(|count| format!("{count} variants")))?;
        }
        if let Some(check) = solvers.filter(|_| options.kernel.is_none()) {
            let checked = "direct and multigrid, with every kind of side";
            report("solvers", check(device).map(|()| checked.into()))?;
        }
    }
    say(format!("{passed} passed, {failed} failed"))?;
    if failed == 0 { Ok(()) } else { Err(Failure(1, format!("{failed} of the checks failed"))) }
}
