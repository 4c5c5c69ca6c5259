//! `emit --library`: the folder is built with CMake, and called from C, Fortran and Python.
#![cfg(target_os = "linux")]

mod case;
mod kernels;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use case::Case;
use clap::Parser;
use halocline_runtime::Precision::{self, F32, F64};
use halocline_runtime::{Form, Nvrtc};
use halocline_workbench::commands::emit;
use halocline_workbench::console::{Failure, Outcome, set_silent};
use kernels::{exchange, lambda, listed, mirror, staggered, wave};

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/export");

/// The first tile takes 60 KiB, which a launch must ask for.
const TUNING: &str = r#"
format = 1
[[pinned]]
device = "cuda"
precision = "f64"
kernels.wave = { strategy = "tiled", block = [32, 8, 4] }
[[pinned]]
device = "cuda"
precision = "f32"
kernels.wave = { strategy = "marching", block = [16, 4, 1], depth = 2 }
[[pinned]]
device = "cpu"
precision = "f64"
kernels.wave = { rows = 2, planes = 3, split = "rows" }
kernels.exchange = { items = 64 }
"#;

/// The flags under which the sources must compile. Two of them show that f32 stays f32.
const STRICT: &str = "-DCMAKE_C_EXTENSIONS=OFF -DCMAKE_Fortran_FLAGS='-std=f2008 -Wall -Werror' \
    -DCMAKE_C_FLAGS='-Wall -Wextra -Wpedantic -Wdouble-promotion -Wfloat-conversion -Werror'";

#[derive(Parser)]
struct Emit {
    #[command(flatten)]
    options: emit::Options,
}

/// Runs `emit`. A word that starts with `/` is a path in `folder`.
fn emit(folder: &Path, words: &str) -> Outcome {
    set_silent(true);
    let word = |word: &str| word.strip_prefix('/').map_or(word.into(), |path| folder.join(path));
    let line = Emit::try_parse_from(format!("emit {words}").split(' ').map(word)).map_err(Failure::input)?;
    emit::emit(&line.options, &halocline_kernels::kernels())
}

/// Runs a line with a shell in `folder`, and gives what it printed.
fn shell(folder: &Path, line: &str) -> String {
    let python = r#"python() { "$("$HERE/../../../../scripts/venv.sh" export numpy)" -B "$@"; }"#;
    let mut command = Command::new("sh");
    command.args(["-ec", &format!("{python}\n{line}")]).current_dir(folder);
    let done =
        command.envs([("HERE", HERE), ("OMP_NUM_THREADS", "3"), ("PYTHONPATH", "dist")]).output().unwrap();
    let (out, errors) = (String::from_utf8_lossy(&done.stdout), String::from_utf8_lossy(&done.stderr));
    let end = &out[out.floor_char_boundary(out.len().saturating_sub(2000))..];
    assert!(done.status.success() && !errors.contains("stand-in:"), "`{line}` failed:\n{end}{errors}");
    out.into()
}

/// A folder with two libraries. `dist` has every kernel, and its CUDA was compiled by NVRTC in place of nvcc. `other`
/// is static, and has neither CUDA nor OpenMP.
static BUILT: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("export");
    fs::remove_dir_all(&folder).ok();
    fs::create_dir_all(folder.join("driver")).unwrap();
    fs::write(folder.join("pins.toml"), TUNING).unwrap();
    emit(&folder, "--library --out /dist --tuning /pins.toml").unwrap();
    emit(&folder, "--library --out /other --name other --precision f32 --dims 3 wave mirror").unwrap();
    for source in fs::read_dir(folder.join("dist/cuda")).unwrap().collect::<Vec<_>>() {
        let path = source.unwrap().path();
        let compiled = Nvrtc::load().unwrap().compile(
            "kernel.cu",
            &fs::read_to_string(&path).unwrap(),
            "compute_80",
            &[],
        );
        fs::write(path.with_extension("ptx"), compiled.unwrap().ptx).unwrap();
    }
    let stand_in = std::env::current_exe().unwrap().with_file_name("libhalocline_stand_in.so");
    std::os::unix::fs::symlink(stand_in, folder.join("driver/libcuda.so.1")).unwrap();
    let plain = "-DHALOCLINE_CUDA=OFF -DHALOCLINE_OPENMP=OFF -DHALOCLINE_NATIVE=OFF -DHALOCLINE_SHARED=OFF";
    for (name, options) in [("dist", r#"-DHALOCLINE_NVCC="$HERE/nvcc""#), ("other", plain)] {
        shell(
            &folder,
            &format!("cmake -S {name} -B {name}/build {STRICT} {options}; cmake --build {name}/build -j 2"),
        );
    }
    folder
});

/// Builds a program with both libraries. It reads the inputs of the `cases` in turn, and prints their results.
fn assert_program(name: &str, compile: &str, cases: &[Case]) {
    fs::write(BUILT.join(format!("{name}.txt")), String::from_iter(cases.iter().map(Case::inputs))).unwrap();
    let link = "-Ldist/build -Lother/build -lkernels -lother -lm -Wl,-rpath,dist/build";
    let printed = shell(&BUILT, &format!("{compile} {link} -o {name}; ./{name} < {name}.txt"));
    let mut words = printed.split_whitespace();
    cases.iter().for_each(|case| case.assert_matches(&mut words, name));
    assert_eq!(words.next(), None);
}

#[test]
fn c_gets_the_evaluators_results_from_two_libraries() {
    let calls = [(&wave::KERNEL, F64), (&wave::KERNEL, F32), (&exchange::KERNEL, F64)];
    let cases = calls.map(|(kernel, precision)| Case::new(kernel, 3.into(), precision));
    assert_program(
        "from-c",
        r#"cc -std=c99 -Wall -Wpedantic -Werror -Idist -Iother "$HERE/caller.c""#,
        &cases,
    );
}

#[test]
fn fortran_gets_the_evaluators_results_from_two_libraries() {
    let cases = [
        Case::new(&wave::KERNEL, 3.into(), F64),
        Case::new(&wave::KERNEL, 3.into(), F32),
        Case::new(&lambda::KERNEL, 2.into(), F64),
        Case::new(&staggered::KERNEL, Form::new(2, true), F64),
        Case::new(&exchange::KERNEL, 2.into(), F64),
    ];
    let compile = r#"gfortran -O2 -Idist/build -Iother/build "$HERE/caller.f90" -Ldist/build -Lother/build"#;
    assert_program("from-fortran", &format!("{compile} -lkernels_fortran -lother_fortran"), &cases);
}

/// Runs every kernel on every kind of grid through Python, with its arrays in each of the `layouts`.
fn assert_python(layouts: &[&str]) {
    let kernels = [
        &wave::KERNEL,
        &lambda::KERNEL,
        &staggered::KERNEL,
        &exchange::KERNEL,
        &listed::KERNEL,
        &mirror::KERNEL,
    ];
    let mut cases = Vec::new();
    for (kernel, form) in kernels.into_iter().flat_map(|it| it.forms().map(move |form| (it, form))) {
        if kernel.name() == "wave" && form.stretched {
            let (file, case) = (format!("{}-refused.json", layouts[0]), Case::new(kernel, form, F64));
            fs::write(BUILT.join(&file), format!("[{}]", case.json)).unwrap();
            let line = format!(
                r#"LD_LIBRARY_PATH=driver python "$HERE/caller.py" {file} {} 2>&1 || true"#,
                layouts[0]
            );
            assert!(shell(&BUILT, &line).contains("wave: it assumes uniform spacing along x"));
            continue;
        }
        // Markers have one variant for all grids, but must keep to the uniform region.
        let forms = [Some(form), (kernel.name() == "exchange").then_some(Form::new(form.dims, true))];
        cases.extend(
            forms.into_iter().flatten().flat_map(|form| Precision::ALL.map(|it| Case::new(kernel, form, it))),
        );
    }
    let file = format!("{}.json", layouts[0]);
    fs::write(
        BUILT.join(&file),
        serde_json::to_string(&Vec::from_iter(cases.iter().map(|it| &it.json))).unwrap(),
    )
    .unwrap();
    let line =
        format!(r#"export LD_LIBRARY_PATH=driver; python "$HERE/caller.py" {file} {}"#, layouts.join(" "));
    let printed = shell(&BUILT, &line);
    let mut words = printed.split_whitespace();
    layouts.iter().for_each(|layout| cases.iter().for_each(|case| case.assert_matches(&mut words, layout)));
    assert_eq!(words.next(), None);
}

#[test]
fn numpy_gets_the_evaluators_results_in_any_layout() {
    assert_python(&["padded", "mixed"]);
}

#[test]
fn the_cuda_launcher_gets_the_evaluators_results_on_the_stand_in() {
    assert_python(&["gpu"]);
}

#[test]
fn python_refuses_mistakes_and_keeps_its_promises() {
    shell(&BUILT, r#"export LD_LIBRARY_PATH=driver; python "$HERE/promises.py""#);
}

#[test]
fn every_target_has_the_tuned_schedule() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    fs::write(folder.path().join("pins.toml"), TUNING).unwrap();
    for words in ["--target cuda", "--target ptx", "--library"] {
        emit(folder.path(), &format!("{words} --out /out --tuning /pins.toml wave")).unwrap();
    }
    assert!(
        read("out/wave.cu").contains("#define BLOCK_Z 4\n") && read("out/wave.ptx").contains(".maxntid 1024")
    );
    assert_eq!(read("out/wave.cu"), read("out/cuda/wave_3d_f64.cu"));
    assert!(read("out/cuda/wave_3d_f32.cu").contains("#define SCHEDULE MARCHING\n"));
    assert!(read("out/kernels.c").contains(", 2, 3}, .split_rows = true"));
    emit(folder.path(), "--target cuda --out /out wave mirror").unwrap();
    assert_eq!(read("out/wave.cu"), wave::KERNEL.cuda_source(3, F64).unwrap());
}

#[test]
fn a_second_export_replaces_the_first_and_nothing_else() {
    let temporary = tempfile::tempdir().unwrap();
    let (folder, only) = (temporary.path(), "--library --out /dist --precision f64 --dims 2");
    let build =
        "cmake -S dist -B dist/build -DHALOCLINE_CUDA=OFF -DHALOCLINE_FORTRAN=OFF; cmake --build dist/build";
    emit(folder, &format!("{only} mirror")).unwrap();
    shell(
        folder,
        &format!("{build}; python -c 'import kernels; kernels.mirror'; echo mine > dist/cpu/mine.c"),
    );

    emit(folder, &format!("{only} lambda")).unwrap();
    assert_eq!(shell(folder, "ls dist/cpu"), "lambda_2d_f64.c\nmine.c\n");
    assert!(shell(folder, "! python -c 'import kernels' 2>&1").contains("was built from other kernels"));
    let symbols =
        shell(folder, &format!("({build}) >&2; python -c 'import kernels'; nm dist/build/libkernels.so"));
    assert!(symbols.contains("kernels_lambda") && !symbols.contains("mirror"));

    fs::write(folder.join("dist/CMakeLists.txt"), "project(mine)").unwrap();
    for (words, cause) in [
        ("mirror", "CMakeLists.txt is not generated code"),
        ("mirror wave", "`wave` was not built for 2-D"),
        ("--name import", "another use for that name"),
        ("--arch ampere", "a name such as sm_80"),
        ("--tuning /none.toml", "cannot read"),
    ] {
        let Failure(status, message) = emit(folder, &format!("{only} {words}")).unwrap_err();
        assert!(status == 2 && message.contains(cause), "{message}");
    }
    assert_eq!(
        shell(folder, "ls dist/cpu; cat dist/CMakeLists.txt"),
        "lambda_2d_f64.c\nmine.c\nproject(mine)"
    );
}
