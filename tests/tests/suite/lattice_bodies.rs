//! Bodies on a lattice.

use crate::bodies::BALL;
use halocline::runtime::Device;
use halocline::{Flow, stencil};
use halocline_tests::{distance, finish, finish_on, largest, start, values};

use crate::lattice::LATTICE;

const SPHERE: &str = include_str!("../../../cases/gallery/sphere-lattice.toml");

/// A plate that turns as it crosses a periodic side, a flag, and a free ball.
const CROWD: [&str; 3] = [
    LATTICE,
    "time={ dt = 0.008, steps = 30 }",
    "body=[{ name = 'plate', shape = { type = 'plate', size = [0.8, 0, 0.5] }, position = ['1.2 + t', 0.9, 0], rotation = { axis = [1, 0, 1], angle = '3*t' } },
        { name = 'flag', shape = { type = 'plate', size = [0.6, 0, 0.5] }, position = [-0.8, 0, 0], deform = ['x', 'y + x*t', 'z'] },
        { name = 'ball', shape = { type = 'sphere', diameter = 0.7 }, free.density = 2 }]",
];

fn outcome(flow: &Flow) -> Vec<f64> {
    let loads = ["plate", "flag", "ball"]
        .map(|name| flow.body(name).map(|it| [it.force, it.torque, it.velocity]).unwrap());
    [&values(flow.velocity()), loads.as_flattened().as_flattened()].concat()
}

#[test]
fn the_drag_of_a_sphere_is_that_of_the_projection_method() {
    let small = [
        "domain={ x = { min = -1.5, max = 3, cells = 63 }, y = { min = -1.5, max = 1.5, cells = 42 }, z = { min = -1.5, max = 1.5, cells = 42 } }",
        "fluid.viscosity=1/30",
    ];
    let [lattice, projection] = [LATTICE, "scheme.method=projection"].map(|method| {
        let (mut flow, mut drags) =
            (start(SPHERE, &[&small[..], &[method]].concat(), &Device::cpu(1).unwrap()).unwrap(), Vec::new());
        while flow.time() < 3.0 {
            flow.step().unwrap();
            drags.extend((flow.time() > 2.0).then(|| flow.body("ball").unwrap().force[0]));
        }
        drags.iter().sum::<f64>() / drags.len() as f64
    });
    assert!((lattice / projection - 1.0).abs() < 0.05, "{lattice} against {projection}");
}

stencil! {
    use halocline::stencils::delta::peskin4;

    kernel slip(u: [Cells; dims], position: Vectors) -> (squares: Sum) {
        squares += sum(interpolate<peskin4>(u, position)^2);
    }
}

#[test]
fn slip_at_the_markers_falls_with_each_iteration() {
    let points = Vec::from_iter(
        (0..32)
            .map(|n| (f64::from(n) * std::f64::consts::TAU / 32.0).sin_cos())
            .map(|(sin, cos)| [0.6 * cos, 0.6 * sin, 0.0]),
    );
    let case = r#"
        domain = { x = { min = -2, max = 2, cells = 32 }, y = { min = -2, max = 2, cells = 32 } }
        boundary = { x = "periodic", y = "periodic" }
        fluid.viscosity = 0.05
        initial.velocity = [1, 0]
        time = { dt = 0.008, steps = 3 }
        body = [{ name = "disc", shape = { type = "circle", diameter = 1.2 } }]"#;
    let slips = [1, 2, 3, 4, 5, 6].map(|iterations| {
        let flow = finish(case, &[LATTICE, &format!("immersed.iterations={iterations}")]);
        (slip(flow.block(), flow.velocity().as_cells(), &flow.block().vectors(&points).unwrap())
            .unwrap()
            .squares
            / 32.0)
            .sqrt()
    });
    assert!(
        slips.array_windows().all(|[before, after]| *after < 0.9 * before) && slips[4] < slips[0] / 5.0,
        "{slips:?}"
    );
    let [default, spelt_out] = [&[LATTICE][..], &[LATTICE, "immersed={ delta = 'peskin4', iterations = 5 }"]]
        .map(|settings| values(finish(case, settings).velocity()));
    assert_eq!(default, spelt_out);
}

#[test]
fn the_force_is_the_momentum_that_the_fluid_loses() {
    let mut flow =
        start(BALL, &[LATTICE, "time.dt=0.005", "fluid.density=3"], &Device::cpu(2).unwrap()).unwrap();
    let momentum = |flow: &Flow| {
        let density = flow
            .kinematic_pressure()
            .view()
            .to_vec()
            .unwrap()
            .into_iter()
            .map(|p| 3.0 * (1.0 + 3.0 * p / 625.0));
        density.zip(values(&flow.velocity()[..1])).map(|(density, u)| density * u / 512.0).sum::<f64>()
    };
    for _ in 0..4 {
        let before = momentum(&flow);
        flow.step().unwrap();
        assert!(
            ((before - momentum(&flow)) / 0.005 / flow.body("ball").unwrap().force[0] - 1.0).abs() < 1e-10
        );
    }
}

#[test]
fn strategies_and_threads_change_no_bit() {
    let [kernel, boxed] =
        [("immersed.strategy=kernel", 1), ("immersed.strategy=box", 3)].map(|(strategy, threads)| {
            let settings = [&CROWD[..], &[strategy, "grid.refine=2", "time.dt=0.004"]].concat();
            outcome(&finish_on(BALL, &settings, &Device::cpu(threads).unwrap()).unwrap())
        });
    assert!(kernel == boxed && largest(kernel) > 1.0);
}

#[test]
fn forcing_bodies_in_batches_changes_no_bit() {
    // The last plate shares cells with the first across a periodic side; or none with any; or each with the next. Nine threads take them all at once.
    let plates = "body=[{ name = 'plate', shape = { type = 'plate', size = [0, 1.9, 1.9] }, position = ['t - 1.45', 0, 0], array = { count = [8, 1, 1], spacing = [0.42, 1, 1] } }]";
    let flow = |threads: usize, spacing: f64| {
        let spacing = format!("body.plate.array.spacing=[{spacing}, 1, 1]");
        let settings = [
            LATTICE,
            plates,
            &spacing,
            "grid.refine=3",
            "time={ dt = 0.002, steps = 8 }",
            "initial.velocity=[0, 1, 0]",
        ];
        values(finish_on(BALL, &settings, &Device::cpu(threads).unwrap()).unwrap().velocity())
    };
    assert!([0.42, 0.3, 0.1].into_iter().all(|spacing| flow(1, spacing) == flow(9, spacing)));
}

#[test]
fn the_simulator_gives_the_cpus_result_in_every_way() {
    let stream = "boundary={ x_min = { type = 'inflow', velocity = [1, 0, 0] }, x_max = 'outflow', y = 'periodic', z_min = 'slip', z_max = 'wall' }";
    let ways = [
        (["immersed.strategy=kernel", "immersed.spreading=block", "immersed.coupling=strong"], 1e-11),
        (["immersed.strategy=box", "immersed.spreading=thread", "scheme.precision=f32"], 2e-4),
    ];
    for (way, tolerance) in ways {
        let settings =
            [&CROWD[..], &way, &["time.steps=3", stream, "body.plate.position=['0.8 + t', 0.9, 0]"]].concat();
        let (cpu, simulated) = (
            outcome(&finish(BALL, &settings)),
            outcome(&finish_on(BALL, &settings, &Device::cuda_sim("sm_80").unwrap()).unwrap()),
        );
        assert!(distance(&cpu, &simulated) < tolerance * largest(cpu), "{way:?}");
    }
}

#[test]
fn a_light_or_a_heavy_disc_moves_as_with_the_projection_method() {
    let case = r#"
        domain = { x = { min = -2, max = 2, cells = 64 }, y = { min = -4, max = 4, cells = 128 } }
        boundary = { x = "wall", y = "wall" }
        fluid = { viscosity = 0.05, gravity = [0, -1] }
        time = { end = 4, cfl = 0.5 }
        immersed = { delta = "peskin4", iterations = 5 }
        body = [{ name = "disc", shape = { type = "circle", diameter = 1 }, free.density = 2 }]"#;
    for settings in [
        ["body.disc.free.density=2", "immersed.coupling=loose"],
        ["body.disc.free.density=0.5", "immersed.coupling=loose"],
        ["body.disc.free.density=0.5", "immersed.coupling=strong"],
    ] {
        let [lattice, projection] = [LATTICE, "time.max_dt=0.02"].map(|method| {
            finish(case, &[&settings[..], &[method]].concat()).body("disc").unwrap().position[1]
        });
        assert!(
            (lattice / projection - 1.0).abs() < 0.05 && lattice.abs() > 0.5,
            "{settings:?}: {lattice} against {projection}"
        );
    }
}
