//! Solids that touch a side or each other, or that lie awkwardly in the grid.

use crate::program::*;

/// Boxes, each by its size and its position.
fn boxes(each: &[([f64; 2], [f64; 2])]) -> String {
    let one = |(n, (size, position))| {
        format!("{{name='b{n}', shape={{type='box', size={size:?}}}, position={position:?}}}")
    };
    format!("body=[{}]", Vec::from_iter(each.iter().copied().enumerate().map(one)).join(", "))
}

#[test]
fn a_box_that_slides_along_a_side_with_the_stream_feels_nothing() {
    let case = r#"
        domain = { x = { min = 0, max = 3, cells = 36 }, y = { min = 0, max = 1.5, cells = 18 } }
        boundary = { x = "periodic", y = "slip" }
        fluid.viscosity = 0.02
        initial.velocity = [1, 0]
        time = { end = 0.5, cfl = 0.5 }
        body = [{ name = "b", shape = { type = "box", size = [1, 0.5] }, position = ["1 + t", 0.25] }]
    "#;
    for method in METHODS {
        for side in ["boundary.y=slip", "boundary.y={type='wall', velocity=[1, 0]}"] {
            let run = run(case, &[method, side]);
            assert!(run.column("bodies/b", "fx").iter().all(|force| force.abs() < 1e-9), "{method} {side}");
            assert_near(run.last("history", "kinetic_energy"), 0.5, 1e-9, (method, side));
        }
    }
}

#[test]
fn half_a_box_on_a_slip_side_has_half_the_drag() {
    for method in [DIRECT, GHOST, LATTICE] {
        let whole = run(STREAM, &[method, &boxes(&[([1.0, 1.0], [0.0, 0.0])])]).drag();
        let half = run(
            STREAM,
            &[method, &boxes(&[([1.0, 0.5], [0.0, 0.25])]), "domain.y={min=0, max=1.5, cells=18}"],
        );
        assert_near(half.drag(), whole / 2.0, 0.04, method);
    }
}

#[test]
fn no_flow_passes_through_a_solid_on_an_open_side() {
    let sampling = ["surface=[{name='in', sides=['x_min']}, {name='out', sides=['x_max']}]", "time.end=3"];
    for method in [DIRECT, GHOST, LATTICE] {
        for (place, side, flux) in [
            (-1.5, "boundary.x_max=outflow", 2.0),
            (2.5, "boundary.x_max=outflow", 3.0),
            (2.5, "boundary.x_max=pressure", 3.0),
        ] {
            let probe =
                format!("probe=[{{name='inside', position=[{}, 0]}}]", if place < 0.0 { -1.9 } else { 2.9 });
            let run = run(
                STREAM,
                &[&[method, side, &boxes(&[([1.0, 1.0], [place, 0.0])]), &probe], &sampling[..]].concat(),
            );
            let context = (method, place, side);
            assert_near(run.last("surfaces/in", "flux"), -flux, 1e-9, context);
            assert_near(run.last("surfaces/out", "flux"), flux, 0.04, context);
            assert!(run.last("probes/inside", "u").abs() < 0.05, "{context:?}");
        }
    }
}

#[test]
fn solids_that_overlap_or_touch_count_as_their_union() {
    for method in METHODS {
        let whole = run(STREAM, &[method, &boxes(&[([1.0, 1.0], [0.02, 0.01])])]).drag();
        for length in [0.7, 0.5] {
            let parts = [-1.0, 1.0].map(|side| ([length, 1.0], [0.02 + side * (1.0 - length) / 2.0, 0.01]));
            let run = run(STREAM, &[method, &boxes(&parts)]);
            assert_near(run.drag(), whole, 0.05, (method, length));
            let sum =
                |key: &str| run.number(&format!("/bodies/0/{key}")) + run.number(&format!("/bodies/1/{key}"));
            assert_near(sum("area"), 4.0, 0.02, "area");
            assert_near(sum("volume"), 1.0, 0.005, "volume");
            assert!(run.number("/bodies/1/force/0") > 0.0, "{method}: the lee side is sucked along");
        }
    }
}

#[test]
fn a_body_within_another_bears_nothing() {
    for method in [DIRECT, GHOST] {
        let run = run(STREAM, &[method, &boxes(&[([1.0, 1.0], [0.0, 0.0]), ([0.5, 0.5], [0.1, 0.0])])]);
        for key in ["force/0", "area", "volume"] {
            assert!(run.number(&format!("/bodies/1/{key}")).abs() < 1e-12, "{method} {key}");
        }
    }
}

#[test]
fn boxes_around_a_sealed_pocket_have_the_drag_of_a_solid_one() {
    let frame = [
        ([1.0, 0.25], [0.01, 0.385]),
        ([1.0, 0.25], [0.01, -0.365]),
        ([0.25, 1.0], [0.385, 0.01]),
        ([0.25, 1.0], [-0.365, 0.01]),
    ];
    for method in [GHOST, EMBEDDED] {
        let solid = run(STREAM, &[method, &boxes(&[([1.0, 1.0], [0.01, 0.01])])]).drag();
        assert_near(run(STREAM, &[method, &boxes(&frame)]).drag(), solid, 0.1, method);
    }
}

#[test]
fn a_plate_whose_middle_passes_through_the_nodes_is_as_any_other() {
    for (thickness, angle) in [(1.7, "pi/4"), (2.6, "pi/4"), (1.6, "pi/2")] {
        let shape = format!("body.b.shape={{type='box', size=[1, {}]}}", thickness / 12.0);
        let position = if angle == "pi/2" { "body.b.position=['1/24', 0]" } else { "body.b.position=[0, 0]" };
        let drag = |more: &str| {
            run(STREAM, &[GHOST, &shape, position, &format!("body.b.rotation={{angle='{angle}{more}'}}")])
                .drag()
        };
        assert_near(drag(""), drag(" + 0.001"), 0.02, (thickness, angle));
    }
}
