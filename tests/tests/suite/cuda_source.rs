//! The generated CUDA: held to its baselines and a few snapshots, and compiled by the real NVRTC.

use halocline::Schemes;
use halocline::runtime::{Form, Precision};
use halocline_runtime::Nvrtc;

use crate::all_kernels;
use crate::workspace::Workspace;

/// After a deliberate change, run it with `HALOCLINE_UPDATE_BASELINES=1`.
#[test]
fn the_stock_kernels_keep_their_results_cost_and_properties() {
    let update = std::env::var_os("HALOCLINE_UPDATE_BASELINES").is_some_and(|value| value == "1");
    // The program, since this test's own crates declare kernels too.
    let mut command = Workspace::new().command("verify --baseline baselines");
    let done =
        command.current_dir(env!("CARGO_MANIFEST_DIR")).args(update.then_some("--update")).output().unwrap();
    let (out, err) = (String::from_utf8_lossy(&done.stdout), String::from_utf8_lossy(&done.stderr));
    let changes = Vec::from_iter(out.lines().filter(|line| !line.starts_with("ok "))).join("\n");
    assert!(done.status.success(), "{changes}\n{err}");
    assert!(out.lines().count() > Schemes::stock().kernels().len(), "{out}");
}

/// One kernel of each kind, to show how the code reads. The baselines guard what all kernels compute.
#[test]
fn generated_code_is_pinned() {
    let kernels = Schemes::stock().kernels();
    // The skeleton that every file carries is pinned with the two kernels that use all of it.
    let whole = ["predict_central2", "marker_impulse_roma3"];
    for name in whole.into_iter().chain(["spread_impulse_roma3", "measure", "gather_rows", "reflect"]) {
        let kernel = kernels.iter().find(|kernel| kernel.name() == name).unwrap();
        let source = kernel.cuda_source(3, Precision::F64).unwrap();
        let start = if whole.contains(&name) { 0 } else { source.find("extern \"C\"").unwrap() };
        insta::assert_snapshot!(format!("{name}.cu"), &source[start..]);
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
