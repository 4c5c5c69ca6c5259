//! Flows on stretched grids.

use halocline::runtime::Device;
use halocline_tests::{distance, finish, start, values};

use crate::order::{TAYLOR_GREEN, error};

pub const BOX: &str = r#"
    domain.x = { min = 0, max = 1, cells = 12, tanh = 3, cluster = "min" }
    domain.y = { min = 0, max = 1.5, cells = 10, tanh = 3 }
    domain.z = { faces = [0, 0.1, 0.15, 0.4, 0.5, 0.55, 0.8, 1] }
    boundary = { x = "slip", y = "periodic", z = "wall" }
    fluid.viscosity = 0.01
    initial.velocity = ["sin(977*x*y + z)", "cos(631*y*z + x)", "sin(811*z*x - y)"]
    time = { dt = 0.002, steps = 3 }
"#;

#[test]
fn advection_keeps_the_energy_of_noise_but_for_the_error_in_time() {
    for advection in ["central2", "skew", "central4"] {
        let loss = |steps: u32| {
            let settings = [
                &format!("scheme.advection={advection}"),
                "fluid.viscosity=0",
                "boundary.z=periodic",
                "boundary.x=periodic",
            ];
            let mut flow = start(
                BOX,
                &[&settings[..], &[&format!("time.dt={}", 0.02 / f64::from(steps))]].concat(),
                &Device::cpu(1).unwrap(),
            )
            .unwrap();
            // The first step takes out the divergence, and its energy.
            flow.step().unwrap();
            let before = flow.measures().kinetic_energy;
            (0..steps).for_each(|_| flow.step().unwrap());
            (1.0 - flow.measures().kinetic_energy / before).abs()
        };
        let (coarse, fine) = (loss(20), loss(80));
        assert!(fine < 1e-8 && coarse > 40.0 * fine, "{advection}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn every_scheme_is_second_order_and_keeps_a_uniform_stream() {
    for advection in ["central2", "skew", "central4", "quick", "weno5"] {
        let scheme = format!("scheme.advection={advection}");
        let stream = finish(
            BOX,
            &[&scheme, "boundary.x=periodic", "boundary.z=periodic", "initial.velocity=[1, -2, 3]"],
        );
        assert!(error(&stream, |_| [1.0, -2.0, 3.0]) < 1e-13, "{advection}");

        let [coarse, fine] = [2, 4].map(|refine| {
            let flow = finish(
                TAYLOR_GREEN,
                &[&scheme, "domain.x.tanh=2", "domain.y.tanh=1.5", &format!("grid.refine={refine}")],
            );
            let decay = (-0.1_f64).exp();
            error(&flow, |[x, y, _]| {
                let (x, y) = (x - 0.5, y - 0.25);
                [1.0 + decay * x.sin() * y.cos(), 0.5 - decay * x.cos() * y.sin(), 0.0]
            })
        });
        assert!((coarse / fine).log2() > 1.85, "{advection}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn a_scalar_is_conserved_and_takes_up_what_its_sides_let_in() {
    let scalar =
        r#"scalar=[{ name = "c", diffusivity = 0.3, initial = "x*y + z", boundary.x_min.gradient = 2 }]"#;
    let integral = |steps: &str| {
        let flow = finish(BOX, &[scalar, steps]);
        halocline_flow::kernels::statistics::measure_scalar(flow.block(), flow.scalar("c").unwrap())
            .unwrap()
            .total
    };
    assert!((integral("time.steps=6") - integral("time.steps=1") - 0.01 * 0.3 * 2.0 * 1.5).abs() < 1e-14);
}

const ROD: &str = r#"
    domain.x = { min = -2, max = 4, cells = 60 }
    domain.y = { min = -2, max = 2, cells = 40 }
    boundary = { x_min = { type = "inflow", velocity = [1, 0] }, x_max = "outflow", y = "slip" }
    fluid.viscosity = 0.05
    initial.velocity = [1, 0]
    time = { dt = 0.02, end = 2 }
    body = [{ name = "rod", shape = { type = "circle", diameter = 1 }, position = [0, "t/10"] }]
"#;
const CORES: [&str; 2] = [
    "domain.x={ min = -2, max = 4, core = [-1, 1.5], spacing = 0.1, growth = 1.1 }",
    "domain.y={ min = -2, max = 2, core = [-1, 1], spacing = 0.1, growth = 1.1 }",
];

#[test]
fn a_body_in_the_even_core_feels_the_force_of_an_even_grid() {
    let force = |settings: &[&str]| finish(ROD, settings).body("rod").unwrap().force;
    assert!(distance(&force(&[]), &force(&CORES)) < 0.005 * force(&[])[0]);
}

#[test]
fn a_body_passes_from_the_even_core_into_stretched_cells() {
    // It ends half a diameter from the side, among cells that are up to twice as wide.
    let rising = ["time={ dt = 0.005, end = 4 }", "body.rod.position=[0, 't/4']", "grid.refine=4"];
    let (even, flow) = (finish(ROD, &rising), finish(ROD, &[&rising[..], &CORES].concat()));
    let [even, stretched] = [&even, &flow].map(|flow| flow.body("rod").unwrap().force);
    assert!(distance(&even, &stretched) < 0.03 * even[0], "{even:?} and {stretched:?}");
    assert!(values(flow.velocity()).iter().all(|value| value.is_finite()));
}
