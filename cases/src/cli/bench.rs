//! `halocline bench`

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use halocline_navier_stokes::kernels::projection::superpose;
use halocline_runtime::{Block, Device, Grid, Kernel, Precision, Workload};
use halocline_workbench::commands::DeviceOptions;
use halocline_workbench::console::{Failure, Outcome, say};
use halocline_workbench::tune::{Work, default_seconds};
use halocline_workbench::{staged, verify};
use serde_json::{Value, json};

use crate::flow::Outline;
use crate::schemes::Schemes;
use crate::{Case, Flow};

/// The benchmark of Guerrero-Hurtado et al. (TUCANGPU), section 4: the cells across the stream, and the seconds of a
/// step on a TITAN V. Those are the paper's times on CPUs, divided by its speed-ups.
const PUBLISHED: [(usize, f64); 2] = [(128, 1.6 / 21.8), (256, 12.04 / 38.8)];
const TIMED_STEPS: usize = 5;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    device: DeviceOptions,
    /// The file to write
    #[arg(long, value_name = "FILE", default_value = "halocline-bench.json")]
    out: PathBuf,
    /// The cells along each axis of the kernels' grid [default: 128 on the CPU, else 192]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(8..))]
    cells: Option<u16>,
    /// Check and time only the kernels whose names start so, and no flow
    #[arg(long, value_name = "NAME")]
    kernel: Option<String>,
}

pub fn bench(options: &Options, schemes: &Schemes) -> Outcome {
    let (device, mut kernels) = (options.device.open()?, schemes.declared_kernels());
    if let Some(name) = &options.kernel {
        kernels.retain(|kernel| kernel.name().starts_with(name));
        if kernels.is_empty() {
            return Err(Failure::input(format!("no kernel's name starts with `{name}`")));
        }
    }
    let cells = options.cells.map_or(if device.is_cpu() { 128 } else { 192 }, usize::from);
    let mut report =
        json!({ "format": 1, "is_complete": false, "machine": machine(&device), "cells": cells });
    // The file is written after each part, so that a crash leaves what was found before it.
    let mut add = |key: &str, value: Value| {
        report[key] = value;
        staged::replace(&options.out, &format!("{report:#}\n")).map_err(Failure::input)
    };
    add("precision", "f64".into())?;
    say(format!("on {} ({device})", device.backend_name()))?;

    let failures = device.install(|| failures(&kernels, &device, options.kernel.is_none()));
    say(format!("verify: {} kernels, {} checks failed", kernels.len(), failures.len()))?;
    add("verify", json!({ "kernels": kernels.len(), "failures": failures }))?;

    let bandwidth = device.install(|| bandwidth(&device, cells)).map_err(Failure::input)?;
    bandwidth.map_or(Ok(()), |it| say(format!("bandwidth: {:.1} GB/s", it / 1e9)))?;
    add("measured_gigabytes_a_second", json!(bandwidth.map(|it| it / 1e9)))?;

    say(format!(
        "{:32} {:>11} {:>11} {:>9}   ns a cell, at {cells} cubed",
        "kernel", "measured", "projected", "roofline"
    ))?;
    let timed = kernels.iter().filter(|kernel| kernel.is_over_grid() && kernel.variant(3).is_some());
    let rows = timed.map(|kernel| time_kernel(kernel, &device, cells, bandwidth));
    add("kernels", device.install(|| rows.collect::<Result<_, _>>())?)?;

    let sizes = PUBLISHED.into_iter().filter(|_| options.kernel.is_none());
    let rows = sizes.map(|size| time_sphere(size, schemes, &device));
    add("tucangpu", device.install(|| rows.collect::<Result<_, _>>())?)?;
    add("is_complete", true.into())?;
    say(format!("written: {}", options.out.display()))?;
    if failures.is_empty() { Ok(()) } else { Err(Failure(1, failures.join("\n"))) }
}

fn machine(device: &Device) -> Value {
    json!({
        "halocline": env!("CARGO_PKG_VERSION"),
        "system": format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        "backend": device.backend_name(),
        "device": device.model(),
        "compiler": device.compiler(),
        "gpu": halocline_runtime::describe_gpu().ok(),
        "card": device.card().map(|card| json!({
            "multiprocessors": card.multiprocessors, "gigahertz": card.gigahertz,
            "gigabytes_a_second": card.gigabytes_a_second, "l2_bytes": card.l2_bytes,
        })),
    })
}

/// What `verify` finds wrong on the device.
fn failures(kernels: &[&'static Kernel], device: &Device, with_solvers: bool) -> Vec<String> {
    let of_kernels =
        kernels.iter().map(|kernel| (kernel.name(), verify::check_variants(kernel, device).err()));
    let of_solvers = with_solvers.then(|| ("solvers", halocline_solvers::verify::check_solver(device).err()));
    of_kernels.chain(of_solvers).filter_map(|(name, error)| Some(format!("{name}: {}", error?))).collect()
}

fn workload(kernel: &'static Kernel, device: &Device, cells: usize) -> halocline_runtime::Result<Workload> {
    let block = Block::new(device, Grid::of_shape(&[cells; 3])?, Precision::F64, kernel.halo())?;
    Ok(block.workload(kernel.into(), 0))
}

/// The bytes a second of a kernel that reads two fields and writes one. They have eight times the `cells`, so that
/// no cache holds them. The simulator has no clock.
fn bandwidth(device: &Device, cells: usize) -> halocline_runtime::Result<Option<f64>> {
    let workload = workload(&superpose::KERNEL, device, 2 * cells)?;
    let bytes = Work::of(&superpose::KERNEL, 3, Precision::F64)?.bytes * workload.grid.cell_count();
    Ok(default_seconds(device, &workload)?[0].map(|seconds| bytes as f64 / seconds))
}

fn time_kernel(
    kernel: &'static Kernel,
    device: &Device,
    cells: usize,
    bandwidth: Option<f64>,
) -> Result<Value, Failure> {
    let (name, work) = (kernel.name(), Work::of(kernel, 3, Precision::F64).map_err(Failure::input)?);
    let [measured, projected] =
        match workload(kernel, device, cells).and_then(|it| default_seconds(device, &it)) {
            Ok(seconds) => seconds.map(|seconds| Some(1e9 * seconds? / cells.pow(3) as f64)),
            Err(error) => {
                return say(format!("{name:32} {error}"))
                    .map(|()| json!({ "name": name, "skipped": error.to_string() }));
            }
        };
    // Only a card tells its peak rate of arithmetic.
    let flops_a_ns = device.card().map(|it| 2.0 * it.lanes(8) * it.multiprocessors as f64 * it.gigahertz);
    let for_flops = flops_a_ns.map_or(0.0, |rate| work.flops as f64 / rate);
    let roofline = bandwidth.map(|rate| (1e9 * work.bytes as f64 / rate).max(for_flops));
    let (projected, share) =
        (projected.or(roofline), roofline.zip(measured).map(|(least, taken)| least / taken));
    let [taken, expected] = [measured, projected].map(|it| it.map_or("-".into(), |ns| format!("{ns:.3}")));
    let percent = share.map_or("-".into(), |share| format!("{:.0} %", 100.0 * share));
    say(format!("{name:32} {taken:>11} {expected:>11} {percent:>9}"))?;
    Ok(json!({
        "name": name, "bytes": work.bytes, "flops": work.flops,
        "measured_ns": measured, "projected_ns": projected, "share_of_roofline": share,
    }))
}

fn time_sphere(
    (across, published): (usize, f64),
    schemes: &Schemes,
    device: &Device,
) -> Result<Value, Failure> {
    let shape = [2 * across, across, across];
    let mut row = json!({ "shape": shape, "published_seconds_on_a_titan_v": published });
    let outcome = if device.is_simulator() {
        Err("the simulator has no clock".into())
    } else {
        step_seconds(shape, schemes, device).map_err(|error| error.to_string())
    };
    let text =
        outcome.as_ref().map_or_else(|cause| format!("skipped: {cause}"), |it| format!("{it:.3} s a step"));
    say(format!("sphere-inflow at {shape:?}: {text}; TUCANGPU took {published:.3} s on a TITAN V"))?;
    match outcome {
        Ok(seconds) => row["seconds_per_step"] = seconds.into(),
        Err(cause) => row["skipped"] = cause.into(),
    }
    Ok(row)
}

/// The median time of a step, after one that compiles the kernels.
fn step_seconds([nx, ny, nz]: [usize; 3], schemes: &Schemes, device: &Device) -> crate::Result<f64> {
    // The Courant number is the same on every grid.
    let settings =
        format!("domain.x.cells={nx} domain.y.cells={ny} domain.z.cells={nz} time.dt={}", 1.28 / ny as f64);
    let case = Case::from_toml(
        include_str!("../../gallery/sphere-inflow.toml"),
        &Vec::from_iter(settings.split(' ').map(String::from)),
        schemes,
    )?;
    Outline::within_memory(&case.0, schemes, device)?;
    let mut flow = Flow::new(&case, schemes, device)?;
    flow.step()?;
    let mut seconds = [0.0; TIMED_STEPS];
    for seconds in &mut seconds {
        let started = Instant::now();
        flow.step()?;
        device.synchronise()?;
        *seconds = started.elapsed().as_secs_f64();
    }
    seconds.sort_by(f64::total_cmp);
    Ok(seconds[TIMED_STEPS / 2])
}
