//! Speed and memory, as ratios measured in one run: `make bench`.
//!
//! Arguments choose among the sections in `main`. `PEERS` names a Python that has Devito, pystencils and lbmpy, and
//! `RELEASE_1` and `CANS` name those programs. `SNAC` and `SNAC_FFT` name SNaC with its timer on, without and with an FFT along z.

mod bodies;
mod cases;
mod domains;
mod immersed;
mod kernels;
mod lattice;
mod peers;
mod program;
#[cfg(feature = "mpi")]
mod ranks;
mod steps;

use std::time::{Duration, Instant};

use halocline::runtime::{Block, Device};

const LARGE: [usize; 3] = [256, 128, 128];
/// No side is a power of two.
const UNEVEN: [usize; 3] = [240, 120, 100];
/// Programs that are compared take so many turns each, since one turn on a shared machine can be off by half.
const TURNS: usize = 5;

type Work<'a> = Box<dyn FnMut() + Send + 'a>;

/// The median time of each piece of work, in nanoseconds a cell of its block. They take turns, so
/// that a machine whose speed drifts slows them alike.
fn times<const N: usize>(mut works: [(&Block, Work<'_>); N]) -> [f64; N] {
    let mut samples = [(); N].map(|()| Vec::new());
    for _ in 0..7 {
        for ((block, work), samples) in works.iter_mut().zip(&mut samples) {
            block.device().install(|| {
                let turn = Instant::now();
                while turn.elapsed() < Duration::from_millis(60) {
                    let started = Instant::now();
                    work();
                    samples.push(started.elapsed().as_secs_f64() * 1e9 / block.grid().cell_count() as f64);
                }
            });
        }
    }
    samples.map(median)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() -> halocline::Result<()> {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let device = Device::cpu(2)?;
    println!("{device}; times in ns a cell; f64 at {LARGE:?} unless said otherwise");
    let sections = [
        ("cases", cases::speed as fn(&Device) -> _),
        ("start-up", cases::start_up),
        ("kernels", kernels::run),
        ("steps", steps::against_cans),
        ("domains", domains::run),
        ("bodies", bodies::run),
        ("immersed", immersed::run),
        ("lattice", lattice::run),
        #[cfg(feature = "mpi")]
        ("ranks", ranks::run),
        ("scaling", steps::scaling),
        ("traffic", steps::traffic),
    ];
    sections
        .into_iter()
        .filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|it| it == name))
        .try_for_each(|(name, section)| {
            println!("\n{name}");
            section(&device)
        })
}
