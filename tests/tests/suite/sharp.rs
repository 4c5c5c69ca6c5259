//! The sharp-interface methods.

use std::f64::consts::PI;

use halocline::Flow;
use halocline::runtime::Device;
use halocline_tests::{distance, finish, finish_on, largest, start, values};

use crate::workspace::Workspace;

const METHODS: [&str; 4] = [
    "immersed.method=ghost-cell",
    "immersed.method=hybrid-external",
    "immersed.method=hybrid-embedded",
    "immersed.method=fadlun",
];

/// Between a turning cylinder and a container at rest, off the grid's centre.
const COUETTE: &str = r#"
    domain = { x = { min = -1.3, max = 1.3, cells = 40 }, y = { min = -1.3, max = 1.3, cells = 40 } }
    boundary = { x = "wall", y = "wall" }
    fluid.viscosity = 0.05
    initial.velocity = ["-(y - 0.02)*(1/max((x - 0.01)^2 + (y - 0.02)^2, 0.1) - 1)/3", "(x - 0.01)*(1/max((x - 0.01)^2 + (y - 0.02)^2, 0.1) - 1)/3"]
    time = { dt = 0.04, end = 1 }
    body = [
        { name = "b", shape = { type = "circle", diameter = 1 }, position = [0.01, 0.02], rotation.angle = "t" },
        { name = "outer", shape = { type = "circle", diameter = 2 }, position = [0.01, 0.02], fluid = "inside" },
    ]
"#;

const STREAM: &str = r#"
    domain = { x = { min = -2, max = 2, cells = 64 }, y = { min = -1.5, max = 1.5, cells = 48 } }
    boundary = { x = "periodic", y = "periodic" }
    fluid = { viscosity = 0.05, density = 2 }
    initial.velocity = [1, 0.2]
    time = { dt = 0.01, end = 0.5 }
    body = [{ name = "b", shape = { type = "ellipse", size = [1.2, 0.8] }, position = [0.013, 0.021], rotation.angle = 0.4 }]
"#;

const BALL: &str = r#"
    domain.x = { min = -1.25, max = 1.25, cells = 20 }
    domain.y = { min = -1, max = 1, cells = 16 }
    domain.z = { min = -1, max = 1, cells = 16 }
    boundary = { x = "periodic", y = "periodic", z = "slip" }
    fluid.viscosity = 0.05
    initial.velocity = [1, 0, 0]
    time = { dt = 0.03, steps = 2 }
    body = [{ name = "b", shape = { type = "box", size = [0.8, 0.7, 0.6] }, position = ["1.03 + t", 0.01, 0.02], rotation = { axis = [1, 2, 3], angle = "0.3 + t" } }]
"#;

/// Each point of a component of the velocity, with its value.
fn samples(flow: &Flow, i: usize) -> Vec<([f64; 3], f64)> {
    let mut samples = Vec::new();
    let place = |index: [usize; 3]| {
        flow.block().grid().point([0, 1, 2].map(|a| index[a] as f64 + if a == i { 0.0 } else { 0.5 }))
    };
    flow.velocity()[i].view().for_each(|index, value| samples.push((place(index), value))).unwrap();
    samples
}

fn couette_error(flow: &Flow) -> f64 {
    let error = |i: usize| {
        samples(flow, i).into_iter().filter_map(move |([x, y, _], value)| {
            let (x, y) = (x - 0.01, y - 0.02);
            (0.25..1.0)
                .contains(&(x * x + y * y))
                .then(|| value - [-y, x][i] * (1.0 / (x * x + y * y) - 1.0) / 3.0)
        })
    };
    let errors: Vec<f64> = error(0).chain(error(1)).collect();
    (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt()
}

#[test]
fn taylor_couette_flow_is_second_order_in_iterations_that_stay_level() {
    for (method, least) in METHODS.into_iter().zip([1.8, 1.8, 1.8, 0.8]) {
        // The step falls with the square of the spacing, so that only the error in space is seen.
        let flows = [1, 2, 4]
            .map(|n| finish(COUETTE, &[method, &format!("grid.refine={n}"), &format!("time.dt=0.04/{n}^2")]));
        let ([coarse, middle, fine], iterations) =
            (flows.each_ref().map(couette_error), flows.each_ref().map(Flow::pressure_iterations));
        let torque = flows[2].body("b").unwrap().torque[2] / (-4.0 * PI * 0.05 / 3.0);
        println!(
            "{method}: {coarse:.2e} {middle:.2e} {fine:.2e}, order {:.2}, torque {torque:.4}, {iterations:?}",
            (coarse / fine).log2() / 2.0
        );
        assert!(
            (coarse / fine).log2() / 2.0 > least && middle < coarse,
            "{method}: {coarse} {middle} {fine}"
        );
        assert!((torque - 1.0).abs() < if least < 1.0 { 0.25 } else { 0.02 }, "{method}: {torque}");
        assert!(
            iterations[2].unwrap_or(0.0) <= 1.5 * iterations[0].unwrap_or(0.0) + 1.0,
            "{method}: {iterations:?}"
        );
    }
}

#[test]
fn taylor_couette_flow_is_second_order_among_stretched_cells() {
    let stretched = ["domain.x.tanh=1", "domain.x.cluster=min", "domain.y.tanh=1.5"];
    for method in &METHODS[..3] {
        let [coarse, fine] = [1, 4].map(|n| {
            let (refine, dt) = (format!("grid.refine={n}"), format!("time.dt=0.04/{n}^2"));
            couette_error(&finish(COUETTE, &[&stretched[..], &[method, &refine, &dt]].concat()))
        });
        println!("{method}: {coarse:.2e} {fine:.2e}, order {:.2}", (coarse / fine).log2() / 2.0);
        assert!((coarse / fine).log2() / 2.0 > 1.8, "{method}: {coarse} {fine}");
    }
}

#[test]
fn the_flux_through_a_body_vanishes_with_refinement() {
    // The integral of |u·n| around the ellipse, by bilinear interpolation.
    let leak = |flow: &Flow| {
        let (h, fields) = (flow.block().grid().spacing()[0], [0, 1].map(|i| samples(flow, i)));
        let at = |i: usize, [x, y]: [f64; 2]| {
            let weight =
                |[a, b, _]: [f64; 3]| (1.0 - (a - x).abs() / h).max(0.0) * (1.0 - (b - y).abs() / h).max(0.0);
            fields[i].iter().map(|&(point, value)| weight(point) * value).sum::<f64>()
        };
        let turned =
            |x: f64, y: f64| [x * 0.4_f64.cos() - y * 0.4_f64.sin(), x * 0.4_f64.sin() + y * 0.4_f64.cos()];
        let through = |n: i32| {
            let (sine, cosine) = (PI * f64::from(n) / 100.0).sin_cos();
            let ([x, y], normal) = (turned(0.6 * cosine, 0.4 * sine), turned(0.4 * cosine, 0.6 * sine));
            (0..2).map(|i| at(i, [x + 0.013, y + 0.021]) * normal[i]).sum::<f64>().abs() * PI / 100.0
        };
        (0..200).map(through).sum::<f64>()
    };
    for (method, order) in METHODS.into_iter().zip([1.5, 1.5, 1.5, 0.8]) {
        let flows = ["grid.refine=1", "grid.refine=4"]
            .map(|refine| finish(STREAM, &[method, refine, "time.cfl=0.8"]));
        let [coarse, fine] = flows.each_ref().map(leak);
        println!("{method}: {coarse:.1e} {fine:.1e}");
        assert!((coarse / fine).log2() / 2.0 > order, "{method}: {coarse} {fine}");
        assert!(
            method.contains("hybrid") || flows[1].measures().max_divergence < 0.05,
            "{method}: {:?}",
            flows[1].measures()
        );
    }
}

#[test]
fn the_surface_stresses_are_the_momentum_that_a_control_volume_loses() {
    // The volume is the whole periodic box, outside the ellipse.
    let momentum = |flow: &Flow, i: usize| {
        let is_fluid = |&([x, y, _], _): &([f64; 3], f64)| {
            let ((sine, cosine), x, y) = (0.4_f64.sin_cos(), x - 0.013, y - 0.021);
            ((x * cosine + y * sine) / 0.6).hypot((y * cosine - x * sine) / 0.4) > 1.0
                && x < 1.98
                && y < 1.475
        };
        2.0 * flow.block().grid().spacing()[0].powi(2)
            * samples(flow, i).into_iter().filter(is_fluid).map(|it| it.1).sum::<f64>()
    };
    for (method, within) in METHODS.into_iter().zip([0.02, 0.02, 0.02, 0.1]) {
        let mut flow = finish(STREAM, &[method, "grid.refine=3", "time.dt=0.005"]);
        let before = [0, 1].map(|i| momentum(&flow, i));
        flow.step().unwrap();
        let (lost, force) =
            ([0, 1].map(|i| (before[i] - momentum(&flow, i)) / 0.005), flow.body("b").unwrap().force);
        println!("{method}: {force:?} {lost:?}");
        assert!(
            distance(&lost, &force[..2]) < within * lost[0],
            "{method}: {force:?}, but the fluid lost {lost:?}"
        );
    }
}

#[test]
fn a_body_that_moves_with_the_stream_leaves_it_alone_across_a_periodic_side() {
    for method in METHODS {
        let flow = finish(STREAM, &[method, "body.b.position=['1.7 + t', '1.3 + 0.2*t']"]);
        let [u, v] = [0, 1].map(|i| largest(samples(&flow, i).iter().map(|it| it.1 - [1.0, 0.2][i])));
        assert!(u + v < 1e-12 && largest(flow.body("b").unwrap().force) < 1e-9, "{method}: {u} {v}");
    }
}

#[test]
fn a_moving_body_feels_the_force_of_one_in_the_opposite_stream() {
    for (method, within) in METHODS.into_iter().zip([0.03, 0.03, 0.03, 0.15]) {
        let impulse = |settings: &[&str]| {
            let mut flow = finish(STREAM, &[settings, &[method, "grid.refine=2", "time.end=0.2"]].concat());
            (0..30).map(|_| flow.step().map(|()| flow.body("b").unwrap().force[0]).unwrap()).sum::<f64>()
        };
        let (fixed, moving) =
            (impulse(&[]), impulse(&["initial.velocity=[0, 0]", "body.b.position=['-t', '-0.2*t']"]));
        println!("{method}: {fixed} {moving}");
        assert!((moving / fixed - 1.0).abs() < within, "{method}: {fixed} and {moving}");
    }
}

#[test]
fn preconditioners_blocks_and_precisions_agree() {
    let walled = [
        "boundary.y=wall",
        "boundary.x_min={ type = 'inflow', velocity = [1, 0] }",
        "time.end=0.1",
        "immersed.tolerance=1e-7",
    ];
    let cut = STREAM.replace(
        "domain = { x = { min = -2, max = 2, cells = 64 }, y = { min = -1.5, max = 1.5, cells = 48 } }",
        "block = [{ name = 'a', x = { min = -2, max = 1, cells = 48 }, y = { min = -1.5, max = 1.5, cells = 48 } },
                  { name = 'c', x = { min = 1, max = 2, cells = 16 }, y = { min = -1.5, max = 1.5, cells = 48 } }]",
    );
    for (method, outlet) in [(METHODS[0], "outflow"), (METHODS[2], "pressure"), (METHODS[3], "outflow")] {
        let outlet = format!("boundary.x_max={outlet}");
        let force = |case: &str, setting: &str| {
            finish(case, &[&walled[..], &[method, &outlet, setting]].concat()).body("b").unwrap().force
        };
        let plain = force(STREAM, "immersed.preconditioner=solver");
        for (case, setting, within) in [
            (STREAM, "immersed.preconditioner=srj", 1e-4),
            (&cut, "solver.method=auto", 1e-4),
            (STREAM, "scheme.precision=f32", 5e-3),
        ] {
            assert!(distance(&plain, &force(case, setting)) < within * plain[0], "{method}, {setting}");
        }
    }
}

#[test]
fn a_free_body_has_its_added_mass_down_to_half_the_density() {
    let disc = "body=[{ name = 'b', shape = { type = 'circle', diameter = 1 }, free.density = 1 }]";
    let settings = [
        disc,
        "domain.y={ min = -2, max = 2, cells = 64 }",
        "boundary.y=slip",
        "initial.velocity=[0, 0]",
        "fluid.viscosity=1e-5",
        "fluid.gravity=[0, -1]",
    ];
    for method in &METHODS[..3] {
        // The first is the default coupling.
        for coupling in ["immersed.coupling_iterations=50", "immersed.coupling=strong"] {
            let [coarse, fine] = ["grid.refine=1", "grid.refine=2"].map(|refine| {
                0.5 * 0.5
                    / finish(STREAM, &[&settings[..], &[method, coupling, refine]].concat())
                        .body("b")
                        .unwrap()
                        .velocity[1]
                    - 0.5
            });
            // A boundary layer far thinner than a cell adds a part that falls with the size of a cell.
            let added = 2.0 * fine - coarse;
            println!("{method} {coupling}: {added}");
            assert!(
                (added / ((1.0 + PI / 64.0) / (1.0 - PI / 64.0)) - 1.0).abs() < 0.08,
                "{method}, {coupling}: {added}"
            );
        }
    }
}

#[test]
fn each_method_gives_the_result_of_the_cpu_on_the_simulator() {
    let flat = [
        "body.b.position=['1.6 + t', 0]",
        "body.b.rotation.angle=t",
        "grid.refine=0.5",
        "time.steps=3",
        "time.dt=0.03",
    ];
    let cases = METHODS.map(|method| (STREAM, [&flat[..], &[method]].concat()));
    for (case, settings) in cases.into_iter().chain([(BALL, vec![METHODS[2], "scheme.integrator=ab2"])]) {
        let [cpu, simulated] = [Device::cpu(1), Device::cuda_sim("sm_80")].map(|device| {
            let flow = finish_on(case, &settings, &device.unwrap()).unwrap();
            [values(flow.velocity()), flow.body("b").unwrap().force.into()].concat()
        });
        assert!(distance(&cpu, &simulated) < 1e-8, "{settings:?}: {}", distance(&cpu, &simulated));
    }
}

#[test]
fn moving_and_free_bodies_resume_to_the_same_bits_with_either_integrator() {
    let here = Workspace::new();
    let free = ", { name = 'c', shape = { type = 'circle', diameter = 0.6 }, position = [1.4, 0.5], free.density = 3 }]";
    std::fs::write(here.path("case.toml"), STREAM.replace("0.4 }]", &format!("'t' }}{free}"))).unwrap();
    for (method, integrator) in METHODS.into_iter().zip(["ab2", "rk3", "ab2", "rk3"]) {
        let run = |words: &str| {
            here.succeeds(&format!("run case.toml --threads 1 --set {method} --set scheme.integrator={integrator} --set time.cfl=0.4 {words}"))
        };
        run("--out whole --overwrite --set time.steps=24");
        run("--out halves --overwrite --set time.steps=11");
        run("--out halves --resume --set time.steps=24");
        for table in ["history", "bodies/b", "bodies/c"] {
            assert!(
                here.read(&format!("whole/{table}.csv")) == here.read(&format!("halves/{table}.csv")),
                "{table} with {method}"
            );
        }
    }
}

#[test]
fn a_held_flow_rate_and_overlapping_bodies_resume_to_the_same_bits() {
    let here = Workspace::new();
    std::fs::write(here.path("case.toml"), STREAM).unwrap();
    let overlapping = "body=[{name='a',shape={type='box',size=[1.5,1.5]}},{name='b',shape={type='circle',diameter=1.2},position=['0.9-2*t',0]}]";
    let three = overlapping
        .replace("]}]", "]},{name='c',shape={type='circle',diameter=1},position=[0.2,'3*t-0.6']}]");
    for case in ["fluid.bulk_velocity.x=1 --set body.b.position=['sin(3*t)/5',0]", overlapping, &three] {
        let run = format!("run case.toml --threads 1 --set {} --set {case}", METHODS[0]);
        here.succeeds(&format!("{run} --out whole --overwrite --set time.steps=40"));
        here.succeeds(&format!("{run} --out halves --overwrite --set time.steps=37"));
        here.succeeds(&format!("{run} --out halves --resume --set time.steps=40"));
        let halves = here.results("halves");
        here.results("whole")
            .iter()
            .for_each(|(name, values)| assert!(*values == halves[name], "{name} of {case}"));
    }
}

#[test]
fn strong_coupling_settles_while_a_surface_passes_a_node() {
    let channel = r#"
        domain = { x = { min = 0, max = 4, cells = 48 }, y = { min = 0, max = 2, cells = 24 } }
        boundary = { x_min = { type = "inflow", velocity = [1, 0] }, x_max = "outflow", y = "wall" }
        fluid = { viscosity = 0.02, gravity = [0, -0.2] }
        initial.velocity = [1, 0]
        time = { cfl = 0.5, steps = 4 }
        body = [{ name = "b", shape = { type = "circle", diameter = 0.6 }, position = [1.5, 1.03], free = { density = 8, stiffness = 2 } }]
    "#;
    // The first two meet a jump in the force in their first step.
    let [light, middle, heavy] = [7.8, 8.0, 8.2].map(|density| {
        finish(channel, &[METHODS[1], &format!("body.b.free.density={density}")]).body("b").unwrap().velocity
            [0]
    });
    assert!(light > middle && middle > heavy && ((light + heavy) / 2.0 / middle - 1.0).abs() < 0.01);
}

#[test]
fn what_a_sharp_method_cannot_do_is_named_and_direct_forcing_suggested() {
    let message = |setting: &str| {
        start(BALL, &[METHODS[0], setting], &Device::cpu(1).unwrap()).err().unwrap().to_string()
    };
    for (setting, cause) in [
        (
            "body.b.shape={ type = 'box', size = [1, 0.02, 0.02] }",
            "is narrower than a cell of 0.125 in every direction",
        ),
        ("body.b.active=t", "can switch only a thin shell"),
        ("body.b.active=0.5", "cannot fade a body"),
    ] {
        assert!(
            message(setting).contains(cause) && message(setting).contains("\"direct\""),
            "{}",
            message(setting)
        );
    }
    let stalled = finish_on(
        STREAM,
        &[METHODS[0], "immersed.max_iterations=1", "immersed.tolerance=1e-9"],
        &Device::cpu(1).unwrap(),
    );
    assert!(stalled.err().unwrap().to_string().contains("did not converge in 1 iterations"));
}

#[test]
fn adams_bashforth_is_second_order_also_with_a_varying_step() {
    let case = r#"
        domain = { x = { min = 0, max = "2*pi", cells = 16 }, y = { min = 0, max = "2*pi", cells = 16 } }
        boundary = { x = "periodic", y = "periodic" }
        fluid = { viscosity = 0.1, force = ["4*t", 0] }
        initial.velocity = ["1 + sin(y)", "cos(2*x)"]
        scalar = [{ name = "c", diffusivity = 0.1, initial = "sin(x + y)" }]
        time = { end = 1, dt = 0.001 }
    "#;
    let state = |settings: &[&str]| {
        let flow = finish(case, settings);
        [values(flow.velocity()), flow.scalar("c").unwrap().view().to_vec().unwrap()].concat()
    };
    let exact = state(&[]);
    for steps in [["time.dt=0.02", "time.dt=0.01"], ["time.cfl=0.1", "time.cfl=0.05"]] {
        let [coarse, fine] = steps.map(|step| distance(&exact, &state(&["scheme.integrator=ab2", step])));
        assert!((1.85..2.15).contains(&(coarse / fine).log2()), "{steps:?}: {coarse} {fine}");
    }
}

#[test]
fn every_method_is_stable_with_a_boundary_layer_far_thinner_or_thicker_than_a_cell() {
    for (method, viscosity) in METHODS
        .into_iter()
        .flat_map(|method| ["fluid.viscosity=1e-3", "fluid.viscosity=5"].map(|it| (method, it)))
    {
        let flow = finish(
            STREAM,
            &[method, viscosity, "time.cfl=0.5", "body.b.shape.size=[1, 1]", "body.b.position=[0, 0]"],
        );
        assert!(largest(values(flow.velocity())) < 3.0, "{method}, {viscosity}");
    }
}

/// A channel with twelve cells to the unit.
const CHANNEL: &str = r#"
    domain = { x = { min = -2, max = 4, cells = 72 }, y = { min = -2, max = 2, cells = 48 } }
    boundary = { x_min = { type = "inflow", velocity = [1, 0] }, x_max = "outflow", y = "wall" }
    fluid.viscosity = 0.05
    initial.velocity = [1, 0]
    time = { cfl = 0.5, end = 3 }
    body = [{ name = "b", shape = { type = "circle", diameter = 1 } }]
"#;

#[test]
fn gaps_narrower_than_a_cell_leave_the_force_near_that_of_direct_forcing() {
    let on_wall = |y: f64| {
        format!("body.b={{ name = 'b', shape = {{ type = 'box', size = [1, 1] }}, position = [0, {y}] }}")
    };
    let beside = |x: f64, y: f64| {
        let circle = "shape = { type = 'circle', diameter = 1 }";
        format!("body=[{{ name = 'b', {circle} }}, {{ name = 'c', {circle}, position = [{x}, {y}] }}]")
    };
    let pairs = [[0.6, 0.85], [0.74, 0.72], [-0.4344, 0.9482], [0.0846, 0.959], [0.7843, -0.562]]
        .map(|[x, y]| beside(x, y));
    for bodies in [-1.5, -1.45, -1.4].map(on_wall).into_iter().chain(pairs) {
        let force = |method: &str| finish(CHANNEL, &[&bodies, method]).body("b").unwrap().force;
        let direct = force("immersed.method=direct");
        for method in METHODS {
            assert!(
                distance(&force(method), &direct) < 0.25 * largest(direct),
                "{bodies}, {method}: {:?} {direct:?}",
                force(method)
            );
        }
    }
}

#[test]
fn a_free_body_comes_to_rest_on_a_wall() {
    let case = r#"
        domain = { x = { min = 0, max = 3, cells = 48 }, y = { min = 0, max = 2, cells = 32 } }
        boundary = { x = "wall", y = "wall" }
        fluid = { viscosity = 0.05, gravity = [0, -10] }
        time = { cfl = 0.5, end = 2 }
        body = [{ name = "b", shape = { type = "circle", diameter = 1 }, position = [1.5, 0.9], free.density = 1.5 }]"#;
    for method in METHODS {
        let body = finish(case, &[method]).body("b").unwrap();
        assert!(
            (0.5..0.6).contains(&body.position[1]) && largest(body.velocity) < 0.02,
            "{method}: {body:?}"
        );
    }
}

#[test]
fn the_level_of_the_pressure_changes_no_force() {
    let wing = [
        "body.b.shape={ type = 'naca', digits = '0012', chord = 2 }",
        "body.b.rotation.angle=-0.2",
        "time.end=0.3",
    ];
    for method in METHODS.into_iter().chain(["immersed.method=direct"]) {
        let [gauge, absolute] = [0, 101_325].map(|level| {
            let outlet = format!("boundary.x_max={{ type = 'pressure', value = {level} }}");
            let body = finish(CHANNEL, &[&wing[..], &[method, &outlet]].concat()).body("b").unwrap();
            [body.force, body.torque].concat()
        });
        assert!(
            distance(&gauge, &absolute) < 1e-3 * largest(gauge.clone()),
            "{method}: {gauge:?} {absolute:?}"
        );
    }
}
