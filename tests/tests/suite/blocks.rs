//! Domains of several blocks, and multigrid on them.

use halocline::runtime::Device;
use halocline::{Case, Flow, Schemes};
use halocline_runtime::AXES;
use halocline_tests::{finish, largest, start};

use crate::workspace::Workspace;

pub const KOVASZNAY: &str = include_str!("../../../cases/gallery/kovasznay.toml");

const MULTIGRID: &str = "solver.method=multigrid";

/// A periodic channel at a fixed flow rate, with a rib on its floor.
pub const RIBS: &str = r#"
    block = [
        { name = "over", x = { min = 0, max = 1, cells = 5 }, y = { min = 1, max = 2, cells = 6, tanh = 1 }, z = { min = 0, max = 1, cells = 4 } },
        { name = "beside", x = { min = 1, max = 3, cells = 9 }, y = { min = 1, max = 2, cells = 6, tanh = 1 }, z = { min = 0, max = 1, cells = 4 } },
        { name = "gap", x = { min = 1, max = 3, cells = 9 }, y = { min = 0, max = 1, cells = 5 }, z = { min = 0, max = 1, cells = 4 }, boundary.x = "wall" },
    ]
    boundary = { x = "periodic", y = "wall", z = "wall" }
    fluid = { viscosity = 0.05, density = 2, bulk_velocity.x = "1 + t/10" }
    initial.velocity = [0, "z*x", 0]
    time = { cfl = 1, steps = 5 }
"#;

/// Every velocity, with the component and the place that it belongs to.
fn velocities(flow: &Flow) -> Vec<(usize, [f64; 3], f64)> {
    let mut all = Vec::new();
    for (state, i) in flow.states().flat_map(|state| (0..state.velocity.len()).map(move |i| (state, i))) {
        let point = |index: [usize; 3]| {
            state.block.grid().point([0, 1, 2].map(|a| index[a] as f64 + if a == i { 0.0 } else { 0.5 }))
        };
        state.velocity[i].view().for_each(|index, value| all.push((i, point(index), value))).unwrap();
    }
    all
}

/// The largest difference between `flow` and `other`, where `map` takes the one's velocities to the other's.
fn difference(
    flow: &Flow,
    other: &Flow,
    map: impl Fn((usize, [f64; 3], f64)) -> (usize, [f64; 3], f64),
) -> f64 {
    let key =
        |i: usize, point: [f64; 3]| (i, point.map(|coordinate| (coordinate * 1e7 + 0.123).round() as i64));
    let known: std::collections::HashMap<_, _> =
        velocities(other).into_iter().map(|(i, point, value)| (key(i, point), value)).collect();
    largest(velocities(flow).into_iter().map(map).map(|(i, point, value)| value - known[&key(i, point)]))
}

/// A block for each choice of a piece along every axis, but those that `keep` does not want. Pieces lie between the listed faces.
fn blocks(axes: &[Vec<&[f64]>], keep: impl Fn(&[usize]) -> bool) -> String {
    let choices = axes.iter().fold(vec![vec![]], |all: Vec<Vec<usize>>, pieces| {
        all.iter().flat_map(|some| (0..pieces.len()).map(move |n| [&some[..], &[n]].concat())).collect()
    });
    let block = |choice: Vec<usize>| {
        let pieces = choice
            .iter()
            .enumerate()
            .map(|(a, &n)| format!(", {} = {{ faces = {:?} }}", AXES[a], axes[a][n]));
        format!(
            "{{ name = \"b{}\"{} }}",
            choice.iter().map(usize::to_string).collect::<String>(),
            pieces.collect::<String>()
        )
    };
    format!(
        "block = [{}]\n",
        choices.into_iter().filter(|choice| keep(choice)).map(block).collect::<Vec<_>>().join(", ")
    )
}

#[test]
fn a_box_cut_into_blocks_gives_the_result_of_the_box() {
    let even = |cells: usize| Vec::from_iter((0..=cells).map(|face| face as f64 / cells as f64));
    let (x, y, z) = (even(17), Vec::from_iter(even(11).into_iter().map(|y| y * (0.6 + 0.4 * y))), even(9));
    let flow = r#"
        fluid = { viscosity = 0.05, force = ["y", 0, "t"] }
        initial.velocity = ["1 + sin(7*y + z)", "cos(6*z + 3*x)", "sin(8*x - y)"]
        scalar = [{ name = "c", diffusivity = 0.1, initial = "x*y", buoyancy = [0, 1, 0], boundary.y_min.value = "1 + t*x" }]
        time = { dt = 0.01, steps = 4 }
        solver.tolerance = 1e-12
    "#;
    let inflow = r#"{ type = "inflow", velocity = ["x*t", "1 + x*z", 0.1] }"#;
    for (cut_z, sides, setting) in [
        (
            true,
            r#"x = "wall", y_min = "wall", y_max = { type = "wall", velocity = [1, 0, "x"] }, z = "slip""#,
            "scheme.diffusion=implicit",
        ),
        (false, r#"x = "periodic", y = "wall", z = "periodic""#, "scheme.advection=weno5"),
        (true, r#"x = "periodic", y = "wall", z = "periodic""#, "fluid.bulk_velocity.z=0.5"),
        (
            false,
            &format!(r#"x = "slip", y_min = {inflow}, y_max = "outflow", z = "wall""#),
            "scheme.advection=quick",
        ),
        (
            false,
            &format!(
                r#"x = "pressure", y_min = {inflow}, y_max = "pressure", z_min = "pressure", z_max = "wall""#
            ),
            "scheme.diffusion=implicit",
        ),
        (false, r#"x = "wall", y = "wall", z = "wall""#, "scheme.diffusion=explicit"),
    ] {
        let run = |axes: &[Vec<&[f64]>], method: &str| {
            finish(&format!("{}{flow}boundary = {{ {sides} }}", blocks(axes, |_| true)), &[setting, method])
        };
        let along_z = if cut_z { vec![&z[..5], &z[4..]] } else { vec![&z[..]] };
        let whole = run(&[vec![&x], vec![&y], vec![&z]], "solver.method=direct");
        let pieces = [vec![&x[..6], &x[5..13], &x[12..]], vec![&y[..5], &y[4..]], along_z];
        for method in ["solver.method=auto", MULTIGRID] {
            let cut = run(&pieces, method);
            let error = difference(&cut, &whole, |same| same);
            assert!(error < 1e-10, "{error:e} with {sides}, {setting}, {method}");
            // With cuts along all axes, the faces between blocks are too many for a Schur complement.
            assert_eq!(cut.pressure_iterations().unwrap() > 0.0, method == MULTIGRID || cut_z);
        }
    }
}

#[test]
fn the_flow_round_a_square_does_not_depend_on_which_way_it_is_turned() {
    let faces = Vec::from_iter((-9..=9).map(|face| f64::from(face) / 6.0));
    let pieces = vec![&faces[..7], &faces[6..13], &faces[12..]];
    let domain = blocks(&[pieces.clone(), pieces], |choice| choice != [1, 1]);
    for diffusion in ["scheme.diffusion=implicit", "scheme.diffusion=explicit"] {
        let run = |velocity: &str| {
            let flow = "boundary = { x = 'wall', y = 'wall' }\nfluid.viscosity = 0.1\ntime = { dt = 0.02, steps = 8 }\nsolver.tolerance = 1e-12";
            finish(&format!("{domain}{flow}"), &[diffusion, &format!("initial.velocity={velocity}")])
        };
        let flow = run("['sin(2*y + 1) + x', 'cos(3*x - y)']");
        let mirrored = run("['-sin(2*y + 1) + x', 'cos(-3*x - y)']");
        let swapped = run("['cos(3*y - x)', 'sin(2*x + 1) + y']");
        assert!(
            difference(&flow, &mirrored, |(i, [x, y, z], u)| (i, [-x, y, z], if i == 0 { -u } else { u }))
                < 1e-10
        );
        assert!(difference(&flow, &swapped, |(i, [x, y, z], u)| (1 - i, [y, x, z], u)) < 1e-10);
    }
}

#[test]
fn kovasznay_flow_is_second_order_over_stretched_blocks() {
    let rate = 20.0 - (400.0 + 4.0 * std::f64::consts::PI.powi(2)).sqrt();
    let [coarse, fine] = [1, 2].map(|refine| {
        let errors = velocities(&finish(KOVASZNAY, &[&format!("grid.refine={refine}"), "time.end=1.5"]))
            .into_iter()
            .map(|(i, [x, y, _], value)| {
                let (sin, cos) = (std::f64::consts::TAU * y).sin_cos();
                value
                    - [1.0 - (rate * x).exp() * cos, rate / std::f64::consts::TAU * (rate * x).exp() * sin][i]
            });
        let squares: Vec<f64> = errors.map(|error| error * error).collect();
        (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
    });
    assert!((1.9..2.2).contains(&(coarse / fine).log2()), "{coarse:e}, {fine:e}");
}

/// The mean iterations in a first step of noise through an L, whose arms are `size` wide.
fn iterations(cells: usize, stretching: f64, size: f64, z: &str) -> f64 {
    let axis = |from: f64, to: f64| {
        format!(
            "{{ min = {:e}, max = {:e}, cells = {}, tanh = {stretching} }}",
            from * size,
            to * size,
            cells * (to - from) as usize
        )
    };
    let (near, far) = (axis(0.0, 1.0), axis(1.0, 3.0));
    let block = |name: &str, x: &str, y: &str| format!("{{ name = '{name}', x = {x}, y = {y}{z} }}");
    let case = format!(
        "block = [{}, {}, {}]\nboundary = {{ x = 'wall', y = 'wall'{} }}\nfluid.viscosity = 0\ntime = {{ dt = {:e}, steps = 1 }}\n\
         initial.velocity = ['sin(9e5*x*y/{size:e}^2)', 'x/{size:e}'{}]",
        block("corner", &near, &near),
        block("east", &far, &near),
        block("north", &near, &far),
        if z.is_empty() { "" } else { ", z = 'wall'" },
        1e-6 * size,
        if z.is_empty() { "" } else { ", 'sin(977*z*x)'" },
    );
    finish(&case, &[MULTIGRID]).pressure_iterations().unwrap()
}

#[test]
fn iterations_do_not_grow_with_the_grid_or_its_stretching() {
    for stretching in [0.0, 6.0] {
        let counts = [16, 37, 97, 256].map(|cells| iterations(cells, stretching, 1.0, ""));
        assert!(
            counts.iter().all(|&count| count > 3.0 && count <= 10.0) && counts[3] <= counts[1] + 1.0,
            "{counts:?}"
        );
    }
    for z in [", z = { min = 0, max = 1, cells = 21 }", ", z = { min = 0, max = 0.1, cells = 21, tanh = 4 }"]
    {
        let counts = [11, 41].map(|cells| iterations(cells, 3.0, 1.0, z));
        assert!(counts.iter().all(|&count| count <= 12.0), "{counts:?}");
    }
    assert_eq!(
        iterations(37, 2.0, 1.0, ""),
        iterations(37, 2.0, 1.0 / 1024.0, ""),
        "the units do not matter"
    );
}

#[test]
fn failing_to_converge_is_an_error_that_says_so() {
    let message = start(
        RIBS,
        &[MULTIGRID, "solver.max_iterations=2", "fluid={viscosity=0.1}"],
        &Device::cpu(1).unwrap(),
    )
    .unwrap()
    .step()
    .unwrap_err()
    .to_string();
    assert!(
        message.starts_with("in step 1, from t = 0, multigrid did not converge")
            && message.contains("solver.max_iterations"),
        "{message}"
    );
}

#[test]
fn a_flow_rate_is_held_past_a_rib() {
    let flow = finish(RIBS, &["solver.tolerance=1e-12"]);
    let momentum = flow.states().map(|state| {
        let project = halocline_navier_stokes::kernels::projection::projected_momentum;
        project(state.block, state.velocity, state.kinematic_pressure, [1.0, 0.0, 0.0], 0.0).unwrap().total
    });
    assert!((momentum.sum::<f64>() / 5.0 - (1.0 + flow.time() / 10.0)).abs() < 1e-12);
    assert!(flow.measures().max_divergence < 1e-10);
}

#[test]
fn the_result_does_not_depend_on_the_number_of_threads() {
    for solver in ["solver.method=auto", MULTIGRID, "solver.transform=false"] {
        let run = |threads| {
            halocline_tests::finish_on(
                RIBS,
                &["grid.refine=3", "time.steps=1", solver],
                &Device::cpu(threads).unwrap(),
            )
            .unwrap()
        };
        assert_eq!(difference(&run(1), &run(3), |same| same), 0.0);
    }
}

#[test]
fn what_blocks_cannot_do_is_refused_by_name() {
    let message =
        |case, settings: &[&str]| start(case, settings, &Device::cpu(1).unwrap()).err().unwrap().to_string();
    let thin = message(RIBS, &["scheme.advection=weno5", "block.over.x.cells=3"]);
    assert!(thin.contains("side over.x_min is a block interface, so with this scheme its block needs at least 4 cells along x"), "{thin}");
    let unbalanced = message(KOVASZNAY, &["block.south-west.boundary.x_min=wall"]);
    assert!(
        unbalanced.contains("do not balance") && unbalanced.contains("through north-east.x_max"),
        "{unbalanced}"
    );
    let ball = |x: f64| {
        format!(
            "body=[{{ name = 'ball', shape = {{ type = 'sphere', diameter = 0.3 }}, position = [{x}, 0.5, 0.5] }}]"
        )
    };
    assert!(message(RIBS, &[&ball(0.5)]).contains("lies outside the domain"));
    let unmatched =
        Case::from_toml(TEE, &["block.b.y.cells=9".into()], &Schemes::stock()).err().unwrap().to_string();
    assert!(unmatched.contains("meet, but do not match along y"), "{unmatched}");
}

/// A cavity in three blocks, of which the first meets both others.
const TEE: &str = r#"
    block = [
        { name = "a", x = { min = 0, max = 0.375, cells = 6 }, y = { min = 0, max = 1, cells = 16 } },
        { name = "b", x = { min = 0.375, max = 1, cells = 10 }, y = { min = 0, max = 0.4375, cells = 7 } },
        { name = "c", x = { min = 0.375, max = 1, cells = 10 }, y = { min = 0.4375, max = 1, cells = 9 } },
    ]
    boundary = { x = "wall", y_min = "wall", y_max = { type = "wall", velocity = [1, 0] } }
    fluid.viscosity = 0.01
    time = { dt = 0.02, steps = 20 }
"#;

#[test]
fn blocks_that_meet_in_part_give_the_result_of_the_box_and_keep_their_names() {
    let whole = "domain = { x = { min = 0, max = 1, cells = 16 }, y = { min = 0, max = 1, cells = 16 } }\n"
        .to_owned()
        + &TEE[TEE.find("boundary").unwrap()..];
    assert!(difference(&finish(TEE, &[]), &finish(&whole, &[]), |it| it) < 1e-10);

    // Without `b`, the side of `a` meets a block and a wall.
    let (here, step) = (Workspace::new(), TEE.lines().filter(|line| !line.contains("\"b\"")));
    std::fs::write(here.path("case.toml"), Vec::from_iter(step).join("\n")).unwrap();
    here.succeeds(r#"run case.toml --out o --set surface=[{name="step",sides=["a.x_max"]}]"#);
    assert_eq!(here.dataset("o/state.h5", "blocks/a/p").0, [16, 6]);
    assert!(here.last("o/surfaces/step.csv", "flux") == 0.0 && here.last("o/surfaces/step.csv", "fx") != 0.0);
}

#[test]
fn multigrid_in_single_precision_follows_the_direct_solver_at_any_scale() {
    let case = r#"
        domain = { x = { min = 0, max = 1, cells = 16 }, y = { min = 0, max = 1, cells = 16 } }
        boundary = { x = "wall", y = "wall" }
        fluid.viscosity = 1
        initial.velocity = ["y", 0]
        time = { steps = 5, dt = 0.01 }
        scheme.precision = "f32"
    "#;
    let tiny = [
        "domain.x.max=1e-8",
        "domain.y.max=1e-8",
        "initial.velocity.0=1e8*y",
        "fluid.viscosity=1e-8",
        "time.dt=1e-10",
    ];
    for settings in [&["initial.velocity.0=1e-22*y"][..], &["fluid.viscosity=1e-25"], &tiny] {
        let velocity =
            |method| halocline_tests::values(finish(case, &[settings, &[method]].concat()).velocity());
        let (direct, multigrid) = (velocity("solver.method=direct"), velocity("solver.method=multigrid"));
        assert!(
            halocline_tests::distance(&direct, &multigrid) < 1e-3 * halocline_tests::largest(direct.clone()),
            "{settings:?}"
        );
    }
}

#[test]
fn a_schur_complement_that_would_take_long_to_set_up_gives_way_to_multigrid() {
    let here = crate::workspace::Workspace::new();
    let pair = |[x, y, z]: [&str; 3]| {
        let block = |n: usize| {
            let (y, z) =
                (format!("y = {{ min = 0, max = 1, {y} }}"), format!(", z = {{ min = 0, max = 1, {z} }}"));
            format!("{{ name = 'b{n}', x = {{ min = {n}, max = {}, {x} }}, {y}{z} }}", n + 1)
        };
        let sides = "boundary = { x = 'wall', y = 'wall', z = 'wall' }";
        format!(
            "block = [{}, {}]\n{sides}\nfluid.viscosity = 1\ntime = {{ dt = 1e-4, steps = 1 }}",
            block(0),
            block(1)
        )
    };
    for (axes, is_direct) in [
        (["cells = 8", "cells = 8", "cells = 4096"], true),
        (["cells = 8", "cells = 8", "cells = 4096, tanh = 1"], false),
        (["cells = 400", "cells = 400", "cells = 2"], true),
        (["cells = 400, tanh = 1", "cells = 400, tanh = 1", "cells = 2"], false),
    ] {
        std::fs::write(here.path("pair.toml"), pair(axes)).unwrap();
        let printed = here.succeeds("check pair.toml");
        assert_eq!(
            printed.contains("Schur complement would be too large"),
            !is_direct,
            "{axes:?}: {printed}"
        );
    }
}
