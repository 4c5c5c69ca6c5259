//! Several ranks under `mpirun`, against one.

use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use halocline_tests::{distance, largest};

use crate::tuning::{names, private_cache};
use crate::workspace::{Finished, Workspace, signal};

/// Odd sizes, so that no split is even. The ball moves through the middle, where four pencils meet.
const BOX: &str = r#"
    domain = { x = { min = -2, max = 2.25, cells = 17 }, y = { min = -1.75, max = 2, cells = 15 }, z = { min = -1.5, max = 1.75, cells = 13 } }
    boundary = { x_min = { type = "inflow", velocity = ["1 + 0.2*sin(3*t)*y", 0, 0] }, x_max = "outflow", y = "periodic", z = "wall" }
    fluid = { viscosity = 0.05, density = 1.3 }
    initial.velocity = ["1 + 0.1*sin(y + z)", "0.2*cos(x + z)", "0.1*sin(x*y)"]
    time = { dt = 0.02, steps = 4 }
    output = { fields_every = 0.04, means_from = 0.02 }
    probe = [{ name = "corner", position = [0.3, 0.05, -0.02] }]
    line = [{ name = "across", from = [1, -1.75, -1.5], to = [1, 2, 1.75], points = 7 }, { name = "mean", from = [0, 0, -1.5], to = [0, 0, 1.75], points = 5, average = ["x", "y"] }]
    surface = [{ name = "floor", sides = ["z_min", "x_max"] }, { name = "skin", body = "ball" }]
    [[body]]
    name = "ball"
    shape = { type = "sphere", diameter = 1.5 }
    position = [0.02, "2*t - 0.08", "0.07 - 2*t"]
    rotation = { axis = [1, 1, 0], angle = "t" }
"#;
const SCALAR: &str = r#"scalar=[{name="dye",diffusivity=0.1,initial="sin(y+z)",buoyancy=[0,0,1],boundary={x_min={value=1},z_min={value="y*t"}}}]"#;
const PLAIN: &str = "--set body=[] --set surface=[]";

fn workspace() -> Workspace {
    let here = Workspace::new();
    fs::write(here.path("box.toml"), BOX).unwrap();
    here
}

pub fn mpirun(here: &Workspace, ranks: usize, words: &str) -> Command {
    let mut command = Command::new("mpirun");
    command
        .args(["--oversubscribe", "--bind-to", "none", "--timeout", "600", "-np", &ranks.to_string()])
        .arg(halocline_tests::program())
        .args(words.split_whitespace())
        .envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")])
        .envs([
            ("OMPI_MCA_mpi_yield_when_idle", "1"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl", "self,vader"),
        ])
        // Launches that share a session folder race to make and remove it.
        .env("TMPDIR", here.path(""))
        .stdin(Stdio::null())
        .current_dir(here.path(""));
    command
}

fn run(here: &Workspace, ranks: usize, words: &str) -> Finished {
    mpirun(here, ranks, words).output().expect("mpirun is installed").into()
}

fn succeeds(here: &Workspace, ranks: usize, words: &str) {
    let done = run(here, ranks, words);
    assert!(
        done.status == 0 && done.out.matches("report: ").count() == 1,
        "{words}: {}{}",
        done.out,
        done.err
    );
}

/// Each array is held to `tolerance` times its size, or times 1.
fn assert_same(here: &Workspace, folders: [&str; 2], tolerance: f64, what: &str) {
    let [one, other] = folders.map(|folder| here.results(folder));
    assert!(one.keys().eq(other.keys()) && one.contains_key("history.csv"), "{what}: {:?}", other.keys());
    let errors = one
        .iter()
        .map(|(name, ours)| (distance(ours, &other[name]) / largest(ours.iter().copied()).max(1.0), name));
    let (error, name) = errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    println!("{what}: {error:.1e} in {name}");
    assert!(error <= tolerance, "{what}: {name} is off by {error:e}");
}

fn assert_ranks_agree(case: &str, counts: &[usize], tolerance: f64) {
    assert_ranks_agree_in(&workspace(), case, counts, tolerance);
}

pub fn assert_ranks_agree_in(here: &Workspace, case: &str, counts: &[usize], tolerance: f64) {
    here.succeeds(&format!("run {case} --threads 1 --out one --overwrite"));
    for &ranks in counts {
        succeeds(here, ranks, &format!("run {case} --out many --overwrite"));
        assert_eq!(here.summary("many")["ranks"], ranks);
        assert_same(here, ["one", "many"], tolerance, &format!("{ranks} ranks, {case}"));
        assert_eq!(
            here.read("one/fields.xdmf").lines().count(),
            here.read("many/fields.xdmf").lines().count()
        );
    }
}

#[test]
fn direct_forcing_gives_one_ranks_result() {
    assert_ranks_agree(&format!("box.toml --set {SCALAR} --set immersed.iterations=2"), &[2, 3, 4], 1e-11);
    let free = "--set body.ball.position=[0,0,0] --set body.ball.rotation.angle=0 --set body.ball.free.density=2 --set immersed.coupling=strong";
    assert_ranks_agree(&format!("box.toml {free}"), &[4], 1e-11);
    let wrapped = "--set body.ball.position=[0,\"1.9+3*t\",0] --set immersed.delta=peskin4 --set scheme.advection=weno5";
    assert_ranks_agree(&format!("box.toml {wrapped}"), &[4], 1e-11);
}

#[test]
fn the_direct_solver_takes_any_sides_and_stretching() {
    for sides in [
        "--set boundary={x=\"periodic\",y=\"periodic\",z=\"periodic\"} --set fluid.bulk_velocity={x=1}",
        "--set boundary={x=\"periodic\",y=\"wall\",z=\"periodic\"} --set domain.y.tanh=2 --set scheme.integrator=ab2",
        "--set boundary={x_min={type=\"pressure\",value=\"t\"},x_max=\"pressure\",y=\"slip\",z=\"periodic\"} --set domain.x.tanh=1 --set domain.y.tanh=2",
        "--set boundary.x_max={type=\"inflow\",velocity=[1,0,0]} --set boundary.x_min.velocity=[\"1+t*cos(2*pi*y/3.75)\",0,0] --set domain.z.tanh=2",
    ] {
        assert_ranks_agree(&format!("box.toml {PLAIN} {sides}"), &[3, 4], 1e-11);
    }
    assert_ranks_agree(
        "cylinder-surging --set immersed.method=direct --set grid.refine=0.4 --set time.steps=3",
        &[3],
        1e-11,
    );
    assert_ranks_agree(
        "cavity-2d --set domain.x.cells=12 --set domain.y.cells=3 --set time.steps=3",
        &[4],
        1e-11,
    );
}

#[test]
fn multigrid_gives_one_ranks_result_to_its_tolerance() {
    let tight = "--set solver.method=multigrid --set solver.tolerance=1e-12 --set time.steps=2";
    assert_ranks_agree(&format!("box.toml {tight}"), &[2, 4], 1e-9);
    assert_ranks_agree(&format!("l-duct --set grid.refine=0.25 {tight}"), &[2, 3, 4], 1e-9);
    assert_ranks_agree(
        &format!("square-obstacle --set grid.refine=0.2 --set solver.transform=false {tight}"),
        &[3],
        1e-9,
    );
    assert_ranks_agree(
        &format!("square-cylinder --set grid.refine=0.4 --set scheme.diffusion=implicit {tight}"),
        &[4],
        1e-9,
    );
}

#[test]
fn the_schur_complement_gives_one_ranks_result() {
    assert_ranks_agree("l-duct --set grid.refine=0.25 --set time.steps=2", &[2, 3], 1e-11);
    assert_ranks_agree(
        "square-cylinder --set grid.refine=0.4 --set scheme.diffusion=explicit --set time.steps=2",
        &[4],
        1e-11,
    );
}

#[test]
fn diffusion_along_one_axis_gives_one_ranks_result() {
    for axis in ["x", "z"] {
        let case =
            format!("box.toml {PLAIN} --set {SCALAR} --set scheme.diffusion=auto --set domain.{axis}.tanh=5");
        assert!(
            workspace()
                .succeeds(&format!("check {case}"))
                .contains(&format!("implicit diffusion along {axis}"))
        );
        assert_ranks_agree(&case, &[2, 4], 1e-11);
    }
}

#[test]
fn a_transpose_in_several_slabs_gives_one_ranks_result() {
    let cells = "--set domain.x.cells=150 --set domain.y.cells=140 --set domain.z.cells=27";
    assert_ranks_agree(
        &format!("box.toml {PLAIN} {cells} --set time={{dt=0.002,steps=1}} --set output={{}}"),
        &[2, 3],
        1e-11,
    );
}

#[test]
fn slabs_of_modes_give_one_ranks_result_in_fewer_messages_than_pencils() {
    let tight = "--set solver.tolerance=1e-12 --set time.steps=2 --set scheme.diffusion=implicit --set solver.arrangement";
    assert_ranks_agree(&format!("box.toml --set solver.method=multigrid {tight}=slabs"), &[3, 4], 1e-9);
    let duct = format!("l-duct --set solver.method=multigrid --set grid.refine=0.25 {tight}");
    assert_ranks_agree(&format!("{duct}=slabs"), &[2, 3], 1e-9);
    assert_ranks_agree(
        &format!(
            "{duct}=slabs --backend cuda-sim --set grid.refine=0.125 --set time.steps=1 --set scheme.integrator=ab2"
        ),
        &[2],
        1e-9,
    );
    let here = workspace();
    let [slabs, pencils] = ["slabs", "pencils"].map(|way| {
        succeeds(&here, 2, &format!("run {duct}={way} --out {way}"));
        here.summary(way)["network"]["messages"].as_u64().unwrap()
    });
    assert!(4 * slabs < pencils, "{slabs} {pencils}");
}

#[test]
fn the_sharp_methods_give_one_ranks_result() {
    let case = "box.toml --set immersed.tolerance=1e-11 --set time.steps=3 --set immersed.method";
    assert_ranks_agree(&format!("{case}=ghost-cell"), &[2, 3, 4], 1e-8);
    assert_ranks_agree(
        &format!("{case}=hybrid-embedded --set body.ball.position=[0.02,\"1.9+3*t\",0.01]"),
        &[4],
        1e-8,
    );
    assert_ranks_agree(&format!("{case}=hybrid-external"), &[4], 1e-11);
    assert_ranks_agree(&format!("{case}=fadlun"), &[4], 1e-8);
    // The iterations keep to a window around this ball, in which two of the ranks have no cell.
    let small = "--set grid.refine=2 --set body.ball.shape.diameter=0.7 --set body.ball.position=[0,0,-0.7] --set scheme.diffusion=auto";
    assert_ranks_agree(&format!("{case}=ghost-cell {small}"), &[3], 1e-8);
}

#[test]
fn a_lattice_gives_one_ranks_result() {
    let lattice = "--set scheme.method=lattice-boltzmann --set time.steps=6";
    assert_ranks_agree(&format!("box.toml {lattice}"), &[2, 3, 4], 1e-11);
    assert_ranks_agree(
        &format!("box.toml {lattice} --set boundary.y=slip --set immersed.strategy=box"),
        &[4],
        1e-11,
    );
}

#[test]
fn two_ranks_on_the_simulator_give_one_ranks_result() {
    let case =
        "box.toml --backend cuda-sim --set time.steps=1 --set line=[] --set immersed.tolerance=1e-11 --set";
    assert_ranks_agree(&format!("{case} immersed.method=direct"), &[2], 1e-11);
    assert_ranks_agree(&format!("{case} scheme.method=lattice-boltzmann"), &[2], 1e-11);
    assert_ranks_agree(&format!("{case} immersed.method=ghost-cell --set scheme.integrator=ab2"), &[2], 1e-8);
    let blocks = "l-duct --backend cuda-sim --set grid.refine=0.125 --set time.steps=1 --set solver.tolerance=1e-12 --set scheme.integrator=ab2";
    assert_ranks_agree(blocks, &[2], 1e-9);
    assert_ranks_agree(&format!("{blocks} --set solver.method=multigrid"), &[2], 1e-9);
}

#[test]
fn a_run_resumes_on_another_number_of_ranks() {
    for method in [&format!("{SCALAR} --set scheme.integrator=ab2"), "scheme.method=lattice-boltzmann"] {
        let (here, case) = (workspace(), format!("run box.toml --set {method} --set time.steps"));
        here.succeeds(&format!("{case}=6 --out one"));
        succeeds(&here, 4, &format!("{case}=2 --out many"));
        succeeds(&here, 3, &format!("{case}=4 --out many --resume"));
        here.succeeds(&format!("{case}=6 --out many --resume"));
        assert_same(&here, ["one", "many"], 1e-11, method);
    }
}

#[test]
fn a_signal_to_the_launcher_ends_all_ranks_with_a_checkpoint() {
    let (here, case) = (workspace(), "run box.toml --set output={} --set body.ball.position=[0,0,0]");
    let mut launcher = mpirun(&here, 2, &format!("{case} --set time.steps=1000000 --out many"));
    let mut launcher = launcher.stderr(Stdio::piped()).spawn().unwrap();
    here.await_change(&mut launcher, "many/history.csv", None);
    signal(&launcher, "USR1");
    let (done, step) = (Finished::from(launcher.wait_with_output().unwrap()), here.step("many"));
    assert_eq!(
        done.err.matches(&format!("by SIGUSR1; state.h5 keeps step {step},")).count(),
        1,
        "{}",
        done.err
    );
    assert_eq!(here.read("many/history.csv").lines().count() as u64, step + 2);
}

#[test]
fn killing_a_rank_leaves_a_checkpoint_that_resumes() {
    let (here, case) =
        (workspace(), "run box.toml --set output={checkpoint_every=0.02} --set body.ball.position=[0,0,0]");
    let mut launcher = mpirun(&here, 3, &format!("{case} --set time.steps=1000000 --out many"))
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while fs::read_to_string(here.path("many/history.csv")).map_or(0, |rows| rows.lines().count()) < 6 {
        assert!(launcher.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(10));
    }
    let killed =
        Command::new("pkill").args(["-KILL", "--newest", "--parent", &launcher.id().to_string()]).status();
    assert!(killed.unwrap().success() && !launcher.wait().unwrap().success());
    let step = here.step("many");
    assert!(step >= 3);
    succeeds(&here, 2, &format!("{case} --set time.steps={} --out many --resume", step + 2));
    here.succeeds(&format!("{case} --set time.steps={} --out one", step + 2));
    assert_same(&here, ["one", "many"], 1e-11, "after a kill");
}

#[test]
fn a_failure_on_any_ranks_ends_all_with_one_message() {
    let here = workspace();
    let fails = |settings: &str, status: i32, cause: &str| {
        let done = run(&here, 4, &format!("run box.toml {settings}"));
        assert!(
            done.status == status && done.err.contains(cause),
            "{settings}: {} {}",
            done.status,
            done.err
        );
        assert_eq!(done.err.matches("error: ").count(), 1, "{}", done.err);
    };
    fails("--set fluid.viscosity=-1", 2, "fluid.viscosity");
    fails("--threads", 2, "a value is required");
    fails(&format!("{PLAIN} --set grid.refine=0.1"), 2, "use fewer ranks");
    // Only the upper half meets these.
    fails(
        "--set initial.velocity=[\"sqrt(1-z)\",0,0] --set boundary.x_max=pressure",
        2,
        "on rank 2: initial.velocity is NaN",
    );
    assert!(!here.path("out").exists());
    fails(
        "--set boundary.x_min.velocity=[\"1+sqrt(2-z-5*t)\",0,0] --out late",
        1,
        "on rank 2: boundary.x_min.velocity is NaN",
    );
    fails("--out late", 2, "already holds results");
    succeeds(&here, 2, "run box.toml --out late --resume");
    fails(&format!("{PLAIN} --set time={{dt=3,steps=200}} --out wild"), 1, "the flow blew up");
    assert!(here.read("wild/summary.json").contains("the flow blew up"));
}

#[test]
fn other_commands_run_once() {
    let done = run(&workspace(), 2, "doctor");
    assert!(done.status == 0 && done.out.matches("Open MPI").count() == 1, "{}{}", done.out, done.err);
}

/// The model of `docs/clusters.md`.
#[test]
fn the_traffic_of_a_step_is_that_of_the_model() {
    let here = workspace();
    for (cells, [p, q], diffusion, solves) in [
        (16, [2, 2], "explicit", 3),
        (16, [2, 2], "implicit", 12),
        (18, [2, 3], "explicit", 3),
        (32, [1, 4], "explicit", 3),
        (32, [1, 2], "implicit", 12),
    ] {
        let grid = format!("--set grid.refine={} --set scheme.diffusion={diffusion}", cells as f64 / 128.0);
        succeeds(&here, p * q, &format!("run taylor-green {grid} --set time.steps=1 --overwrite --out o"));
        let ([ny, nz], sent) = ([cells / p, cells / q], &here.summary("o")["network"]);
        let layers = (cells + 2) * (ny + 2 + if p > 1 { nz + 2 } else { 0 });
        let (messages, numbers) = if p > 1 {
            (
                66 + 2 * solves * (p + q - 2),
                2 * solves * (cells * ny * nz / p * (p - 1) + cells * ny * nz / q * (q - 1)),
            )
        } else {
            // A row of 32 cells takes 40 numbers.
            let planes = 2 * solves * (q - 1) * nz;
            (33 + planes, planes * ((cells / q - 1) * 40 + cells))
        };
        let expected = serde_json::json!({
            "parts": [[1, p, q]], "messages": messages, "bytes": 8 * (33 * layers + numbers), "reductions": 2, "reduced_bytes": 24
        });
        println!("{cells} {diffusion}: {sent}");
        assert_eq!(*sent, expected);
    }
}

#[test]
fn ranks_tune_the_shapes_that_they_will_run() {
    let here = workspace();
    let cache = private_cache(&here);
    let on_two = |words: &str| -> Finished {
        mpirun(&here, 2, words).env("XDG_CACHE_HOME", &cache).output().unwrap().into()
    };
    let tuned = on_two("tune box.toml --backend cpu --budget 0 --save tuning.toml --json");
    assert_eq!(tuned.status, 0, "{}", tuned.err);
    let found: serde_json::Value = serde_json::from_str(&tuned.out).unwrap();
    let stages = found["results"].as_array().unwrap().iter().filter(|it| it["kernel"] == "predict_central2");
    let cells =
        stages.map(|it| it["shape"].as_array().unwrap().iter().map(|it| it.as_u64().unwrap()).product());
    let cells: Vec<u64> = cells.collect();
    assert!(cells.len() == 2 && cells.iter().sum::<u64>() == 17 * 15 * 13, "{cells:?}");
    assert!(names(&found["results"]).contains(&"line_solve"));
    let ran = on_two("run box.toml --backend cpu");
    assert!(ran.status == 0 && !ran.err.contains("it is for"), "{}", ran.err);
}

#[test]
fn equations_and_the_parts_of_a_flow_agree_between_ranks() {
    let (closed, les) = (
        "--set boundary.x=wall --set scheme.order=4",
        "--set term=[{name='wale'}] --set scheme.integrator=rk4",
    );
    for case in [
        "shu-osher --set time.steps=30".into(),
        "dam-break --set time.steps=30".into(),
        "riemann-2d --set grid.refine=0.07".into(),
        "spinodal --set grid.refine=0.25 --set time.end=20".into(),
        format!("box.toml {PLAIN} {les}"),
        format!("box.toml {PLAIN} {closed}"),
    ] {
        assert_ranks_agree(&case, &[3], 1e-10);
    }
}
