//! Probes, lines, surfaces, running means and `validate`, through the files that they write.

use std::fs;

use halocline_tests::{distance, largest};

use crate::blocks::RIBS;
use crate::workspace::Workspace;

/// It settles into Poiseuille flow, with heat passing from the floor to the lid.
const CHANNEL: &str = r#"
    domain = { x = { min = 0, max = 2, cells = 4 }, y = { min = 0, max = 1, cells = 64, tanh = 1.5 } }
    boundary = { x = "periodic", y = "wall" }
    fluid = { viscosity = 0.5, density = 3, bulk_velocity.x = 1 }
    scalar = [{ name = "T", diffusivity = 1, boundary = { y_min.value = 2, y_max.value = 0 } }]
    time = { dt = 0.004, end = 3 }
    probe = [{ name = "low", position = [0.3, 0.25] }]
    line = [{ name = "across", from = [2, 0], to = [2, 1], points = 5 }]
    surface = [{ name = "walls", sides = ["y_min", "y_max"] }, { name = "floor", sides = ["y_min"] }]
    expect = [
        { name = "force", table = "driving", column = "force", take = "last", value = 6, within = "0.1%" },
        { name = "profile", table = "lines/across", column = "u", along = "y", curve = { file = "exact.csv", along = "y", column = "u" }, within = 0.002 },
    ]
"#;

fn with_case(text: &str) -> Workspace {
    let here = Workspace::new();
    fs::write(here.path("case.toml"), text).unwrap();
    here
}

fn column(here: &Workspace, table: &str, name: &str) -> Vec<f64> {
    let text = here.read(table);
    let place = text.lines().next().unwrap().split(',').position(|header| header == name).expect(name);
    text.lines().skip(1).map(|line| line.split(',').nth(place).unwrap().parse().unwrap()).collect()
}

#[test]
fn a_laminar_channel_has_the_exact_force_profile_and_heat_flux() {
    let here = with_case(CHANNEL);
    here.succeeds("run case.toml --out o");
    let last = |table: &str, name| column(&here, &format!("o/{table}.csv"), name).pop().unwrap();
    assert!((last("driving", "force") - 6.0).abs() < 0.006);
    // The walls take all that the force gives to a mass of 3 times 2.
    assert!((last("surfaces/walls", "fx") - 6.0 * last("driving", "force")).abs() < 1e-6);
    assert!(
        (last("surfaces/floor", "T_gradient") - 2.0).abs() < 1e-6 && last("surfaces/walls", "flux") == 0.0
    );
    assert!((last("probes/low", "u") - 1.125).abs() < 1e-3 && (last("probes/low", "T") - 1.5).abs() < 1e-6);
    assert_eq!(column(&here, "o/probes/low.csv", "time"), column(&here, "o/history.csv", "time"));
    assert!(distance(&column(&here, "o/lines/across.csv", "u"), &[0.0, 1.125, 1.5, 1.125, 0.0]) < 1e-3);

    // Only what a run wrote is cleared away.
    fs::write(here.path("o/probes/mine.csv"), "a,b\n").unwrap();
    here.succeeds("run ball.toml --out o --overwrite");
    let left = ["probes/low.csv", "lines/across.csv", "surfaces/walls.csv", "driving.csv", "probes/mine.csv"];
    assert_eq!(left.map(|name| here.path("o").join(name).exists()), [false, false, false, false, true]);
}

#[test]
fn running_means_are_those_of_a_known_motion() {
    // The fluid is shaken as a whole: u = sin t, and v = 1 + sin(t)/2 + cos(pi x)/1000 hardly changes along x.
    let here = with_case(
        r#"
        domain = { x = { min = 0, max = 2, cells = 8 }, y = { min = 0, max = 1, cells = 2 } }
        boundary = { x = "periodic", y = "periodic" }
        fluid = { viscosity = 0, force = ["cos(t)", "cos(t)/2"] }
        initial.velocity = [0, "1 + cos(pi*x)/1000"]
        time = { dt = "pi/200", end = "2.5*pi" }
        output.means_from = "0.5*pi"
        line = [{ name = "mean", from = [0, 0], to = [0, 1], points = 3, average = ["x"] }]
    "#,
    );
    here.succeeds("run case.toml --out o");
    for (name, wanted) in [
        ("mean_u", 0.0),
        ("mean_v", 1.0),
        ("covariance_uu", 0.5),
        ("covariance_uv", 0.25),
        ("covariance_vv", 0.125 + 5e-7),
    ] {
        assert!(distance(&column(&here, "o/lines/mean.csv", name), &[wanted; 3]) < 1e-5, "{name}");
    }
    assert!(
        largest(here.dataset("o/fields/step_00000500.h5", "cells/covariance_uu").1.iter().map(|it| it - 0.5))
            < 1e-5
    );
}

const WATCHED: &str = r#"
    output = { means_from = 0.2, fields_every = 0.3 }
    scalar = [{ name = "dye", diffusivity = 0.01, boundary.gap.y_min.value = "t" }]
    probe = [{ name = "p", position = [1, 1, 0.5] }]
    line = [{ name = "through", from = [0, 1.5, 0.5], to = [1.5, 0, 0.5], points = 4, average = ["z"] }]
    surface = [{ name = "rib", sides = ["over.y_min", "gap.x_min", "gap.x_max"] }]
"#;

#[test]
fn blocks_with_means_and_a_flow_rate_resume_to_the_same_bits() {
    let open = "--set fluid={viscosity=0.05} --set boundary.x_min={type='pressure',value='3+t'} --set boundary.x_max=pressure \
                --set block.beside.boundary.y_max=outflow --set scheme.advection=quick";
    for settings in ["", open] {
        let (here, case) = (with_case(&format!("{RIBS}{WATCHED}")), format!("run case.toml {settings}"));
        here.succeeds(&format!("{case} --out whole --set time.steps=14"));
        here.succeeds(&format!("{case} --out parts --set time.steps=8"));
        let checkpoint = fs::read(here.path("parts/state.h5")).unwrap();
        here.succeeds(&format!("{case} --out parts --set time.steps=10 --resume"));
        fs::write(here.path("parts/state.h5"), checkpoint).unwrap();
        here.succeeds(&format!("{case} --out parts --set time.steps=14 --resume"));
        for name in [
            "over/u",
            "gap/v",
            "beside/w",
            "gap/p",
            "gap/scalars/dye",
            "over/means/uv",
            "gap/means/scalars/dye",
        ] {
            let [whole, parts] = ["whole", "parts"]
                .map(|folder| here.dataset(&format!("{folder}/state.h5"), &format!("blocks/{name}")));
            assert!(whole == parts, "{name} with {settings}");
        }
        for table in ["history.csv", "probes/p.csv", "surfaces/rib.csv", "lines/through.csv"] {
            assert_eq!(here.read(&format!("whole/{table}")), here.read(&format!("parts/{table}")));
        }
    }
}

#[test]
fn blocks_are_described_written_and_checked_on_resuming() {
    let here = with_case(&format!("{RIBS}{WATCHED}"));
    let check = here.succeeds("check case.toml");
    for wanted in [
        "block        gap: 9 x 5 x 4, y_max to beside",
        "stretched    y: cells from",
        "chosen since the domain has 3 blocks; DCT-II along z",
    ] {
        assert!(check.contains(wanted), "{check}");
    }
    here.succeeds("run case.toml --out o");
    assert_eq!(here.dataset("o/state.h5", "blocks/gap/u").0, [4, 5, 10]);
    assert_eq!(here.dataset("o/state.h5", "blocks/gap/y").1.len(), 6);
    assert!(here.read("o/fields.xdmf").contains(".h5:/blocks/over/cells/velocity"));
    assert_eq!(
        (&here.summary("o")["cells"], &here.summary("o")["blocks"][2]["name"]),
        (&516.into(), &"gap".into())
    );
    // Points on a wall belong to the domain.
    assert_eq!(column(&here, "o/lines/through.csv", "x"), [0.0, 0.5, 1.0, 1.5]);
    let resume = "run case.toml --out o --resume --set time.steps=6";
    here.fails(
        &format!("{resume} --set block.gap.y.cells=6"),
        2,
        "y of block gap has 6 cells from 0 to 1 in the case, but 5",
    );
    here.fails(&format!("{resume} --set block.gap.y.tanh=1"), 2, "y of block gap is stretched differently");
    here.fails(&format!("{resume} --set scalar.dye.name=ink"), 2, "surfaces/rib.csv");
    here.fails(
        "run ball.toml --out o --resume",
        2,
        "the case has a single box, but the checkpoint has the blocks beside, gap, over",
    );
}

#[test]
fn validate_tells_a_figure_that_is_met_from_one_that_is_missed() {
    let here = with_case(CHANNEL);
    let out = here.succeeds("validate case.toml");
    assert!(
        out.contains("ok   force: 5.99")
            && out.contains("skip profile")
            && out.ends_with("1 met, 0 missed\n"),
        "{out}"
    );
    here.fails("validate case.toml --set fluid.viscosity=0.51", 1, "1 of the figures were missed");
    here.fails("validate case.toml --reference .", 2, "exact.csv");
    fs::write(here.path("exact.csv"), "y,u\n0.25,1.125\n0.5,1.5\n").unwrap();
    assert!(here.succeeds("validate case.toml --reference . --out kept").ends_with("2 met, 0 missed\n"));
    assert!(here.read("kept/case/expect-2.svg").contains("Halocline"));
    here.fails("validate case.toml --out kept", 2, "--overwrite");
    fs::write(here.path("exact.csv"), "y,u\n0.25,1.125\n0.5,1.51\n").unwrap();
    here.fails("validate case.toml --reference . --out kept --resume", 1, "1 of the figures");
    here.succeeds("run case.toml --out kept/case --resume --set line.0.points=3");
    assert_eq!(column(&here, "kept/case/lines/across.csv", "u").len(), 3);
    here.fails("validate case.toml --set expect.0.table=histroy", 2, "the nearest is `history`");
    here.fails("validate case.toml --set expect.0.value=0 --set expect.0.within=5%", 2, "a share of 0");
    here.fails("run case.toml --reference nowhere", 2, "no folder nowhere");
    here.succeeds("run case.toml --out typo --set expect.0.column=fq");
    assert!(here.read("typo/report.html").contains("there is no column `fq`"));
    fs::write(here.path("exact.csv"), "y,u\n0.25,1.125\n7,1.5\n").unwrap();
    let done = here.run_with("validate case.toml", &[]);
    assert!(done.status == 1 && done.out.contains("does not span the published y"), "{}", done.out);
    fs::write(here.path("exact.csv"), "y,v\n0.25,1.125\n").unwrap();
    here.fails("check case.toml", 2, "exact.csv");
    here.fails("validate ball.toml", 2, "has no [[expect]] section");
}
