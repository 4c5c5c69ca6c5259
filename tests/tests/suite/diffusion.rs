//! `scheme.diffusion = "auto"`, against exact solutions and the other treatments.

use std::f64::consts::PI;
use std::fs;

use halocline::Flow;
use halocline::runtime::Device;
use halocline_tests::{distance, finish, finish_on, largest, values};

use crate::workspace::Workspace;

/// A flow in all directions, with a sliding wall and a scalar. The cells at the walls are 25 times as thin as they are long.
const CHANNEL: &str = r#"
    domain = { x = { min = 0, max = 2, cells = 10 }, y = { min = 0, max = 1, cells = 24, tanh = 3.5 }, z = { min = 0, max = 1.5, cells = 6 } }
    boundary = { x = "periodic", y_min = "wall", y_max = { type = "wall", velocity = ["t^2", 0, "t^2*sin(pi*x)"] }, z = "periodic" }
    fluid.viscosity = 0.02
    initial.velocity = ["sin(pi*y)*(1 + 0.3*sin(4*pi*z/3))", 0, "0.3*sin(pi*y)*cos(pi*x)"]
    scalar = [{ name = "c", diffusivity = 0.03, initial = "sin(pi*y)*cos(pi*x)", boundary = { y_min.value = "t^2", y_max.value = 0 } }]
    time = { dt = 0.02, end = 0.4 }
    scheme.diffusion = "auto"
"#;

fn state(flow: &Flow) -> Vec<f64> {
    [values(flow.velocity()), flow.scalar("c").unwrap().view().to_vec().unwrap()].concat()
}

#[test]
fn check_names_the_cheapest_stable_treatment_and_the_run_takes_it() {
    let here = Workspace::new();
    fs::write(here.path("channel.toml"), CHANNEL).unwrap();
    for (settings, named, same) in [
        (&["time.dt=2e-4"][..], "explicit diffusion (auto", Some("explicit")),
        (&[], "implicit diffusion along y (auto", None),
        (&["fluid.viscosity=2", "scalar.c.diffusivity=3"], "implicit diffusion (auto", Some("implicit")),
        (&["solver.method=multigrid"], "implicit diffusion (auto", Some("implicit")),
    ] {
        let words = String::from_iter(settings.iter().map(|setting| format!(" --set {setting}")));
        let printed = here.succeeds(&format!("check channel.toml{words}"));
        assert!(printed.contains(named), "{printed}");
        // An unstable run may stop.
        let run = |diffusion: &str| {
            let diffusion = format!("scheme.diffusion={diffusion}");
            let settings = [settings, &["time.steps=3", &diffusion]].concat();
            finish_on(CHANNEL, &settings, &Device::cpu(2).unwrap()).ok().map(|flow| state(&flow))
        };
        let auto = Some(run("auto").unwrap());
        assert_eq!(["explicit", "implicit"].into_iter().find(|other| run(other) == auto), same);
    }
}

#[test]
fn diffusion_along_one_axis_is_second_order_in_time() {
    for integrator in ["scheme.integrator=rk3", "scheme.integrator=ab2"] {
        let reference = state(&finish(CHANNEL, &[integrator, "scheme.diffusion=implicit", "time.dt=2e-4"]));
        let [coarse, fine] = ["time.dt=0.01", "time.dt=0.005"]
            .map(|dt| distance(&state(&finish(CHANNEL, &[integrator, dt])), &reference));
        assert!(coarse < 1e-3 && (coarse / fine).log2() > 1.9, "{integrator}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn the_simulator_splits_diffusion_as_the_cpu_does() {
    let simulated = finish_on(CHANNEL, &["time.steps=1"], &Device::cuda_sim("sm_80").unwrap()).unwrap();
    assert!(distance(&state(&simulated), &state(&finish(CHANNEL, &["time.steps=1"]))) < 1e-13);
}

#[test]
fn a_shear_wave_decays_at_its_rate_at_any_reynolds_number() {
    let case = r#"
        domain = { x = { min = 0, max = 4, cells = 8 }, y = { min = 0, max = 1, cells = 32 } }
        boundary = { x = "periodic", y = "wall" }
        initial.velocity = ["sin(pi*y)", 0]
        time.cfl = 1
        scheme.diffusion = "auto"
    "#;
    for (viscosity, tanh) in [1e-4, 1e-3, 1e-2, 1.0, 1e3].into_iter().flat_map(|it| [(it, 0.0), (it, 3.0)]) {
        let end = 1.0 / (viscosity * PI * PI);
        let settings = [
            format!("fluid.viscosity={viscosity}"),
            format!("time.end={end}"),
            format!("domain.y.tanh={tanh}"),
        ];
        let flow = finish(case, &settings.each_ref().map(String::as_str));
        let amplitude = largest(values(flow.velocity())) * 1_f64.exp();
        assert!((amplitude - 1.0).abs() < 0.005, "{amplitude} with {settings:?}");
    }
}

#[test]
fn a_run_that_changes_its_treatment_follows_the_implicit_one() {
    // As the flow slows down, the steps grow from explicit diffusion, through that along y, to implicit diffusion.
    let settings = [
        "time={cfl=0.5,end=3}",
        "boundary.y_max=wall",
        "domain.y.tanh=1",
        "initial.velocity.0=20*sin(3*pi*y)",
        "fluid.viscosity=0.1",
    ];
    let reference = state(&finish(CHANNEL, &[&settings[..], &["scheme.diffusion=explicit"]].concat()));
    let [auto, implicit] = ["scheme.diffusion=auto", "scheme.diffusion=implicit"]
        .map(|it| distance(&state(&finish(CHANNEL, &[&settings[..], &[it]].concat())), &reference));
    assert!(auto < 2.0 * implicit && auto < 1e-3 * largest(reference), "{auto:e}, {implicit:e}");
}

#[test]
fn rk4_stays_stable_with_advection_and_diffusion_both_near_their_limits() {
    let case = r#"
        domain = { x = { min = 0, max = 3.2, cells = 32 }, y = { min = 0, max = 3.2, cells = 32 } }
        boundary = { x = "periodic", y = "periodic" }
        fluid.viscosity = 0.009
        initial.velocity = [1, "if(x < 0.1, if(y < 0.1, 1e-3, 0), 0)"]
        time = { dt = 0.25, steps = 60 }
        scheme = { diffusion = "auto", integrator = "rk4" }
    "#;
    let across = largest(finish(case, &[]).velocity()[1].view().to_vec().unwrap());
    assert!(across < 1e-4, "{across:e}");
}

#[test]
fn adams_bashforth_drops_a_stored_tendency_of_another_treatment() {
    let here = Workspace::new();
    let case = r#"
        domain = { x = { min = 0, max = "2*pi", cells = 4 }, y = { min = 0, max = "2*pi", cells = 32 } }
        boundary = { x = "periodic", y = "periodic" }
        fluid.viscosity = 1
        initial.velocity = ["sin(y)", 0]
        time = { dt = 0.005, end = 0.01 }
        scheme = { diffusion = "auto", integrator = "ab2" }
    "#;
    fs::write(here.path("wave.toml"), case).unwrap();
    here.succeeds("run wave.toml --out out");
    here.succeeds("run wave.toml --out out --resume --set time={dt=0.02,end=0.03}");
    // With the explicit steps' tendency, the implicit step would gain 8 % of the energy.
    let history = here.read("out/history.csv");
    let energy: f64 = history.lines().last().unwrap().split(',').nth(3).unwrap().parse().unwrap();
    assert!((energy / (0.25 * (-0.06_f64).exp()) - 1.0).abs() < 1e-3, "{energy}");
}
