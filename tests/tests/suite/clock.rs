//! The length of steps, and the end of a run that is unstable.

use crate::bodies::BALL;
use halocline::runtime::Device;
use halocline_tests::{finish, finish_on, start};

use crate::order::TAYLOR_GREEN;

/// The time after each step.
fn times(case: &str, settings: &[&str]) -> Vec<f64> {
    let mut flow = start(case, settings, &Device::cpu(1).unwrap()).unwrap();
    let mut times = vec![0.0];
    while !flow.is_finished() {
        flow.step().unwrap();
        times.push(flow.time());
    }
    times
}

#[test]
fn fixed_steps_land_on_round_times_with_no_sliver() {
    let tenths: Vec<f64> = (0..=30).map(|step| f64::from(step) / 10.0).collect();
    assert_eq!(times(TAYLOR_GREEN, &["time.dt=0.1", "time.end=3", "output.fields_every=1"]), tenths);
    let ragged = times(TAYLOR_GREEN, &["time.dt=0.1", "time.end=0.3002"]);
    assert!(
        halocline_tests::distance(&ragged, &[0.0, 0.1, 0.2, 0.2501, 0.3002]) < 1e-15 && ragged[4] == 0.3002
    );
    assert_eq!(times(TAYLOR_GREEN, &["time.dt=\"pi/70\"", "time.end=\"pi\""]).len(), 71);
}

#[test]
fn cfl_steps_land_on_outputs_with_no_sliver() {
    let times = times(TAYLOR_GREEN, &["time.cfl=0.9", "time.end=3.00001", "output.fields_every=1"]);
    assert!(times.contains(&1.0) && times.contains(&2.0) && times.last() == Some(&3.00001));
    let steps: Vec<f64> = times.array_windows().map(|[before, after]| after - before).collect();
    assert!(steps.iter().all(|dt| (0.06..0.18).contains(dt)), "{steps:?}");
}

#[test]
fn cfl_gives_that_courant_number_within_the_viscous_limit() {
    let stream = ["initial.velocity=[2, -1]", "time.cfl=0.6", "time.steps=1"];
    let h = std::f64::consts::TAU / 16.0;
    assert!((finish(TAYLOR_GREEN, &stream).time() - 0.6 * h / 3.0).abs() < 1e-15);
    let viscous =
        finish(TAYLOR_GREEN, &[&stream[..], &["scheme.diffusion=explicit", "fluid.viscosity=10"]].concat());
    assert!((viscous.time() - 1.65 * h * h / 80.0).abs() < 1e-15);
}

#[test]
fn cfl_sees_what_is_about_to_move_a_fluid_at_rest() {
    let first_step = |setting: &[&str]| {
        finish(
            BALL,
            &[
                &["initial.velocity=[0, 0, 0]", "fluid.viscosity=1e-9", "time.cfl=0.5", "time.steps=1"],
                setting,
            ]
            .concat(),
        )
        .time()
    };
    // Each reaches a speed of t, and half a cell of 1/8 allows t² = 1/16.
    for driver in [
        &[r#"body.ball.position=["1 - cos(t)", 0, 0]"#][..],
        &[r#"boundary.y={ type = "wall", velocity = ["t", 0, 0] }"#],
        &["fluid.force=[1, 0, 0]"],
    ] {
        assert!((0.12..0.252).contains(&first_step(driver)), "{driver:?}: {}", first_step(driver));
    }
    assert!(first_step(&["fluid.viscosity=0"]).is_finite());
}

#[test]
fn a_blow_up_says_where_and_when() {
    let jet = r#"initial.velocity=["-40*(y - 2)*exp(-4*((x - 5)^2 + (y - 2)^2))", "40*(x - 5)*exp(-4*((x - 5)^2 + (y - 2)^2))"]"#;
    for step in ["time.dt=0.2", "time.cfl=8"] {
        let settings =
            [jet, step, "time.end=1e4", "fluid.viscosity=0", "domain.x.cells=32", "domain.y.cells=32"];
        let message = finish_on(TAYLOR_GREEN, &settings, &Device::cpu(1).unwrap()).err().unwrap().to_string();
        assert!(message.starts_with("the flow blew up at step "), "{message}");
        if step == "time.dt=0.2" {
            let place =
                message.split(['(', ')']).nth(1).unwrap().split(", ").map(|number| number.parse().unwrap());
            assert!(halocline_tests::distance(&place.collect::<Vec<f64>>(), &[5.0, 2.0]) < 1.0, "{message}");
        }
    }
}

#[test]
fn a_large_courant_number_alone_is_no_blow_up() {
    let channel = [
        "boundary.y=wall",
        "initial.velocity=[0, 0]",
        "fluid.force=[1, 0]",
        "domain.x.cells=1",
        "time.dt=50",
        "time.steps=20",
    ];
    assert!(finish(TAYLOR_GREEN, &channel).measures().max_rate * 50.0 > 100.0);
}

#[test]
fn max_dt_bounds_the_step_that_cfl_gives() {
    let steps = |limit| {
        halocline_tests::finish(crate::bodies::BALL, &["body=[]", "time.cfl=1", "time.end=0.5", limit])
            .steps()
    };
    assert_eq!([steps("time.max_dt=0.01"), steps("time.max_dt=1")], [50, 4]);
}
