//! Checks the code that is generated for your kernels. `verify --backend cuda-sim` checks their CUDA too.

use halocline::runtime::{Device, Result, verify};
// Naming the library links it, which makes its kernels known.
use operators as _;

#[test]
fn they_agree_with_the_reference_on_the_cpu() -> Result<()> {
    let (kernels, device) = (halocline::kernels(), Device::cpu(0)?);
    assert!(!kernels.is_empty(), "the library declares no kernel");
    kernels.into_iter().try_for_each(|kernel| verify::check_variants(kernel, &device).map(drop))
}

/// After a deliberate change: `HALOCLINE_UPDATE_BASELINES=1 cargo test`. It needs NVRTC, but no GPU.
#[test]
fn their_results_cost_and_properties_are_as_recorded() {
    verify::assert_baseline("baselines");
}
