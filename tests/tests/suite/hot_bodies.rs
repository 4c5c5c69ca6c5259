//! Scalars at bodies.

use std::f64::consts::{LN_2, PI};
use std::fs;

use crate::anywhere::METHODS;
use crate::workspace::Workspace;

/// Conduction from a cylinder to a container twice as wide. The steady value is −ln r / ln 2, and the flux 2π / ln 2.
const ANNULUS: &str = r#"
    domain = { x = { min = -1.3, max = 1.3, cells = 39 }, y = { min = -1.3, max = 1.3, cells = 39 } }
    boundary = { x = "wall", y = "wall" }
    fluid.viscosity = 0.1
    scalar = [{ name = "T", diffusivity = 1 }]
    time = { dt = 0.002, end = 0.5 }
    body = [
        { name = "b", shape = { type = "circle", diameter = 1 }, position = [0.01, 0.02], scalars.T.value = 1 },
        { name = "outer", shape = { type = "circle", diameter = 2 }, position = [0.01, 0.02], fluid = "inside", scalars.T.value = 0 },
    ]
"#;

fn annulus() -> Workspace {
    let here = Workspace::new();
    fs::write(here.path("case.toml"), ANNULUS).unwrap();
    here
}

fn run(here: &Workspace, method: &str, words: &str) {
    here.succeeds(&format!("run case.toml --out o --overwrite --threads 1 --set {method} {words}"));
}

#[test]
fn conduction_between_cylinders_is_second_order_with_ghost_cells() {
    let here = annulus();
    let error = |method: &str, refine: usize| {
        run(&here, method, &format!("--set grid.refine={refine}"));
        let [inner, outer] = ["b", "outer"].map(|name| here.last(&format!("o/bodies/{name}.csv"), "T_flux"));
        assert!((inner + outer).abs() < 1e-3 * inner, "{method}: {inner} and {outer}");
        (inner * LN_2 / (2.0 * PI) - 1.0).abs()
    };
    // The finer grid has 30 cells a radius.
    let (coarse, fine, direct) = (error(METHODS[1], 1), error(METHODS[1], 4), error(METHODS[0], 4));
    println!(
        "ghost-cell {coarse:.1e} {fine:.1e}, order {:.2}; direct {direct:.1e}",
        (coarse / fine).log2() / 2.0
    );
    assert!((coarse / fine).log2() / 2.0 > 1.8 && fine < 0.01 && direct < 0.01);
    let nusselt = here.summary("o")["bodies"][0]["scalars"][0]["nusselt"].as_f64().unwrap();
    assert!((nusselt * LN_2 / 2.0 - 1.0).abs() < 0.01, "{nusselt}");
}

#[test]
fn a_given_gradient_gives_its_flux_and_the_value_that_carries_it() {
    let here = annulus();
    for method in &METHODS[..2] {
        run(&here, method, "--set grid.refine=2 --set time.end=1.2 --set body.b.scalars.T={gradient=2}");
        let [flux, mean] = ["T_flux", "T_mean"].map(|column| here.last("o/bodies/b.csv", column));
        assert!(
            (flux / (2.0 * PI) - 1.0).abs() < 0.02 && (mean / LN_2 - 1.0).abs() < 0.02,
            "{method}: {flux} {mean}"
        );
    }
}

#[test]
fn a_value_may_vary_in_space_and_time() {
    // T = x + t solves the equation with no source but the fluid's own advection, at u = −1.
    let here = Workspace::new();
    let case = r#"
        domain = { x = { min = -2, max = 2, cells = 48 }, y = { min = -1.5, max = 1.5, cells = 36, tanh = 1 } }
        boundary = { x_max = { type = "inflow", velocity = [-1, 0] }, x_min = "outflow", y = "slip" }
        fluid.viscosity = 0.1
        initial.velocity = [-1, 0]
        scalar = [{ name = "T", diffusivity = 0.1, initial = "x", boundary.x = { value = "x + t" } }]
        time = { dt = 0.02, end = 0.6 }
        probe = [{ name = "beside", position = [0, 0.65] }]
        body = [{ name = "b", shape = { type = "circle", diameter = 1 }, position = ["0.5 - t", 0], scalars.T.value = "x + t" }]
    "#;
    fs::write(here.path("case.toml"), case).unwrap();
    for method in &METHODS[..2] {
        run(&here, method, "");
        let [beside, mean] = [here.last("o/probes/beside.csv", "T"), here.last("o/bodies/b.csv", "T_mean")];
        assert!((beside - 0.6).abs() < 5e-3 && (mean - 0.5).abs() < 0.02, "{method}: {beside} {mean}");
    }
}

#[test]
fn a_body_without_an_entry_is_insulated_under_a_sharp_method_and_check_says_so() {
    let here = annulus();
    // A plate across the annulus, between a hot half and a cold one.
    let wall = r#"--set body=[{name="b",shape={type="plate",size=[0,2.6]}}] --set scalar.T.initial="x<0" --set probe=[{name="p",position=[0.2,0]}]"#;
    for (method, passed, words) in
        [(METHODS[0], 0.3..0.5, "passes through the body"), (METHODS[1], -1e-3..1e-3, "is insulated")]
    {
        run(&here, method, wall);
        assert!(passed.contains(&here.last("o/probes/p.csv", "T")), "{method}");
        assert!(here.succeeds(&format!("check case.toml --set {method} {wall}")).contains(words));
    }
    here.fails("check case.toml --set body.b.scalars.U.value=1", 2, "U");
    here.fails("check case.toml --set scalar=[]", 2, "needs a [[scalar]]");
    here.fails(&format!("check case.toml {wall} --set body.b.scalars.T.gradient=1"), 2, "ghost-cell");
}
