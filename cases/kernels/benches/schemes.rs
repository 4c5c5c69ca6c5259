//! A WENO5 stage and a MUSCL stage, with shared values kept and recomputed, beside Halide and Devito:
//! `make bench SECTIONS=schemes`. `PEERS` names a Python that has those two.

use std::process::Command;
use std::time::Instant;

use halocline_kernels::runtime::{Axis, Block, Cells, Device, Grid, Kernel, Precision, Result};
use halocline_runtime::{Blocking, Candidate, Split};
use halocline_stencils::scalars::transport;

halocline_kernels::stencil! {
    use halocline_stencils::calculus::diff;
    use halocline_stencils::scalars::transport;
    use halocline_stencils::transport::scalar_weno5;

    #[dims(3)]
    kernel weno5_stage = transport<scalar_weno5>;

    const GAMMA = 1.4;
    record Conserved { density, momentum[dims], energy }
    record Primitive { density, velocity[dims], pressure }

    op primitive(q: Conserved) {
        let velocity = q.momentum / q.density;
        Primitive { density: q.density, velocity, pressure: (GAMMA - 1) * (q.energy - sum(q.momentum * velocity) / 2) }
    }

    op minmod(a, b) = max(min(a, b), 0) + min(max(a, b), 0);
    op muscl<a, side>(f) = (f + side * minmod(f - f[a - 1], f[a + 1] - f) / 2)[a - side / 2];

    /// Toro's HLLC flux, with Davis' wave speeds.
    op hllc<a>(left: Primitive, right: Primitive) {
        let [sound_left, sound_right] = [sqrt(GAMMA * it.pressure / it.density) for it in [left, right]];
        let slowest = min(left.velocity[a] - sound_left, right.velocity[a] - sound_right);
        let fastest = max(left.velocity[a] + sound_left, right.velocity[a] + sound_right);
        let mass_left = left.density * (slowest - left.velocity[a]);
        let mass_right = right.density * (fastest - right.velocity[a]);
        let contact = (right.pressure - left.pressure + mass_left * left.velocity[a] - mass_right * right.velocity[a])
            / (mass_left - mass_right);
        let w = if contact > 0 { left } else { right };
        let wave = if contact > 0 { min(slowest, 0) } else { max(fastest, 0) };
        let energy = w.pressure / (GAMMA - 1) + w.density * sum(w.velocity^2) / 2;
        let q = Conserved { density: w.density, momentum: w.density * w.velocity, energy };
        let normal = [if b == a { 1 } else { 0 } for b in axes];
        let flux = q * w.velocity[a] + w.pressure * Conserved { density: 0, momentum: normal, energy: w.velocity[a] };
        let mass = w.density * (wave - w.velocity[a]);
        let jump = q + Conserved { density: 0, momentum: mass * normal, energy: mass * contact + w.pressure };
        if wave == 0 { flux } else { flux + wave * ((contact - w.velocity[a]) / (wave - contact)) * jump }
    }

    #[dims(2)]
    kernel muscl_stage(start: Conserved, q: Conserved, next: &mut Conserved, keep: Real, dt: Real) {
        let w = primitive(q);
        let rate = -sum(a, diff<a>(hllc<a>(muscl<a, 1>(w), muscl<a, -1>(w))));
        next = keep * start + (1 - keep) * (q + dt * rate);
    }
}

/// Input number `k`, ghosts included, as `peer_schemes.py` makes it.
fn fill(field: &mut halocline_runtime::Field, k: usize, level: f64) -> Result<()> {
    field.padded_mut().fill(|[x, y, z]| {
        level + 0.3 * (0.11 * x as f64 + 0.07 * y as f64 + 0.05 * z as f64 + k as f64).sin()
    })
}

fn cells(block: &Block, k: usize, level: f64) -> Result<Cells> {
    block.cells().and_then(|mut field| fill(&mut field, k, level).map(|()| field))
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The best time of a peer in ns a cell, the sum of the squares of its result, and its settings.
fn peer(name: &str, scheme: &str, shape: &[usize]) -> Option<(f64, f64, String)> {
    let mut command = Command::new(std::env::var_os("PEERS")?);
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/peer_schemes.py")).args([name, scheme]);
    let done = command
        .args(shape.iter().map(usize::to_string))
        .envs([("OMP_NUM_THREADS", "2"), ("HL_NUM_THREADS", "2")])
        .output();
    let done = done.expect("the script runs");
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    let text = String::from_utf8_lossy(&done.stdout);
    let mut words = text.lines().last()?.splitn(3, ' ');
    Some((words.next()?.parse().ok()?, words.next()?.parse().ok()?, words.next()?.into()))
}

/// `stage` runs the kernel, and if asked gives the sum of the squares of its result.
fn compare(
    scheme: &str,
    block: &Block,
    kernel: &'static Kernel,
    mut stage: impl FnMut(bool) -> Result<f64> + Send,
) -> Result<()> {
    let (squares, shape) = (stage(true)?, &block.grid().shape()[..block.grid().dims()]);
    let mut time = |candidate| {
        block.choose(kernel, candidate);
        let mut once = |_| {
            let started = Instant::now();
            stage(false).map(|_| started.elapsed().as_secs_f64() * 1e9 / block.grid().cell_count() as f64)
        };
        block.device().install(|| (0..15).map(&mut once).collect::<Result<_>>().map(median))
    };
    let mut recomputing = Blocking::new(32, 32, Split::Planes, true);
    recomputing.recompute = true;
    let (kept, recomputed) = (time(Candidate::Default)?, time(Candidate::Cpu(recomputing))?);
    println!(
        "{scheme} stage at {shape:?}: {kept:.2} ns a cell; recomputing {recomputed:.2}, ratio {:.2}",
        recomputed / kept
    );
    for name in ["halide", "devito"] {
        let before = time(Candidate::Default)?;
        let Some((theirs, their_squares, settings)) = peer(name, scheme, shape) else { continue };
        let ours = (before + time(Candidate::Default)?) / 2.0;
        assert!(
            (their_squares / squares - 1.0).abs() < 1e-9,
            "{name} computes something else: {their_squares} and {squares}"
        );
        println!("  {name}: {theirs:.2} at best ({settings}); ours {ours:.2}, ratio {:.2}", theirs / ours);
    }
    Ok(())
}

fn squares(fields: &[Cells], is_wanted: bool) -> Result<f64> {
    let mut sum = 0.0;
    fields
        .iter()
        .filter(|_| is_wanted)
        .try_for_each(|it| it.view().for_each(|_, value| sum += value * value))
        .map(|()| sum)
}

fn main() -> Result<()> {
    let chosen = Vec::from_iter(std::env::args().skip(1).filter(|argument| !argument.starts_with('-')));
    if !chosen.is_empty() && !chosen.iter().any(|it| it == "schemes") {
        return Ok(());
    }
    let device = Device::cpu(2)?;
    let new = |shape: &[usize], ghosts| {
        let axes =
            Vec::from_iter(shape.iter().map(|&cells| Axis::periodic(0.0, cells as f64 / 128.0, cells)));
        Block::new(&device, Grid::new(&axes)?, Precision::F64, ghosts)
    };

    let block = &new(&[256, 128, 128], 3)?;
    let (mut u, c, mut old, mut next) =
        (block.faces()?, cells(block, 3, 0.0)?, [cells(block, 4, 0.0)?], block.cells()?);
    u.iter_mut().enumerate().try_for_each(|(k, component)| fill(component, k, 0.0))?;
    let parameters = transport::Parameters {
        kappa_explicit: 0.01,
        kappa_implicit: 0.02,
        gamma: 5e-4,
        zeta: -3e-4,
        alpha: 2e-4,
    };
    compare("weno5", block, weno5_stage.kernel(), |is_wanted| {
        transport(block, weno5_stage, &u, &c, &mut old[0], &mut next, parameters)?;
        squares(&old, is_wanted)
    })?;

    let block = &new(&[2048, 2048], 2)?;
    let state = |first: usize| {
        (0..4).map(|k| cells(block, first + k, [1.0, 0.0, 0.0, 3.0][k])).collect::<Result<Vec<_>>>()
    };
    let (q, start, mut next) = (state(0)?, state(4)?, state(0)?);
    compare("muscl", block, &muscl_stage::KERNEL, |is_wanted| {
        muscl_stage(block, &start, &q, &mut next, 0.25, 1e-2)?;
        squares(&next, is_wanted)
    })
}
