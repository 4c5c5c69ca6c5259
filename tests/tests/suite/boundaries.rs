//! Sides, and the divergence that the projection leaves.

use halocline::runtime::Device;
use halocline_runtime::AXES;
use halocline_tests::{distance, finish, largest, start, values};

use crate::order::error;

const BOX: &str = r#"
    domain.x = { min = 0, max = 1, cells = 21 }
    domain.y = { min = 0, max = 1.5, cells = 10 }
    domain.z = { min = 0, max = 1, cells = 17 }
    boundary = { x = "periodic", y = "periodic", z = "periodic" }
    fluid.viscosity = 0.01
    initial.velocity = ["sin(977*x*y + z)", "cos(631*y*z + x)", "sin(811*z*x - y)"]
    time = { dt = 0.005, steps = 3 }
"#;

/// Every pair of conditions that an axis can have. The inflow blows in as much as it sucks out.
fn pairs(axis: usize, dims: usize) -> Vec<[String; 2]> {
    let mut velocity = ["0.3", "\"0.2*t\"", "-0.1"].map(String::from);
    velocity[axis] = format!("\"(1 + t)*sin({})\"", if axis == 0 { "2*pi*y/1.5" } else { "2*pi*x + 1" });
    let inflow = format!("{{ type = \"inflow\", velocity = [{}] }}", velocity[..dims].join(", "));
    let sides = ["wall", "slip", &inflow, "outflow", "{ type = \"pressure\", value = \"sin(x + 2*y + t)\" }"];
    let bounded = sides.into_iter().flat_map(|min| sides.map(|max| [min, max].map(String::from)));
    bounded.chain([["periodic"; 2].map(String::from)]).collect()
}

fn assert_projected(case: &str, pairs: &[&[String; 2]], settings: &[&str], round_off: f64) {
    let sides = pairs.iter().zip(AXES).flat_map(|([min, max], axis)| {
        [format!("boundary.{axis}_min={min}"), format!("boundary.{axis}_max={max}")]
    });
    let sides: Vec<String> = sides.collect();
    let settings = [settings, &sides.iter().map(String::as_str).collect::<Vec<_>>()].concat();
    let measures = finish(case, &settings).measures();
    assert!(
        measures.kinetic_energy > 0.05 && measures.max_divergence < round_off,
        "{measures:?} with {settings:?}"
    );
}

const STRETCHED: [&str; 3] = [
    "domain.x.tanh=2",
    "domain.y={ min = 0, max = 1.5, core = [0.2, 0.6], spacing = 0.1, growth = 1.3 }",
    "domain.z.tanh=1",
];

#[test]
fn noise_is_projected_to_round_off_between_any_four_sides() {
    const SQUARE: &str = r#"
        domain = { x = { min = 0, max = 1, cells = 9 }, y = { min = 0, max = 1.5, cells = 10 } }
        fluid.viscosity = 0.01
        initial.velocity = ["sin(977*x*y + 1)", "cos(631*y*y + 499*x)"]
        time = { dt = 0.005, steps = 1 }
    "#;
    for (x, y) in pairs(0, 2).iter().flat_map(|x| pairs(1, 2).into_iter().map(move |y| (x, y))) {
        assert_projected(SQUARE, &[x, &y], &[], 1e-13);
        assert_projected(SQUARE, &[x, &y], &STRETCHED[..2], 1e-13);
    }
}

#[test]
fn noise_is_projected_to_round_off_between_any_sides_in_3d() {
    let [x, y, z] = [0, 1, 2].map(|axis| pairs(axis, 3));
    for n in 0..x.len() {
        let pairs = [&x[n], &y[(3 * n + 1) % y.len()], &z[(7 * n + 2) % z.len()]];
        assert_projected(BOX, &pairs, &["scheme.diffusion=explicit"], 1e-13);
        assert_projected(BOX, &pairs, &STRETCHED, 1e-13);
        assert_projected(BOX, &pairs, &["scheme.precision=f32", STRETCHED[n % 3]], 1e-4);
        assert_projected(
            BOX,
            &pairs,
            &["solver.method=multigrid", "solver.tolerance=1e-14", STRETCHED[n % 3]],
            1e-12,
        );
    }
}

const PLANE: &str = r#"
    domain.x = { min = 0, max = 8, cells = 64 }
    domain.y = { min = -2, max = 2, cells = 32 }
    boundary = { x_min = { type = "inflow", velocity = [1, 0] }, x_max = "outflow", y = "periodic" }
    fluid.viscosity = 0.005
    initial.velocity = ["1 - 2*y*exp(-4*((x - 5)^2 + y^2))", "2*(x - 5)*exp(-4*((x - 5)^2 + y^2))"]
    time = { cfl = 0.8, end = 10 }
"#;

#[test]
fn a_vortex_leaves_through_an_outflow_and_the_flux_balances() {
    let flow = finish(PLANE, &[]);
    let flux = |face: usize| {
        flow.velocity()[0].view().slice(0, face..face + 1).to_vec().unwrap().iter().sum::<f64>()
    };
    assert!((flux(0) - 32.0).abs() < 1e-13 && (flux(64) - 32.0).abs() < 1e-13);
    let left = error(&flow, |_| [1.0, 0.0, 0.0]);
    assert!(left < 0.02, "{left} is left of a swirl of 0.43");
}

#[test]
fn an_outflow_works_the_same_in_both_directions() {
    let forward = finish(PLANE, &["time.end=3.5"]);
    let mirrored =
        r#"initial.velocity=["-1 + 2*y*exp(-4*((x - 3)^2 + y^2))", "2*(3 - x)*exp(-4*((x - 3)^2 + y^2))"]"#;
    let sides = ["boundary.x_min=outflow", r#"boundary.x_max={ type = "inflow", velocity = [-1, 0] }"#];
    let backward = finish(PLANE, &["time.end=3.5", mirrored, sides[0], sides[1]]);
    let u = values(&backward.velocity()[..1]);
    let u: Vec<f64> = u.chunks(65).flat_map(|row| row.iter().rev().map(|u| -u)).collect();
    assert!(distance(&values(&forward.velocity()[..1]), &u) < 1e-12);
}

#[test]
fn prescribed_fluxes_must_balance() {
    let outlet = |speed: &str| format!("boundary.x_max={{ type = \"inflow\", velocity = [{speed}, 0] }}");
    let device = Device::cpu(1).unwrap();
    let message = start(PLANE, &[&outlet("0.75")], &device).err().unwrap().to_string();
    assert!(message.contains("the net inflow is 1 (4 through x_min, -3 through x_max)"), "{message}");
    assert!(finish(PLANE, &[&outlet("1"), "time.steps=3"]).measures().max_divergence < 1e-13);
    let message = start(PLANE, &[&outlet("\"1 + t\"")], &device).unwrap().step().unwrap_err().to_string();
    assert!(message.contains("do not balance at t = 0.0"), "{message}");
}

#[test]
fn couette_and_half_channel_flows_are_steady_solutions() {
    let settle = [
        "fluid.viscosity=1",
        "domain.x.cells=2",
        "domain.y.cells=8",
        "time.dt=0.1",
        "time.end=200",
        "boundary.x=periodic",
    ];
    let walls = ["boundary.y_min=wall", r#"boundary.y_max={ type = "wall", velocity = [4, 0] }"#];
    assert!(error(&finish(PLANE, &[&settle[..], &walls].concat()), |[_, y, _]| [y + 2.0, 0.0, 0.0]) < 1e-10);
    // A mirrored ghost puts a parabola off by f h² / 8ν.
    let half = finish(
        PLANE,
        &[&settle[..], &["boundary.y_min=slip", "boundary.y_max=wall", "fluid.force=[1, 0]"]].concat(),
    );
    assert!(error(&half, |[_, y, _]| [(16.0 - (y + 2.0).powi(2)) / 2.0 + 0.25 / 8.0, 0.0, 0.0]) < 1e-10);
}

#[test]
fn a_single_precision_channel_has_the_pressure_of_a_double_one() {
    let pressure = |precision| {
        finish(BOX, &["boundary.z=wall", precision]).kinematic_pressure().view().to_vec().unwrap()
    };
    let (single, double) = (pressure("scheme.precision=f32"), pressure("scheme.precision=f64"));
    assert!(distance(&single, &double) < 1e-4 * largest(double.iter().copied()));
}

#[test]
fn expressions_that_are_not_finite_are_named_with_the_place() {
    let message = |setting| start(PLANE, &[setting], &Device::cpu(1).unwrap()).err().unwrap().to_string();
    assert_eq!(message(r#"initial.velocity=["1/x", 0]"#), "initial.velocity is inf at (0, -1.938), t = 0");
    assert!(message(r#"fluid.force=[0, "sqrt(y)"]"#).starts_with("fluid.force is NaN at (0.0625, -2)"));
    assert!(
        message(r#"boundary.x_min.velocity=[1, "1/y"]"#)
            .starts_with("boundary.x_min.velocity is inf at (0, 0)")
    );
}

#[test]
fn single_precision_fluxes_balance_over_a_large_side() {
    let inflow = r#"boundary.x_min={ type = "inflow", velocity = [0.7, 0, 0] }"#;
    let large = [
        "scheme.precision=f32",
        "domain.x.cells=3",
        "domain.y.cells=90",
        "domain.z.cells=90",
        "time.dt=0.001",
        inflow,
    ];
    for outlet in ["outflow", r#"{ type = "inflow", velocity = ["0.7 + 0.3*sin(2*pi*z)", 0, 0] }"#] {
        let flow = finish(BOX, &[&large[..], &[&format!("boundary.x_max={outlet}")]].concat());
        let leaving: f64 = flow.velocity()[0].view().slice(0, 3..4).to_vec().unwrap().iter().sum();
        assert!((leaving / 8100.0 - 0.7).abs() < 3e-7, "{leaving}");
    }
}

const PIPE: &str = r#"
    domain = { x = { min = 0, max = 2, cells = 7, tanh = 1 }, y = { min = 0, max = 1, cells = 8 } }
    boundary = { x_min = { type = "pressure", value = 13 }, x_max = { type = "pressure", value = 1 }, y = "wall" }
    fluid = { viscosity = 1, density = 3 }
    time = { cfl = 0.1, end = 4 }
"#;

#[test]
fn a_difference_in_pressure_drives_poiseuille_flow() {
    for diffusion in ["scheme.diffusion=implicit", "scheme.diffusion=explicit"] {
        let flow = finish(PIPE, &[diffusion]);
        assert!(error(&flow, |[_, y, _]| [y * (1.0 - y) + 1.0 / 256.0, 0.0, 0.0]) < 1e-9);
        let (axis, pressure) =
            (&flow.block().grid().axes()[0], flow.kinematic_pressure().view().to_vec().unwrap());
        assert!(
            largest((0..7).map(|i| 3.0 * pressure[i] - (13.0 - 6.0 * axis.coordinate(i as f64 + 0.5))))
                < 1e-8
        );
    }
}

#[test]
fn a_pressure_that_changes_accelerates_a_slug_and_limits_the_first_step() {
    let settings = ["boundary.y=slip", "boundary.x_min.value=1 + 12*t", "fluid.viscosity=0", "time.end=1"];
    let flow = finish(PIPE, &settings);
    assert!(error(&flow, |_| [1.0, 0.0, 0.0]) < 1e-12);
    // It covers a third of a unit, which is 1.3 of its narrowest cells.
    assert!(flow.steps() >= 13);
}

#[test]
fn profiles_that_balance_need_not_do_so_at_their_samples() {
    let inflow = |side: &str, speed: &str| {
        format!("boundary.x_{side}={{ type = \"inflow\", velocity = [\"{speed}\", 0] }}")
    };
    let run = |outlet| {
        halocline_tests::finish_on(
            PIPE,
            &[&inflow("min", "6*y*(1 - y)*(1 + t)"), &inflow("max", outlet), "time.steps=3"],
            &Device::cpu(1).unwrap(),
        )
    };
    assert!(run("1 + t").unwrap().measures().max_divergence < 1e-13);
    let message = run("1.002*(1 + t)").err().unwrap().to_string();
    assert!(message.contains("do not balance at t = 0:"), "{message}");
}

#[test]
fn an_outflow_opens_from_rest_beside_a_side_at_a_given_pressure() {
    let sides =
        [r#"boundary={ x_min = { type = "inflow", velocity = [1, 0] }, x_max = "outflow", y = "pressure" }"#];
    let flow = finish(PIPE, &[sides[0], "fluid.viscosity=0.05", "time.cfl=0.8", "time.end=60"]);
    assert!(error(&flow, |_| [1.0, 0.0, 0.0]) < 1e-6);
}

#[test]
fn a_side_at_a_given_pressure_is_stable_with_any_implicit_viscosity() {
    let inflow = r#"boundary.x_min={ type = "inflow", velocity = ["6*y*(1 - y)", 0] }"#;
    for (viscosity, stretching) in
        [(1, "domain.x.cells=32"), (30, "domain.y.cells=64"), (1, "domain.x.tanh=4")]
    {
        let viscosity = format!("fluid.viscosity={viscosity}");
        let settings = [inflow, &viscosity, stretching, "time.dt=0.002", "time.steps=600"];
        let flow = finish(PIPE, &settings);
        assert!(error(&flow, |[_, y, _]| [6.0 * y * (1.0 - y), 0.0, 0.0]) < 0.02, "{settings:?}");
    }
}

#[test]
fn profiles_balance_with_jumps_and_cusps_and_where_the_flow_reverses() {
    for speeds in [["sin(pi*t)", "cos(pi*t-pi/2)"], ["(1-abs(2*y-1))^(1/7)*8/7", "1"], ["y<0.3?1:0", "0.3"]] {
        let [min, max] = [0, 1].map(|side| {
            format!(
                "boundary.x_{}={{ type = \"inflow\", velocity = [\"{}\", 0] }}",
                ["min", "max"][side],
                speeds[side]
            )
        });
        assert!(
            finish(PIPE, &[&min, &max, "time.dt=0.02", "time.end=1.1"]).measures().max_divergence < 1e-12
        );
    }
}
