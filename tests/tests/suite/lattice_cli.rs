//! Lattice Boltzmann from the command line.

use std::fs;

use halocline_tests::{distance, largest};

use crate::cli::STREAM;
use crate::workspace::Workspace;

const LATTICE: &str = "--set scheme.method=lattice-boltzmann";

#[test]
fn a_resumed_run_has_the_bits_of_an_unbroken_one() {
    let here = Workspace::new();
    let moving = "--set body.ball.position=[0,\"sin(3*t)/4\",0] --set body.ball.rotation={axis=[0,0,1],angle=\"t\"} --set output.means_from=0";
    let free = "--set body.ball.free.density=1.5 --set immersed.coupling=strong --set scheme.precision=f32 --set fluid.force=[\"t\",0,0]";
    for (name, own) in [("moving", moving), ("free", free)] {
        let run = |folder: &str, steps: u32, flag: &str| {
            here.succeeds(&format!("run ball.toml {LATTICE} {STREAM} {own} --set time={{cfl=1,steps={steps}}} --out {name}-{folder} {flag}"))
        };
        run("whole", 24, "");
        run("broken", 11, "");
        run("broken", 24, "--resume");
        for file in ["state.h5", "history.csv", "bodies/ball.csv"] {
            let [whole, broken] = ["whole", "broken"]
                .map(|folder| fs::read(here.path(&format!("{name}-{folder}/{file}"))).unwrap());
            assert!(whole == broken, "{name}: {file}");
        }
    }
}

#[test]
fn a_run_lands_on_its_end_and_resumes_with_another_step_but_not_another_method() {
    let here = Workspace::new();
    let vortex = format!("run vortex-2d {LATTICE} --set grid.refine=2");
    here.succeeds(&format!("{vortex} --out whole --set time={{end=0.5,dt=0.005}}"));
    here.succeeds(&format!("{vortex} --out changed --set time={{end=\"pi/10\",cfl=1}}"));
    assert_eq!(here.summary("changed")["time"], std::f64::consts::PI / 10.0);
    here.fails(
        "run vortex-2d --set grid.refine=2 --out changed --resume",
        2,
        "\"projection\" in the case, but \"lattice-boltzmann\" in the checkpoint",
    );
    here.succeeds(&format!("{vortex} --out changed --set time={{end=0.5,dt=0.007}} --resume"));
    assert_eq!(here.summary("changed")["time"], 0.5);
    assert!(
        distance(&here.dataset("whole/state.h5", "v").1, &here.dataset("changed/state.h5", "v").1) < 0.01
    );
}

#[test]
fn output_is_at_cell_centres_and_agrees_with_the_projection_method() {
    let here = Workspace::new();
    let probes = "--set probe=[{name=\"in\",position=[1,2]},{name=\"edge\",position=[0,3]}] --set output.means_from=0.1";
    let run = format!(
        "run vortex-2d --set grid.refine=4 --set fluid.density=2 --set time={{end=0.25,dt=0.0025}} {probes}"
    );
    here.succeeds(&format!("{run} --out projection"));
    assert!(
        here.succeeds(&format!("{run} {LATTICE} --out lattice")).contains("million lattice updates a second")
    );
    assert_eq!(here.dataset("lattice/state.h5", "u").0, [64, 64]);
    for name in ["velocity", "pressure", "vorticity", "Q", "mean_u", "mean_p"] {
        let [ours, theirs] = ["lattice", "projection"]
            .map(|it| here.dataset(&format!("{it}/fields/step_00000100.h5"), &format!("cells/{name}")).1);
        assert!(distance(&ours, &theirs) < 0.05 * largest(theirs), "{name}");
    }
    for probe in ["in", "edge"] {
        let last = |folder| {
            here.read(&format!("{folder}/probes/{probe}.csv"))
                .lines()
                .last()
                .unwrap()
                .split(',')
                .map(|it| it.parse().unwrap())
                .collect::<Vec<f64>>()
        };
        assert!(distance(&last("lattice"), &last("projection")) < 0.05, "{probe}");
    }
    let summary = here.summary("lattice");
    let [rate, seconds, tau] =
        ["mlups", "seconds_per_step", "relaxation_time"].map(|key| summary[key].as_f64().unwrap());
    assert!((rate * seconds * 1e6 - 4096.0).abs() < 1e-6 && (tau - 0.5778).abs() < 1e-4);
}

#[test]
fn unsafe_settings_are_warned_of_and_a_blow_up_stops_the_run() {
    let here = Workspace::new();
    let says = |words: &str| here.run_with(&format!("{words} {LATTICE}"), &[]);
    let safe = says("check ball.toml --set time={cfl=1,end=1}");
    assert!(
        safe.out.contains("dt 0.005, relaxation time 0.5192, Mach number 0.06928 at a speed of 1")
            && safe.err.is_empty(),
        "{}",
        safe.out
    );
    // A body that starts from rest counts with the speed that it will reach.
    assert!(
        says("check ball.toml --set time={cfl=1,end=1} --set body.ball.position=[\"2*t^2\",0,0]")
            .out
            .contains("dt 0.00125,")
    );
    for (setting, warning) in [
        ("time.dt=0.05", "warning: the Mach number 0.6928 is unsafe"),
        ("time.dt=0.005 --set fluid.viscosity=1/9600", "warning: the relaxation time 0.5001 is unsafe"),
        ("time.dt=0.005 --set fluid.viscosity=5", "warning: the relaxation time 5.3 is unsafe"),
        (
            "time.dt=0.005 --set boundary.x_min={type=\"inflow\",velocity=[\"1+sin(20*t)/2\",0,0]} --set boundary.x_max=outflow",
            "while sound crosses the domain",
        ),
    ] {
        for command in ["check", "run --overwrite"] {
            let done = says(&format!("{command} ball.toml --set {setting}"));
            assert!(
                done.err.contains(warning) && (command == "check" || done.err.contains("lattice: dt")),
                "{}",
                done.err
            );
        }
    }
    let wild = format!(
        "run ball.toml {LATTICE} --set time={{dt=0.05,steps=5000}} --set fluid.viscosity=1e-5 --out wild"
    );
    here.fails(&wild, 1, "the flow blew up at step");
    assert!(here.dataset("wild/state.h5", "u").1.iter().all(|u| u.abs() < 2.0));
}

#[test]
fn what_a_lattice_cannot_do_is_refused_with_the_reason() {
    let here = Workspace::new();
    for (setting, reason) in [
        ("domain.y.cells=20", "they are 0.125 along x and 0.1 along y"),
        ("domain.z.tanh=1", "must be uniform and equal along all axes, but z is stretched"),
        ("immersed.method=ghost-cell", "must be \"direct\" with lattice Boltzmann"),
        ("fluid.bulk_velocity.x=1", "drive a lattice with `force`"),
        ("scalar=[{name=\"dye\",diffusivity=1}]", "the lattice carries no scalars"),
    ] {
        ["check", "run"].iter().for_each(|command| {
            here.fails(&format!("{command} ball.toml {LATTICE} --set {setting}"), 2, reason)
        });
    }
    assert!(!here.path("out").exists());
}

#[test]
fn converge_shortens_the_step_with_the_square_of_the_cells() {
    let out = Workspace::new()
        .succeeds(&format!("converge vortex-2d {LATTICE} --set time.dt=0.04 --levels 3 --json"));
    let finest = &serde_json::from_str::<serde_json::Value>(&out).unwrap()[0]["levels"][2];
    assert!(finest["steps"] == 400 && finest["orders"][1].as_f64().unwrap() > 1.85, "{out}");
}
