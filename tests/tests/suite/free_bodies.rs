//! Bodies that the fluid moves.

use std::f64::consts::PI;

use halocline::runtime::Device;
use halocline::{BodyState, Flow};
use halocline_tests::{distance, finish, finish_on, largest, start};

use crate::workspace::Workspace;

const DISC: &str = r#"
    domain = { x = { min = -2, max = 2, cells = 64 }, y = { min = -2, max = 2, cells = 64 } }
    boundary = { x = "periodic", y = "periodic" }
    fluid = { viscosity = 0.01, density = 3 }
    time = { dt = 0.01, end = 1 }
    immersed = { iterations = 3, retraction = 0.3 }
    body = [{ name = "b", shape = { type = "circle", diameter = 1 }, free = { density = 6 } }]
"#;

const BALL: &str = r#"
    domain.x = { min = -1, max = 1, cells = 16 }
    domain.y = { min = -1, max = 1, cells = 16 }
    domain.z = { min = -2, max = 2, cells = 32 }
    boundary = { x = "periodic", y = "periodic", z = "wall" }
    fluid = { viscosity = 0.05, gravity = [0, 0, -1] }
    time = { cfl = 0.5, end = 1 }
    immersed.retraction = 0.3
    body = [{ name = "b", shape = { type = "sphere", diameter = 1 }, free = { density = 2 } }]
"#;

const COUPLINGS: [&str; 2] = ["immersed.coupling=loose", "immersed.coupling=strong"];

fn body(case: &str, settings: &[&str]) -> BodyState {
    finish(case, settings).body("b").unwrap()
}

/// The flow after every step.
fn watch(case: &str, settings: &[&str], mut look: impl FnMut(&Flow)) -> Flow {
    let mut flow = start(case, settings, &Device::cpu(1).unwrap()).unwrap();
    while !flow.is_finished() {
        flow.step().unwrap();
        look(&flow);
    }
    flow
}

#[test]
fn a_heavy_body_falls_freely_and_swings_at_its_own_frequency() {
    let heavy = "body.b.free.density=1e12";
    let fallen = body(DISC, &[heavy, "fluid.gravity=[0, -2]", "body.b.free.velocity=[0.5, 0]"]);
    assert!(distance(&fallen.position, &[0.5, -1.0, 0.0]) < 1e-9, "{fallen:?}");
    // The stiffness for an angular frequency of 2, and a fifth of the critical damping.
    let spring = [
        "body.b.free={ mass = 1e12, translate = ['y'], stiffness = 4e12, damping = 0.8e12, displacement = [0, 0.2] }",
        "body.b.position=['0.3*t', 0.1]",
    ];
    let (swung, rate) = (body(DISC, &spring), 3.84_f64.sqrt());
    let exact = 0.1 + 0.2 * (-0.4_f64).exp() * (rate.cos() + 0.4 / rate * rate.sin());
    assert!(distance(&swung.position, &[0.3, exact, 0.0]) < 1e-5, "{swung:?}");
    let twisted = body(
        DISC,
        &["body.b.free={ mass = 8e12, rotate = ['z'], torsional_stiffness = 4e12, angular_velocity = 1 }"],
    );
    assert!((twisted.angular_velocity[2] - 2.0_f64.cos()).abs() < 1e-4 && twisted.position == [0.0; 3]);
}

#[test]
fn a_pendulum_keeps_its_energy_and_a_tumbling_box_its_angular_momentum() {
    let settings = [
        "body.b.origin=[-0.6, 0]",
        "body.b.free={ density = 1e12, rotate = ['z'] }",
        "fluid.gravity=[0, -1]",
    ];
    let BodyState { attitude: [w, _, _, z], angular_velocity: [_, _, spin], .. } = body(DISC, &settings);
    let drop = -0.6 * (2.0 * z.atan2(w)).sin();
    assert!(drop > 0.3 && (0.5 * (0.125 + 0.36) * spin * spin - drop).abs() < 1e-4);

    let settings = [
        "body.b.shape={ type = 'box', size = [0.4, 0.8, 1.2] }",
        "body.b.free={ density = 1e12, angular_velocity = [0.5, 2, 0.5] }",
        "fluid.gravity=[0, 0, 0]",
        "time.dt=0.02",
    ];
    let BodyState { attitude: [w, x, y, z], angular_velocity, .. } = body(BALL, &settings);
    let axes = [
        [w * w + x * x - y * y - z * z, 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)],
        [2.0 * (x * y - w * z), w * w - x * x + y * y - z * z, 2.0 * (y * z + w * x)],
        [2.0 * (x * z + w * y), 2.0 * (y * z - w * x), w * w - x * x - y * y + z * z],
    ];
    let own = |n: usize| [2.08, 1.6, 0.8][n] * (0..3).map(|a| axes[n][a] * angular_velocity[a]).sum::<f64>();
    let momentum = [0, 1, 2].map(|a| (0..3).map(|n| own(n) * axes[n][a]).sum());
    assert!(
        distance(&momentum, &[1.04, 3.2, 0.4]) < 1e-3 && distance(&angular_velocity, &[0.5, 2.0, 0.5]) > 0.1
    );
}

#[test]
fn a_body_is_accelerated_with_its_added_mass_at_any_density() {
    let walled = ["boundary.y=slip", "fluid.gravity=[0, -1]", "fluid.viscosity=1e-5", "time.end=0.5"];
    let added = |ratio: f64, coupling, refine| {
        let density = format!("body.b.free.density={}", 3.0 * ratio);
        (1.0 - ratio) * 0.5 / body(DISC, &[&walled[..], &[&density, coupling, refine]].concat()).velocity[1]
            - ratio
    };
    // In an array that fills the share c, with no net flow, it is (1 + c)/(1 - c) of what a cylinder displaces.
    let exact = (1.0 + PI / 64.0) / (1.0 - PI / 64.0);
    for (ratio, coupling) in
        [0.5, 1.2, 4.0].into_iter().flat_map(|ratio| COUPLINGS.map(|coupling| (ratio, coupling)))
    {
        // The diffuse surface adds a part that falls with the size of a cell.
        let [coarse, fine] = ["grid.refine=1", "grid.refine=2"].map(|refine| added(ratio, coupling, refine));
        assert!(
            ((2.0 * fine - coarse) / exact - 1.0).abs() < 0.06,
            "{coarse} and {fine} at {ratio}, {coupling}"
        );
    }
}

#[test]
fn the_fluid_and_a_body_keep_their_momentum_together_and_end_at_one_speed() {
    for coupling in COUPLINGS {
        let settings = [
            coupling,
            "body.b.free.velocity=[1, 0]",
            "fluid.viscosity=1",
            "time.end=10",
            "time.dt=0.02",
            "grid.refine=0.5",
        ];
        // The fluid inside starts at rest, like all the rest.
        let (disc, all) = (2.0 * PI / 4.0, 16.0 + PI / 4.0);
        let speed = body(DISC, &settings).velocity[0];
        assert!((speed * all / disc - 1.0).abs() < 0.01, "{speed} with {coupling}");
    }
}

#[test]
fn a_sphere_half_as_dense_as_the_fluid_rises_smoothly() {
    for (iterations, viscosity) in [(1, 0.05), (5, 0.05), (3, 0.002)] {
        let speeds = COUPLINGS.map(|coupling| {
            let settings =
                [format!("immersed.iterations={iterations}"), format!("fluid.viscosity={viscosity}")];
            let light = "body.b.free={ density = 0.5, angular_velocity = [0.2, 0, 0] }";
            let mut speeds = vec![0.0];
            let flow = watch(
                BALL,
                &[&settings[0], &settings[1], light, coupling, "time.dt=0.04", "time.end=1.6"],
                |flow| {
                    speeds.push(flow.body("b").unwrap().velocity[2]);
                },
            );
            assert!(
                speeds[8..].is_sorted() && largest(flow.body("b").unwrap().angular_velocity) < 0.2,
                "{speeds:?}"
            );
            speeds[40]
        });
        assert!(speeds[0] > 0.1 && (speeds[0] / speeds[1] - 1.0).abs() < 0.02, "{speeds:?}");
    }
}

#[test]
fn a_free_disc_in_shear_turns_at_half_the_rate() {
    let walls = [
        "boundary.y_min={ type = 'wall', velocity = [-0.2, 0] }",
        "boundary.y_max={ type = 'wall', velocity = [0.2, 0] }",
    ];
    let settings = [
        walls[0],
        walls[1],
        "initial.velocity=['0.1*y', 0]",
        "fluid.viscosity=0.2",
        "time.end=6",
        "body.b.free.density=3",
    ];
    let spin = body(DISC, &settings).angular_velocity[2];
    assert!((spin / -0.05 - 1.0).abs() < 0.05, "{spin}");
}

#[test]
fn settling_bodies_come_to_rest_on_the_floor_and_on_each_other() {
    let pile = [
        "body=[{ name = 'b', shape = { type = 'box', size = [1.2, 1.2, 0.5] }, position = [0, 0, -1.2], rotation = { axis = [1, 0, 0], angle = 0.3 }, free.density = 5 },
               { name = 'top', shape = { type = 'sphere', diameter = 0.8 }, position = [0, 0, 1], free = { density = 5, translate = ['z'] } }]",
        "time.end=12",
    ];
    for coupling in COUPLINGS {
        let flow = finish(BALL, &[pile[0], pile[1], coupling]);
        let [below, top] = ["b", "top"].map(|name| flow.body(name).unwrap());
        // Each keeps up to half a cell from what it lies on.
        assert!((-1.751..-1.68).contains(&below.position[2]) && below.attitude[1].abs() < 0.03, "{below:?}");
        assert!((0.64..0.72).contains(&(top.position[2] - below.position[2])), "{top:?}");
        assert!(largest([top.velocity[2], below.velocity[2]]) < 1e-3);
    }
}

#[test]
fn bodies_that_meet_across_a_periodic_side_stop_each_other() {
    let pair = "body=[{ name = 'b', shape = { type = 'circle', diameter = 1 }, position = [1.2, 0], free = { density = 1e9, velocity = [1, 0] } },
                      { name = 'c', shape = { type = 'circle', diameter = 1 }, position = [-1.3, 0], free.density = 1e9 }]";
    let flow = finish(DISC, &[pair]);
    let [one, other] = ["b", "c"].map(|name| flow.body(name).unwrap());
    assert!(distance(&[one.velocity[0], other.velocity[0]], &[0.5, 0.5]) < 1e-6);
    assert!((1.0..1.04).contains(&(other.position[0] + 4.0 - one.position[0])));
}

#[test]
fn what_a_free_body_cannot_do_is_named() {
    let message =
        |settings: &[&str]| finish_on(BALL, settings, &Device::cpu(1).unwrap()).err().unwrap().to_string();
    assert!(
        message(&[
            "body.b.free.contact=false",
            "time.end=30",
            "fluid.gravity=[0, 0, -10]",
            "body.b.free.density=20"
        ])
        .starts_with("body \"b\" has left the domain through the wall z_min at t = ")
    );
    assert!(
        message(&[COUPLINGS[1], "immersed.coupling_iterations=1"]).contains("still differ by a speed of")
    );
}

#[test]
fn free_and_turning_bodies_resume_to_the_same_bits() {
    let here = Workspace::new();
    let bodies = r#"body = [
        { name = "b", shape = { type = "ellipsoid", size = [1, 0.6, 0.5] }, position = [0, 0, -1.5], rotation = { axis = [0, 1, 1], angle = 0.4 }, free = { density = 2, torsional_stiffness = 0.1 } },
        { name = "c", shape = { type = "box", size = [1, 0.4, 0.4] }, position = [0, 0, 1], rotation = { axis = [0, 0, 1], angle = "t^2" } },
    ]"#;
    std::fs::write(here.path("case.toml"), [BALL.split("body = ").next().unwrap(), bodies].concat()).unwrap();
    for coupling in COUPLINGS {
        let run = |words: &str| here.succeeds(&format!("run case.toml --set {coupling} {words}"));
        run("--out whole --overwrite --set time.steps=12");
        run("--out halves --overwrite --set time.steps=5");
        run("--out halves --resume --set time.steps=12");
        for table in ["history", "bodies/b", "bodies/c", "rotations/b"] {
            assert_eq!(
                here.read(&format!("whole/{table}.csv")),
                here.read(&format!("halves/{table}.csv")),
                "{table}"
            );
        }
    }
}

#[test]
fn the_simulator_moves_free_bodies_as_the_cpu_does() {
    let settings =
        ["time.steps=2", "body.b.free.angular_velocity=[1, 0, 0.5]", "domain.z.cells=24", COUPLINGS[1]];
    let [cpu, simulated] = [Device::cpu(1), Device::cuda_sim("sm_80")].map(|device| {
        let state = finish_on(BALL, &settings, &device.unwrap()).unwrap().body("b").unwrap();
        [state.position, state.velocity, state.angular_velocity, state.force, state.torque].concat()
    });
    assert!(distance(&cpu, &simulated) < 1e-11 && cpu[5] < -0.01);
}

#[test]
fn light_slender_bodies_that_may_turn_are_stable_with_loose_coupling() {
    for (shape, free) in [
        ("{ type = 'naca', digits = '0012' }", "density = 1.5"),
        ("{ type = 'box', size = [1, 0.05] }", "density = 1.5"),
        ("{ type = 'ellipse', size = [1, 0.25] }", "density = 1.5"),
        ("{ type = 'plate', size = [1, 0] }", "mass = 0.03"),
    ] {
        let (shape, free) = (format!("body.b.shape={shape}"), format!("body.b.free={{ {free} }}"));
        let [loose, strong] = COUPLINGS.map(|coupling| {
            body(
                DISC,
                &[
                    &shape,
                    &free,
                    coupling,
                    "body.b.rotation.angle=0.3",
                    "fluid.gravity=[0, -1]",
                    "grid.refine=1.5",
                ],
            )
            .velocity
        });
        assert!(distance(&loose, &strong) < 0.1 * largest(strong), "{loose:?} and {strong:?} for {shape}");
    }
}

#[test]
fn a_hinge_on_another_body_does_not_jam() {
    for hinge in [0.5, 0.45] {
        let bodies = format!(
            "body=[{{ name = 'b', shape = {{ type = 'plate', size = [1, 0] }}, origin = [-0.5, 0], position = [{hinge}, 0], free = {{ mass = 3, rotate = ['z'] }} }},
                   {{ name = 'post', shape = {{ type = 'circle', diameter = 1 }} }}]"
        );
        let spin = body(DISC, &[&bodies, "fluid.gravity=[0, -1]"]).angular_velocity[2];
        assert!((-1.0..-0.3).contains(&spin), "{spin}");
    }
}

#[test]
fn a_body_inside_a_closed_one_settles_on_its_floor() {
    for [inner, outer] in [
        ["circle', diameter = 0.5", "circle', diameter = 3"],
        ["box', size = [0.5, 0.5]", "box', size = [3, 3]"],
    ] {
        let bodies = format!(
            "body=[{{ name = 'b', shape = {{ type = '{inner} }}, position = [0, 0.3], free.density = 15 }}, {{ name = 'tank', shape = {{ type = '{outer} }} }}]"
        );
        let rest = body(DISC, &[&bodies, "fluid.gravity=[0, -1]", "time.end=6", "time.dt=0.02"]);
        assert!((-1.26..-1.2).contains(&rest.position[1]) && rest.velocity[1].abs() < 1e-3, "{rest:?}");
    }
}
