//! The generated CUDA: pinned by snapshots, and compiled by the real NVRTC.

use halocline::Schemes;
use halocline::runtime::{Form, Precision};
use halocline_runtime::Nvrtc;

use crate::all_kernels;

#[test]
fn generated_code_is_pinned() {
    for kernel in Schemes::stock().kernels() {
        let source = kernel.cuda_source(3, Precision::F64).unwrap();
        // The skeleton that every file carries is pinned once, with the kernels that use all of it.
        let whole = matches!(kernel.name(), "predict_central2" | "marker_impulse_roma3");
        let start = if whole { 0 } else { source.find("extern \"C\"").unwrap() };
        insta::assert_snapshot!(format!("{}.cu", kernel.name()), &source[start..]);
    }
    let predict = halocline_navier_stokes::kernels::momentum::predict_central2.kernel();
    insta::assert_snapshot!("predict_central2_2d.rs", predict.rust_source(2).unwrap());
    insta::assert_snapshot!(
        "predict_central2_2d_stretched.rs",
        predict.rust_source(Form::new(2, true)).unwrap()
    );
}

#[test]
fn every_kernel_compiles_alone_and_single_precision_stays_single() {
    let nvrtc = Nvrtc::load().unwrap();
    for kernel in all_kernels() {
        for (form, precision) in
            kernel.forms().flat_map(|form| Precision::ALL.map(|precision| (form, precision)))
        {
            let source = kernel.cuda_source(form, precision).unwrap();
            let compiled =
                nvrtc.compile(kernel.name(), &source, "sm_80", &[]).unwrap_or_else(|error| panic!("{error}"));
            assert_eq!(compiled.log, "", "{}", kernel.name());
            assert!(!compiled.cubin.is_empty());
            // NVIDIA's sinf and tanf reduce huge arguments in double precision, and a zero is stored as plain bits.
            if kernel.name() != "functions"
                && !(kernel.name().starts_with("clear") && precision == Precision::F64)
            {
                assert_eq!(compiled.ptx.contains(".f64"), precision == Precision::F64, "{}", kernel.name());
            }
        }
    }
}

#[test]
fn the_stage_kernel_is_tiled_in_shared_memory() {
    let source = halocline_navier_stokes::kernels::momentum::predict_central2
        .kernel()
        .cuda_source(3, Precision::F64)
        .unwrap();
    let ptx = Nvrtc::load().unwrap().compile("predict", &source, "compute_80", &[]).unwrap().ptx;
    assert!(ptx.contains("ld.shared") && ptx.contains("bar.sync"));
    assert_eq!(ptx.matches("st.global").count(), 6, "the update and the old rate are fused into it");
}

#[test]
fn a_compile_error_carries_the_log() {
    let error =
        Nvrtc::load().unwrap().compile("broken.cu", "int x = y;", "sm_80", &[]).unwrap_err().to_string();
    assert!(error.contains("broken.cu(1)") && error.contains("undefined"), "{error}");
}
