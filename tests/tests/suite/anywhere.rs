//! Bodies among stretched cells, across block interfaces and through the sides.

use halocline::Flow;
use halocline::runtime::Device;
use halocline_tests::{distance, finish, largest, start};

use crate::workspace::Workspace;

pub const METHODS: [&str; 5] = [
    "immersed.method=direct",
    "immersed.method=ghost-cell",
    "immersed.method=hybrid-external",
    "immersed.method=hybrid-embedded",
    "immersed.method=fadlun",
];
const LATTICE: &str = "scheme.method=lattice-boltzmann";

/// Three grids for the same channel.
pub const UNIFORM: &str =
    "domain = { x = { min = -2, max = 4, cells = 96 }, y = { min = -2, max = 2, cells = 64 } }";
/// The interfaces meet within the cylinder.
const BLOCKS: &str = r#"block = [
    { name = "a", x = { min = -2, max = 0.125, cells = 34 }, y = { min = -2, max = 2, cells = 64 } },
    { name = "b", x = { min = 0.125, max = 4, cells = 62 }, y = { min = -2, max = 0.25, cells = 36 } },
    { name = "c", x = { min = 0.125, max = 4, cells = 62 }, y = { min = 0.25, max = 2, cells = 28 } },
]"#;
/// Across the cylinder the cells grow from 0.05 to 0.07.
const STRETCHED: &str = r#"
    domain.x = { min = -2, max = 4, core = [-0.75, -0.5], spacing = 0.05, growth = 1.02 }
    domain.y = { min = -2, max = 2, core = [0.25, 0.5], spacing = 0.05, growth = 1.02 }"#;

pub fn channel(grid: &str) -> String {
    format!(
        r#"{grid}
        boundary = {{ x_min = {{ type = "inflow", velocity = [1, 0] }}, x_max = "outflow", y = "slip" }}
        fluid.viscosity = 0.05
        initial.velocity = [1, 0]
        time = {{ dt = 0.02, end = 1.5 }}
        body = [{{ name = "b", shape = {{ type = "circle", diameter = 1 }}, position = [0.013, 0.021] }}]"#
    )
}

/// Something of the body after every step.
pub fn record(case: &str, settings: &[&str], of: impl Fn(halocline::BodyState) -> f64) -> Vec<f64> {
    let mut flow = start(case, settings, &Device::cpu(1).unwrap()).unwrap();
    std::iter::from_fn(|| {
        (!flow.is_finished()).then(|| flow.step().map(|()| of(flow.body("b").unwrap())).unwrap())
    })
    .collect()
}

fn drag(flow: Flow) -> f64 {
    flow.body("b").unwrap().force[0]
}

#[test]
fn a_cylinder_has_the_same_drag_across_interfaces_and_among_stretched_cells() {
    for method in METHODS {
        let [whole, cut, stretched] =
            [UNIFORM, BLOCKS, STRETCHED].map(|grid| drag(finish(&channel(grid), &[method])));
        println!("{method}: {whole}, {:.1e} and {:.1e}", cut / whole - 1.0, stretched / whole - 1.0);
        assert!((cut / whole - 1.0).abs() < 1e-5 && (stretched / whole - 1.0).abs() < 0.02, "{method}");
    }
    let [whole, cut] = [UNIFORM, BLOCKS].map(|grid| drag(finish(&channel(grid), &[LATTICE, "time.cfl=0.5"])));
    assert!((cut / whole - 1.0).abs() < 1e-10);
}

#[test]
fn a_free_body_falls_through_an_interface_as_it_does_in_one_box() {
    let falling = [
        "boundary={ x = 'wall', y = 'wall' }",
        "initial.velocity=[0, 0]",
        "fluid.gravity=[4, 1]",
        "body.b.position=[-0.7, -0.2]",
        "body.b.free.density=3",
    ];
    for method in METHODS {
        let settings = [&falling[..], &[method]].concat();
        let [whole, cut] =
            [UNIFORM, BLOCKS].map(|grid| record(&channel(grid), &settings, |it| it.velocity[0]));
        assert!(0.02 * whole.iter().sum::<f64>() > 1.0, "{method}: it has not passed the interface");
        assert!(distance(&whole, &cut) < 1e-3, "{method}: {}", distance(&whole, &cut));
    }
}

#[test]
fn forcing_among_stretched_cells_keeps_force_and_torque() {
    // Nothing but the body acts on the fluid, until that moves at the walls.
    let case = r#"
        domain = { x = { min = -4, max = 4, cells = 80, tanh = 1, cluster = "min" }, y = { min = -4, max = 4, cells = 80, tanh = 1, cluster = "max" } }
        boundary = { x = "periodic", y = "periodic" }
        fluid.viscosity = 0.02
        time = { dt = 0.01, steps = 10 }
        body = [{ name = "b", shape = { type = "plate", size = [1.5, 0] }, position = ["0.3*t", "t"], rotation.angle = 0.4 }]
    "#;
    let spun = [
        "body.b.shape={ type = 'circle', diameter = 1.5 }",
        "body.b.position=[0, 0]",
        "body.b.rotation.angle=t",
        "fluid.viscosity=0.2",
        "time.steps=40",
    ];
    let (flow, given) = (finish(case, &[]), -0.01 * record(case, &[], |it| it.force[1]).iter().sum::<f64>());
    let ([x, y], mut gained) = ([0, 1].map(|a| &flow.block().grid().axes()[a]), 0.0);
    let add = |[i, j, _]: [usize; 3], v: f64| gained += v * x.width(i as f64 + 0.5) * y.width(j as f64);
    flow.velocity()[1].view().slice(1, 0..80).for_each(add).unwrap();
    assert!(given > 1.0 && (gained / given - 1.0).abs() < 1e-9, "{gained} and {given}");
    let torque = |settings: &[&str]| finish(case, &[&spun, settings].concat()).body("b").unwrap().torque[2];
    let uniform =
        torque(&["domain={ x = { min = -4, max = 4, cells = 80 }, y = { min = -4, max = 4, cells = 80 } }"]);
    assert!((torque(&[]) / uniform - 1.0).abs() < 0.03, "{} and {uniform}", torque(&[]));
}

#[test]
fn half_a_cylinder_on_a_plane_of_symmetry_bears_half_the_drag() {
    for method in METHODS.into_iter().chain([LATTICE]) {
        let settings = [
            method,
            "body.b.position=[0.013, 0]",
            "time.cfl=0.5",
            "domain.y={ min = 0, max = 2, cells = 32 }",
        ];
        let [whole, half] = [3, 4].map(|count| drag(finish(&channel(UNIFORM), &settings[..count])));
        assert!((2.0 * half / whole - 1.0).abs() < 0.01, "{method}: {whole} and {half}");
    }
}

#[test]
fn a_body_that_enters_and_leaves_with_the_stream_bears_no_load() {
    for method in METHODS.into_iter().chain([LATTICE]) {
        let settings =
            [method, "body.b.position=['t - 2.7', 0.1]", "time={ cfl = 0.5, end = 7.5 }", "grid.refine=0.5"];
        let most = largest(record(&channel(UNIFORM), &settings, |it| it.force[0]));
        assert!(most < 1e-9, "{method}: {most}");
    }
}

#[test]
fn a_free_body_is_carried_out_and_then_feels_nothing() {
    for method in METHODS.into_iter().chain([LATTICE]) {
        let settings =
            [method, "body.b.position=[2.8, 0]", "body.b.free.density=2", "time={ cfl = 0.5, end = 4 }"];
        let (flow, speeds) =
            (finish(&channel(UNIFORM), &settings), record(&channel(UNIFORM), &settings, |it| it.velocity[0]));
        let body = flow.body("b").unwrap();
        assert!(body.position[0] > 5.0 && body.force == [0.0; 3], "{method}: {body:?}");
        assert!((0.7..0.9).contains(&largest(speeds)) && body.velocity[0] > 0.7, "{method}: {body:?}");
        assert!(method == LATTICE || flow.measures().max_divergence < 1e-10, "{method}");
    }
}

#[test]
fn a_deforming_body_leaves_no_solid_cells_behind_at_an_outflow() {
    let leaving = [
        METHODS[1],
        "body.b.position=['2.8 + 0.7*t', 0]",
        "body.b.deform=['x', 'y + 0.02*sin(t)']",
        "time.end=4",
    ];
    let mut flow = start(&channel(UNIFORM), &leaving, &Device::cpu(1).unwrap()).unwrap();
    while !flow.is_finished() {
        flow.step().unwrap();
        assert!(flow.measures().max_divergence < 1e-10, "{:?} at t = {}", flow.measures(), flow.time());
    }
    assert_eq!(flow.body("b").unwrap().force, [0.0; 3]);
}

#[test]
fn a_body_that_comes_through_a_wall_displaces_its_volume() {
    // The box is 1 wide and rises at 0.5.
    let piston =
        "body.b={ name = 'b', shape = { type = 'box', size = [1, 2] }, position = [0.01, '-3.2 + 0.5*t'] }";
    for method in METHODS {
        let flow = finish(&channel(UNIFORM), &[method, piston, "boundary.y=wall"]);
        let outflow = flow.velocity()[0].view().slice(0, 96..97).to_vec().unwrap().iter().sum::<f64>() / 16.0;
        assert!((outflow - 4.5).abs() < 0.04, "{method}: {outflow}");
    }
}

/// A hot foil that deforms across an interface, a hot plate through a side, and a heated free body that leaves.
const EVERYTHING: &str = r#"
    block = [
        { name = "l", x = { min = -2, max = 0.125, cells = 26 }, y = { min = -2, max = 2, cells = 48, tanh = 0.5 } },
        { name = "r", x = { min = 0.125, max = 4, cells = 40, tanh = 0.6, cluster = "min" }, y = { min = -2, max = 2, cells = 48, tanh = 0.5 } },
    ]
    boundary = { x_min = { type = "inflow", velocity = [1, 0] }, x_max = "outflow", y = "slip" }
    fluid.viscosity = 0.05
    scalar = [{ name = "T", diffusivity = 0.05, buoyancy = [0, 0.3], boundary.x_min.value = 0 }]
    initial.velocity = [1, 0]
    time = { cfl = 0.6, steps = 14 }
    surface = [{ name = "gate", body = "p" }]
    body = [
        { name = "b", shape = { type = "naca", digits = "0015", chord = 1.5 }, position = ["t - 0.6", 0.02], deform = ["x", "y + 0.1*x*sin(4*t)"], scalars.T.value = "1 + t*x" },
        { name = "p", shape = { type = "plate", size = [0, 1.5] }, position = [1.7, -1.7], scalars.T.value = 2 },
        { name = "f", shape = { type = "circle", diameter = 0.8 }, position = [3.7, 1], free.density = 3, scalars.T.gradient = 1 },
    ]
"#;

#[test]
fn everything_at_once_resumes_to_the_bit_and_is_the_same_on_three_ranks_and_the_simulator() {
    let here = Workspace::new();
    std::fs::write(here.path("case.toml"), EVERYTHING).unwrap();
    let cut = "ghost-cell --set immersed.cut_cells=true";
    here.fails(&format!("check case.toml --set immersed.method={cut}"), 2, "hybrid-embedded");
    let thick =
        r#"--set body.b.shape={type="circle",diameter=1} --set body.p.shape={type="box",size=[0.6,1.5]}"#;
    for method in ["direct", "hybrid-embedded", &format!("{cut} {thick}")] {
        let case = format!("case.toml --set immersed.method={method}");
        let run = |words: &str| here.succeeds(&format!("run {case} --threads 1 {words}"));
        run("--out whole --overwrite");
        run("--out halves --overwrite --set time.steps=10");
        run("--out halves --resume");
        let halves = here.results("halves");
        here.results("whole")
            .iter()
            .for_each(|(name, values)| assert!(*values == halves[name], "{name} of {case}"));
        #[cfg(feature = "mpi")]
        crate::ranks::assert_ranks_agree_in(&here, &case, &[3], 1e-7);
        run("--out cpu --overwrite --set time.steps=1");
        run("--out sim --overwrite --set time.steps=1 --backend cuda-sim");
        let simulated = here.results("sim");
        for (name, values) in here.results("cpu") {
            assert!(
                distance(&values, &simulated[&name]) < 1e-7 * largest(values.clone()).max(1.0),
                "{name} of {case}"
            );
        }
    }
}
