//! Regression tests for the kernels that your operators are fused into. They need NVRTC, but no GPU.

use halocline::Schemes;
use halocline::runtime::{Kernel, verify};

fn own_kernels() -> Vec<&'static Kernel> {
    let stock = Schemes::stock().kernels();
    let mut kernels = operators::schemes().kernels();
    kernels.retain(|kernel| !stock.iter().any(|other| std::ptr::eq(*other, *kernel)));
    assert!(!kernels.is_empty(), "no operator is registered");
    kernels
}

#[test]
fn they_agree_with_the_reference_on_the_cpu_and_the_simulated_gpu() {
    own_kernels().into_iter().for_each(verify::assert_correct);
}

/// After a deliberate change: `HALOCLINE_UPDATE_BASELINES=1 cargo test`.
#[test]
fn their_results_cost_and_properties_are_as_recorded() {
    verify::assert_baseline("baselines");
}
