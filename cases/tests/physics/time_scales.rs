//! Flows whose time scale is set by a drive or a spring, and not by the speed of the fluid.

use std::f64::consts::PI;

use crate::program::*;

/// A channel of height 1, under a weak force that oscillates with the period 1.
const WOMERSLEY: &str = r#"
domain = { x = { min = 0, max = 0.25, cells = 8 }, y = { min = 0, max = 1, cells = 32 } }
boundary = { x = "periodic", y = "wall" }
fluid = { viscosity = 0.02, force = ["0.001*sin(2*pi*t)", 0] }
time = { end = 1.5, cfl = 0.7 }
probe = [{ name = "centre", position = [0.125, 0.5] }]
"#;

#[test]
fn a_weak_oscillating_force_gives_womersley_flow() {
    // Each sine mode of the profile obeys u' = −λ u + (4 / n π) f.
    let (omega, end) = (2.0 * PI, 1.5);
    let mode = |n: f64| {
        let decay = 0.02 * (n * PI).powi(2);
        let response =
            decay * (omega * end).sin() - omega * (omega * end).cos() + omega * (-decay * end).exp();
        0.004 / (n * PI) * (n * PI / 2.0).sin() * response / (decay * decay + omega * omega)
    };
    let exact: f64 = (1..200).step_by(2).map(|n| mode(f64::from(n))).sum();
    for settings in [&[][..], &[LATTICE], &["scheme.diffusion=explicit"]] {
        assert_near(run(WOMERSLEY, settings).last("probes/centre", "u"), exact, 0.02, settings);
    }
}

#[test]
fn a_wall_that_oscillates_slowly_gives_a_stokes_layer() {
    let wall =
        r#"boundary={x="periodic", y_max="wall", y_min={type="wall", velocity=["0.001*sin(2*pi*t)", 0]}}"#;
    let probe = r#"probe=[{name="near", position=[0.125, 0.109375]}]"#;
    let depth = 0.109375 * (PI / 0.1).sqrt();
    let exact = 0.001 * (-depth).exp() * (0.5 * PI - depth).sin();
    let run = run(WOMERSLEY, &[wall, probe, "fluid={viscosity=0.1}", "time.end=6.25"]);
    assert_near(run.last("probes/near", "u"), exact, 0.02, "wall");
}

/// A cylinder of diameter 1, which is 16 cells, in still fluid.
const STILL: &str = r#"
domain = { x = { min = -4, max = 4, cells = 128 }, y = { min = -4, max = 4, cells = 128 } }
boundary = { x = "slip", y = "slip" }
fluid.viscosity = 0.05
time = { end = 2, cfl = 0.7 }
body = [{ name = "b", shape = { type = "circle", diameter = 1 } }]
"#;

#[test]
fn a_cylinder_that_oscillates_a_little_bears_the_load_that_stokes_found() {
    // F = ρ π a² A ω² (k + i k'), with Wang's (1968) expansion in β = D² f / ν.
    let e = (PI * 20.0).powf(-0.5);
    let (inertia, damping) = (1.0 + 4.0 * e + e.powi(3), 4.0 * e + 4.0 * e * e - e.powi(3));
    let exact = PI / 4.0 * 0.01 * (2.0 * PI).powi(2) * inertia.hypot(damping);
    let oscillate = |settings: &[&str]| {
        let run = run(STILL, &[settings, &[r#"body.b.position=["0.01*(1 - cos(2*pi*t))", 0]"#]].concat());
        let forces = run.column("bodies/b", "fx");
        let amplitude = forces[forces.len() / 2..].iter().fold(0.0, |most: f64, it| most.max(it.abs()));
        (amplitude, run.warnings().concat())
    };
    // The diffuse surface of direct forcing adds mass, unless its markers are retracted.
    for settings in [&[DIRECT, "immersed.retraction=0.27"][..], &[GHOST]] {
        let (amplitude, warnings) = oscillate(settings);
        assert_near(amplitude, exact, 0.12, settings);
        assert_eq!(warnings, "");
    }
    for method in [DIRECT, LATTICE] {
        let (amplitude, warnings) = oscillate(&[method]);
        assert!(amplitude < 1.2 * exact || warnings.contains("diffuse surface"), "{method}: {amplitude}");
    }
}

#[test]
fn a_released_cylinder_starts_with_its_added_mass() {
    // Before the boundary layer has grown, a = g (ρ_body − ρ) / (ρ_body + ρ).
    let settings = ["body.b.free={density=4}", "fluid={viscosity=1e-3, gravity=[0, -1]}", "time.end=0.2"];
    for method in [DIRECT, GHOST] {
        let run = run(STILL, &[&settings[..], &[method]].concat());
        assert_near(run.last("bodies/b", "vy"), -0.2 * 3.0 / 5.0, 0.08, method);
    }
}

#[test]
fn a_rotor_in_steady_flow_has_no_frequency_and_no_drag_coefficient_from_round_off() {
    let run = run(STILL, &[r#"body.b.rotation={angle="t"}"#, "fluid.viscosity=1", "time.end=20"]);
    let body = &run.summary()["bodies"][0];
    assert_near(run.number("/bodies/0/mean_torque/2"), -PI, 0.03, "torque");
    assert!(body["frequency"].is_null() && body["coefficients"].is_null(), "{body}");
}
