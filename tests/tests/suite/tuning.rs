//! `halocline tune`. No test here depends on how long anything takes.

use std::fs;
use std::path::{Path, PathBuf};

use halocline::runtime::Device;
use halocline_runtime::Nvrtc;
use halocline_tests::start;
use serde_json::Value;

use crate::workspace::{Finished, Workspace};

/// A cache of its own, which shares NVRTC and the compiled kernels with the user's.
fn private_cache(here: &Workspace) -> PathBuf {
    Nvrtc::load().unwrap();
    let usual = std::env::var_os("XDG_CACHE_HOME")
        .map_or_else(|| std::env::home_dir().unwrap().join(".cache"), PathBuf::from);
    fs::create_dir_all(here.path("cache/halocline")).unwrap();
    for shared in ["nvrtc", "kernels"] {
        std::os::unix::fs::symlink(
            usual.join("halocline").join(shared),
            here.path("cache/halocline").join(shared),
        )
        .unwrap();
    }
    here.path("cache")
}

fn succeeds(here: &Workspace, cache: &Path, words: &str) -> Finished {
    let done = here.run_with(words, &[("XDG_CACHE_HOME", cache)]);
    assert_eq!(done.status, 0, "{}", done.err);
    done
}

/// The stage kernel's file, and what it holds.
fn stored(cache: &Path) -> (PathBuf, Value) {
    let mut files = fs::read_dir(cache.join("halocline/tuning")).unwrap().map(|entry| entry.unwrap().path());
    let path = files
        .find(|path| path.file_name().unwrap().to_string_lossy().starts_with("predict_central2-"))
        .unwrap();
    let file = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    (path, file)
}

fn timed(file: &Value) -> usize {
    file["tuning"]["trials"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|trial| trial["seconds"][0].is_number())
        .count()
}

#[test]
fn a_search_is_resumed_stored_and_used_only_where_it_holds() {
    let here = Workspace::new();
    let cache = private_cache(&here);
    assert!(
        succeeds(&here, &cache, "tune ball.toml --backend cpu --budget 0").err.contains("the budget ran out")
    );
    let (_, begun) = stored(&cache);
    assert_eq!((timed(&begun), &begun["tuning"]["is_complete"]), (2, &false.into()));
    let done = succeeds(&here, &cache, "tune ball.toml --backend cpu --budget 100000");
    assert!(
        done.out.contains("times are measured")
            && here.read("out/ball-tuning/project.svg").contains("rows of a tile")
    );
    let (path, mut file) = stored(&cache);
    assert!(
        timed(&file) > 10
            && file["tuning"]["is_complete"] == true
            && file["tuning"]["speed_up"].as_f64() >= Some(1.0)
    );
    assert_eq!(file["tuning"]["trials"][1]["seconds"][0], begun["tuning"]["trials"][1]["seconds"][0]);

    // Which one wins depends on the machine, so make it a known one.
    file["tuning"]["best"] = file["tuning"]["trials"][5]["candidate"].clone();
    fs::write(&path, file.to_string()).unwrap();
    let run = |options: &str| {
        succeeds(&here, &cache, &format!("run ball.toml --backend cpu --overwrite {options}")).err
    };
    assert!(run("").contains("tuned: predict_central2: 4 rows x 16 planes, split by planes, streaming"));
    here.succeeds("run ball.toml --backend cpu --out untuned");
    assert_eq!(here.dataset("out/ball/state.h5", "u"), here.dataset("untuned/state.h5", "u"));
    for other in ["--set domain.x.cells=25", "--set scheme.precision=f32", "--threads 77"] {
        assert!(!run(other).contains("tun"), "{other}");
    }
    file["key"]["source"] = "0".into();
    for (contents, note) in [(file.to_string(), "is for other generated code"), ("{".into(), "is damaged")] {
        fs::write(&path, contents).unwrap();
        let said = run("");
        assert!(said.contains(note) && !said.contains("tuned: predict"), "{said}");
    }
}

#[test]
fn without_a_gpu_the_ranking_is_an_estimate_and_says_so() {
    let here = Workspace::new();
    let cache = private_cache(&here);
    let plane = "vortex-2d --set domain.x.cells=2048 --set domain.y.cells=2048";
    let done = succeeds(&here, &cache, &format!("tune {plane} --backend cuda --arch sm_80 --budget 100000"));
    assert!(
        done.out.contains("estimated by a model, not measured") && done.out.contains("estimated ns a cell"),
        "{}",
        done.out
    );
    let (_, file) = stored(&cache);
    assert!(
        file["tuning"]["is_estimate"] == true
            && file["key"]["device"].as_str().unwrap().contains("not a GPU")
    );
    // Nothing beats the memory: nine streams of doubles at an A100's 1,555 GB/s.
    let floor = 9.0 * 8.0 * 2048.0 * 2048.0 / 1555e9;
    let times =
        file["tuning"]["trials"].as_array().unwrap().iter().filter_map(|trial| trial["seconds"][0].as_f64());
    assert!(timed(&file) > 10 && times.into_iter().all(|seconds| (floor..8.0 * floor).contains(&seconds)));
}

#[test]
#[cfg(target_os = "linux")]
fn the_timed_search_runs_on_cuda_events() {
    use crate::stand_in::{BOTH, run};

    let here = Workspace::new();
    let cache = private_cache(&here);
    let settings = [("XDG_CACHE_HOME", cache.to_str().unwrap())];
    let done =
        run(&here, BOTH, "tune vortex-2d --set domain.x.cells=64 --backend cuda --budget 100000", &settings);
    assert!(done.status == 0 && done.out.contains("cuda-stand-in"), "{}", done.err);
    // The stand-in's clock counts instructions, so the winner is certain: the one that has the fewest.
    let (_, file) = stored(&cache);
    let trials = file["tuning"]["trials"].as_array().unwrap();
    let time = |trial: &&Value| (trial["seconds"][0].as_f64().unwrap_or(1e3) * 1e6).round() as u64;
    let (fastest, chosen) = (
        trials.iter().min_by_key(time),
        trials.iter().find(|trial| trial["candidate"] == file["tuning"]["best"]),
    );
    assert!(time(&fastest.unwrap()) == time(&chosen.unwrap()) && time(&chosen.unwrap()) < time(&&trials[0]));
    let done = run(
        &here,
        BOTH,
        "run vortex-2d --set domain.x.cells=64 --set time.steps=1 --backend cuda",
        &settings,
    );
    assert!(done.status == 0 && done.err.contains("tuned: predict_central2: "), "{}", done.err);
}

/// Counts, not times: a slab of the paper's sphere case with its full rows.
#[test]
fn default_schedules_waste_few_sectors_and_have_no_bank_conflicts() {
    let device = Device::cuda_sim("sm_80").unwrap();
    let slab = ["body=[]", "domain.y.cells=16", "domain.z.cells=8"];
    let mut flow = start(include_str!("../../../cases/gallery/sphere-inflow.toml"), &slab, &device).unwrap();
    device.take_traffic();
    flow.step().unwrap();
    let kernels = device.take_traffic().unwrap().kernels;
    for name in
        ["predict_central2_3d", "pressure_source_3d", "project_3d", "measure_3d", "solve_complex_tridiagonal"]
    {
        assert!(
            kernels[name].coalescing() >= Some(0.85) && kernels[name].bank_conflicts == 0,
            "{name}: {:?}",
            kernels[name]
        );
    }
}

#[test]
fn the_forcing_of_a_lattice_is_tuned_and_a_run_takes_what_is_stored() {
    let here = Workspace::new();
    let (cache, case) =
        (private_cache(&here), "ball.toml --set scheme.method=lattice-boltzmann --set time.dt=0.005");
    let estimated = succeeds(&here, &cache, &format!("tune {case} --arch sm_80 --budget 0")).out;
    assert!(
        estimated.contains("forcing: 2 of 4 candidates")
            && estimated.contains("box strategy, a block a marker"),
        "{estimated}"
    );
    assert!(
        cache.join("halocline/tuning/forcing-c5a57b0e81b18636.json").exists(),
        "the name is part of format 1"
    );
    fs::remove_dir_all(cache.join("halocline/tuning")).unwrap();
    assert!(
        succeeds(&here, &cache, &format!("tune {case} --backend cpu --budget 0"))
            .out
            .contains("kernel strategy")
    );

    let files = fs::read_dir(cache.join("halocline/tuning")).unwrap().map(|entry| entry.unwrap().path());
    let path = files.into_iter().find(|path| path.to_string_lossy().contains("forcing-")).unwrap();
    let mut file: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    for (way, words) in [(1, "tuned: forcing: box strategy"), (2, "is damaged")] {
        file["tuning"]["best"] = serde_json::json!({ "way": way });
        fs::write(&path, file.to_string()).unwrap();
        assert!(
            succeeds(&here, &cache, &format!("run {case} --backend cpu --overwrite")).err.contains(words)
        );
    }
}
