//! Bodies in a flow that a force drives.

use std::f64::consts::PI;

use crate::program::*;

/// A square array of cylinders.
const ARRAY: &str = r#"
domain = { x = { min = 0, max = 1, cells = 32 }, y = { min = 0, max = 1, cells = 32 } }
boundary = { x = "periodic", y = "periodic" }
fluid.viscosity = 0.1
time = { end = 3, cfl = 0.5 }
body = [{ name = "b", shape = { type = "circle", diameter = 0.6 }, position = [0.5, 0.5] }]
"#;

#[test]
fn a_fixed_body_bears_the_whole_pressure_gradient() {
    for method in METHODS {
        // The shear on Fadlun's steps is first order.
        let error = if method == FADLUN { 0.12 } else { 0.05 };
        assert_near(run(ARRAY, &[method, "fluid.force=[1, 0]"]).drag(), 1.0, error, method);
    }
    // The mean of this force is 1 too.
    assert_near(run(ARRAY, &[GHOST, "fluid.force=['1 - cos(2*pi*y)', 0]"]).drag(), 1.0, 0.05, "varying");
}

#[test]
fn a_neutral_body_is_accelerated_with_the_fluid() {
    for method in METHODS {
        let run = run(
            ARRAY,
            &[method, "fluid.force=[1, 0]", "body.b.free={density=1}", "time.end=0.5", "time.max_dt=0.004"],
        );
        assert_near(run.last("bodies/b", "vx"), 0.5, if method == FADLUN { 0.04 } else { 0.02 }, method);
    }
}

#[test]
fn the_force_that_holds_a_flow_rate_is_the_one_that_drives_it() {
    for settings in [[DIRECT, "time.dt=0.004"], [DIRECT, "time.cfl=0.5"], [GHOST, "time.cfl=0.5"]] {
        let with = |setting: &str| run(ARRAY, &[settings[0], settings[1], setting]);
        let held = with("fluid.bulk_velocity={x=0.1}");
        let force = held.last("driving", "force");
        let energy = |run: &Run| run.last("history", "kinetic_energy");
        assert_near(energy(&with(&format!("fluid.force=[{force}, 0]"))), energy(&held), 0.01, settings);
        // Sangani and Acrivos's (1982) series for the drag over the viscosity and the mean over the whole box.
        let c = PI * 0.09;
        let drag =
            4.0 * PI / (-c.ln() / 2.0 - 0.738 + c - 0.887 * c * c + 2.038 * c.powi(3) - 2.421 * c.powi(4));
        assert_near(force, 0.01 * drag, 0.1, settings);
    }
}
