//! Flows so slow that `cfl` alone would give steps far beyond h²/ν.

use std::f64::consts::PI;

use crate::program::*;

/// A cylinder that blocks half of a channel.
pub const CHANNEL: &str = r#"
domain = { x = { min = -3, max = 3, cells = 96 }, y = { min = -1, max = 1, cells = 32 } }
boundary = { x_min = { type = "inflow", velocity = ["1.5*(1 - y^2)", 0] }, x_max = "outflow", y = "wall" }
fluid.viscosity = 10
initial.velocity = ["1.5*(1 - y^2)", 0]
time = { end = 5, cfl = 0.5 }
body = [{ name = "b", shape = { type = "circle", diameter = 1 } }]
"#;

/// Faxén's (1946) drag on that cylinder, over the viscosity and the mean speed.
pub const FAXEN: f64 = 132.4;

/// Faxén's drag on a cylinder that moves between walls four diameters apart, over the viscosity and its speed.
fn towing_drag() -> f64 {
    let k: f64 = 0.25;
    4.0 * PI / (-k.ln() - 0.9157 + 1.7244 * k.powi(2) - 1.7302 * k.powi(4) + 2.4056 * k.powi(6))
}

const TANK: &str = r#"
domain = { x = { min = -1, max = 1, cells = 40 }, y = { min = 0, max = 5, cells = 100 } }
boundary = { x = "wall", y = "wall" }
fluid.viscosity = 10
time = { end = 1, cfl = 0.5 }
body = [{ name = "b", shape = { type = "circle", diameter = 0.5 }, position = [0, 2.5] }]
"#;

#[test]
fn a_creeping_flow_has_faxens_drag_within_a_thousand_steps() {
    for (method, viscosity) in [(DIRECT, 1.0), (DIRECT, 1000.0), (GHOST, 1000.0)] {
        let run = run(CHANNEL, &[method, &format!("fluid.viscosity={viscosity}")]);
        assert_near(run.drag(), FAXEN * viscosity, 0.04, (method, viscosity));
        assert!(run.number("/steps") < 1000.0 && run.warnings().is_empty(), "{}", run.stderr);
    }
}

#[test]
fn a_lattice_has_that_drag_too() {
    // At a relaxation time near 1, forcing on a lattice slips a little of its own.
    assert_near(run(CHANNEL, &[LATTICE, "time.end=0.3"]).drag(), 10.0 * FAXEN, 0.06, "lattice");
}

#[test]
fn a_disc_settles_at_faxens_speed_however_light() {
    for (method, density, end) in
        [(DIRECT, 2.0, 1.0), (DIRECT, 0.5, 1.0), (GHOST, 2.0, 1.0), (GHOST, 0.5, 1.0), (EMBEDDED, 2.0, 0.1)]
    {
        let (free, end) = (format!("body.b.free={{density={density}}}"), format!("time.end={end}"));
        let run = run(TANK, &[method, &free, &end, "fluid.gravity=[0, -10]"]);
        let speed = 10.0 * (density - 1.0) * PI / 16.0 / (10.0 * towing_drag());
        // At ten cells a diameter, the divergence of hybrid cells shows.
        let error = if method == EMBEDDED { 0.1 } else { 0.04 };
        assert_near(run.last("bodies/b", "vy"), -speed, error, (method, density));
    }
}

#[test]
fn a_disc_that_sets_off_late_has_faxens_drag() {
    let run = run(TANK, &["fluid.viscosity=500", r#"body.b.position=[0, "2.5 + max(t - 0.8, 0)"]"#]);
    let (times, forces) = (run.column("bodies/b", "time"), run.column("bodies/b", "fy"));
    for (time, force) in times.into_iter().zip(forces).filter(|(time, _)| *time > 0.805) {
        assert_near(force, -500.0 * towing_drag(), 0.07, time);
    }
}

#[test]
fn water_in_a_microchannel_has_poiseuilles_flux() {
    let case = r#"
        domain = { x = { min = 0, max = 4e-4, cells = 64 }, y = { min = 0, max = 1e-4, cells = 16 } }
        boundary = { x_min = { type = "pressure", value = 0.2 }, x_max = "pressure", y = "wall" }
        fluid = { viscosity = 1e-6, density = 1000 }
        time = { end = 1, cfl = 0.8 }
        surface = [{ name = "out", sides = ["x_max"] }]
        probe = [{ name = "near", position = [2e-5, 2e-5] }]
    "#;
    let flux = 0.2 / 4e-4 * 1e-12 / 12e-3;
    let run = run(case, &[]);
    assert_near(run.last("surfaces/out", "flux"), flux, 0.01, "flux");
    assert_near(run.last("probes/near", "p"), 0.19, 1e-3, "pressure");
    assert!(run.last("probes/near", "v").abs() < 1e-6 * flux / 1e-4);
}

#[test]
fn a_scalar_at_a_low_peclet_number_follows_its_sides() {
    let case = r#"
        domain = { x = { min = 0, max = 1, cells = 16 }, y = { min = 0, max = 1, cells = 16 } }
        boundary = { x = "periodic", y = "slip" }
        fluid.viscosity = 0.01
        initial.velocity = [1, 0]
        time = { end = 1, cfl = 0.5 }
        scalar = [{ name = "T", diffusivity = 1000, boundary = { y_min = { value = "t < 0.9 ? 1 : 3" }, y_max = { value = 0 } } }]
        probe = [{ name = "near", position = [0.5, 0.03125] }]
    "#;
    let run = run(case, &[]);
    let (times, values) = (run.column("probes/near", "time"), run.column("probes/near", "T"));
    for (time, value) in
        times.into_iter().zip(values).filter(|(time, _)| (0.01..0.9).contains(time) || *time > 0.91)
    {
        assert_near(value, if time < 0.9 { 1.0 } else { 3.0 } * 31.0 / 32.0, 1e-3, time);
    }
}

#[test]
fn a_fixed_step_that_is_too_long_is_warned_of_with_a_safe_one() {
    let long = run(CHANNEL, &["time.dt=0.01", "time.end=0.2"]);
    let warning = long.warnings().into_iter().find(|it| it.contains("diffusion number")).unwrap().to_owned();
    assert!(warning.contains("is 25.6"), "{warning}");
    let safe = warning.split_once("; dt = ").unwrap().1.split_once(' ').unwrap().0;
    let safe = run(CHANNEL, &[&format!("time.dt={safe}"), "time.end=0.2"]);
    assert!(!safe.stderr.contains("diffusion number"));
    assert_near(safe.drag(), 10.0 * FAXEN, 0.15, "at the safe step");
}
