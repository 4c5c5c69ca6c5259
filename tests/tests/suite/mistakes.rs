//! Input that is legal, but more likely a slip.

use std::fs;

use crate::workspace::Workspace;

const DISC: &str = r#"
    domain = { x = { min = -2, max = 2, cells = 48 }, y = { min = -1, max = 1, cells = 24 } }
    boundary = { x = "periodic", y = "wall" }
    fluid.viscosity = 0.02
    time = { dt = 0.01, steps = 2 }
    body = [{ name = "b", shape = { type = "circle", diameter = 0.6 } }]
"#;

fn workspace() -> Workspace {
    let here = Workspace::new();
    fs::write(here.path("disc.toml"), DISC).unwrap();
    here
}

#[test]
fn what_would_do_nothing_or_blow_up_gets_a_warning() {
    let here = workspace();
    fs::write(here.path("few.csv"), "x,y,area\n0.3,0,0.5\n-0.3,0,0.5\n").unwrap();
    assert_eq!(here.run_with("check disc.toml", &[]).err, "");
    for (setting, warning) in [
        ("body.b.shape={type='markers',path='few.csv'}", "a marker that is 6 cells across"),
        ("body.b.shape.diameter=0.01", "is only 0.12 cells across"),
        ("fluid.gravity=[0,-1]", "acts only on free bodies"),
        ("time.max_dt=0.001", "limits only the steps of time.cfl"),
    ] {
        let done = here.run_with(&format!("check disc.toml --set {setting}"), &[]);
        assert!(done.status == 0 && done.err.contains(warning), "{}", done.err);
    }
}

#[test]
fn what_cannot_be_meant_is_refused() {
    let here = workspace();
    fs::write(here.path("units.csv"), "time,x,y\ns,m,m\n0,0,0\n1,0,0\n").unwrap();
    for (setting, cause) in [
        ("body.b.deform=[0,'sin(t)/9']", "places and not displacements"),
        (r#"body.b.position={path="tables\new.csv"}"#, "takes for an escape"),
        ("body.b.keep=sqrt(x)", "`keep` that is not a number at (-"),
        ("body.b.position={path='units.csv'}", "a unit goes into the header"),
    ] {
        here.fails(&format!("run disc.toml --set {setting}"), 2, cause);
    }
    here.fails("analyze central2 --plot waves.png", 2, "must end in .svg");
    here.succeeds("run disc.toml --out o");
    here.fails(
        "run disc.toml --out o --resume --set domain.x.max=2.00001",
        2,
        "from -2 to 2.00001 in the case",
    );
}

#[test]
fn an_angle_in_degrees_is_converted() {
    let here = workspace();
    for (unit, rate) in
        [(" [deg]", 1_f64.to_radians()), (" (°)", 1_f64.to_radians()), (" [rad]", 1.0), ("", 1.0)]
    {
        fs::write(here.path("turn.csv"), format!("time,pitch{unit}\n0,0\n10,10\n")).unwrap();
        here.succeeds(
            "run disc.toml --out o --overwrite --set body.b.rotation.angle={path='turn.csv',column='pitch'}",
        );
        let spin = *here.results("o")["rotations/b.csv"].last().unwrap();
        assert!((spin - rate).abs() < 1e-12, "{unit}: {spin}");
    }
}
