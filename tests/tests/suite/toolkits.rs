//! Finding NVIDIA's libraries: CUDA 13 beside 12, and the layouts of toolkits off the loader path.
#![cfg(target_os = "linux")]

use std::fs;
use std::path::{Path, PathBuf};

use halocline_tests::{distance, largest};

use crate::cuda_backend::MOVING_IN_A_STREAM;
use crate::stand_in::{BOTH, run};
use crate::workspace::Workspace;

/// Links the files of NVRTC 13 whose names start with `stem` into a folder. That library has no RUNPATH.
fn install_13(here: &Workspace, folder: &str, stem: &str) -> PathBuf {
    let wheel = halocline_runtime::cache::folder().unwrap().join("nvrtc-13/nvidia/cu13/lib");
    let folder = here.path(folder);
    fs::create_dir_all(&folder).unwrap();
    for file in fs::read_dir(wheel).expect("`scripts/nvrtc.sh 13` installs it").flatten() {
        if file.file_name().to_string_lossy().starts_with(stem) {
            std::os::unix::fs::symlink(file.path(), folder.join(file.file_name())).unwrap();
        }
    }
    folder
}

/// What the doctor says with CUDA 13 alone, an empty cache, and one more variable.
fn doctor(here: &Workspace, variable: &str, folder: &str) -> String {
    let (cache, folder) = (here.path("cache"), here.path(folder));
    let settings = [("HALOCLINE_CUDA", Path::new("13")), ("XDG_CACHE_HOME", &cache), (variable, &folder)];
    here.run_with("doctor", &settings).out
}

#[test]
fn each_layout_of_a_toolkit_is_found_and_compiles() {
    for (variable, root, libraries) in [
        ("CUDA_HOME", "cuda", "cuda/lib64"),
        ("NVHPC_ROOT", "sdk/25.9", "sdk/25.9/cuda/13.0/lib64"),
        ("CONDA_PREFIX", "env", "env/targets/x86_64-linux/lib"),
        ("VIRTUAL_ENV", "venv", "venv/lib/python3.12/site-packages/nvidia/cu13/lib"),
    ] {
        let here = Workspace::new();
        let folder = install_13(&here, libraries, "libnvrtc");
        let said = doctor(&here, variable, root);
        assert!(said.contains(&format!("NVRTC 13.0, from {}", folder.display())), "{said}");
        assert!(said.contains("cuda-sim\n") && !said.contains("fails"), "{said}");
    }
}

#[test]
fn a_compiler_that_lacks_its_builtins_is_not_called_ready() {
    let here = Workspace::new();
    install_13(&here, "cuda/lib64", "libnvrtc.so");
    let said = doctor(&here, "CUDA_HOME", "cuda");
    assert!(said.contains("missing: NVRTC could not compile") && said.contains("cuda-sim fails"), "{said}");
}

#[test]
fn cuda_13_is_kept_from_an_older_driver_and_from_volta() {
    let here = Workspace::new();
    let attempt = |driver, card| {
        let settings = [("HALOCLINE_CUDA", "13"), ("STAND_IN_DRIVER", driver), ("STAND_IN_ARCH", card)];
        run(&here, &[BOTH, &["libcufft.so.12"]].concat(), "verify --backend cuda scale_into", &settings)
    };
    assert_eq!(attempt("13000", "80").status, 0);
    for (done, cause) in [
        (attempt("12080", "80"), "the driver is for CUDA 12, and cannot run code from CUDA 13"),
        (attempt("13000", "70"), "CUDA 13 does not support sm_70"),
    ] {
        assert!(done.status == 2 && done.err.contains(cause), "{}", done.err);
    }
    // Left to choose, it takes CUDA 12 for that card.
    let done = run(&here, BOTH, "doctor", &[("STAND_IN_DRIVER", "13000"), ("STAND_IN_ARCH", "70")]);
    assert!(done.out.contains("NVRTC 12.") && done.out.contains("cuda-stand-in"), "{}", done.out);
}

#[test]
fn the_simulator_executes_the_ptx_of_cuda_13() {
    let (here, thirteen) = (Workspace::new(), [("HALOCLINE_CUDA", Path::new("13"))]);
    let case = format!("run ball.toml --set boundary.y=wall --set {}", MOVING_IN_A_STREAM.join(" --set "));
    here.succeeds(&format!("{case} --backend cpu --out cpu"));
    for words in [
        format!("{case} --backend cuda-sim --out simulated"),
        "verify --backend cuda-sim pressure_source".into(),
        "verify --backend cuda-sim --arch sm_120 smooth_last_box".into(),
    ] {
        let done = here.run_with(&words, &thirteen);
        assert_eq!(done.status, 0, "{}{}", done.out, done.err);
    }
    let [cpu, simulated] =
        ["cpu", "simulated"].map(|folder| here.dataset(&format!("{folder}/state.h5"), "u").1);
    assert!(distance(&cpu, &simulated) < 1e-11 * largest(cpu));
}
