//! The section `export` of `make bench`: the exported C of an eighth-order wave stencil, beside Devito's and our Rust.
//! It stands apart from the other sections, so that it can be built without the flow solvers.
//!
//! `PEERS` names a Python that has Devito.

use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::time::Instant;

use clap::{Args, FromArgMatches};
use halocline_kernels::runtime::{Block, Device, Grid, Precision};
use halocline_workbench::commands::emit;

halocline_kernels::stencil! {
    use halocline_kernels::stencils::calculus::derivative;

    #[dims(3)]
    kernel wave(u: Cells, old: &mut Cells, c2: Cells, dt2: Real) {
        old = 2 * u - old + dt2 * c2 * sum(a, derivative<a, 2, 8>(u));
    }
}

const SHAPES: [[usize; 3]; 2] = [[256, 128, 128], [301, 203, 255]];
/// The three take turns, so that a machine whose speed drifts slows them alike.
const ROUNDS: usize = 12;
const CALLS: usize = 4;

fn main() -> Result<(), Box<dyn Error>> {
    let chosen = Vec::from_iter(std::env::args().skip(1).filter(|argument| !argument.starts_with('-')));
    if !chosen.is_empty() && !chosen.iter().any(|it| it == "export") {
        return Ok(());
    }
    let Some(python) = std::env::var_os("PEERS") else {
        println!("\nexport: left out, since PEERS names no Python");
        return Ok(());
    };
    let folder = tempfile::tempdir()?;
    let words = ["emit", "--library", "--out", &folder.path().to_string_lossy()].map(String::from);
    let options = emit::Options::augment_args(clap::Command::new("emit")).get_matches_from(words);
    halocline_workbench::console::set_silent(true);
    emit::emit(&emit::Options::from_arg_matches(&options)?, &[&wave::KERNEL]).map_err(|failure| failure.1)?;
    let build = "cmake -B build -DHALOCLINE_CUDA=OFF -DHALOCLINE_FORTRAN=OFF && cmake --build build";
    assert!(
        Command::new("sh").args(["-c", build]).current_dir(&folder).stdout(Stdio::null()).status()?.success()
    );

    let device = Device::cpu(2)?;
    println!("\nexport: the least of {} calls, in ns a cell, on {device}", ROUNDS * CALLS);
    for (shape, precision) in SHAPES.into_iter().flat_map(|shape| Precision::ALL.map(|it| (shape, it))) {
        let block = Block::new(&device, Grid::of_shape(&shape)?, precision, wave::KERNEL.halo())?;
        let mut fields = [block.cells()?, block.cells()?, block.cells()?];
        fields.iter_mut().try_for_each(|field| field.fill(|_| fastrand::f64()))?;
        let [u, old, c2] = &mut fields;
        let mut peer = Command::new(&python)
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/peer_wave.py"))
            .args([precision.bytes(), CALLS].iter().chain(&shape).map(usize::to_string))
            .envs([("OMP_NUM_THREADS", "2".as_ref()), ("PYTHONPATH", folder.path())])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let (mut asks, answers) = peer.stdin.take().zip(peer.stdout.take()).ok_or("no pipes")?;
        let (mut answers, mut least) = (BufReader::new(answers).lines(), [f64::INFINITY; 3]);
        for _ in 0..ROUNDS {
            writeln!(asks)?;
            for (least, seconds) in least.iter_mut().zip(answers.next().ok_or("the peer failed")??.split(' '))
            {
                *least = least.min(seconds.parse()?);
            }
            for _ in 0..CALLS {
                let started = Instant::now();
                wave(&block, u, old, c2, 1e-6)?;
                least[2] = least[2].min(started.elapsed().as_secs_f64());
            }
        }
        drop(asks);
        peer.wait()?;
        let [c, devito, rust] = least.map(|seconds| seconds * 1e9 / block.grid().cell_count() as f64);
        println!(
            "{precision} {shape:?}: C {c:.2}, Devito {devito:.2}, Rust {rust:.2}; \
             C / Devito {:.2} (aim 1), C / Rust {:.2} (aim 1.3)",
            c / devito,
            c / rust
        );
    }
    Ok(())
}
