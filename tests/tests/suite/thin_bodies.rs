//! Thin and deforming bodies under the sharp methods, sequences of meshes, and cut cells.

use std::f64::consts::PI;
use std::fs;

use halocline::runtime::Device;
use halocline_tests::{distance, finish, largest, start, values};

use crate::anywhere::{METHODS, UNIFORM, channel, record};
use crate::workspace::Workspace;

#[test]
fn a_membrane_holds_a_jump_in_pressure_and_lets_nothing_through() {
    // The slanted plate reaches through both walls, and the pressure drops by 3 from one end to the other.
    let settings = [
        METHODS[1],
        "boundary={ x_min = { type = 'pressure', value = 3 }, x_max = 'pressure', y = 'wall' }",
        "initial.velocity=[0, 0]",
        "body.b={ name = 'b', shape = { type = 'plate', size = [0, 4.4] }, position = [0.51, 0], rotation.angle = 0.3 }",
        "time.end=0.5",
    ];
    let flow = finish(&channel(UNIFORM), &settings);
    let (force, speed) = (flow.body("b").unwrap().force, largest(values(flow.velocity())));
    assert!(distance(&force[..2], &[12.0, 12.0 * 0.3_f64.tan()]) < 0.2 && speed < 1e-3, "{force:?} {speed}");
}

#[test]
fn the_load_on_a_plate_tends_to_that_of_direct_forcing() {
    let plate = "body.b={ name = 'b', shape = { type = 'plate', size = [1, 0] }, position = [0.013, 0.021], rotation.angle = -0.6 }";
    let force = |method: &str, refine: &str| {
        finish(&channel(UNIFORM), &[method, plate, refine, "time.cfl=0.8"]).body("b").unwrap().force
    };
    let (sharp, direct) = (force(METHODS[1], "grid.refine=2"), force(METHODS[0], "grid.refine=2"));
    assert!(distance(&sharp, &direct) < 0.06 * direct[0], "{sharp:?} and {direct:?}");
}

#[test]
fn the_flux_through_a_valve_is_the_volume_that_a_deforming_chamber_gains() {
    let here = Workspace::new();
    let case = r#"
        domain = { x = { min = -2, max = 2, cells = 64 }, y = { min = -3, max = 2, cells = 80 } }
        boundary = { x = "periodic", y = "periodic" }
        fluid.viscosity = 0.05
        time = { dt = 0.01, end = 0.5 }
        immersed.method = "ghost-cell"
        surface = [{ name = "valve", body = "valve" }]
        body = [
            { name = "wall", shape = { type = "ellipse", size = [2, 4] }, keep = "y < 0", deform = ["x", "y*(0.5 + t^2)"] },
            { name = "base", shape = { type = "plate", size = [2, 0] }, keep = "x < 0.3" },
            { name = "valve", shape = { type = "plate", size = [2, 0] }, keep = "x >= 0.3", active = "t < 0" },
        ]
    "#;
    fs::write(here.path("case.toml"), case).unwrap();
    here.succeeds("run case.toml --out o");
    // The half ellipse has the area π (0.5 + t²).
    let flux = here.last("o/surfaces/valve.csv", "flux");
    assert!((flux / -PI - 1.0).abs() < 0.01, "{flux}");
}

const ELLIPSE: &str = "body.b.shape={ type = 'ellipse', size = [1.2, 0.8] }";

#[test]
fn a_deformation_that_only_shifts_a_body_gives_the_load_of_the_rigid_motion() {
    for method in METHODS {
        let load = |motion: &str| record(&channel(UNIFORM), &[method, ELLIPSE, motion], |it| it.force[1]);
        let rigid = load("body.b.position=[0.013, '0.021 + 0.2*sin(3*t)']");
        let deformed = load("body.b.deform=['x', 'y + 0.2*sin(3*t)']");
        let apart: f64 = rigid.iter().zip(&deformed).skip(5).map(|(a, b)| (a - b).abs()).sum();
        assert!(apart < 0.02 * rigid[5..].iter().map(|it| it.abs()).sum::<f64>(), "{method}: {apart}");

        let mut flow = start(&channel(UNIFORM), &[method, ELLIPSE], &Device::cpu(1).unwrap()).unwrap();
        let law = |[x, y, z]: [f64; 3], t: f64| {
            [[x, y + 0.2 * (3.0 * t).sin(), z], [0.0, 0.6 * (3.0 * t).cos(), 0.0]]
        };
        flow.deform_body("b", law).and_then(|()| flow.finish()).unwrap();
        let (from_rust, last) = (flow.body("b").unwrap().force[1], deformed[deformed.len() - 1]);
        assert!((from_rust / last - 1.0).abs() < 0.01, "{method}: {from_rust} and {last}");
    }
}

#[test]
fn a_body_that_swells_under_a_sharp_method_drives_out_what_it_gains() {
    let flow = finish(
        &channel(UNIFORM),
        &[METHODS[1], "body.b.deform=['x*(1 + t/2)', 'y']", "boundary.x_max=pressure"],
    );
    let outflow = flow.velocity()[0].view().slice(0, 96..97).to_vec().unwrap().iter().sum::<f64>() / 16.0;
    assert!(((outflow - 4.0) / (PI / 8.0) - 1.0).abs() < 0.05, "{outflow}");
}

/// Writes sixteen octahedra that bob up and down in one unit of time, and a case for them.
fn sequence() -> Workspace {
    let here = Workspace::new();
    for frame in 0..16 {
        let lift = 0.1 * (PI * f64::from(frame) / 8.0).sin();
        let corners = [[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]];
        let vertices = corners
            .map(|it| it.map(|at| 0.7 * f64::from(at)))
            .map(|[x, y, z]| format!("v {x} {y} {}\n", z + lift));
        let faces = [1, 2, 3, 4].map(|n| format!("f {n} {next} 5\nf {next} {n} 6\n", next = n % 4 + 1));
        fs::write(here.path(&format!("{frame}.obj")), vertices.concat() + &faces.concat()).unwrap();
    }
    let paths = Vec::from_iter((0..16).map(|frame| format!("{frame}.obj")));
    let case = format!(
        r#"
        domain.x = {{ min = -1.5, max = 1.5, cells = 24 }}
        domain.y = {{ min = -1.5, max = 1.5, cells = 24 }}
        domain.z = {{ min = -1.5, max = 1.5, cells = 24 }}
        boundary = {{ x = "periodic", y = "periodic", z = "periodic" }}
        fluid.viscosity = 0.05
        time = {{ dt = 0.02, end = 1.2 }}
        body = [{{ name = "b", position = [0.01, 0.02, 0.03], shape = {{ type = "sequence", paths = {paths:?}, interval = 0.0625, period = 1 }} }}]"#
    );
    fs::write(here.path("case.toml"), case).unwrap();
    here
}

#[test]
fn a_sequence_of_meshes_moves_as_the_law_that_it_samples() {
    let here = sequence();
    let law =
        r#"--set body.b.shape={type="file",path="0.obj"} --set body.b.deform=["x","y","z+0.1*sin(2*pi*t)"]"#;
    for method in [METHODS[0], METHODS[1], "scheme.method=lattice-boltzmann --set time.dt=0.005"] {
        let [sampled, exact] = ["", law].map(|shape| {
            here.succeeds(&format!("run case.toml --out o --overwrite --set {method} {shape}"));
            here.last("o/bodies/b.csv", "fz")
        });
        assert!((sampled / exact - 1.0).abs() < 0.05, "{method}: {sampled} and {exact}");
    }
}

#[test]
fn a_sequence_that_does_not_fit_is_refused_by_name() {
    let here = sequence();
    let two = r#"check case.toml --set body.b.shape={type="sequence",paths=["0.obj","1.obj"]"#;
    here.fails(&format!("{two},interval=1}}"), 2, "covers t = 0 to 1, but the run goes from 0 to 1.2");
    here.fails(&format!("{two},times=[2,0]}}"), 2, "must be 2 increasing times");
    here.fails("check case.toml --set body.b.shape.period=0.9375", 2, "do not list the first file again");
    here.fails(r#"check case.toml --set body.b.deform=["x","y","z"]"#, 2, "keep one");
    let mesh = here.read("3.obj");
    fs::write(here.path("3.obj"), mesh.replace("f 1 2 5\n", "")).unwrap();
    here.fails("check case.toml", 2, "has 7 triangles, but");
    fs::write(here.path("3.obj"), mesh.replace("f 1 2 5\n", "") + "f 1 2 5\n").unwrap();
    here.fails("check case.toml", 2, "needs the same triangles, in the same order");
}

#[test]
fn cut_cells_leave_a_tenth_of_the_ripple() {
    let surging = include_str!("../../../cases/gallery/cylinder-surging.toml")
        .replace("name = \"cylinder\"", "name = \"b\"");
    let [plain, cut] = ["immersed.cut_cells=false", "immersed.cut_cells=true"]
        .map(|setting| record(&surging, &[METHODS[1], setting], |it| it.force[0]).split_off(50));
    let ripple =
        |drag: &[f64]| drag.windows(3).map(|it| (it[1] - (it[0] + it[2]) / 2.0).powi(2)).sum::<f64>().sqrt();
    assert!(ripple(&cut) < ripple(&plain) / 10.0, "{} and {}", ripple(&cut), ripple(&plain));
    assert!((cut.iter().sum::<f64>() / plain.iter().sum::<f64>() - 1.0).abs() < 0.08);
}
