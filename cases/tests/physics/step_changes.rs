//! When results are written must not change what they are.

use crate::program::*;

/// A steady wake.
const WAKE: &str = r#"
domain = { x = { min = 0, max = 3, cells = 48 }, y = { min = -1, max = 1, cells = 32 } }
boundary = { x_min = { type = "inflow", velocity = [1, 0] }, x_max = "outflow", y = "slip" }
fluid.viscosity = 0.05
initial.velocity = [1, 0]
time = { end = 8, dt = 0.02 }
body = [{ name = "b", shape = { type = "circle", diameter = 0.5 }, position = [1, 0] }]
probe = [{ name = "nose", position = [0.7, 0] }]
"#;

#[test]
fn a_last_sliver_of_a_step_leaves_a_steady_flow_as_it_is() {
    for (method, step) in [(DIRECT, "time.dt=0.02"), (EMBEDDED, "time.dt=0.02"), (DIRECT, "time.cfl=0.7")] {
        let whole = run(WAKE, &[method, step]);
        let (drag, pressure) = (whole.drag(), whole.last("probes/nose", "p"));
        let resumed = whole.resume(&[method, step, "time.end=8.0001"]);
        for ragged in [resumed, run(WAKE, &[method, step, "time.end=8.013"])] {
            assert_near(ragged.drag(), drag, 1e-4, (method, step));
            assert_near(ragged.last("probes/nose", "p"), pressure, 1e-3, (method, step));
            assert!(ragged.number("/bodies/0/force_amplitude/0") < 1e-3 * drag);
        }
    }
}

#[test]
fn a_ragged_end_finds_a_moving_body_where_it_then_is() {
    let case = r#"
        domain = { x = { min = 0, max = 3, cells = 36 }, y = { min = 0, max = 3, cells = 36 } }
        boundary = { x = "periodic", y = "periodic" }
        fluid = { viscosity = 0.05, force = [1, 0] }
        time = { end = 0.507, dt = 0.02 }
        body = [{ name = "b", shape = { type = "circle", diameter = 1 }, position = [1, 1], free = { density = 1 } }]
        probe = [{ name = "far", position = [2.5, 2.5] }]
    "#;
    let run = run(case, &[]);
    assert_eq!(run.number("/time"), 0.507);
    assert_near(run.last("probes/far", "u"), 0.507, 0.01, "fluid");
    assert_near(run.last("bodies/b", "vx"), 0.507, 0.01, "body");
}

#[test]
fn snapshots_change_no_steady_force_and_give_it_no_frequency() {
    let drag = run(WAKE, &["time.cfl=0.7"]).drag();
    for every in ["0.37", "1"] {
        let run = run(WAKE, &["time.cfl=0.7", &format!("output.fields_every={every}")]);
        assert_near(run.drag(), drag, 1e-4, every);
        assert!(run.summary()["bodies"][0].get("frequency").is_none() && !run.stdout.contains("Strouhal"));
    }
}

#[test]
fn only_a_force_that_oscillates_has_a_frequency() {
    let frequency = |position: &str| {
        let settings = ["time.end=12", &format!("body.b.position={position}")];
        run(
            &WAKE.replace(
                r#"x_min = { type = "inflow", velocity = [1, 0] }, x_max = "outflow""#,
                r#"x = "periodic""#,
            ),
            &settings,
        )
        .summary()["bodies"][0]["frequency"]
            .as_f64()
    };
    assert_near(frequency(r#"["1 + t", "0.05*sin(2*pi*t)"]"#).unwrap(), 1.0, 0.01, "plunging");
    // The force is round-off, and then it ripples as the body crosses cells.
    assert_eq!(frequency(r#"["1 + t", 0]"#), None);
    assert_eq!(frequency(r#"["1 + 0.3*t", 0]"#), None);
}
