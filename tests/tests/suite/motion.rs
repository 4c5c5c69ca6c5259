//! Shapes from files, and bodies that turn, follow tables and deform.

use std::f64::consts::PI;
use std::fs;

use crate::bodies::BALL;
use halocline::runtime::Device;
use halocline_tests::{distance, finish, largest, start, values};

use crate::workspace::Workspace;

const DISC: &str = r#"
    domain = { x = { min = -1.5, max = 1.5, cells = 96 }, y = { min = -1.5, max = 1.5, cells = 96 } }
    boundary = { x = "periodic", y = "periodic" }
    fluid = { viscosity = 0.02, density = 2 }
    time = { dt = 0.005, steps = 20 }
    immersed = { iterations = 5, retraction = 0.3 }
    body = [{ name = "b", shape = { type = "circle", diameter = 1 } }]
"#;

/// A sphere of this diameter as a fan of quads about the z axis, in ASCII STL.
fn sphere_stl(diameter: f64) -> String {
    let vertex = |(i, j): (u32, u32)| {
        let ((across, z), (y, x)) =
            ((PI * f64::from(i) / 40.0).sin_cos(), (PI * f64::from(j) / 40.0).sin_cos());
        format!(
            "vertex {} {} {}\n",
            diameter / 2.0 * across * x,
            diameter / 2.0 * across * y,
            diameter / 2.0 * z
        )
    };
    let facets = (0..40).flat_map(|i| {
        (0..80)
            .flat_map(move |j| [[(i, j), (i + 1, j), (i + 1, j + 1)], [(i, j), (i + 1, j + 1), (i, j + 1)]])
    });
    let text: String = facets
        .map(|it| format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", it.map(vertex).concat()))
        .collect();
    format!("solid ball\n{text}endsolid\n")
}

#[test]
fn a_sphere_from_a_file_in_millimetres_has_the_drag_of_the_built_in_one_once_it_is_scaled() {
    let here = Workspace::new();
    fs::write(here.path("ball.STL"), sphere_stl(1000.0)).unwrap();
    let file = "ball.toml --set body.ball.shape={type='file',path='ball.STL'}";
    here.fails(&format!("check {file}"), 2, "measures 1000 x 1000 x 1000, but the domain measures 3 x 2 x 2 in cells of 0.125; if their units differ, set the shape's `scale`");
    here.fails(
        &format!("check {file} --set body.ball.shape.scale=1e-6"),
        2,
        "measures 0.001 x 0.001 x 0.001",
    );
    let common = "--set immersed.retraction=0.3 --set immersed.iterations=3 --set time.steps=40";
    here.succeeds(&format!("run {file} --set body.ball.shape.scale=0.001 --out file {common}"));
    here.succeeds(&format!("run ball.toml --out own {common}"));
    let [file, own] = ["file", "own"].map(|folder| here.summary(folder)["bodies"][0].clone());
    for figure in ["/force/0", "/volume", "/area", "/inertia/1/1"] {
        let [file, own] = [&file, &own].map(|body| body.pointer(figure).unwrap().as_f64().unwrap());
        assert!((file / own - 1.0).abs() < 0.02, "{figure}: {file} and {own}");
    }
}

#[test]
fn a_mesh_with_a_hole_or_a_fault_is_named_with_the_place() {
    let (here, whole) = (Workspace::new(), sphere_stl(1.0));
    let check = "check ball.toml --set body.ball.shape={type='file',path='m.stl'}";
    let mut lines: Vec<_> = whole.lines().collect();
    lines.drain(1 + 7 * 3200..1 + 7 * 3201);
    fs::write(here.path("m.stl"), lines.join("\r\n")).unwrap();
    let done = here.run_with(check, &[]);
    let hole = "m.stl has a hole with 3 edges around (0.4985, 0.01304, -0.02615)";
    assert!(done.status == 0 && done.out.contains("a thin shell") && done.err.contains(hole), "{}", done.err);
    here.fails(&format!("{check} --set body.ball.free.density=2"), 2, hole);
    for (text, cause) in [
        ("", "m.stl: is empty"),
        ("solid\nendsolid", "m.stl: is empty"),
        (&whole[..41], "m.stl, line 3: the file is cut off"),
    ] {
        fs::write(here.path("m.stl"), text).unwrap();
        here.fails(check, 2, cause);
    }
}

#[test]
fn thin_and_aligned_shapes_do_not_leak() {
    // Each spans the periodic section, so that whatever passes has gone through it. Cells are 0.125 wide.
    for shape in [
        "{ type = 'plate', size = [0, 2, 2] }",
        "{ type = 'box', size = [0.0625, 2, 2] }",
        "{ type = 'box', size = [1, 2, 2] }",
    ] {
        let shape = format!("body.ball.shape={shape}");
        let settings = [
            &shape,
            "body.ball.position=[0.0625, 0.0625, 0.0625]",
            "immersed.iterations=3",
            "immersed.retraction=0.3",
            "time.steps=200",
        ];
        let flow = finish(BALL, &settings);
        assert!(largest(flow.velocity()[0].view().to_vec().unwrap()) < 1e-3, "{shape}");
    }
}

#[test]
fn a_disc_that_is_spun_up_feels_the_torque_of_the_fluid_outside_alone() {
    // From rest at a constant angular acceleration, the exact torque is a series in √(νt)/R.
    let settings = ["body.b.rotation.angle=t^2/2", "time.steps=100"];
    let (torque, t, nu, radius) =
        (finish(DISC, &settings).body("b").unwrap().torque[2], 0.4975_f64, 0.02_f64, 0.5_f64);
    let series =
        2.0 * radius * (t / PI / nu).sqrt() + 1.5 * t + nu.sqrt() * t.powf(1.5) / (2.0 * PI.sqrt() * radius);
    let exact = -2.0 * PI * 2.0 * nu * radius * radius * series;
    // The boundary layer is three cells thick. Taking the inside to turn rigidly would be off by over a third.
    assert!((torque / exact - 1.0).abs() < 0.08, "{torque}, not {exact}");
}

#[test]
fn a_rigid_motion_is_the_same_as_a_rotation_a_deformation_and_from_rust() {
    let shape = "body.b.shape={ type = 'naca', digits = '2412' }";
    let turned = finish(DISC, &[shape, "body.b.rotation.angle=-2*t", "body.b.position=[0, 't']"]);
    let deformed =
        finish(DISC, &[shape, "body.b.deform=['x*cos(2*t) + y*sin(2*t)', 'y*cos(2*t) - x*sin(2*t) + t']"]);
    let mut coded = start(DISC, &[shape], &Device::cpu(1).unwrap()).unwrap();
    let law = |[x, y, _]: [f64; 3], t: f64| {
        let (sine, cosine) = (2.0 * t).sin_cos();
        let (x, y) = (x * cosine + y * sine, y * cosine - x * sine);
        [[x, y + t, 0.0], [2.0 * y, 1.0 - 2.0 * x, 0.0]]
    };
    coded.deform_body("b", law).unwrap();
    coded.finish().unwrap();
    for flow in [&deformed, &coded] {
        assert!(distance(&values(turned.velocity()), &values(flow.velocity())) < 1e-8);
        // The fluid inside is measured for the one, and taken to follow the surface for the others.
        let [rigid, force] = [&turned, flow].map(|flow| flow.body("b").unwrap().force);
        assert!(distance(&rigid, &force) < 0.1 * largest(rigid), "{rigid:?} {force:?}");
    }
    assert!(
        coded.deform_body("none", law).is_err() && coded.deform_body("b", |_, _| [[f64::NAN; 3]; 2]).is_err()
    );
}

#[test]
fn an_array_is_its_copies_and_an_inactive_body_is_none() {
    let small = ["initial.velocity=[1, 0.3]", "body.b.shape.diameter=0.4", "body.b.position=['t - 1', -1]"];
    let array =
        finish(DISC, &[&small[..], &["body.b.array={ count = [2, 2], spacing = [1, 1.25] }"]].concat());
    let one = |n: usize| {
        format!(
            "{{ name = '{n}', shape = {{ type = 'circle', diameter = 0.4 }}, position = ['t - 1 + {}', {}] }}",
            n % 2,
            1.25 * (n / 2) as f64 - 1.0
        )
    };
    let ghost =
        "{ name = 'off', shape = { type = 'box', size = [1, 1] }, position = ['t^2', 0], active = 't > 1' }";
    let copies = finish(DISC, &[small[0], &format!("body=[{}, {ghost}]", [3, 1, 0, 2].map(one).join(", "))]);
    for n in 0..4 {
        assert!(
            distance(
                &array.body(&format!("b-{n}")).unwrap().force,
                &copies.body(&n.to_string()).unwrap().force
            ) < 1e-11
        );
    }
    assert!(
        array.body("b-0").unwrap().force != array.body("b-1").unwrap().force
            && copies.body("off").unwrap().force == [0.0; 3]
    );
}

#[test]
fn a_table_moves_a_body_as_its_formula_does_and_must_cover_the_run() {
    let here = Workspace::new();
    let rows: String = (0..=20)
        .map(|row| f64::from(row) / 100.0)
        .map(|t| format!("{t:.4};0;{};0;{}\n", t * t, 3.0 * t))
        .collect();
    fs::write(here.path("m.csv"), format!("t [s];X;Y;Z;roll\n{rows}").replace('.', ",")).unwrap();
    let rotation = "--set body.ball.rotation.axis=[1,0,0] --set body.ball.rotation.angle=";
    let table = format!(
        "ball.toml --set body.ball.position={{path='m.csv'}} {rotation}{{path='m.csv',column='roll'}}"
    );
    here.succeeds(&format!("run {table} --out table"));
    here.succeeds(&format!("run ball.toml --out formula --set body.ball.position=[0,'t^2',0] {rotation}3*t"));
    let [table_force, force] =
        ["table", "formula"].map(|folder| here.summary(folder)["bodies"][0]["force"][1].as_f64().unwrap());
    assert!((table_force - force).abs() < 1e-10 && force < -0.1);
    here.fails(
        &format!("check {table} --set time.end=1"),
        2,
        "m.csv: covers t = 0 to 0.2, but the run goes from 0 to 1",
    );
    here.fails(
        &format!("run {table} --set time.cfl=0.5 --set time.steps=20"),
        1,
        "has run past the end of m.csv",
    );
    fs::write(here.path("m.csv"), "time,x,y,z\n0,0,0,0\n1,0,0,0\n1,0,0,0\n").unwrap();
    here.fails(&format!("check {table}"), 2, "m.csv, line 4: the time must increase");
}

#[test]
fn the_summary_gives_amplitudes_and_the_strouhal_number_and_a_surface_its_flux() {
    let here = Workspace::new();
    let case = r#"
        domain = { x = { min = -2, max = 2, cells = 40 }, y = { min = -2, max = 2, cells = 40 } }
        boundary = { x_min = { type = "inflow", velocity = [2, 0] }, x_max = "outflow", y = "periodic" }
        fluid = { viscosity = 0.1, density = 3 }
        initial.velocity = [2, 0]
        time = { dt = 0.0125, end = 5 }
        output.forces_from = 2.4
        body = [
            { name = "b", shape = { type = "box", size = [0.5, 0.8] }, position = [0, "0.1*sin(2*pi*t)"] },
            { name = "gauge", shape = { type = "plate", size = [0, 4] }, position = [1.25, 0], active = 0 },
        ]
        surface = [{ name = "through", body = "gauge" }]
    "#;
    fs::write(here.path("case.toml"), case).unwrap();
    assert!(here.succeeds("run case.toml --out o").contains("Strouhal number 0."));
    let summary = here.summary("o");
    let figure = |name: &str| summary["bodies"][0].pointer(name).unwrap().as_f64().unwrap();
    assert!(
        (figure("/coefficients/strouhal") - 0.4).abs() < 1e-3
            && (figure("/position_amplitude/1") - 0.1).abs() < 1e-6
    );
    assert!(
        (figure("/coefficients/drag") * 0.5 * 3.0 * 4.0 * 0.8 / figure("/mean_force/0") - 1.0).abs() < 1e-9
    );
    assert!(figure("/mean_force/1").abs() < 0.02 * figure("/force_amplitude/1"));
    let flux: f64 = here
        .read("o/surfaces/through.csv")
        .lines()
        .last()
        .unwrap()
        .rsplit(',')
        .next()
        .unwrap()
        .parse()
        .unwrap();
    assert!((flux - 8.0).abs() < 1e-10, "{flux}");
    assert!(
        here.read("o/fields.xdmf").contains("Name=\"traction\" AttributeType=\"Vector\" Center=\"Node\"")
    );
    assert!(here.read("o/report.html").contains("<th>Strouhal number</th>"));
}
