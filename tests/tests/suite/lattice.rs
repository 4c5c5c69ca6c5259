//! Lattice Boltzmann: the fluid and its sides.

use halocline::runtime::Device;
use halocline::{Flow, Measures};
use halocline_tests::{distance, finish, largest, start, values};

const VORTEX: &str = include_str!("../../../cases/gallery/vortex-2d.toml");
pub const LATTICE: &str = "scheme.method=lattice-boltzmann";
const COLLISIONS: [&str; 2] = ["scheme.collision=bgk", "scheme.collision=trt"];

const CHANNEL: &str = r#"
    domain = { x = { min = 0, max = 1, cells = 8 }, y = { min = 0, max = 1, cells = 8 } }
    boundary = { x = "periodic", y = "wall" }
    fluid = { viscosity = 0.5, density = 3 }
    time = { end = 6, dt = 0.002 }
    scheme.method = "lattice-boltzmann"
"#;

/// The largest difference of the velocity from a formula.
pub fn error(flow: &Flow, exact: impl Fn([f64; 3]) -> [f64; 3]) -> f64 {
    let mut errors = Vec::new();
    for state in flow.states() {
        for (i, component) in state.velocity.iter().enumerate() {
            let centre = |index: [usize; 3]| state.block.grid().point(index.map(|n| n as f64 + 0.5));
            component.view().for_each(|index, value| errors.push(value - exact(centre(index))[i])).unwrap();
        }
    }
    largest(errors)
}

/// The order between a grid and one twice as fine, with a step four times as short.
fn order(case: &str, settings: &[&str], [refine, dt]: [f64; 2], error: impl Fn(&Flow) -> f64) -> f64 {
    let [coarse, fine] = [1.0, 2.0].map(|by| {
        let own = [format!("grid.refine={}", refine * by), format!("time.dt={}", dt / by / by)];
        error(&finish(case, &[settings, &[LATTICE, &own[0], &own[1]]].concat()))
    });
    assert!(fine < 0.02, "{settings:?}: {fine}");
    (coarse / fine).log2()
}

fn poiseuille([_, y, _]: [f64; 3]) -> [f64; 3] {
    [4.0 * y * (1.0 - y), 0.0, 0.0]
}

fn mean_pressure(flow: &Flow) -> f64 {
    let all: Vec<f64> =
        flow.states().flat_map(|state| state.kinematic_pressure.view().to_vec().unwrap()).collect();
    all.iter().sum::<f64>() / all.len() as f64
}

#[test]
fn a_decaying_vortex_in_a_stream_is_second_order() {
    let exact = |[x, y, _]: [f64; 3]| {
        let decay = (-0.2_f64).exp();
        [1.0 + (x - 1.0).sin() * y.cos() * decay, -(x - 1.0).cos() * y.sin() * decay, 0.0]
    };
    for collision in COLLISIONS {
        let order = order(VORTEX, &[collision], [2.0, 0.01], |flow| error(flow, exact));
        assert!((order - 2.0).abs() < 0.15, "{collision}: {order}");
    }
}

#[test]
fn a_beltrami_flow_decays_at_second_order_in_3d() {
    let case = r#"
        domain = { x = { min = 0, max = "2*pi", cells = 12 }, y = { min = 0, max = "2*pi", cells = 12 }, z = { min = 0, max = "2*pi", cells = 12 } }
        boundary = { x = "periodic", y = "periodic", z = "periodic" }
        fluid.viscosity = 0.5
        initial.velocity = ["sin(z) + cos(y)/2", "sin(x)/3 + cos(z)", "sin(y)/2 + cos(x)/3"]
        time.end = 1"#;
    let exact = |[x, y, z]: [f64; 3]| {
        [z.sin() + y.cos() / 2.0, x.sin() / 3.0 + z.cos(), y.sin() / 2.0 + x.cos() / 3.0]
            .map(|it| it * (-0.5_f64).exp())
    };
    let order = order(case, &[], [1.0, 0.04], |flow| error(flow, exact));
    assert!((order - 2.0).abs() < 0.2, "{order}");
}

#[test]
fn poiseuille_flow_is_second_order_however_it_is_driven() {
    let inflow = "boundary.x_min={ type = 'inflow', velocity = ['4*y*(1 - y)', 0] }";
    let ways: [&[&str]; 4] = [
        &["fluid.force=[4, 0]"],
        &["fluid.force=['4 + 0*y', 0]"],
        &[inflow, "boundary.x_max=outflow"],
        &[
            "boundary.x_min={ type = 'pressure', value = 100012 }",
            "boundary.x_max={ type = 'pressure', value = 100000 }",
        ],
    ];
    for settings in ways {
        let order = order(CHANNEL, settings, [2.0, 0.0005], |flow| error(flow, poiseuille));
        assert!((order - 2.0).abs() < 0.25, "{settings:?}: {order}");
    }
    // The pressure falls to zero at an outflow.
    let pressure = mean_pressure(&finish(
        CHANNEL,
        &[inflow, "boundary.x_max=outflow", "grid.refine=2", "time.dt=0.0005"],
    ));
    assert!((pressure - 2.0).abs() < 0.05, "{pressure}");
}

#[test]
fn two_relaxation_times_put_the_walls_of_a_channel_in_their_exact_place() {
    for dt in ["time.dt=0.002", "time.dt=0.01"] {
        let [bgk, trt] = COLLISIONS
            .map(|collision| error(&finish(CHANNEL, &["fluid.force=[4, 0]", collision, dt]), poiseuille));
        assert!(trt < 1e-9 && bgk > 1e-3, "{bgk} {trt}");
    }
}

#[test]
fn walls_slide_and_slip_sides_mirror() {
    let sheared = finish(
        CHANNEL,
        &[
            "domain.z={ min = 0, max = 0.375, cells = 3 }",
            "boundary.z=slip",
            "boundary.y_max={ type = 'wall', velocity = [1, 0, 0] }",
        ],
    );
    assert!(error(&sheared, |[_, y, _]| [y, 0.0, 0.0]) < 1e-10);
    let cell = [
        "initial.velocity=['sin(pi*x)*cos(pi*y)', '-cos(pi*x)*sin(pi*y)']",
        "boundary={ x = 'slip', y = 'slip' }",
        "time.end=0.1",
    ];
    let decay = (-std::f64::consts::PI.powi(2) * 0.1).exp();
    let exact = |point: [f64; 3]| {
        let [(sin_x, cos_x), (sin_y, cos_y), _] = point.map(|it| (std::f64::consts::PI * it).sin_cos());
        [decay * sin_x * cos_y, -decay * cos_x * sin_y, 0.0]
    };
    assert!(order(CHANNEL, &cell, [2.0, 0.001], |flow| error(flow, exact)) > 1.8);
}

const BLOCKS: &str = r#"
    block = [
        { name = "corner", x = { min = 0, max = 1, cells = 8 }, y = { min = 0, max = 1, cells = 8 }, z = { min = 0, max = 0.5, cells = 4 } },
        { name = "foot", x = { min = 1, max = 2, cells = 8 }, y = { min = 0, max = 1, cells = 8 }, z = { min = 0, max = 0.5, cells = 4 } },
        { name = "leg", x = { min = 0, max = 1, cells = 8 }, y = { min = 1, max = 2, cells = 8 }, z = { min = 0, max = 0.5, cells = 4 } },
    ]
    boundary = { x = "wall", y = "slip", y_min = { type = "wall", velocity = ["x*(1 + t)", 0, "x"] }, z = "periodic" }
    fluid.viscosity = 0.05
    initial.velocity = ["sin(3*x)*cos(2*y)/2", "x*y/4", 0.1]
    time = { steps = 300, dt = 0.004 }
    scheme.method = "lattice-boltzmann"
"#;

#[test]
fn mass_is_conserved_to_round_off() {
    let lid = "boundary.y_max={ type = 'wall', velocity = ['1 + x', 0] }";
    let through = [
        "boundary.x_min={ type = 'inflow', velocity = ['6*y*(1 - y)', 0] }",
        "boundary.x_max={ type = 'inflow', velocity = [1, 0] }",
    ];
    let disc =
        "body=[{ name = 'disc', shape = { type = 'circle', diameter = 0.4 }, position = ['t/2', 0.5] }]";
    let cases: [(&str, &[&str]); 5] = [
        (CHANNEL, &[lid, "boundary.x=wall"]),
        (CHANNEL, &through),
        (CHANNEL, &[disc, "fluid.force=[1, 'x']"]),
        (BLOCKS, &[]),
        (BLOCKS, &["boundary.x=slip", "boundary.z=wall"]),
    ];
    for (case, settings) in cases {
        for (precision, round_off) in [("scheme.precision=f64", 1e-15), ("scheme.precision=f32", 1e-6)] {
            let mut flow = start(case, &[settings, &[precision]].concat(), &Device::cpu(1).unwrap()).unwrap();
            let before = mean_pressure(&flow);
            flow.advance(301).unwrap();
            // The pressure is the density in units of c², which is about a thousand.
            let gained = (mean_pressure(&flow) - before) / 1e3;
            assert!(
                gained.abs() < round_off && flow.measures().kinetic_energy > 1e-3,
                "{settings:?}: {gained}"
            );
        }
    }
}

#[test]
fn a_box_cut_into_blocks_gives_the_flow_of_the_box() {
    let block = |name: &str, x: usize, y: usize| {
        format!(
            "{{ name = '{name}', x = {{ min = '{x}/2', max = '({x} + 1)/2', cells = 4 }}, y = {{ min = '{y}/2', max = '({y} + 1)/2', cells = 4 }} }}"
        )
    };
    let cut = format!(
        "block = [{}, {}, {}, {}]\n{}",
        block("a", 0, 0),
        block("b", 1, 0),
        block("c", 0, 1),
        block("d", 1, 1),
        CHANNEL.split_once("} }").unwrap().1
    );
    let settings = [
        "boundary={ x_min = { type = 'inflow', velocity = [1, 0.5] }, x_max = 'outflow', y_min = 'slip', y_max = 'wall' }",
        "time.end=0.2",
        "solver.tolerance=1e-14",
    ];
    let (whole, cut) = (finish(CHANNEL, &settings), finish(&cut, &settings));
    let u = values(whole.velocity());
    assert!(
        error(&cut, |[x, y, _]| [0, 64, 0]
            .map(|first| u[first + 8 * (8.0 * y) as usize + (8.0 * x) as usize]))
            < 1e-12
    );
}

#[test]
fn a_start_makes_no_sound_and_that_of_a_sudden_inflow_leaves_through_the_outflow() {
    let settings = [
        "boundary={ x_min = { type = 'inflow', velocity = [1, 0] }, x_max = 'outflow', y = 'periodic' }",
        "grid.refine=4",
        "fluid.viscosity=0.01",
        "time={ end = 0.5, dt = 0.001 }",
    ];
    assert!(
        (start(CHANNEL, &settings, &Device::cpu(1).unwrap()).unwrap().measures().kinetic_energy - 0.5).abs()
            < 0.01
    );
    let flow =
        finish(CHANNEL, &[&settings[..], &["boundary.x_min.velocity=['t > 0.01 ? 1 : 0', 0]"]].concat());
    assert!(error(&flow, |_| [1.0, 0.0, 0.0]) < 1e-3);
}

#[test]
fn a_nearly_inviscid_stream_leaves_quietly_by_any_outlet() {
    let settings = [
        "domain.z={ min = 0, max = 1, cells = 8 }",
        "boundary={ x_min = { type = 'inflow', velocity = [1, 0, 0] }, y = 'periodic', z = 'slip' }",
        "initial.velocity=['1 + sin(20*y)*cos(17*z)/100', 'sin(9*x + 23*z)/100', 0]",
        "fluid.viscosity=0.008",
        "time={ steps = 3000, dt = 0.006 }",
    ];
    for outlet in ["'outflow'", "'pressure'", "{ type = 'inflow', velocity = [1, 0, 0] }"] {
        let flow = finish(CHANNEL, &[&settings[..], &[&format!("boundary.x_max={outlet}")]].concat());
        assert!(error(&flow, |_| [1.0, 0.0, 0.0]) < 0.005, "{outlet}");
    }
}

#[test]
fn energy_and_divergence_are_those_of_the_velocity() {
    // Half a period of a standing sound wave.
    let settings = [LATTICE, "grid.refine=4", "initial.velocity=[0, 0]", "time={ steps = 55, dt = 0.01 }"];
    let mut flow = start(VORTEX, &settings, &Device::cpu(1).unwrap()).unwrap();
    flow.edit_velocity(|_, u| u[0].fill(|[x, ..]| x.sin() / 10.0)).and_then(|()| flow.finish()).unwrap();
    let (u, Measures { kinetic_energy, max_divergence, max_rate, .. }) =
        (values(&flow.velocity()[..1]), flow.measures());
    let h = flow.block().grid().spacing()[0];
    assert!((kinetic_energy * 2.0 * 4096.0 / u.iter().map(|u| u * u).sum::<f64>() - 1.0).abs() < 1e-12);
    assert!((max_rate * h / largest(u.clone()) - 1.0).abs() < 1e-12);
    assert!(
        (max_divergence / largest(u[..64].array_windows().map(|[a, _, c]| (c - a) / 2.0 / h)) - 1.0).abs()
            < 0.02
    );
}

#[test]
fn an_edited_velocity_is_taken_up() {
    let settings = [LATTICE, "time={ steps = 11, dt = 0.02 }"];
    let original = start(VORTEX, &settings, &Device::cpu(1).unwrap()).unwrap();
    let mut edited =
        start(VORTEX, &[&settings[..], &["initial.velocity=[0, 0]"]].concat(), &Device::cpu(1).unwrap())
            .unwrap();
    edited
        .edit_velocity(|_, u| {
            u.iter_mut()
                .zip(original.velocity().iter())
                .try_for_each(|(to, from)| to.view_mut().copy_from(&from.view().to_vec()?))
        })
        .unwrap();
    edited
        .edit_kinematic_pressure(|_, p| {
            p.view_mut().copy_from(&original.kinematic_pressure().view().to_vec()?)
        })
        .unwrap();
    assert!(edited.add_to_stage(|_| Ok(())).unwrap_err().to_string().contains("no stages"));
    edited.finish().unwrap();
    assert!(distance(&values(edited.velocity()), &values(finish(VORTEX, &settings).velocity())) < 1e-13);
}

#[test]
fn a_fluid_under_its_own_weight_starts_at_rest() {
    let case = r#"
        domain = { x = { min = 0, max = 1, cells = 16 }, y = { min = 0, max = 1, cells = 16 } }
        boundary = { x = "wall", y = "wall" }
        fluid = { viscosity = 0.05, force = [0, -10] }
        time = { dt = 0.002, steps = 30 }"#;
    let flow = finish(case, &[LATTICE]);
    let p = flow.kinematic_pressure().view().to_vec().unwrap();
    assert!(
        (p[0] - p[255] - 10.0 * 15.0 / 16.0).abs() < 0.1 && error(&flow, |_| [0.0; 3]) < 0.01,
        "{} {}",
        p[0],
        p[255]
    );
}
