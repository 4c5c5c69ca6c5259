//! Stock and registered schemes in real flows.

use crate::bodies::BALL;
use halocline::runtime::Device;
use halocline::{Case, Flow, Schemes};
use halocline_tests::{distance, finish, finish_on, start, values};

use crate::order::{TAYLOR_GREEN, error};

halocline::stencil! {
    use halocline::stencils::advection::central2;
    use halocline::stencils::transport::scalar_central2;

    op doubled<i>(u) = 2 * central2<i>(u);
    op scalar_frozen(u, c) = 0 * scalar_central2(u, c);

    #[width(2)]
    delta tent(r) = 1 - r;

    /// Reads further than any stock kernel.
    kernel pull(c: Cells, next: &mut Faces, rate: &mut Faces, gamma: Real) {
        next[x] += gamma * c[x + 7/2];
        rate[x] += c[x + 7/2];
    }
}

#[test]
fn each_advection_operator_shows_its_order_in_a_flow() {
    let wave = r#"initial.velocity=["1 + 0.3*sin(x + y)", "0.5 - 0.3*sin(x + y)"]"#;
    for (name, order) in [("central2", 2.0), ("skew", 2.0), ("central4", 4.0), ("quick", 2.0), ("weno5", 5.0)]
    {
        let [coarse, fine] = [48, 96].map(|cells| {
            let settings = [
                format!("scheme.advection={name}"),
                format!("domain.x.cells={cells}"),
                format!("domain.y.cells={cells}"),
            ];
            let flow = finish(
                TAYLOR_GREEN,
                &[
                    wave,
                    "fluid.viscosity=0",
                    "time.dt=0.001",
                    "time.end=0.05",
                    &settings[0],
                    &settings[1],
                    &settings[2],
                ],
            );
            error(&flow, |[x, y, _]| {
                [1.0 + 0.3 * (x + y - 0.075).sin(), 0.5 - 0.3 * (x + y - 0.075).sin(), 0.0]
            })
        });
        assert!(((coarse / fine).log2() - order).abs() < 0.15, "{name}: {}", (coarse / fine).log2());
    }
}

#[test]
fn central_schemes_keep_inviscid_energy_to_the_error_of_the_time_step() {
    let rough =
        r#"initial.velocity=["sin(3*pi*y + 2*pi*z) + 0.5", "sin(2*pi*x)*cos(pi*z)", "cos(4*pi*x/3 + pi*y)"]"#;
    for sides in ["boundary.y=periodic", "boundary.y=wall"] {
        for (name, conserves) in [("central2", true), ("skew", true), ("central4", true), ("quick", false)] {
            let [long, short] = [0.01, 0.005].map(|dt| {
                let settings = [
                    rough,
                    sides,
                    "body=[]",
                    "fluid.viscosity=0",
                    &format!("scheme.advection={name}"),
                    &format!("time.dt={dt}"),
                ];
                let mut flow =
                    start(BALL, &[&settings[..], &["time.end=0.2"]].concat(), &Device::cpu(1).unwrap())
                        .unwrap();
                // The first step projects the initial field.
                flow.step().unwrap();
                let (before, since) = (flow.measures().kinetic_energy, flow.time());
                flow.finish().unwrap();
                (1.0 - flow.measures().kinetic_energy / before) / (0.2 - since)
            });
            assert_eq!(
                short < 1e-4 && (long / short).log2() > 2.7,
                conserves,
                "{name}, {sides}: {long} {short}"
            );
        }
    }
}

#[test]
fn wide_stencils_work_beside_sides_on_every_back_end() {
    let sides = [&crate::cuda_backend::MOVING_IN_A_STREAM[..2], &["boundary.z=slip"], &["boundary.y=wall"]];
    for (name, sides) in ["central4", "quick", "weno5"].into_iter().zip(sides) {
        let advection = format!("scheme.advection={name}");
        let settings = [sides, &[&advection, "time.steps=1", "immersed.delta=lagrange4"]].concat();
        let (cpu, cuda) = (
            finish(BALL, &settings),
            finish_on(BALL, &settings, &Device::cuda_sim("sm_80").unwrap()).unwrap(),
        );
        assert!(
            cpu.measures().max_divergence < 1e-13
                && distance(&values(cpu.velocity()), &values(cuda.velocity())) < 1e-11,
            "{name}"
        );
    }
}

#[test]
fn a_slip_side_is_a_plane_of_symmetry_for_a_wide_stencil() {
    for name in ["scheme.advection=central4", "scheme.advection=weno5"] {
        let vortex = [
            name,
            r#"initial.velocity=["1 + sin(x)*cos(y) + cos(2*x)*cos(2*y)", "sin(2*x)*sin(2*y) - cos(x)*sin(y)"]"#,
            "time.end=0.1",
        ];
        let whole = finish(TAYLOR_GREEN, &vortex);
        let half = finish(
            TAYLOR_GREEN,
            &[&vortex[..], &["boundary.y=slip", r#"domain.y={ min = 0, max = "pi", cells = 8 }"#]].concat(),
        );
        assert!(distance(&values(&half.velocity()[..1]), &values(&whole.velocity()[..1])[..17 * 8]) < 1e-13);
    }
}

fn flow_with(schemes: &Schemes, case: &str, settings: &[&str]) -> Flow {
    let settings: Vec<String> = settings.iter().map(|setting| setting.to_string()).collect();
    Flow::new(&Case::from_toml(case, &settings, schemes).unwrap(), schemes, &Device::cpu(1).unwrap()).unwrap()
}

#[test]
fn registered_operators_are_chosen_by_name() {
    let schemes = Schemes::stock()
        .with(halocline::advection!(doubled))
        .with(halocline::scalar_advection!(scalar_frozen))
        .with(halocline::delta!(tent));
    assert!(
        ["predict_doubled", "transport_scalar_frozen", "spread_impulse_tent"]
            .iter()
            .all(|name| schemes.kernels().iter().any(|it| it.name() == *name))
    );

    // Twice the advection for half the time is the same inviscid flow.
    let dye = r#"scalar=[{ name = "dye", diffusivity = 0, initial = "x", advection = "scalar_frozen" }]"#;
    let mut fast = flow_with(
        &schemes,
        TAYLOR_GREEN,
        &["scheme.advection=doubled", "fluid.viscosity=0", "time.dt=0.0025", "time.end=0.25", dye],
    );
    let before = fast.scalar("dye").unwrap().view().to_vec().unwrap();
    fast.finish().unwrap();
    assert!(
        distance(&values(fast.velocity()), &values(finish(TAYLOR_GREEN, &["fluid.viscosity=0"]).velocity()))
            < 1e-13
    );
    assert_eq!(fast.scalar("dye").unwrap().view().to_vec().unwrap(), before);

    let mut own = flow_with(&schemes, BALL, &["immersed.delta=tent"]);
    own.finish().unwrap();
    assert_eq!(own.body("ball"), finish(BALL, &["immersed.delta=hat2"]).body("ball"));
    assert_ne!(own.body("ball"), finish(BALL, &[]).body("ball"));
}

#[test]
fn an_added_kernel_gets_its_ghost_layers_and_the_edited_fields() {
    let dye = r#"scalar=[{ name = "dye", diffusivity = 0 }]"#;
    let mut flow =
        flow_with(&Schemes::stock().with_kernel(&pull::KERNEL), TAYLOR_GREEN, &[dye, "fluid.viscosity=0"]);
    flow.edit_velocity(|_, u| u.iter_mut().try_for_each(|component| component.fill(|_| 0.0))).unwrap();
    flow.edit_scalar("dye", |_, dye| dye.fill(|[_, y, _]| y.sin())).unwrap();
    assert!(flow.edit_scalar("ink", |_, _| Ok(())).is_err() && flow.measures().kinetic_energy == 0.0);
    flow.add_to_stage(|stage| {
        pull(stage.block, stage.scalar("dye").unwrap(), stage.next, stage.rate, stage.gamma)
    })
    .unwrap();
    flow.finish().unwrap();
    assert!(error(&flow, |[_, y, _]| [0.5 * y.sin(), 0.0, 0.0]) < 1e-14);
}
