//! Transported scalars and their buoyancy.

use crate::bodies::BALL;
use halocline::Flow;
use halocline::runtime::Device;
use halocline_tests::{distance, finish, finish_on, largest, start};

use crate::order::TAYLOR_GREEN;
use crate::workspace::Workspace;

const CONVECTION: &str = include_str!("../../../cases/gallery/rayleigh-benard.toml");

fn scalar(flow: &Flow, name: &str) -> Vec<f64> {
    flow.scalar(name).unwrap().view().to_vec().unwrap()
}

fn error(flow: &Flow, exact: impl FnMut([f64; 3]) -> f64) -> f64 {
    let mut expected = flow.block().cells().unwrap();
    expected.fill(exact).unwrap();
    distance(&scalar(flow, "c"), &expected.view().to_vec().unwrap())
}

#[test]
fn a_scalar_is_conserved_to_round_off_in_a_periodic_box_and_between_insulated_walls() {
    for advection in ["central2", "quick", "weno5"] {
        for setting in ["scheme.diffusion=implicit", "scheme.diffusion=explicit", "boundary.y=wall"] {
            let blob = format!(
                r#"scalar=[{{ name = "c", diffusivity = 0.01, initial = "x + y > 0.2 ? 2 : 1", advection = "{advection}", buoyancy = [0, 1, 0] }}]"#
            );
            let mut flow = start(BALL, &[&blob, setting], &Device::cpu(1).unwrap()).unwrap();
            let before = scalar(&flow, "c");
            flow.finish().unwrap();
            let after = scalar(&flow, "c");
            let change: f64 = after.iter().zip(&before).map(|(after, before)| after - before).sum();
            assert!(
                distance(&before, &after) > 0.3 && change.abs() < 2e-15 * before.iter().sum::<f64>(),
                "{advection}, {setting}: {change}"
            );
        }
    }
}

#[test]
fn weno_carries_a_front_with_hardly_an_overshoot() {
    let overshoot = |advection| {
        let front = format!(
            r#"scalar=[{{ name = "c", diffusivity = 0, initial = "abs(x - 3) < 1 ? 1 : 0", advection = "{advection}" }}]"#
        );
        largest(scalar(
            &finish(
                TAYLOR_GREEN,
                &[&front, "initial.velocity=[-1, 0]", "domain.x.cells=64", "time.dt=0.02", "time.end=1"],
            ),
            "c",
        )) - 1.0
    };
    assert!(overshoot("weno5") < 5e-3 && overshoot("central2") > 0.1, "{}", overshoot("weno5"));
}

#[test]
fn values_and_gradients_on_sides_are_second_order() {
    // c = exp(y + t/2) solves the heat equation with κ = 1/2.
    let sides = [
        r#"y_min = { value = "exp(t/2)" }, y_max = { gradient = "exp(1 + t/2)" }"#,
        r#"y_min = { gradient = "-exp(t/2)" }, y_max = { value = "exp(1 + t/2)" }"#,
    ];
    for (sides, diffusion) in
        sides.into_iter().flat_map(|sides| ["implicit", "explicit"].map(|diffusion| (sides, diffusion)))
    {
        let [coarse, fine] = [8, 16].map(|cells| {
            let heat = format!(r#"scalar=[{{ name = "c", diffusivity = 0.5, initial = "exp(y)", advection = "quick", boundary = {{ {sides} }} }}]"#);
            let settings = [heat, format!("domain.y={{ min = 0, max = 1, cells = {cells} }}"), format!("scheme.diffusion={diffusion}")];
            let flow = finish(TAYLOR_GREEN, &["boundary.y=wall", "initial.velocity=[0, 0]", "time.dt=0.002", &settings[0], &settings[1], &settings[2]]);
            error(&flow, |[_, y, _]| (y + 0.25).exp())
        });
        assert!(((coarse / fine).log2() - 2.0).abs() < 0.15, "{sides}, {diffusion}: {coarse} {fine}");
    }
}

#[test]
fn an_inflow_washes_a_scalar_in_and_out() {
    let stream = [
        r#"boundary.x_min={ type = "inflow", velocity = [1, 0] }"#,
        "boundary.x_max=outflow",
        "initial.velocity=[1, 0]",
        "time.cfl=1",
        "time.end=30",
    ];
    let dye = r#"scalar=[{ name = "c", diffusivity = 0.05, advection = "quick", boundary.x_min.value = 3 }]"#;
    assert!(error(&finish(TAYLOR_GREEN, &[&stream[..], &[dye]].concat()), |_| 3.0) < 1e-6);
}

/// The Rayleigh number at which the rolls of the gallery's case neither grow nor decay.
fn onset(cells: usize) -> f64 {
    let growth = |rayleigh: f64| {
        let settings = [
            format!("scalar.T.buoyancy=[0, {rayleigh}]"),
            format!("domain.x.cells={}", 2 * cells),
            format!("domain.y.cells={cells}"),
        ];
        let fixed = ["fluid.viscosity=1", "scalar.T.diffusivity=1", "time.dt=0.002", "time.end=1"];
        let mut flow =
            finish(CONVECTION, &[&fixed[..], &[&settings[0], &settings[1], &settings[2]]].concat());
        let before = flow.measures().kinetic_energy;
        (0..100).for_each(|_| flow.step().unwrap());
        (flow.measures().kinetic_energy / before).ln()
    };
    let (below, above) = (growth(1650.0), growth(1770.0));
    assert!(below < 0.0 && above > 0.0);
    1650.0 - 120.0 * below / (above - below)
}

#[test]
fn convection_sets_in_at_the_critical_rayleigh_number() {
    let (coarse, fine) = (onset(16), onset(32));
    println!("onset at Ra {coarse:.1} on 32x16 cells and {fine:.1} on 64x32");
    assert!(
        (fine / 1707.76 - 1.0).abs() < 0.02 && (fine - 1707.76).abs() < (coarse - 1707.76).abs() / 3.0,
        "{coarse} {fine}"
    );
}

#[test]
fn the_simulator_gives_the_cpus_convection() {
    let small = [
        "domain.x.cells=18",
        "domain.y.cells=9",
        "time.steps=3",
        "scalar.T.advection=weno5",
        r#"scalar.T.boundary.y_max={ gradient = "x - t" }"#,
    ];
    let cuda = finish_on(CONVECTION, &small, &Device::cuda_sim("sm_80").unwrap()).unwrap();
    assert!(
        distance(&scalar(&finish(CONVECTION, &small), "T"), &scalar(&cuda, "T")) < 1e-11
            && cuda.measures().kinetic_energy > 0.0
    );
}

#[test]
fn scalars_are_written_and_resumed() {
    let here = Workspace::new();
    let case = "run rayleigh-benard --set domain.x.cells=16 --set domain.y.cells=8 --set scalar.T.boundary.y_min.value=\"1+t\"";
    here.succeeds(&format!("{case} --set time.steps=8 --out whole"));
    here.succeeds(&format!("{case} --set time.steps=4 --out parts"));
    here.succeeds(&format!("{case} --set time.steps=8 --out parts --resume"));
    assert_eq!(here.dataset("whole/state.h5", "scalars/T"), here.dataset("parts/state.h5", "scalars/T"));
    assert!(
        here.read("whole/fields.xdmf").contains("Name=\"T\"")
            && here.summary("whole")["scalars"][0]["greatest"].as_f64() > Some(0.9)
    );
}

#[test]
fn mistakes_in_a_scalar_are_named() {
    let here = Workspace::new();
    let refused =
        |setting: &str, cause| here.fails(&format!("run rayleigh-benard --set {setting}"), 2, cause);
    refused("scalar.T.name=pressure", "is the name of another field");
    refused("scalar.T.name=a/b", "must be a letter");
    refused("scalar.T.difusivity=1", "diffusivity");
    refused("scalar.T.advection=central4", "weno5");
    refused("scalar.T.boundary.x={value=1}", "is on a periodic axis");
    refused("scalar.T.boundary.z={value=1}", "2-D");
    refused("scalar.T.initial=\"sqrt(x-1)\"", "scalar.T.initial is NaN");
    here.fails("check rayleigh-benard --set scalar.T.initial=\"sqrt(x-1)\"", 2, "scalar.T.initial is NaN");
    here.fails(
        "check sphere-demo --set scalar=[{name=\"c\",diffusivity=1}]",
        2,
        "since that side is an inflow",
    );
    let unstable = "--set scheme.diffusion=explicit --set scalar=[{name=\"c\",diffusivity=1e3,initial=\"x\"}] --set time.end=9";
    here.fails(&format!("run vortex-2d {unstable}"), 1, "the scalar c blew up at step");
    // It stops long before it overflows.
    here.fails(
        &format!("run vortex-2d {unstable} --set scalar.c.diffusivity=10 --set time.steps=15 --overwrite"),
        1,
        "the scalar c blew up at step",
    );
}
