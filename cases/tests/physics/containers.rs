//! Bodies with `fluid = "inside"`.

use std::f64::consts::PI;

use crate::program::*;

const DRUM: &str = r#"
domain = { x = { min = -1.25, max = 1.25, cells = 40 }, y = { min = -1.5, max = 1.25, cells = 44 } }
boundary = { x = "wall", y = "wall" }
fluid.viscosity = 0.02
time = { end = 0.5, cfl = 0.5, max_dt = 0.005 }
body = [{ name = "b", shape = { type = "circle", diameter = 1.6 }, fluid = "inside" }]
"#;
const CONTENTS: f64 = PI * 0.64;

#[test]
fn an_accelerated_container_bears_the_inertia_of_its_contents() {
    for method in METHODS {
        assert_near(run(DRUM, &[method, r#"body.b.position=["t^2/2", 0]"#]).drag(), -CONTENTS, 0.03, method);
    }
}

#[test]
fn a_free_container_falls_freely_however_light() {
    for method in METHODS {
        for mass in [2.0, 0.2] {
            let free = format!("body.b.free={{mass={mass}}}");
            let run = run(DRUM, &[method, &free, "fluid.gravity=[0, -1]"]);
            assert_near(run.last("bodies/b", "vy"), -0.5, 0.03, (method, mass));
        }
    }
}

#[test]
fn couette_flow_gives_a_container_the_torque_of_the_cylinder_in_it() {
    let bodies = r#"body=[{name="b", shape={type="circle", diameter=2}, fluid="inside"},
        {name="rotor", shape={type="circle", diameter=1}, rotation={angle="t"}}]"#;
    let run = run(DRUM, &[bodies, "fluid.viscosity=1", "time.end=1"]);
    let torque = 4.0 * PI * 0.25 / (1.0 - 0.25);
    assert_near(run.last("bodies/b", "tz"), torque, 0.03, "container");
    assert_near(run.last("bodies/rotor", "tz"), -torque, 0.03, "rotor");
}

const PIPE: &str = r#"
domain = { x = { min = -0.75, max = 0.75, cells = 24 }, y = { min = -0.75, max = 0.75, cells = 24 }, z = { min = 0, max = 1, cells = 16 } }
boundary = { x = "wall", y = "wall", z_min = { type = "inflow", velocity = [0, 0, "2*(1 - 4*(x^2 + y^2))"] }, z_max = "outflow" }
fluid.viscosity = 0.2
time = { end = 1, cfl = 0.7 }
body = [{ name = "b", shape = { type = "cylinder", diameter = 1, length = 1, caps = false }, position = [0, 0, 0.5], fluid = "inside" }]
surface = [{ name = "out", sides = ["z_max"] }]
probe = [{ name = "axis", position = [0, 0, 0.8] }]
"#;

#[test]
fn an_immersed_pipe_carries_poiseuille_flow_from_end_to_end() {
    for method in [DIRECT, GHOST] {
        for outlet in ["boundary.z_max=outflow", "boundary.z_max=pressure"] {
            let run = run(PIPE, &[method, outlet]);
            assert_near(run.last("surfaces/out", "flux"), PI / 4.0, 0.02, (method, outlet));
            assert_near(run.last("probes/axis", "w"), 2.0, 0.07, (method, outlet));
            assert_near(run.number("/bodies/0/force/2"), 8.0 * PI * 0.2, 0.1, (method, outlet));
        }
    }
}

#[test]
fn a_flow_rate_is_held_within_a_periodic_pipe() {
    let case = PIPE.replace(
        r#"z_min = { type = "inflow", velocity = [0, 0, "2*(1 - 4*(x^2 + y^2))"] }, z_max = "outflow""#,
        r#"z = "periodic""#,
    );
    // The mean is over the whole box, so in the pipe it is 1.
    let bulk = format!("fluid.bulk_velocity={{z={}}}", PI / 4.0 / 2.25);
    for method in [DIRECT, GHOST] {
        let run = run(&case, &[method, &bulk, "surface=[]"]);
        assert_near(run.last("driving", "force"), 32.0 * 0.2, 0.07, method);
        assert_near(run.number("/bodies/0/force/2"), 8.0 * PI * 0.2, 0.07, method);
    }
}

#[test]
fn a_pipe_on_a_lattice_bears_its_friction_or_warns() {
    let run = run(PIPE, &[LATTICE, "boundary.z_max=pressure"]);
    let error = run.number("/bodies/0/force/2") / (8.0 * PI * 0.2) - 1.0;
    assert!(error.abs() < 0.2 || !run.warnings().is_empty(), "{error}");
}
