use super::*;

/// An L of three blocks. Tests cite its line numbers.
const BEND: &str = r#"[[block]]
name = "a"
x = { min = 0, max = 1, cells = 4 }
y = { min = 0, max = 1, cells = 4 }
[[block]]
name = "b"
x = { min = 1, max = 3, cells = 5 }
y = { min = 0, max = 1, cells = 4 }
boundary.x_max = "pressure"
[[block]]
name = "c"
x = { min = 0, max = 1, cells = 4 }
y = { min = 1, max = 2, cells = 3, tanh = 1 }
[boundary]
x = "wall"
y = "slip"
[fluid]
viscosity = 1
[time]
dt = 1
steps = 1
"#;

fn y_axis(division: &str, refine: f64) -> Axis {
    let settings = [format!("domain.y={division}"), format!("grid.refine={refine}")];
    parse(CAVITY, &[&settings[0], &settings[1]]).unwrap().domain.grids()[0].axes()[1].clone()
}

fn widths(axis: &Axis) -> Vec<f64> {
    axis.faces().array_windows().map(|[low, high]| high - low).collect()
}

#[test]
fn a_tanh_axis_follows_its_formula() {
    let face = |cluster: &str| {
        y_axis(&format!("{{min=0,max=1,cells=4,tanh=2,cluster='{cluster}'}}"), 1.0).faces()[1]
    };
    let wanted = [
        0.5 - 0.5 * 0.5_f64.tanh() / 1_f64.tanh(),
        1.0 - 1.5_f64.tanh() / 2_f64.tanh(),
        0.5_f64.tanh() / 2_f64.tanh(),
    ];
    assert!(
        ["both", "min", "max"]
            .map(face)
            .iter()
            .zip(wanted)
            .all(|(face, wanted)| (face - wanted).abs() < 1e-15)
    );
    assert_eq!(y_axis("{min=0,max=1,cells=4,tanh=0}", 1.5), Axis::bounded(0.0, 1.0, 6));
}

#[test]
fn the_cells_around_a_uniform_region_grow_to_the_very_ends() {
    let axis = y_axis("{min=-8,max=20,core=[-2,2],spacing=0.03125,growth=1.05}", 1.0);
    let (core, widths) = (axis.uniform_region(), widths(&axis));
    assert_eq!((axis.min(), axis.max(), core.len(), axis.spacing()), (-8.0, 20.0, 128, 0.03125));
    assert_eq!((axis.coordinate(core.start as f64), axis.locate(2.0)), (-2.0, core.end as f64));
    assert!(widths[core.end - 1..].array_windows().all(|[a, b]| (1.048..=1.05).contains(&(b / a))));
    assert!(widths[..=core.start].array_windows().all(|[a, b]| (1.048..=1.05).contains(&(a / b))));
    // A sliver beside the uniform region becomes part of it.
    assert!(y_axis("{min=0,max=1.01,core=[0,1],spacing=0.1,growth=1.1}", 1.0).is_uniform());
}

#[test]
fn listed_faces_are_kept_and_refine_by_splitting() {
    assert_eq!(y_axis("{faces=[-1,0,0.5,'3/4']}", 1.0).faces(), [-1.0, 0.0, 0.5, 0.75]);
    assert_eq!(widths(&y_axis("{faces=[-1,0,0.5]}", 2.0)), [0.5, 0.5, 0.25, 0.25]);
    assert!(y_axis("{faces=[0,0.1,0.2,0.3]}", 1.0).is_uniform());
}

#[test]
fn mistaken_stretching_is_refused() {
    for (division, cause) in [
        ("{faces=[0,1,1]}", "faces must increase, but 1.0 follows 1.0"),
        ("{faces=[0]}", "two or more faces"),
        ("{faces=[0,1],cells=1}", "`domain.y.cells` cannot stand beside `faces`"),
        ("{min=0,max=1,cells=4,core=[0,1]}", "`domain.y.cells` cannot stand beside `core`"),
        ("{min=0,max=1,core=[0,2],spacing=0.1,growth=1.1}", "within 0.0 to 1.0"),
        ("{min=0,max=1,core=[0,1],spacing=0.1,growth=0.9}", "from 1 to 2"),
        ("{min=0,max=1,core=[0,0],spacing=1e-12,growth=1}", "limit for a stretched axis"),
        ("{min=0,max=1,cells=4,cluster='min'}", "needs the key `tanh`"),
        ("{min=0,max=1,cells=40,tanh=500}", "faces must increase"),
    ] {
        let message = parse(CAVITY, &[&format!("domain.y={division}")]).unwrap_err().message;
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn touching_sides_are_interfaces_and_the_rest_take_the_nearest_entry() {
    let Case { domain, settings, .. } = parse(BEND, &[]).unwrap();
    let names: Vec<_> = domain.boundary().map(|side| domain.side_name(side)).collect();
    assert_eq!(names.join(" "), "a.x_min a.y_min b.x_max b.y_min b.y_max c.x_min c.x_max c.y_max");
    assert!(matches!(
        settings.sides[..4],
        [Side::Wall { .. }, Side::Slip, Side::Pressure { .. }, Side::Slip]
    ));
}

#[test]
fn blocks_that_do_not_fit_are_refused_by_name() {
    for (right, wrong, line, cause) in [
        (
            "min = 1, max = 3",
            "min = 0.5, max = 3",
            1,
            "blocks \"a\" and \"b\" overlap in x = 0.5 to 1, y = 0 to 1",
        ),
        ("min = 1, max = 3", "min = 1.5, max = 3", 1, "block \"b\" is not connected to block \"a\""),
        (
            "4 }\nboundary",
            "5 }\nboundary",
            1,
            "a.x_max and b.x_min meet, but do not match along y: one has 4 cells and the other 5",
        ),
        ("1, cells = 4 }\nboundary", "0.5, cells = 4 }\nboundary", 1, "one has 2 cells and the other 4"),
        ("4 }\nboundary", "4, tanh = 1 }\nboundary", 1, "stretched differently"),
        ("boundary.x_max", "boundary.x_min", 9, "side b.x_min, which touches block \"a\""),
        ("\"pressure\"", "\"periodic\"", 1, "side b.x_max is periodic, but no periodic x_min"),
        ("x = \"wall\"", "x = \"periodic\"", 1, "side a.x_min is periodic, but no periodic x_max"),
        (
            "y = \"slip\"",
            "y_min = \"slip\"",
            9,
            "needs `y_max` or `y`, or else [boundary] does: side b.y_max",
        ),
        ("\"c\"", "\"A\"", 11, "is used twice"),
        ("\"c\"", "\"../c\"", 11, "must be letters and digits"),
        (
            "tanh = 1 }",
            "tanh = 1 }\nz = { min = 0, max = 1, cells = 2 }",
            10,
            "(\"c\") is 3-D, but block \"a\" is 2-D",
        ),
        ("[fluid]", "[solver]\nmethod = \"direct\"\n[fluid]", 18, "there are 3 blocks"),
        ("[time]", "bulk_velocity.x = 1\n[time]", 19, "side b.x_max is open"),
        ("[time]", "bulk_velocity.y = 1\n[time]", 19, "y is closed"),
        (
            "[time]",
            "[[probe]]\nname = \"p\"\nposition = [2, 1.5]\n[time]",
            21,
            "(2, 1.5) is outside the domain",
        ),
        (
            "[time]",
            "[[surface]]\nname = \"s\"\nsides = [\"a.x_max\"]\n[time]",
            21,
            "is no side that bounds the fluid",
        ),
        (
            "[time]",
            "[[line]]\nname = \"l\"\nfrom = [0, 0]\nto = [1, 1]\naverage = [\"x\"]\n[time]",
            23,
            "spans the whole domain",
        ),
    ] {
        assert_refused(parse(&BEND.replace(right, wrong), &[]), &format!("cavity, line {line}"), cause);
    }
}
