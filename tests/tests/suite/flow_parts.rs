//! The integrators, the terms and the projections of a flow, and its fourth-order scheme.

use std::f64::consts::PI;
use std::fs;

use halocline::runtime::Device;
use halocline::stencils::advection::central2;
use halocline::stencils::compact::compact_diff6;
use halocline::{Case, Flow, Schemes};
use halocline_tests::{distance, finish, finish_on, largest, start, values};

use crate::workspace::Workspace;

halocline::stencil! {
    #[dims(2)]
    term porous(u: Faces, c: Cells; drag: Real, decay: Real = 0) {
        tendency(u) = -drag * u;
        tendency(c) = -decay * c;
        stable_step = 2 / max(drag, decay);
    }

    #[order(3)]
    integrator kutta3 = butcher([[1/2], [-1, 2], [1/6, 2/3, 1/6]]);

    #[order(3)]
    integrator williamson3 = williamson([0, -5/9, -153/128], [1/3, 15/16, 8/15]);
}

const EDDIES: &str = r#"
    domain = { x = { min = 0, max = "2*pi", cells = 16 }, y = { min = 0, max = "2*pi", cells = 12 } }
    boundary = { x = "periodic", y = "periodic" }
    fluid.viscosity = 0.02
    initial.velocity = ["0.3 + sin(y) + cos(2*y + 1)", "0.1 + sin(2*x) + 0.5*cos(3*x)"]
    scalar = [{ name = "c", diffusivity = 0.03, initial = "1 + sin(x + y)" }]
    time = { end = 0.4, dt = 0.02 }
"#;

fn run(schemes: &Schemes, overrides: &[&str]) -> Flow {
    let overrides = Vec::from_iter(overrides.iter().map(|it| it.to_string()));
    let case = Case::from_toml(EDDIES, &overrides, schemes).unwrap();
    let mut flow = Flow::new(&case, schemes, &Device::cpu(1).unwrap()).unwrap();
    flow.finish().unwrap();
    flow
}

fn state(flow: &Flow) -> Vec<f64> {
    [values(&flow.velocity()[..2]), flow.scalar("c").unwrap().view().to_vec().unwrap()].concat()
}

#[test]
fn each_integrator_has_its_order_in_a_flow() {
    let schemes =
        Schemes::stock().with(halocline::integrator!(kutta3)).with(halocline::integrator!(williamson3));
    for (name, order) in
        [("rk3", 3), ("ssp-rk3", 3), ("rk4", 4), ("ab2", 2), ("ars222", 2), ("kutta3", 3), ("williamson3", 3)]
    {
        for (diffusion, order) in [("explicit", order), ("implicit", 2)] {
            let [integrator, diffusion] =
                [format!("scheme.integrator={name}"), format!("scheme.diffusion={diffusion}")];
            let [a, b, c] = ["time.dt=0.004", "time.dt=0.002", "time.dt=0.001"]
                .map(|dt| state(&run(&schemes, &[&integrator, &diffusion, dt])));
            let found = (distance(&a, &b) / distance(&b, &c)).log2();
            assert!(found > f64::from(order) - 0.15, "{name}, {diffusion}: {found}");
        }
    }
}

#[test]
fn a_flow_resumes_to_the_bit_with_its_new_parts() {
    let here = Workspace::new();
    fs::write(here.path("case.toml"), EDDIES).unwrap();
    for setting in [
        "scheme.order=4",
        "scheme.integrator=ssp-rk3",
        "term=[{name='vreman'}] --set time.cfl=0.2 --set time.steps=9",
    ] {
        here.succeeds(&format!("run case.toml --set {setting} --out whole --overwrite"));
        here.succeeds(&format!("run case.toml --set {setting} --out parts --overwrite --set time.steps=3"));
        here.succeeds(&format!("run case.toml --set {setting} --out parts --resume"));
        assert_eq!(here.read("whole/history.csv"), here.read("parts/history.csv"), "{setting}");
    }
}

#[test]
fn a_term_acts_alike_fused_and_alone_and_limits_the_step() {
    let alone = Schemes::stock().with(halocline::term!(porous));
    let fused = Schemes::stock().with(halocline::advection!(central2 + porous));
    let term = "term=[{ name = 'porous', parameters = { drag = 2, decay = 1 } }]";
    let [one, other] = [&alone, &fused].map(|schemes| run(schemes, &[term]));
    assert!(distance(&state(&one), &state(&other)) < 1e-13);
    let mean = one.scalar("c").unwrap().view().to_vec().unwrap().iter().sum::<f64>() / 192.0;
    assert!((mean - (-0.4_f64).exp()).abs() < 1e-6, "{mean}");

    let growth = "term=[{ name = 'porous', parameters = { drag = -2, decay = -2 } }]";
    let from_rest = run(&alone, &[growth, "initial.velocity=[0, 0]", "time.cfl=0.01"]);
    assert!(from_rest.steps() >= 40, "a negative stable step counts by its size");

    let stiff = run(&fused, &["term=[{ name = 'porous', parameters = { drag = 1000 } }]", "time.cfl=1"]);
    assert!(stiff.steps() >= 200 && largest(values(stiff.velocity())) < 1e-9, "{}", stiff.steps());
}

#[test]
fn smagorinsky_drains_a_sine_shear_at_its_exact_rate() {
    let case = r#"
        domain = { x = { min = 0, max = 0.4, cells = 4 }, y = { min = 0, max = "2*pi", cells = 128 }, z = { min = 0, max = 0.8, cells = 4 } }
        boundary = { x = "periodic", y = "periodic", z = "periodic" }
        fluid.viscosity = 0
        initial.velocity = ["sin(y)", 0, 0]
        term = [{ name = "smagorinsky", parameters = { constant = 0.2 } }]
        time = { end = 0.01, dt = 0.01 }
    "#;
    let energy = |flow: &Flow| flow.measures().kinetic_energy;
    let rate =
        (energy(&start(case, &[], &Device::cpu(1).unwrap()).unwrap()) - energy(&finish(case, &[]))) / 0.01;
    // (C Δ)² times the mean of |cos y|³.
    let exact = 0.04 * (0.1 * 0.2 * 2.0 * PI / 128.0).powf(2.0 / 3.0) * 4.0 / (3.0 * PI);
    assert!((rate / exact - 1.0).abs() < 2e-3, "{rate} against {exact}");
}

#[test]
fn wale_and_vreman_leave_a_laminar_channel_alone() {
    let case = r#"
        domain = { x = { min = 0, max = 1, cells = 4 }, y = { min = -1, max = 1, cells = 24, tanh = 2 }, z = { min = 0, max = 1, cells = 4 } }
        boundary = { x = "periodic", y = "wall", z = "periodic" }
        fluid = { viscosity = 0.01, force = [0.02, 0, 0] }
        initial.velocity = ["1 - y^2", 0, 0]
        time = { steps = 10, dt = 0.02 }
    "#;
    let laminar = values(finish(case, &[]).velocity());
    let change =
        |name| distance(&laminar, &values(finish(case, &[&format!("term=[{{name='{name}'}}]")]).velocity()));
    assert!(change("wale") < 1e-14 && change("vreman") < 1e-14 && change("smagorinsky") > 1e-4);
}

#[test]
fn an_eddy_viscosity_is_in_the_snapshots_and_diffuses_a_scalar() {
    let here = Workspace::new();
    fs::write(here.path("case.toml"), EDDIES).unwrap();
    here.succeeds("run case.toml --set term=[{name='smagorinsky'}] --out o");
    assert!(largest(here.dataset("o/fields/step_00000020.h5", "cells/eddy_viscosity").1) > 1e-3);

    // With a Prandtl number of 1, a scalar that equals a sheared velocity obeys the same equation.
    let shear = ["initial.velocity=['sin(y)', 0]", "scalar.c.initial=sin(y)", "fluid.viscosity=0.03"];
    let differences = [1.0, 0.5].map(|prandtl| {
        let flow = finish(
            EDDIES,
            &[&shear[..], &[&format!("term=[{{name='smagorinsky',parameters={{prandtl={prandtl}}}}}]")]]
                .concat(),
        );
        largest(values(&flow.velocity()[..1])) - largest(flow.scalar("c").unwrap().view().to_vec().unwrap())
    });
    assert!(differences[0].abs() < 1e-13 && differences[1] > 1e-5, "{differences:?}");
}

#[test]
fn the_fourth_order_scheme_conserves_mass_momentum_and_energy() {
    let drift = |dt| {
        let inviscid = ["scheme.order=4", "fluid.viscosity=0", dt];
        let (before, after) =
            (start(EDDIES, &inviscid, &Device::cpu(1).unwrap()).unwrap(), finish(EDDIES, &inviscid));
        let momentum: f64 = values(&after.velocity()[..1]).chunks(17).flat_map(|row| &row[..16]).sum();
        assert!((momentum / 192.0 - 0.3).abs() < 1e-14 && after.measures().max_divergence < 1e-13);
        (after.measures().kinetic_energy - before.measures().kinetic_energy).abs()
    };
    // All that is left is the integrator's error.
    let [coarse, fine] = ["time.dt=0.005", "time.dt=0.0025"].map(drift);
    assert!(fine < coarse / 14.0 && fine < 1e-9, "{coarse}, {fine}");
}

/// A steady flow between walls with ψ = f(y) sin x, f = (1 − y²)² eʸ and p = cos x sin(y + 1), and the force that keeps it.
fn between_walls() -> String {
    let g = ["(1-y^2)^2", "(4*y^3-4*y)", "(12*y^2-4)", "24*y"];
    let [f, f1, f2, f3] = [[1, 0, 0, 0], [1, 1, 0, 0], [1, 2, 1, 0], [1, 3, 3, 1]].map(|it| {
        format!("(exp(y)*({}))", Vec::from_iter(it.iter().zip(g).map(|(n, g)| format!("{n}*{g}"))).join("+"))
    });
    format!(
        r#"
        domain = {{ x = {{ min = 0, max = "2*pi", cells = 16 }}, y = {{ min = -1, max = 1, cells = 16 }} }}
        boundary = {{ x = "periodic", y = "wall" }}
        fluid.viscosity = 0.05
        fluid.force = [
            "sin(x)*(cos(x)*({f1}^2 - {f}*{f2}) - 0.05*({f3} - {f1}) - sin(y + 1))",
            "{f}*{f1} + cos(x)*(0.05*({f2} - {f}) + cos(y + 1))",
        ]
        initial.velocity = ["sin(x)*{f1}", "-cos(x)*{f}"]
        exact.velocity = ["sin(x)*{f1}", "-cos(x)*{f}"]
        time = {{ end = 0.3, cfl = 0.8 }}
        "#
    )
}

#[test]
fn a_vortex_and_a_flow_between_walls_converge_at_fourth_order() {
    let here = Workspace::new();
    fs::write(here.path("walls.toml"), between_walls()).unwrap();
    for (case, levels) in [("vortex-2d", 3), ("walls.toml", 4)] {
        let order = here.order(&format!("{case} --set scheme.order=4"), levels);
        assert!(order >= 3.8, "{case}: {order}");
    }
}

#[test]
fn fourth_order_is_stable_at_walls_that_it_does_not_resolve() {
    let cavity = r#"
        domain = { x = { min = 0, max = 1, cells = 24 }, y = { min = 0, max = 1, cells = 24 } }
        boundary = { x = "wall", y_min = "wall", y_max = { type = "wall", velocity = [1, 0] } }
        fluid.viscosity = 0.001
        scalar = [{ name = "c", diffusivity = 0.002, initial = "x < 0.5" }, { name = "one", diffusivity = 0, initial = 1 }]
        scheme.order = 4
        time = { end = 10, cfl = 0.8 }
    "#;
    let flow = finish(cavity, &[]);
    let [c, one] = ["c", "one"].map(|name| flow.scalar(name).unwrap().view().to_vec().unwrap());
    assert!(largest(values(flow.velocity())) < 1.0 && largest(c.iter().map(|it| it - 0.5)) < 0.5);
    assert!(largest(one.iter().map(|it| it - 1.0)) < 1e-9);

    let slip = ["scheme.order=4", "boundary={x='slip',y='slip'}", "fluid.viscosity=0", "time.dt=0.005"];
    let energy = |end| finish(EDDIES, &[&slip[..], &[end]].concat()).measures().kinetic_energy;
    assert!((energy("time.end=0.1") / energy("time.end=5") - 1.0).abs() < 1e-7);
}

#[test]
fn a_wall_bears_the_driving_force_at_fourth_order() {
    let (here, channel) = (
        Workspace::new(),
        "boundary.y=wall --set fluid={viscosity=4,force=[1,0]} --set initial.velocity=[0,0]",
    );
    fs::write(here.path("case.toml"), format!("{EDDIES}surface = [{{ name = 's', sides = ['y_min'] }}]"))
        .unwrap();
    for term in ["[]", "[{name='smagorinsky',parameters={constant=2}}]"] {
        here.succeeds(&format!("run case.toml --set {channel} --set term={term} --set scheme.order=4 --set time={{end=15,cfl=1}} --out o --overwrite"));
        let table = here.read("o/surfaces/s.csv");
        let column = table.lines().next().unwrap().split(',').position(|it| it == "fx").unwrap();
        let force: f64 = table.lines().last().unwrap().split(',').nth(column).unwrap().parse().unwrap();
        assert!((force / (2.0 * PI * PI) - 1.0).abs() < 1e-4, "{term}: {force}");
    }
}

#[test]
fn a_compact_pair_is_projected_exactly() {
    let schemes = Schemes::stock().with(halocline::projection!(compact_diff6));
    for sides in ["boundary.y=periodic", "boundary.y=wall"] {
        let flow = run(&schemes, &["scheme.projection=compact_diff6", sides, "time.steps=3"]);
        assert!(flow.measures().max_divergence < 1e-12 && flow.measures().kinetic_energy > 0.3, "{sides}");
        // The second-order divergence does not vanish.
        let (u, v) = (values(&flow.velocity()[..1]), values(&flow.velocity()[1..2]));
        let second = (0..192).map(|n| (u[n + n / 16 + 1] - u[n + n / 16]) * 16.0 + (v[n + 16] - v[n]) * 12.0);
        assert!(largest(second) > 1e-3, "{sides}");
    }
}

#[test]
fn the_simulator_agrees_with_the_cpu_on_the_new_parts() {
    let parts = ["scheme.order=4", "boundary.y=wall", "term=[{name='wale'}]", "time.steps=2"];
    let simulated = finish_on(EDDIES, &parts, &Device::cuda_sim("sm_80").unwrap()).unwrap();
    assert!(distance(&state(&simulated), &state(&finish(EDDIES, &parts))) < 1e-12);
}

#[test]
fn check_says_what_order_is_left_and_what_cannot_combine() {
    let here = Workspace::new();
    assert!(here.succeeds("check vortex-2d --set scheme.order=4").contains("order        4\n"));
    for (case, left) in [
        ("vortex-2d --set domain.y.tanh=1", "2 with a stretched axis"),
        ("vortex-2d --set scheme.diffusion=implicit", "2 with implicit diffusion"),
        ("suspension", "1 with immersed bodies"),
        ("kovasznay", "2 with multigrid"),
    ] {
        let done = here.run_with(&format!("check {case} --set scheme.order=4"), &[]);
        assert!(done.out.contains(left) && done.err.contains(left), "{case}: {}{}", done.out, done.err);
    }
    let sharp = here.run_with("check cylinder-40 --set term=[{name='wale'}]", &[]).err;
    assert!(sharp.contains("leave out any stress of the term wale"), "{sharp}");
    here.fails("check ball.toml --set scheme.integrator=rk4", 2, "use \"rk3\"");
    here.fails("check kovasznay --set scheme.projection=diff4", 2, "must be \"diff\" with multigrid");
    here.fails("check vortex-2d --set scheme.order=3", 2, "must be 2 or 4");
    here.fails("check vortex-2d --set term=[{name='wale',parameters={c=1}}]", 2, "constant");
    here.fails("check cavity-lattice --set term=[{name='wale'}]", 2, "lattice");
}

#[test]
fn analyze_gives_the_stability_of_an_operator_under_an_integrator() {
    let here = Workspace::new();
    let number = |words: &str, key: &str| {
        let json: serde_json::Value =
            serde_json::from_str(&here.succeeds(&format!("analyze {words} --json"))).unwrap();
        json[key].as_f64().unwrap()
    };
    assert!((number("rk4", "real_reach") - 2.7853).abs() < 1e-3);
    assert!((number("central2 --integrator rk4", "stable_step") - 8_f64.sqrt()).abs() < 1e-2);
    here.succeeds("analyze quick --integrator ssp-rk3");
    assert!(here.read("out/quick-ssp-rk3.svg").contains("eigenvalues"));
}
