//! What the tests and benchmarks share, and kernels that between them use all of the language.
//! Being a crate of its own that depends on `halocline` alone, it stands where a user's would.

pub mod language;
pub mod random;

/// A fixed batch of random kernels, from the build script.
pub mod batch {
    include!(concat!(env!("OUT_DIR"), "/batch.rs"));
}

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use halocline::runtime::{Axis, Block, Device, Field, Grid, Precision};
use halocline::{Case, Flow, Schemes};

/// The command line, built on first use, with the libraries beside it. Cargo builds only a package's own binaries for its tests, and a second
/// package with a binary would make `cargo install --git` ask which is meant.
pub fn program() -> &'static Path {
    static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned();
        // With an example the features are those of the tests, so all dependencies are built already.
        let built = Command::new(env!("CARGO"))
            .args([
                "build",
                "--quiet",
                "--locked",
                "--workspace",
                "--lib",
                "--example",
                "heat",
                "--bin",
                "halocline",
            ])
            .args(cfg!(feature = "mpi").then_some("--features=mpi"))
            .args(folder.ends_with("release").then_some("--release"))
            .env("CARGO_TARGET_DIR", folder.parent().unwrap())
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .status();
        assert!(built.unwrap().success());
        folder.join("halocline")
    });
    &PROGRAM
}

/// A block with unequal cells on the CPU. `periodic` has an entry for each axis.
pub fn block(cells: &[usize], periodic: &[bool], precision: Precision, threads: usize) -> Block {
    let axis = |a: usize| {
        (if periodic[a] { Axis::periodic } else { Axis::bounded })(-1.0, 1.0 + 0.25 * a as f64, cells[a])
    };
    let grid = Grid::new(&(0..cells.len()).map(axis).collect::<Vec<_>>()).unwrap();
    Block::new(&Device::cpu(threads).unwrap(), grid, precision, 2).unwrap()
}

/// The initial state of a case, with `KEY=VALUE` overrides.
pub fn start(text: &str, overrides: &[&str], device: &Device) -> halocline::Result<Flow> {
    let overrides: Vec<String> = overrides.iter().map(|setting| setting.to_string()).collect();
    Flow::new(&Case::from_toml(text, &overrides, &Schemes::stock())?, &Schemes::stock(), device)
}

/// The final state of a case.
pub fn finish_on(text: &str, overrides: &[&str], device: &Device) -> halocline::Result<Flow> {
    let mut flow = start(text, overrides, device)?;
    flow.finish().map(|()| flow)
}

/// The final state of a case that must succeed, on one CPU thread.
pub fn finish(text: &str, overrides: &[&str]) -> Flow {
    finish_on(text, overrides, &Device::cpu(1).unwrap()).unwrap()
}

/// Every point of the given fields, one after another.
pub fn values(fields: &[Field]) -> Vec<f64> {
    fields.iter().flat_map(|field| field.view().to_vec().unwrap()).collect()
}

/// The largest magnitude, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .map(f64::abs)
        .fold(0.0, |most, value| if value > most || value.is_nan() { value } else { most })
}

/// The largest difference between two lists of one length.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

/// The Rust in the manual is compiled and run.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/language.md")]
#[doc = include_str!("../../docs/numerics.md")]
#[doc = include_str!("../../docs/library.md")]
#[doc = include_str!("../../docs/solvers.md")]
#[doc = include_str!("../../docs/equations.md")]
#[doc = include_str!("../../docs/integrators.md")]
#[doc = include_str!("../../docs/flow-parts.md")]
struct Manual;

/// Programs that were written for release 1 still build and pass.
#[cfg(doctest)]
#[doc = include_str!("../release-1/manual.md")]
#[doc = concat!("```\n", include_str!("../release-1/heat.rs"), "```")]
#[doc = concat!("```\n", include_str!("../release-1/wave.rs"), "```")]
#[doc = concat!("```\n", include_str!("../release-1/paths.rs"), "```")]
struct Release1;
