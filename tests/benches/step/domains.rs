//! Closed boxes and blocks: the cosine transforms, multigrid and the Schur complement.

use halocline::runtime::Device;
use halocline_tests::start;

use crate::peers::{self, Sides};
use crate::steps::{race, step_times};

const CAVITY: &str = include_str!("../../../cases/gallery/cavity-3d.toml");
const DUCT: &str = include_str!("../../../cases/gallery/l-duct.toml");
const CELLS: usize = 128;
/// The cells across the duct.
const ACROSS: usize = 60;
const DT: f64 = 0.005;

/// The duct of [`peers::snac_duct`].
fn two_blocks(cells: usize) -> String {
    let (across, along) = (format!("{{ min = 0, max = 1, cells = {cells} }}"), 4 * cells);
    format!(
        r#"block = [
            {{ name = "inlet", x = {{ min = 0, max = 4, cells = {along} }}, y = {across}, z = {across}, boundary.y_min = {{ type = "inflow", velocity = [0, 0.25, 0] }} }},
            {{ name = "outlet", x = {{ min = 4, max = 8, cells = {along} }}, y = {across}, z = {across}, boundary.x_max = "pressure" }},
        ]
        boundary = {{ x = "wall", y = "wall", z = "wall" }}
        fluid.viscosity = 0.002
        time = {{ dt = {DT}, steps = 1 }}
        scheme.diffusion = "explicit""#
    )
}

pub fn run(device: &Device) -> halocline::Result<()> {
    let cavity = |settings: &[&str]| {
        Ok(step_times([start(CAVITY, &[settings, &[&format!("time.dt={DT}")]].concat(), device)?])[0])
    };
    race("cavity, direct", "CaNS", || cavity(&[]), || peers::cans_step([CELLS; 3], Sides::Cavity, false))?;
    for tolerance in [1e-4, 1e-8] {
        let settings =
            ["solver.method=multigrid", "solver.transform=false", &format!("solver.tolerance={tolerance:e}")];
        race(
            &format!("cavity, 3-D multigrid to {tolerance:e}"),
            "SNaC",
            || cavity(&settings),
            || peers::snac_cavity(CELLS, DT, tolerance),
        )?;
    }

    race(
        "duct of two blocks",
        "SNaC with its FFT to 1e-4",
        || Ok(step_times([start(&two_blocks(ACROSS), &[], device)?])[0]),
        || peers::snac_duct(ACROSS, DT, 1e-4),
    )?;

    for tolerance in [1e-4, 1e-8] {
        let duct = |solver: &str| {
            let mut flow =
                start(DUCT, &["grid.refine=2", &format!("solver.tolerance={tolerance:e}"), solver], device)?;
            // The impulsive start is not like the rest of the run.
            device.install(|| (0..10).try_for_each(|_| flow.step())).map(|()| flow)
        };
        let [direct, with, without] = step_times([
            duct("solver.method=auto")?,
            duct("solver.method=multigrid")?,
            duct("solver.transform=false")?,
        ]);
        println!(
            "L-duct: Schur complement {direct:.1}; multigrid to {tolerance:e} with the transform {with:.1}, in 3-D {without:.1}, ratio {:.2}",
            without / with
        );
    }
    Ok(())
}
