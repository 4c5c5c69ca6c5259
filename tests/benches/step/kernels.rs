//! Single kernels, against the bandwidth, their own scalar form, and other generators.

use halocline::runtime::{
    Axis, Block, Cells, Condition, Device, DirectSolver, Faces, Grid, InstructionSet, Precision, Result,
};
use halocline_navier_stokes::kernels::diagnostics::measure;
use halocline_navier_stokes::kernels::momentum::predict_central2;
use halocline_navier_stokes::kernels::projection::{pressure_source, project};
use halocline_stencils::momentum::predict;

use crate::{LARGE, TURNS, Work, median, peers, times};

halocline::stencil! {
    kernel triad(a: &mut Cells, b: Cells, c: Cells, s: Real) {
        a = b + s * c;
    }
}

/// Its ten fields fit in a core's L2 cache.
const SMALL: [usize; 3] = [64, 6, 6];

fn block(device: &Device, cells: [usize; 3], precision: Precision) -> Result<Block> {
    Block::new(device, Grid::new(&cells.map(|cells| Axis::periodic(0.0, 1.0, cells)))?, precision, 1)
}

/// Filled, since pages that were never written all map to one and are read from the cache.
fn cells(block: &Block) -> Result<Cells> {
    let mut field = block.cells()?;
    field.view_mut().fill(|[x, y, z]| ((x + 3 * y + 5 * z) % 7) as f64).map(|()| field)
}

/// That of the triad, in GB/s.
pub fn bandwidth(device: &Device) -> Result<f64> {
    let large = &block(device, LARGE, Precision::F64)?;
    let (mut a, b, c) = (cells(large)?, cells(large)?, cells(large)?);
    Ok(24.0 / times([(large, Box::new(|| triad(large, &mut a, &b, &c, 2.0).unwrap()))])[0])
}

fn faces(block: &Block) -> Result<Faces> {
    let mut field = block.faces()?;
    field
        .iter_mut()
        .try_for_each(|component| component.view_mut().fill(|[x, y, z]| ((x + y * z) % 5) as f64))
        .map(|()| field)
}

fn stage(block: &Block) -> Result<(&Block, Work<'_>)> {
    let (u, p, mut old, mut next) = (faces(block)?, cells(block)?, faces(block)?, faces(block)?);
    Ok((
        block,
        Box::new(move || {
            predict(
                block,
                predict_central2,
                &u,
                &p,
                &mut old,
                &mut next,
                predict::Parameters {
                    force: [0.0; 3],
                    nu_explicit: 0.1,
                    nu_implicit: 0.0,
                    gamma: 0.1,
                    zeta: 0.1,
                    alpha: 0.1,
                },
            )
            .unwrap()
        }),
    ))
}

pub fn run(device: &Device) -> halocline::Result<()> {
    let scalar = block(&Device::cpu_with(1, InstructionSet::Scalar)?, SMALL, Precision::F64)?;
    let [scalar, vector] = times([stage(&scalar)?, stage(&block(&Device::cpu(1)?, SMALL, Precision::F64)?)?]);
    println!(
        "stage kernel in cache, one thread: scalar {scalar:.2}, vectorised {vector:.2}, ratio {:.2}",
        scalar / vector
    );

    let (large, single) = (&block(device, LARGE, Precision::F64)?, &block(device, LARGE, Precision::F32)?);
    let (mut a, b, c, u) = (cells(large)?, cells(large)?, cells(large)?, faces(large)?);
    let (mut source, mut p, mut v, mut rhs, mut solver) =
        (cells(large)?, cells(large)?, faces(large)?, cells(large)?, DirectSolver::new(large));
    let [triad, stage, stage_single, divergence, projection, measures, solve] = times([
        (large, Box::new(|| triad(large, &mut a, &b, &c, 2.0).unwrap())),
        stage(large)?,
        stage(single)?,
        (large, Box::new(|| pressure_source(large, &u, &mut source).unwrap())),
        (
            large,
            Box::new(|| {
                project(
                    large,
                    &mut v,
                    &mut p,
                    &b,
                    project::Parameters { increment: [0.0; 3], stage_dt: 1e-6, beta_nu_dt: 1e-6 },
                )
                .unwrap()
            }),
        ),
        (large, Box::new(|| _ = measure(large, &u).unwrap())),
        (large, Box::new(|| solver.solve(&mut rhs, &[[Condition::Neumann; 2]; 3], 1e6, 1e6).unwrap())),
    ]);
    let bandwidth = 24.0 / triad;
    println!("triad: {bandwidth:.1} GB/s");
    for (name, time, bytes) in [
        ("predict", stage, 104.0),
        ("pressure_source", divergence, 32.0),
        ("project", projection, 72.0),
        ("measure", measures, 24.0),
    ] {
        println!(
            "{name}: {time:.2}; its {bytes} bytes move at {:.0} % of the triad",
            100.0 * bytes / time / bandwidth
        );
    }
    println!(
        "predict in f32: {stage_single:.2}, ratio {:.2}\nperiodic solve: {solve:.2}",
        stage / stage_single
    );

    for peer in ["devito", "pystencils"] {
        let (mut theirs, mut ours, mut settings) = (Vec::new(), Vec::new(), Vec::new());
        for (time, setting) in (0..TURNS).map_while(|_| peers::stage_kernel(peer)) {
            ours.extend(times([self::stage(large)?]));
            theirs.push(time);
            settings.push(setting);
        }
        if !theirs.is_empty() {
            let (theirs, ours) = (median(theirs), median(ours));
            println!(
                "stage kernel by {peer}: {theirs:.2} at best ({}); ours {ours:.2}, ratio {:.2}",
                settings.join("; "),
                theirs / ours
            );
        }
    }
    Ok(())
}
