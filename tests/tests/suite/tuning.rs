//! `halocline tune`. No test here depends on how long anything takes.

use std::fs;
use std::path::{Path, PathBuf};

use halocline::runtime::tune::{Candidate, Saved, Usage};
use halocline::runtime::{Device, Precision};
use halocline_navier_stokes::kernels::momentum::predict_quick;
use halocline_runtime::Nvrtc;
use halocline_tests::start;
use serde_json::{Value, json};

use crate::cuda_backend::MOVING_IN_A_STREAM;
use crate::workspace::{Finished, Workspace};

/// A cache of its own, which shares NVRTC and the compiled kernels with the user's.
pub fn private_cache(here: &Workspace) -> PathBuf {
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
    let known = json!({ "cpu": { "rows": 4, "planes": 16, "split": "planes", "streaming": true } });
    file["tuning"]["best"] = known;
    fs::write(&path, file.to_string()).unwrap();
    let run = |options: &str| {
        succeeds(&here, &cache, &format!("run ball.toml --backend cpu --overwrite {options}")).err
    };
    assert!(run("").contains("tuned: predict_central2: 4 rows x 16 planes, split by planes, streaming"));
    here.succeeds("run ball.toml --backend cpu --out untuned");
    assert_eq!(here.dataset("out/ball/state.h5", "u"), here.dataset("untuned/state.h5", "u"));
    for (other, difference) in [
        ("--set domain.x.cells=25", "24x16x16 cells, not 25x16x16 cells"),
        ("--set scheme.precision=f32", "f64, not f32"),
        ("--threads 77", ", not 77 threads"),
    ] {
        let said = run(other);
        let notes = Vec::from_iter(said.lines().filter(|line| line.contains("tun")));
        assert!(
            notes.len() == 1 && notes[0].contains("is not used") && notes[0].contains(difference),
            "{said}"
        );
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
    let plane = "vortex-2d --set domain.x.cells=2048 --set domain.y.cells=2048 --kernel predict_central2";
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
    assert!(
        5 * timed(&file) < 2 * file["tuning"]["space"][0].as_u64().unwrap() as usize,
        "the search is guided"
    );
    assert!(timed(&file) > 10 && times.into_iter().all(|seconds| (floor..8.0 * floor).contains(&seconds)));
}

#[test]
#[cfg(target_os = "linux")]
fn the_timed_search_runs_on_cuda_events() {
    use crate::stand_in::{BOTH, run};

    let here = Workspace::new();
    let cache = private_cache(&here);
    let settings = [("XDG_CACHE_HOME", cache.to_str().unwrap())];
    let done = run(
        &here,
        BOTH,
        "tune vortex-2d --set domain.x.cells=64 --kernel predict_central2 --backend cuda --budget 100000",
        &settings,
    );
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
        file["tuning"]["best"] = json!({ "way": way });
        fs::write(&path, file.to_string()).unwrap();
        assert!(
            succeeds(&here, &cache, &format!("run {case} --backend cpu --overwrite")).err.contains(words)
        );
    }
}

fn tuned_as_json(here: &Workspace, cache: &Path, words: &str) -> Value {
    serde_json::from_str(&succeeds(here, cache, &format!("tune {words} --json")).out).unwrap()
}

/// The `kernel` of each entry of a list.
pub fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|it| it["kernel"].as_str().unwrap()).collect()
}

#[test]
fn all_that_a_case_launches_is_tuned_or_listed() {
    let here = Workspace::new();
    let (cache, case) =
        (private_cache(&here), format!("ball.toml --set {}", MOVING_IN_A_STREAM.join(" --set ")));
    let found = tuned_as_json(&here, &cache, &format!("{case} --backend cpu --budget 0"));
    let (tuned, listed) = (names(&found["results"]), names(&found["not_tuned"]));
    for name in
        ["predict_central2", "marker_impulse_roma3", "spread_impulse_roma3", "place_markers", "line_solve"]
    {
        assert!(tuned.contains(&name), "{name} is not in {tuned:?}");
    }
    assert!(listed.contains(&"scale_into") && !here.path("out").exists(), "{listed:?}");
    let estimated = tuned_as_json(&here, &cache, &format!("{case} --arch sm_80 --budget 0"));
    assert_eq!(names(&estimated["results"]), tuned);
    // A run finds each of these results, and so has nothing to say of other shapes.
    let said = succeeds(&here, &cache, &format!("run {case} --backend cpu")).err;
    assert!(!said.contains("not used"), "{said}");
}

#[test]
fn a_kernel_of_any_kind_is_tuned_without_a_case() {
    let here = Workspace::new();
    let cache = private_cache(&here);
    for kernel in ["project --stretched", "spread_impulse_roma3 --items 300", "gather_rows", "scale_into"] {
        for device in ["--backend cpu", "--arch sm_80"] {
            let found =
                tuned_as_json(&here, &cache, &format!("--kernel {kernel} --shape 37x21 {device} --budget 0"));
            let candidates = found["results"][0]["candidates"].as_array().unwrap();
            assert!(
                candidates.len() == 2 && candidates.iter().all(|it| it["seconds"].as_f64() > Some(0.0)),
                "{found}"
            );
        }
    }
    here.fails("tune --kernel project", 2, "<CASE>");
    here.fails("tune ball.toml --kernel project --shape 8x8", 2, "cannot be used with");
    here.fails("tune --kernel project --shape 8x0", 2, "axis y has 0 cells");
}

#[test]
fn a_stated_space_is_searched_and_the_table_says_why() {
    let here = Workspace::new();
    let (cache, tune) =
        (private_cache(&here), "--kernel predict_central2 --shape 256x256x256 --space space.toml");
    let space =
        "strategy = ['untiled', 'tiled']\nblock = [[32, 4, 1], [32, 32, 1]]\nmin_blocks = [1, 16]\ncells = 1
        restrictions = ['strategy == untiled || min_blocks == 1', 'block_x * block_y * min_blocks <= 2048']";
    fs::write(here.path("space.toml"), space).unwrap();
    let found = tuned_as_json(&here, &cache, &format!("{tune} --arch sm_80"));
    let candidates = found["results"][0]["candidates"].as_array().unwrap();
    let named = |name: &str| candidates.iter().find(|it| it["name"] == name).unwrap();
    assert_eq!(candidates.len(), 6);
    let (free, bound) = (named("untiled 32x4x1"), named("untiled 32x4x1, 16 blocks resident"));
    assert!(
        free["spill_bytes"] == 0 && free["limiter"] == "registers" && free["shared_bytes"] == 0,
        "{free}"
    );
    assert!(
        bound["spill_bytes"].as_u64() > Some(0) && bound["registers"] == 32 && bound["occupancy"] == 1.0,
        "{bound}"
    );
    let table = succeeds(&here, &cache, &format!("tune {tune} --arch sm_80")).out;
    assert!(table.contains("registers  spills  shared  occupancy  limited by"), "{table}");

    here.fails(&format!("tune {tune} --backend cpu"), 2, "states nothing for the cpu back end");
    for (space, words) in
        [("\nblock_x = [33]\nblock_y = 1\nblock_z = 1", "multiple of 32"), ("\nblok = 1", "line 2")]
    {
        fs::write(here.path("space.toml"), space).unwrap();
        here.fails(&format!("tune {tune} --arch sm_80"), 2, words);
    }
}

#[test]
fn a_saved_tuning_serves_a_fresh_clone_and_the_nearest_grid() {
    let (here, clone) = (Workspace::new(), Workspace::new());
    let (cache, empty) = (private_cache(&here), private_cache(&clone));
    fs::write(
        here.path("tuning.toml"),
        "# Ours.\n[[pinned]]\ndevice = 'cpu'\nkernels.measure = { rows = 3 } # Mine.\n",
    )
    .unwrap();
    for device in ["--backend cpu --threads 2", "--arch sm_90", "--backend cpu --threads 2"] {
        succeeds(
            &here,
            &cache,
            &format!("tune ball.toml --kernel project {device} --budget 0 --save tuning.toml"),
        );
    }
    let saved = here.read("tuning.toml");
    assert!(
        saved.contains("# Ours.") && saved.contains("# Mine.") && saved.matches("project =").count() == 2,
        "{saved}"
    );
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let mode = |path: PathBuf| fs::metadata(path).unwrap().mode();
        let cached = fs::read_dir(cache.join("halocline/tuning")).unwrap().next().unwrap().unwrap().path();
        assert_eq!(
            mode(cached),
            mode(here.path("ball.toml")),
            "a cache file has the permissions of any other"
        );
    }

    // Which one wins depends on the machine, so make it a known one.
    let line = saved.lines().find(|line| line.starts_with("project =")).unwrap();
    let code = &line[line.find("code").unwrap()..][..17];
    let saved = saved.replacen(line, &format!("project = {{ rows = 5, planes = 2, {code} }}"), 1);
    fs::create_dir(clone.path("flows")).unwrap();
    fs::rename(clone.path("ball.toml"), clone.path("flows/ball.toml")).unwrap();
    let run = |text: &str, options: &str| {
        fs::write(clone.path("flows/tuning.toml"), text).unwrap();
        succeeds(&clone, &empty, &format!("run flows/ball.toml --backend cpu --overwrite {options}")).err
    };
    let used = "tuned: project: 5 rows x 2 planes, split by planes (flows/tuning.toml)";
    let said = run(&saved, "--threads 2");
    assert!(
        said.contains(used) && said.contains("tuned: measure: 3 rows") && !said.contains("note:"),
        "{said}"
    );
    let said = run(&saved, "--threads 1 --set domain.x.cells=25");
    assert!(
        said.contains(used)
            && said.contains("it is for 2 threads, not 1 thread; 24x16x16 cells, not 25x16x16"),
        "{said}"
    );
    for (text, options, reason) in [
        (saved.replace(code, "code = \"00000000\""), "", "the generated code has changed"),
        (saved.clone(), "--set scheme.precision=f32", "f64, not f32"),
    ] {
        let said = run(&text, options);
        assert!(!said.contains("tuned: project") && said.contains(reason), "{said}");
    }

    let before = here.read("ball.toml");
    here.fails("tune ball.toml --save ball.toml", 2, "no tuning file");
    assert_eq!(here.read("ball.toml"), before);
}

const PINS: &str = r#"
    [[pinned]]
    device = "cpu"
    [pinned.kernels]
    predict_quick = { rows = 3, planes = 5, split = "rows", streaming = true }
    spread_impulse_roma3 = { items = 7 }
    place_markers = { items = 7 }
    scale_into = { rows = 1, planes = 1 }
    line_solve = { lines = 32, prefetch = false }

    [[pinned]]
    device = "cuda"
    [pinned.kernels]
    predict_quick = { strategy = "untiled", block = [32, 32], min_blocks = 2 }
    marker_impulse_roma3 = { block = [32] }
    line_solve = { lines = 32 }"#;

#[test]
fn pins_are_used_on_every_back_end_and_change_no_field() {
    let here = Workspace::new();
    fs::write(here.path("pins.toml"), PINS).unwrap();
    let case = format!(
        "run ball.toml --set {} --set time.steps=1 --set scheme.advection=quick --overwrite",
        MOVING_IN_A_STREAM.join(" --set ")
    );
    for (backend, pins) in [("cpu --set domain.y.cells=70", 5), ("cuda-sim", 3)] {
        here.succeeds(&format!("{case} --backend {backend} --out plain"));
        let said = here.run_with(&format!("{case} --backend {backend} --tuning pins.toml"), &[]).err;
        assert_eq!(said.matches("(pins.toml)").count(), pins, "{said}");
        assert_eq!(said.contains("`predict_quick` spills"), backend == "cuda-sim", "{said}");
        let (pinned, plain) =
            (here.dataset("out/ball/state.h5", "u").1, here.dataset("plain/state.h5", "u").1);
        // The flux through the openings is a sum.
        assert!(halocline_tests::distance(&pinned, &plain) < 1e-13);
    }
    let analysis: Value =
        serde_json::from_str(&here.succeeds("analyze predict_quick --tuning pins.toml --json")).unwrap();
    assert!(
        analysis["registers"] == 32
            && analysis["spill_bytes"].as_u64() > Some(0)
            && analysis["bytes"] == 8 * 13,
        "{analysis}"
    );

    for (from, to, words) in [
        ("rows = 3", "rows = 0", "line 5: `predict_quick`: `rows` and `planes` are at least 1"),
        ("items = 7", "rows = 7", "the keys are items"),
        ("block = [32]", "block = [33]", "multiple of 32"),
        ("\"cuda\"", "\"gpu\"", "`device` is"),
        ("prefetch", "prefech", "unknown field `prefech`"),
        ("[[pinned]]", "format = 2\n[[pinned]]", "later version"),
    ] {
        fs::write(here.path("tuning.toml"), PINS.replacen(from, to, 1)).unwrap();
        here.fails("run ball.toml --out refused", 2, words);
    }
    fs::write(here.path("tuning.toml"), PINS.replace("place_markers", "place_makers")).unwrap();
    assert!(
        here.run_with("run ball.toml --out typo", &[])
            .err
            .contains("pins `place_makers`, but this program has no")
    );
}

#[test]
fn a_program_applies_a_tuning_and_asks_what_a_kernel_takes() {
    let (kernel, device) = (predict_quick.kernel(), Device::cuda_sim("sm_80").unwrap());
    let block = halocline_tests::block(&[8, 8, 8], &[true; 3], Precision::F64, 1);
    let applied = Saved::parse(PINS).unwrap().apply(&[kernel], &block);
    assert_eq!(applied.tuned[0].1.to_string(), "3 rows x 5 planes, split by rows, streaming");
    let tiled = Candidate::Cuda(halocline::runtime::Schedule::new(halocline::runtime::Strategy::Tiled, 3));
    let usage = Usage::of(kernel, 3, Precision::F64, &device, tiled).unwrap();
    assert!(
        usage.shared_bytes > 0 && usage.spill_bytes == 0 && (0.1..=1.0).contains(&usage.occupancy),
        "{usage:?}"
    );
    assert!(Usage::of(kernel, 3, Precision::F64, block.device(), Candidate::Default).is_err());
}
