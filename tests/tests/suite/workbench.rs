//! `analyze` and `converge`.

use serde_json::Value;

use crate::workspace::Workspace;

fn json(here: &Workspace, words: &str) -> Value {
    serde_json::from_str(&here.succeeds(&format!("{words} --json"))).unwrap()
}

#[test]
fn analyze_knows_every_operator() {
    let here = Workspace::new();
    for (name, order, halo) in
        [("central4", 4, 3), ("weno5", 5, 3), ("peskin4", 2, 2), ("derivative<x,1,6>", 6, 3)]
    {
        let analysis = json(&here, &format!("analyze {name}"));
        assert_eq!((&analysis["order"], &analysis["halo"]), (&order.into(), &halo.into()));
    }
    assert!(!here.path("out").exists());
    insta::assert_snapshot!(
        ["laplacian", "quick", "weno5", "roma3"]
            .map(|name| here.succeeds(&format!("analyze {name}")))
            .join("\n")
    );
    assert!(here.read("out/quick.svg").contains("imaginary part"));
    let kernel = json(&here, "analyze project --dims 2 --precision f32 --arch sm_90");
    assert!(
        kernel["halo"] == 1 && kernel["registers"].as_u64() > Some(0) && kernel["limiter"].is_string(),
        "{kernel}"
    );
    here.fails("analyze quick --arch sm_80", 2, "is an operator");
    here.fails("analyze nothing", 2, "there are central2");
    here.fails("analyze derivative", 2, "as in 'derivative<x, 2, 4>'");
    here.fails("analyze derivative<x,1,3>", 2, "even order");
    here.fails("analyze derivative<q,1,2>", 2, "`q` is neither");
}

/// The three orders at the last level of a field's table.
fn last_orders(table: &Value) -> Vec<f64> {
    let orders = &table["levels"].as_array().unwrap().last().unwrap()["orders"];
    orders.as_array().unwrap().iter().map(|order| order.as_f64().unwrap()).collect()
}

#[test]
fn converge_finds_the_orders_in_space_and_time() {
    let here = Workspace::new();
    let shear = "--set fluid.viscosity=0 --set initial.velocity=[1,\"sin(x)\"] --set scheme.advection=central4 --set time.dt=0.01 --axes x";
    let manufactured = "--set initial.velocity=[0,0] --set fluid.force=[\"(cos(t)+0.1*sin(t))*sin(y)\",0] --set exact.velocity=[\"sin(t)*sin(y)\",0]";
    let in_time = "--refine time --set exact={} --set scheme.diffusion=explicit";
    let studies = [
        (String::new(), "exact", 2.0),
        ("--set exact={} --levels 3".into(), "finest", 2.0),
        (format!("--set exact={{}} {shear}"), "finest", 4.0),
        (format!("{manufactured} --axes y"), "exact", 2.0),
        (in_time.into(), "finest", 3.0),
        // A step that does not divide the time, and one from a Courant number.
        (format!("{in_time} --set time={{end=0.25,dt=0.1}}"), "finest", 3.0),
        (format!("{in_time} --set time={{end=0.25,cfl=0.8}}"), "finest", 3.0),
    ];
    for (options, against, order) in studies {
        let table = &json(&here, &format!("converge vortex-2d {options}"))[0];
        assert_eq!(table["against"], against);
        assert!(last_orders(table).iter().all(|found| (found - order).abs() < 0.1), "{options}: {table}");
    }

    let dye = "--set scalar=[{name=\"c\",diffusivity=0,initial=\"sin(x)\",advection=\"weno5\"}] --set initial.velocity=[1,0] --set time.dt=0.004";
    let tables = json(
        &here,
        &format!(
            "converge vortex-2d {dye} --set exact={{velocity=[1,0],c=\"sin(x-t)\"}} --axes x --levels 3"
        ),
    );
    assert!(last_orders(&tables[1]).iter().all(|found| (found - 5.0).abs() < 0.2), "{tables}");

    assert!(here.succeeds("converge vortex-2d --levels 2").contains("Linf order"));
    assert!(here.read("out/vortex-2d-convergence.svg").contains("halvings of the"));
    here.fails("converge vortex-2d --set exact={} --levels 2", 2, "at least 3 levels");
    here.fails("converge vortex-2d --set time.cfl=1 --set time.steps=3", 2, "set time.end");
    here.fails(
        "converge vortex-2d --set exact.velocity=[0,\"sqrt(x-3)\"] --levels 2",
        2,
        "exact.velocity is not finite at",
    );
    here.fails("converge sphere-inflow --levels 9", 2, "GB of memory");
}
