//! The command line, as a user meets it.

use std::fs;

use crate::workspace::Workspace;

pub const STREAM: &str =
    "--set boundary.x_min={type=\"inflow\",velocity=[1,0,0]} --set boundary.x_max=outflow";

#[test]
fn a_run_writes_every_file() {
    let here = Workspace::new();
    let out = here.succeeds(&format!(
        "run ball.toml --backend cpu --threads 2 {STREAM} --set output.fields_every=0.05"
    ));
    assert!(out.contains("drag coefficient") && out.ends_with("report: out/ball/report.html\n"), "{out}");
    assert_eq!(here.dataset("out/ball/state.h5", "u").0, [16, 16, 25]);
    assert_eq!(here.dataset("out/ball/state.h5", "p").0, [16, 16, 24]);
    assert!(here.read("out/ball/history.csv").starts_with("step,time,dt,kinetic_energy,max_divergence\n0,0"));
    assert_eq!(here.read("out/ball/history.csv").lines().count(), 8);
    assert_eq!(here.read("out/ball/bodies/ball.csv").lines().count(), 8);
    assert_eq!(here.read("out/ball/fields.xdmf").matches("<Time ").count(), 4);
    assert!(here.read("out/ball/report.html").contains("data:image/png"));
    let summary = here.summary("out/ball");
    assert_eq!(
        (&summary["backend"], &summary["cells"], &summary["steps"]),
        (&"cpu".into(), &6144.into(), &6.into())
    );
}

#[test]
fn density_scales_the_pressure_alone() {
    let here = Workspace::new();
    here.succeeds("run ball.toml --out light");
    here.succeeds("run ball.toml --out heavy --set fluid.density=4");
    assert_eq!(here.dataset("light/state.h5", "u"), here.dataset("heavy/state.h5", "u"));
    let scaled: Vec<f64> = here.dataset("light/state.h5", "p").1.iter().map(|p| 4.0 * p).collect();
    assert_eq!(scaled, here.dataset("heavy/state.h5", "p").1);
}

#[test]
fn a_resumed_run_has_the_bits_of_an_unbroken_one() {
    for precision in ["f64", "f32"] {
        let here = Workspace::new();
        let case = format!(
            "run ball.toml {STREAM} --set time.cfl=0.8 --set fluid.density=1.3 --set body.ball.position=[0,\"sin(t)/3\",0] \
             --set boundary.x_min.velocity=[\"1+t\",0,0] --set output.fields_every=0.2 --set scheme.precision={precision}"
        );
        here.succeeds(&format!("{case} --out whole --set time.steps=20"));
        here.succeeds(&format!("{case} --out parts --set time.steps=10"));
        // Go on to 12, then return to the checkpoint of step 10, as if the run had been killed.
        let checkpoint = fs::read(here.path("parts/state.h5")).unwrap();
        here.succeeds(&format!("{case} --out parts --set time.steps=12 --resume"));
        fs::write(here.path("parts/state.h5"), checkpoint).unwrap();
        here.succeeds(&format!("{case} --out parts --set time.steps=20 --resume"));
        for name in ["u", "v", "w", "p"] {
            assert!(here.dataset("whole/state.h5", name) == here.dataset("parts/state.h5", name), "{name}");
        }
        for table in ["history.csv", "bodies/ball.csv"] {
            assert_eq!(here.read(&format!("whole/{table}")), here.read(&format!("parts/{table}")));
        }
    }
}

#[test]
fn bad_input_exits_with_2_and_touches_nothing() {
    let here = Workspace::new();
    here.fails("run ball.toml --out o --set fluid.viscocity=1", 2, "viscosity");
    here.fails(
        "run ball.toml --out o --set boundary.y=wall --set body.ball.position=[0,-1.6,0]",
        2,
        "outside",
    );
    here.fails("run ball.toml --out o --set initial.velocity=[\"1/x\",0,0]", 2, "initial.velocity is inf");
    here.fails(
        "run ball.toml --out o --set domain.x.cells=1e9 --set domain.y.cells=1000 --set body=[]",
        2,
        "GB of memory",
    );
    here.fails("run ball.toml --out o --resume", 2, "nothing to resume");
    here.fails("run ball.toml --out o --threads 0", 2, "--threads");
    here.fails("run missing.toml --out o", 2, "no such file");
    assert!(!here.path("o").exists());

    here.succeeds("run ball.toml --out o");
    let history = here.read("o/history.csv");
    here.fails("run ball.toml --out o", 2, "--overwrite");
    here.fails("run ball.toml --out o --overwrite --set time.dt=-1", 2, "time.dt");
    here.fails(
        "run ball.toml --out o --resume --set domain.y.cells=18",
        2,
        "y has 18 cells from -1 to 1 in the case, but 16",
    );
    assert_eq!(here.read("o/history.csv"), history);
    here.succeeds("run ball.toml --out o --overwrite --set time.steps=0");
    assert_eq!(here.read("o/history.csv").lines().count(), 2);
}

#[test]
fn a_blow_up_exits_with_1_and_keeps_a_checkpoint_that_resumes() {
    let here = Workspace::new();
    let case = "run ball.toml --out o --set scheme.diffusion=explicit --set time.steps=500 --set output.checkpoint_every=0.05";
    here.fails(&format!("{case} --set fluid.viscosity=0.2"), 1, "the flow blew up at step");
    assert!(here.summary("o")["status"].as_str().unwrap().contains("state.h5 keeps step"));
    assert!(here.read("o/report.html").contains("blew up"));
    assert!(here.dataset("o/state.h5", "u").1.iter().all(|u| u.abs() < 3.0));
    here.succeeds(&format!(
        "{case} --set fluid.viscosity=0.2 --set time.dt=0.002 --set time.steps=60 --resume"
    ));
}

#[test]
fn a_body_that_has_no_place_stops_the_run_with_its_last_step_saved() {
    let here = Workspace::new();
    let case = "run ball.toml --out o --set body.ball.position=[0,\"sqrt(0.11-t)/100\",0]";
    here.fails(case, 1, "has no finite place and velocity at t = 0.1133. state.h5 keeps step 4, t = 0.1");
    let summary = here.read("o/summary.json");
    assert!(here.succeeds(&format!("{case} --set time.steps=3 --resume")).starts_with("nothing to do"));
    fs::write(here.path("o/history.csv"), "someone,else's\n1,2\n").unwrap();
    here.fails(&format!("{case} --resume"), 2, "history.csv");
    assert_eq!(here.read("o/summary.json"), summary);
}

#[test]
fn check_refuses_what_run_would() {
    let here = Workspace::new();
    here.fails("check ball.toml --set initial.velocity=[\"1/x\",0,0]", 2, "initial.velocity is inf");
    here.fails("check ball.toml --set fluid.force=[0,0,\"sqrt(x)\"]", 2, "fluid.force is NaN");
    fs::write(here.path("mm.csv"), "x,y,z,area\n-500,0,0,1\n500,0,0,1\n").unwrap();
    here.fails(
        "check ball.toml --set body.ball.shape={type=\"markers\",path=\"mm.csv\"}",
        2,
        "is 1000 across",
    );
}

#[test]
fn check_describes_every_gallery_case_and_a_huge_one() {
    let here = Workspace::new();
    let list = here.succeeds("cases");
    assert!(list.lines().count() >= 6);
    for name in list.lines().map(|line| line.split(' ').next().unwrap()) {
        fs::write(here.path("printed.toml"), here.succeeds(&format!("cases {name}"))).unwrap();
        assert_eq!(
            here.succeeds("check printed.toml").replace("printed", name),
            here.succeeds(&format!("check {name}"))
        );
    }
    insta::assert_snapshot!(here.succeeds("check sphere-inflow"));
    let huge = here.succeeds(
        "check taylor-green --set domain.x.cells=1291 --set domain.y.cells=1291 --set domain.z.cells=1291",
    );
    assert!(huge.contains("= 2151685171"), "{huge}");
    here.fails("cases nothing", 2, "there are sphere-demo");
}

#[test]
fn emit_writes_a_file_for_each_kernel() {
    let here = Workspace::new();
    let kernels = halocline::Schemes::stock().kernels().len();
    assert_eq!(here.succeeds("emit --target rust --out rust").lines().count(), kernels);
    assert!(here.read("rust/project.rs").contains("impl CpuKernel for Body"));
    assert_eq!(
        here.succeeds("emit --target cuda --out cuda --precision f32 predict"),
        format!(
            "cuda/predict_{}.cu\n",
            ["central2", "skew", "central4", "conservative4", "quick", "weno5"].join(".cu\ncuda/predict_")
        )
    );
    assert!(here.read("cuda/predict_central2.cu").contains("#define REAL float"));
    here.succeeds("emit --target ptx --out ptx --dims 2 --arch sm_90 project");
    assert!(
        here.read("ptx/project.ptx").contains(".target sm_90")
            && here.read("ptx/project.ptx").contains("project_2d")
    );
    here.fails("emit --target cuda --out nowhere nothing", 2, "no kernel named `nothing`");
    assert!(!here.path("nowhere").exists());
}

#[test]
fn verify_passes_on_the_cpu_and_on_the_simulator() {
    let here = Workspace::new();
    let kernels = halocline::Schemes::stock().kernels().len();
    assert!(here.succeeds("verify --backend cpu").contains("ok   solvers"));
    let out = here.succeeds("verify --backend cuda-sim");
    assert!(out.matches(" variants\n").count() == kernels && out.ends_with(" passed, 0 failed\n"));
    here.fails("verify --backend cuda-sim --arch sm_10", 2, "it has sm_70");
}

#[test]
fn a_run_on_the_simulator_says_so_and_counts_its_kernels() {
    let here = Workspace::new();
    let sectors = |schedule: &str| {
        let out = here.succeeds(&format!(
            "run ball.toml --backend cuda-sim --set time.steps=1 --schedule {schedule} --out {schedule}"
        ));
        assert!(out.contains("bank conflicts") && out.contains("predict_central2_3d"), "{out}");
        let summary = here.summary(schedule);
        assert_eq!(summary["backend"], "cuda-sim");
        let stage = summary["kernels"]
            .as_array()
            .unwrap()
            .iter()
            .find(|kernel| kernel["name"] == "predict_central2_3d");
        assert!(
            stage.unwrap()["warp_instructions"].as_u64() > Some(0)
                && summary["blocking_transfers"].as_u64() > Some(0)
        );
        stage.unwrap()["sectors"].as_u64().unwrap()
    };
    assert!(
        sectors("marching") < sectors("tiled")
            && sectors("untiled") > here.summary("tiled")["cells"].as_u64().unwrap()
    );
}

#[test]
fn bench_measures_on_the_cpu_and_only_projects_on_the_simulator() {
    let here = Workspace::new();
    let report = |backend: &str| {
        here.succeeds(&format!("bench --backend {backend} --kernel pressure_source --cells 16 --out b.json"));
        serde_json::from_str::<serde_json::Value>(&here.read("b.json")).unwrap()
    };
    for (report, has_clock) in [(report("cpu"), true), (report("cuda-sim"), false)] {
        let row = &report["kernels"][0];
        assert!(report["is_complete"] == true && report["verify"]["failures"] == serde_json::json!([]));
        assert!(
            row["name"] == "pressure_source"
                && row["bytes"] == 32
                && row["projected_ns"].as_f64() > Some(0.0)
        );
        for figure in [&row["measured_ns"], &row["share_of_roofline"], &report["measured_gigabytes_a_second"]]
        {
            assert_eq!(figure.is_f64(), has_clock, "{report}");
        }
    }
}

#[test]
fn input_past_a_limit_is_refused_before_it_is_taken_in() {
    let here = Workspace::new();
    for name in ["huge.toml", "huge.stl", "huge.csv"] {
        fs::File::create(here.path(name)).unwrap().set_len(1 << 36).unwrap();
    }
    here.fails("check huge.toml", 2, "larger than the limit of 4 MiB");
    let deep = format!("fluid.viscosity={}1{}", "(".repeat(65), ")".repeat(65));
    for (setting, cause) in [
        ("body.ball.shape={type='file',path='huge.stl'}", "larger than the limit of 512 MiB"),
        ("body.ball.position={path='huge.csv'}", "larger than the limit of 512 MiB"),
        (&deep, "at most 64 levels deep"),
        ("domain.x.cells=100000", "more than 16777216 markers"),
        ("body.ball.array={count=[100,100,10],spacing=[1,1,1]}", "markers past the limit of 16777216"),
        ("immersed.contact_gap=1000", "at most 16"),
    ] {
        here.fails(&format!("check ball.toml --set {setting}"), 2, cause);
    }
}
