//! Other programs, run on the same problem.

use std::env::var_os;
use std::process::Command;

use crate::program::AS_ROOT;
use crate::{LARGE, median};

fn printed(command: &mut Command) -> String {
    let done = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(done.status.success(), "{command:?} failed:\n{}", String::from_utf8_lossy(&done.stderr));
    String::from_utf8_lossy(&done.stdout).into_owned()
}

/// The best time of a generator for the stage kernel, and the settings that gave it.
pub fn stage_kernel(peer: &str) -> Option<(f64, String)> {
    best("peer_stage.py", peer, LARGE)
}

/// Times a step of lbmpy.
pub fn lattice_step(precision: &str, cells: [usize; 3]) -> Option<(f64, String)> {
    best("peer_lattice.py", precision, cells)
}

fn best(script: &str, choice: &str, cells: [usize; 3]) -> Option<(f64, String)> {
    let script = format!("{}/../scripts/{script}", env!("CARGO_MANIFEST_DIR"));
    let mut command = Command::new(var_os("PEERS")?);
    let out = printed(
        command
            .args([&script, choice])
            .args(cells.map(|cells| cells.to_string()))
            .env("OMP_NUM_THREADS", "2"),
    );
    let (time, setting) = out.lines().last()?.split_once(' ')?;
    Some((time.parse().ok()?, setting.into()))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sides {
    Periodic,
    Channel,
    /// Walls all round, of which the last along z slides along x.
    Cavity,
}

const QUIET: &str = "iout0d = 0, iout1d = 0, iout2d = 0, iout3d = 0, isave = 0";

/// The median step of the binary that the environment names, on two ranks and by its own timer, in ns a cell.
fn step(variable: &str, inputs: &[(&str, String)], cells: usize) -> Option<f64> {
    let binary = std::path::absolute(var_os(variable).filter(|path| !path.is_empty())?).ok()?;
    let folder = tempfile::tempdir().unwrap();
    inputs.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    std::fs::create_dir(folder.path().join("data")).unwrap();
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -s unlimited && mpirun -np 2 \"$0\""]).arg(binary).current_dir(&folder);
    let out = printed(command.envs(AS_ROOT));
    let seconds: Vec<f64> = out
        .split("elapsed time:")
        .skip(1)
        .filter_map(|after| after.split_whitespace().next()?.parse().ok())
        .collect();
    assert!(!seconds.is_empty(), "{variable} timed no step:\n{out}");
    let divergence = out.split("Maximum divergence =").skip(1).last();
    let divergence =
        divergence.map(|after| after.split_whitespace().next().and_then(|it| it.parse::<f64>().ok()));
    assert!(
        divergence.is_none_or(|it| it.is_some_and(|it| it < 1.0)),
        "{variable}'s solver diverged:\n{out}"
    );
    Some(median(seconds) * 1e9 / cells as f64)
}

/// With its checks and output off.
pub fn cans_step([nx, ny, nz]: [usize; 3], sides: Sides, implicit: bool) -> Option<f64> {
    let (velocity, pressure, initial, length) = match sides {
        Sides::Periodic => ("6*'P'", "6*'P'", "tgv", 2),
        Sides::Channel => ("4*'P', 2*'D'", "4*'P', 2*'N'", "poi", 2),
        Sides::Cavity => ("6*'D'", "6*'N'", "zer", 1),
    };
    let lid = |i: usize| u8::from(sides == Sides::Cavity && i == 1);
    let components: String = (1..=3)
        .map(|i| format!("cbcvel(0:1,1:3,{i}) = {velocity}\nbcvel(0:1,1:3,{i}) = 5*0., {}.\n", lid(i)))
        .collect();
    let input = format!(
        "&dns\nng = {nx}, {ny}, {nz}\nl = {length}., 1., 1.\ngtype = 1, gr = 0.\ncfl = 0.95, dtmax = 1.e5, dt_f = 1.e-4\nvisci = 1000.\n\
         inivel = '{initial}', is_wallturb = F\nnstep = 5, time_max = 100., tw_max = 1.\nstop_type = T, F, F\nrestart = F\n\
         icheck = 1000, {QUIET}\n{components}\
         cbcpre(0:1,1:3) = {pressure}\nbcpre(0:1,1:3) = 6*0.\nbforce = 3*0.\nis_forced = 3*F\nvelf = 1., 0., 0.\n\
         dims = 0, 0, ipencil_axis = 1\n/\n&numerics\nis_impdiff = {}\n/\n&other_options\nis_debug = F, is_timing = T\n/\n",
        if implicit { "T" } else { "F" }
    );
    step("CANS", &[("input.nml", input)], nx * ny * nz)
}

/// SNaC's settings for some `steps` of `dt`. It checks the divergence after the last.
fn snac_flow(dt: f64, steps: usize, reynolds: f64, tolerance: f64) -> (&'static str, String) {
    let flow = format!(
        "&dns\ncfl = 0.95, dtmax = 1.e5, dt_f = {dt}\nvisci = {reynolds:.1}\nnstep = {steps}, time_max = 100., tw_max = 1.\nstop_type = T, F, F\n\
         restart = F\nicheck = {steps}, {QUIET}\nbforce = 3*0.\n/\n&hypre\nhypre_tol = {tolerance:e}, hypre_maxiter = 100\n/\n"
    );
    ("dns.nml", flow)
}

/// A side of a block in SNaC.
#[derive(Clone, Copy)]
enum Side {
    Given([f64; 3]),
    Outlet,
    /// The number of the block beyond it.
    Interface(u8),
}

const WALL: Side = Side::Given([0.0; 3]);

/// Block number `n`, which so many `ranks` share along y.
fn snac_block(
    n: usize,
    ranks: usize,
    [low, high]: [[usize; 3]; 2],
    cells_a_unit: usize,
    sides: [Side; 6],
) -> String {
    let along = |entry: &dyn Fn(usize) -> usize| [0, 1, 2].map(|a| entry(a).to_string()).join(", ");
    // Component 3 is the pressure.
    let conditions = |component: usize| {
        let each = sides.map(|side| match (side, component) {
            (Side::Interface(block), _) => ("'F'", f64::from(block)),
            (Side::Given(_), 3) | (Side::Outlet, 0..3) => ("'N'", 0.0),
            (Side::Given(velocity), _) => ("'D'", velocity[component]),
            (Side::Outlet, _) => ("'D'", 0.0),
        });
        let name = if component == 3 {
            format!("pre(0:1,1:3,{n})")
        } else {
            format!("vel(0:1,1:3,{},{n})", component + 1)
        };
        let (kinds, values) = (each.map(|it| it.0).join(", "), each.map(|it| it.1.to_string()).join(", "));
        format!("block_cbc{name} = {kinds}\nblock_bc{name} = {values}\n")
    };
    format!(
        "block_dims(1:3,{n}) = 1, {ranks}, 1\nblock_ng(1:3,{n}) = {}\nblock_lmin(1:3,{n}) = {}\nblock_lmax(1:3,{n}) = {}\n\
         block_gt(1:3,{n}) = 3*0\nblock_gr(1:3,{n}) = 3*0.\n{}block_inflow_type(0:1,1:3,{n}) = 6*0\nblock_inivel({n}) = 'zer'\n",
        along(&|a| cells_a_unit * (high[a] - low[a])),
        along(&|a| low[a]),
        along(&|a| high[a]),
        [0, 1, 2, 3].map(conditions).concat()
    )
}

/// The first steps of a cubic cavity at Re 1000.
pub fn snac_cavity(cells: usize, dt: f64, tolerance: f64) -> Option<f64> {
    let sides = [WALL, WALL, WALL, Side::Given([1.0, 0.0, 0.0]), WALL, WALL];
    let blocks = format!("&blocks\nnblocks = 1\n{}/\n", snac_block(1, 2, [[0; 3], [1; 3]], cells, sides));
    step("SNAC", &[snac_flow(dt, 7, 1000.0, tolerance), ("blocks.nml", blocks)], cells.pow(3))
}

/// The first steps of a duct in two blocks, each four widths long, with the FFT across it. SNaC needs a rank for each block,
/// and blocks that meet side to side, so two ranks allow no bend. The fluid turns instead, as it enters through a wall.
/// With 64 `cells` across, SNaC's default solver diverges.
pub fn snac_duct(cells: usize, dt: f64, tolerance: f64) -> Option<f64> {
    let inlet = [WALL, Side::Interface(2), Side::Given([0.0, 0.25, 0.0]), WALL, WALL, WALL];
    let outlet = [Side::Interface(1), Side::Outlet, WALL, WALL, WALL, WALL];
    let blocks = format!(
        "&blocks\nnblocks = 2\n{}{}/\n",
        snac_block(1, 1, [[0; 3], [4, 1, 1]], cells, inlet),
        snac_block(2, 1, [[4, 0, 0], [8, 1, 1]], cells, outlet)
    );
    step("SNAC_FFT", &[snac_flow(dt, 11, 500.0, tolerance), ("blocks.nml", blocks)], 8 * cells.pow(3))
}
