//! Bodies in a flow, and the forces on them.

use std::f64::consts::PI;

use halocline::runtime::Device;
use halocline_tests::{distance, finish, finish_on, largest, values};

pub const BALL: &str = r#"
    domain.x = { min = -1.5, max = 1.5, cells = 24 }
    domain.y = { min = -1, max = 1, cells = 16 }
    domain.z = { min = -1, max = 1, cells = 16 }
    boundary = { x = "periodic", y = "periodic", z = "periodic" }
    fluid.viscosity = 0.02
    initial.velocity = [1, 0, 0]
    time = { dt = 0.025, steps = 6 }
    body = [{ name = "ball", shape = { type = "sphere", diameter = 1 }, position = [0.03, 0.01, -0.02] }]
"#;

const DISC: &str = r#"
    domain.x = { min = -2, max = 2, cells = 128 }
    domain.y = { min = -2, max = 2, cells = 128 }
    boundary = { x = "periodic", y = "periodic" }
    fluid = { viscosity = 0.05, density = 3 }
    time = { dt = 0.002, steps = 50 }
    immersed.iterations = 5
    body = [{ name = "ball", shape = { type = "circle", diameter = 1 } }]
"#;

fn force(case: &str, settings: &[&str]) -> [f64; 3] {
    finish(case, settings).body("ball").unwrap().force
}

#[test]
fn a_body_moved_by_whole_cells_across_periodic_sides_feels_the_same_force() {
    let here = force(BALL, &[]);
    assert!(here[0] > 0.5);
    for there in ["[1.53, 1.01, -0.77]", "[-29.97, 0.01, 6.98]"] {
        assert!(distance(&here, &force(BALL, &[&format!("body.ball.position={there}")])) < 1e-12);
    }
}

#[test]
fn the_force_is_the_momentum_that_the_fluid_loses() {
    for settings in [
        ["immersed.delta=roma3", "immersed.iterations=1"],
        ["immersed.delta=peskin4", "immersed.iterations=3"],
    ] {
        let momentum = |steps| {
            let flow = finish(BALL, &[settings[0], settings[1], "fluid.density=2", steps]);
            let sum: f64 = flow.velocity()[0].view().slice(0, 0..24).to_vec().unwrap().iter().sum();
            (2.0 * sum / 512.0, flow.body("ball").unwrap().force[0])
        };
        let ((before, _), (after, force)) = (momentum("time.steps=5"), momentum("time.steps=6"));
        assert!((force - (before - after) / 0.025).abs() < 1e-10, "{force}");
    }
}

#[test]
fn accelerating_the_stream_instead_of_the_body_adds_the_buoyancy() {
    // The body moves a six-hundredth of a cell, so both frames see nearly one grid.
    let acceleration = 0.01;
    let body = force(DISC, &[r#"body.ball.position=["-0.01*t^2/2", 0]"#]);
    let stream = force(DISC, &["fluid.force=[0.01, 0]"]);
    let buoyancy = 3.0 * PI / 4.0 * acceleration;
    assert!(body[0] > buoyancy, "added mass and friction resist the body");
    assert!(((stream[0] - body[0]) / buoyancy - 1.0).abs() < 1e-3, "{stream:?} {body:?}");
}

#[test]
fn a_body_that_moves_with_the_stream_leaves_it_alone() {
    let flow = finish(BALL, &[r#"body.ball.position=["1.3 + t", 0, 0]"#, "time.steps=12"]);
    let ball = flow.body("ball").unwrap();
    assert_eq!((ball.position, ball.velocity), ([1.6, 0.0, 0.0], [1.0, 0.0, 0.0]));
    assert!(largest(ball.force) < 1e-12 && (flow.measures().kinetic_energy - 0.5).abs() < 1e-14);
}

#[test]
fn shear_turns_a_body_its_own_way_and_a_centred_one_feels_no_side_force() {
    let sheared = finish(BALL, &[r#"initial.velocity=["sin(pi*y)", 0, 0]"#, "body.ball.position=[0, 0, 0]"]);
    let torque = sheared.body("ball").unwrap().torque;
    assert!(torque[2] < -0.05 && largest([torque[0], torque[1]]) < 1e-13, "{torque:?}");
    assert!(largest(force(BALL, &["body.ball.position=[0, 0, 0]"]).into_iter().skip(1)) < 1e-13);
}

#[test]
fn results_are_the_same_bits_on_any_number_of_threads() {
    let sides = [r#"boundary.x_min={ type = "inflow", velocity = [1, 0, 0] }"#, "boundary.x_max=outflow"];
    let settings =
        [sides[0], sides[1], r#"body.ball.position=[0, "sin(t)", 0]"#, "domain.z.cells=48", "time.cfl=0.7"];
    let on = |threads| {
        let flow = finish_on(BALL, &settings, &Device::cpu(threads).unwrap()).unwrap();
        (values(flow.velocity()), flow.body("ball"), flow.measures(), flow.time())
    };
    assert!(on(1) == on(2) && on(1) == on(5));
}

#[test]
fn a_body_may_touch_a_wall_but_not_rest_beyond_it() {
    let touching = finish(BALL, &["boundary.y=wall", "body.ball.position=[0, -0.5, 0]"]);
    assert!(touching.measures().max_divergence < 1e-13 && touching.body("ball").unwrap().force[0] > 0.5);
    let message =
        |settings: &[&str]| finish_on(BALL, settings, &Device::cpu(1).unwrap()).err().unwrap().to_string();
    assert!(
        message(&["boundary.y=wall", "body.ball.position=[0, -1.6, 0]"]).contains("lies outside the domain")
    );
    assert!(
        message(&["body.ball.shape.diameter=1000"])
            .contains("is 1000 across, but the domain is only 3 long in x")
    );
    assert!(message(&["immersed.retraction=4"]).contains("has a radius of 4 cells"));
}

#[test]
fn forcing_is_stable_on_very_flat_cells() {
    let flat = [
        "domain.x.cells=16",
        "domain.y.cells=640",
        "initial.velocity=[1, 0]",
        "immersed.iterations=1",
        "time.dt=0.0005",
    ];
    let force = force(DISC, &flat);
    assert!(force[0] > 0.0 && force[1].abs() < 1e-8, "{force:?}");
}

#[test]
fn landing_on_the_end_does_not_jolt_the_force() {
    let steady = [
        "fluid.force=[0.3, 0]",
        "fluid.viscosity=0.5",
        "grid.refine=0.5",
        "immersed.iterations=1",
        "time.cfl=0.3",
    ];
    let forces = [20.0, 20.01, 20.02, 20.03]
        .map(|end| force(DISC, &[&steady[..], &[&format!("time.end={end}")]].concat())[0]);
    assert!(forces.iter().all(|force| (force / (3.0 * 0.3 * 16.0) - 1.0).abs() < 2e-3), "{forces:?}");
}
