//! The stock equations, through the command line.

use std::fs;

use halocline_tests::{distance, largest};

use crate::workspace::Workspace;

const LAKE: &str = r#"
    equation.name = "shallow-water"
    domain = { x = { min = 0, max = 2, cells = 24, tanh = 1.5 }, y = { min = 0, max = 1, cells = 13 } }
    boundary = { x = "reflect", y = "periodic" }
    initial = { bed = "(x > 1)*0.3 + 0.2*sin(2*pi*y)", depth = "1 - (x > 1)*0.3 - 0.2*sin(2*pi*y)" }
    time = { steps = 20, cfl = 0.5 }
"#;

pub const RIPPLE: &str = r#"
    equation.name = "cahn-hilliard"
    domain.x = { min = 0, max = "4*pi", cells = 16 }
    boundary.x = "extrapolate"
    exact.phi = "0.3 + 0.5*cos(x/2)*cos(t)"
    time = { end = 1, dt = 0.1 }
"#;

fn with_case(text: &str) -> Workspace {
    let here = Workspace::new();
    fs::write(here.path("case.toml"), text).unwrap();
    here
}

#[test]
fn the_gallery_meets_its_exact_solutions() {
    let here = Workspace::new();
    here.succeeds("validate sod dam-break isentropic-vortex");
    here.succeeds("validate spinodal --set grid.refine=0.5 --set time.end=100");
    here.succeeds("run shu-osher --out tube");
    let (shape, density) = here.dataset("tube/state.h5", "fields/density");
    // At Mach 3 the shock runs at 3 √1.4.
    let shock = -5.0 + density.iter().rposition(|&it| it > 2.0).unwrap() as f64 / 40.0;
    assert!(shape == [400] && (shock - (-4.0 + 1.8 * 3.0 * 1.4_f64.sqrt())).abs() < 0.05, "{shock}");
    assert!(here.read("tube/report.html").contains("Profiles"));

    here.succeeds("run riemann-2d --set grid.refine=0.1 --out square");
    let density = here.dataset("square/state.h5", "fields/density").1;
    let mirrored = Vec::from_iter((0..1600).map(|n| density[n % 40 * 40 + n / 40]));
    assert!(distance(&density, &mirrored) < 1e-10 && largest(density) > 1.2);
}

#[test]
fn an_isentropic_vortex_converges_at_the_order_of_the_scheme() {
    let here = Workspace::new();
    for (reconstruction, order) in [("muscl", 1.8), ("weno5", 4.7)] {
        let words =
            format!("isentropic-vortex --set scheme.reconstruction={reconstruction} --set time.end=0.1");
        let found = here.order(&words, 3);
        assert!(found > order, "{reconstruction}: {found}");
    }
}

#[test]
fn a_lake_at_rest_stays_at_rest() {
    let here = with_case(LAKE);
    here.succeeds("run case.toml --out o");
    for component in ["fields/velocity_x", "fields/velocity_y"] {
        assert!(largest(here.dataset("o/state.h5", component).1) < 1e-14);
    }
}

#[test]
fn a_source_is_manufactured_only_for_what_is_no_solution() {
    let here = with_case(RIPPLE);
    let note =
        |case| here.run_with(&format!("converge {case} --levels 2"), &[]).err.contains("manufactured source");
    assert!(note("case.toml") && !note("isentropic-vortex --set grid.refine=0.25"));
    for more in [
        "",
        "--set domain.x.tanh=1",
        "--set equation.parameters={kappa=0.01,mobility=3} --set exact.phi=1+cos(x/2)*cos(t)/9",
    ] {
        let order = here.order(&format!("case.toml {more}"), 4);
        assert!((order - 2.0).abs() < 0.15, "{more}: {order}");
    }
}

#[test]
fn a_study_halves_a_stable_step_that_ignores_the_cells_and_gives_its_warnings() {
    let here = with_case(RIPPLE);
    let order = here.order("case.toml --set time.cfl=0.05", 4);
    assert!((order - 2.0).abs() < 0.15, "{order}");
    let done = here.run_with("converge case.toml --levels 2 --set scheme.integrator=rk3", &[]);
    assert!(done.err.contains("does not damp"), "{}", done.err);
}

#[test]
fn each_integrator_has_its_order_and_resumes_to_the_bit() {
    let here = with_case(RIPPLE);
    let case =
        "case.toml --set exact={} --set initial.phi=0.8*cos(x/2) --set domain.x.cells=8 --set time.dt=0.02";
    for (name, order) in [("rk3", 2.0), ("ssp-rk3", 3.0), ("rk4", 4.0), ("ab2", 2.0), ("ars222", 2.0)] {
        let case = format!("{case} --set scheme.integrator={name}");
        let found = here.order(&format!("{case} --refine time"), 4);
        assert!((found - order).abs() < 0.2, "{name}: {found}");
        here.succeeds(&format!("run {case} --out whole --overwrite"));
        here.succeeds(&format!("run {case} --out parts --overwrite --set time.steps=7"));
        here.succeeds(&format!("run {case} --out parts --resume"));
        assert_eq!(
            here.dataset("whole/state.h5", "fields/phi"),
            here.dataset("parts/state.h5", "fields/phi"),
            "{name}"
        );
    }
}

#[test]
fn two_blocks_equal_one() {
    let here = with_case(LAKE);
    let wave = "run case.toml --set initial.depth=1+exp(-9*(x-0.8)^2-9*(y-0.4)^2)/5 --set boundary.y=reflect";
    let block = |name, min| {
        format!("{{name='{name}',x={{min={min},max={},cells=12}},y={{min=0,max=1,cells=13}}}}", min + 1)
    };
    here.succeeds(&format!("{wave} --set domain.x={{min=0,max=2,cells=24}} --out one"));
    let text = LAKE.lines().filter(|line| !line.contains("domain")).collect::<Vec<_>>().join("\n");
    fs::write(here.path("case.toml"), format!("{text}\nblock = [{}, {}]", block("a", 0), block("b", 1)))
        .unwrap();
    here.succeeds(&format!("{wave} --out two"));
    let left = Vec::from_iter(
        here.dataset("one/state.h5", "fields/depth").1.chunks(24).flat_map(|row| row[..12].to_vec()),
    );
    assert!(distance(&left, &here.dataset("two/state.h5", "blocks/a/fields/depth").1) < 1e-13);
}

#[test]
fn the_simulator_agrees_with_the_cpu() {
    let here = with_case(RIPPLE);
    for case in [
        "case.toml",
        "shu-osher",
        "dam-break",
        "riemann-2d --set grid.refine=0.03",
        "spinodal --set grid.refine=0.125",
    ] {
        for backend in ["cpu", "cuda-sim"] {
            here.succeeds(&format!(
                "run {case} --set time.steps=2 --backend {backend} --out {backend} --overwrite"
            ));
        }
        let simulated = here.results("cuda-sim");
        for (name, values) in here.results("cpu") {
            assert!(
                distance(&values, &simulated[&name]) <= 1e-11 * largest(values.clone()).max(1.0),
                "{case}: {name}"
            );
        }
    }
}

#[test]
fn an_unphysical_state_is_named_with_its_place_and_time() {
    let here = Workspace::new();
    here.fails("run sod --set initial.energy=x>0.4?-1:1", 2, "unphysical: pressure is -0.4 at (0.4");
    assert!(!here.path("out").exists());
    let done = here.run_with("run dam-break --set initial.velocity=[\"x<0?-9:9\"] --set time.dt=0.004", &[]);
    let parts = ["turned unphysical in step 1, at t = 0.004", "depth is -", "but must be positive"];
    assert!(done.status == 1 && parts.iter().all(|part| done.err.contains(part)), "{}", done.err);
}

#[test]
fn a_shock_can_enter_gas_at_rest() {
    let here = Workspace::new();
    let at_rest = "initial={density=1,momentum=[0],energy=2.5}";
    here.succeeds(&format!("run shu-osher --set {at_rest} --set scheme.reconstruction=muscl --out o"));
    let density = here.dataset("o/state.h5", "fields/density").1;
    let shock = density.iter().rposition(|&it| it > 2.0).unwrap() as f64 / 40.0;
    assert!(
        (shock - 1.8 * 3.0 * 1.4_f64.sqrt()).abs() < 0.1 && (density[100] / 3.857143 - 1.0).abs() < 0.01,
        "{shock}"
    );
}

#[test]
fn what_may_reflect_leak_or_grow_gets_a_warning() {
    let here = with_case(RIPPLE);
    let block = |name, x, y| {
        format!("{{name='{name}',x={{min={x},max={},cells=8}},y={{min={y},max={},cells=8}}}}", x + 8, y + 8)
    };
    let bend = format!("block = [{}, {}, {}]", block("a", 0, 0), block("b", 8, 0), block("c", 0, 8));
    let text = RIPPLE.replace("boundary.x", "boundary.y = 'reflect'\nboundary.x");
    fs::write(
        here.path("bend.toml"),
        text.replace(r#"domain.x = { min = 0, max = "4*pi", cells = 16 }"#, &bend),
    )
    .unwrap();
    for (case, warning) in [
        ("dam-break --set boundary.x=extrapolate", "is not open"),
        ("case.toml --set boundary.x={gradient=0.1}", "needs a second condition"),
        ("case.toml --set boundary.x={value='t'}", "only first order in time"),
        ("case.toml --set scheme.integrator=rk3", "does not damp"),
        ("bend.toml", "the corner may leak"),
    ] {
        let done = here.run_with(&format!("check {case}"), &[]);
        assert!(done.status == 0 && done.err.contains(warning), "{case}: {}", done.err);
    }
    for case in ["dam-break", "case.toml", "spinodal", "riemann-2d"] {
        assert_eq!(here.run_with(&format!("check {case}"), &[]).err, "");
    }
}

#[test]
fn mistakes_in_the_case_of_an_equation_are_named() {
    let here = Workspace::new();
    for (setting, cause) in [
        ("equation.name=eular", "euler"),
        ("equation.parameters.gama=1.3", "gamma"),
        ("initial.rho=1", "initial.rho"),
        ("initial.momentum=[0,0]", "initial.momentum"),
        ("initial.density=y", "initial.density"),
        ("boundary.x=wall", "reflect"),
        ("boundary.x={density={value=1}}", "momentum"),
        ("scheme.reconstruction=ppm", "is not registered for this equation"),
        ("fluid.viscosity=1", "fluid"),
    ] {
        here.fails(&format!("run sod --set {setting}"), 2, cause);
    }
    let warning = here.run_with("check sod --set time.cfl=3", &[]).err;
    assert!(warning.contains("ssp-rk3 is stable to 1.732"), "{warning}");
    here.succeeds("run sod --set domain.x={min=-5,max=5,cells=400} --set time.steps=1 --out o");
    here.fails("run dam-break --out o --resume", 2, "depth");
}

#[test]
fn compare_sets_variants_side_by_side_and_outlives_a_failure() {
    let here = Workspace::new();
    let json = here.succeeds("compare vortex-2d --vary scheme.order=2,4 --levels 2 --json");
    let variants: serde_json::Value = serde_json::from_str(&json).unwrap();
    let error = |n: usize| variants[n]["fields"][0]["levels"][1]["errors"][1].as_f64().unwrap();
    assert!(error(1) < error(0) / 20.0, "{json}");
    // The spectrum holds all of the vortex's energy, which is (e^-0.2)² / 4.
    let energy: f64 =
        variants[1]["spectrum"].as_array().unwrap().iter().map(|it| it[1].as_f64().unwrap()).sum();
    assert!((energy / ((-0.4_f64).exp() / 4.0) - 1.0).abs() < 0.05, "{energy}");
    let page = here.read("out/vortex-2d-comparison.html");
    for part in ["Error against cells", "Error against seconds", "History", "Energy spectrum"] {
        assert!(page.contains(part), "{part}");
    }
    here.fails("compare sod --vary time.cfl=0.5,5 --levels 2 --out tube.html", 1, "5: ");
    assert!(here.read("tube.html").contains("5 failed"));
    here.fails("compare vortex-2d --vary scheme.advection=quick,quack", 2, "quack");
}
