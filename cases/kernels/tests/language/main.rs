//! Shared values, compact operators, closures, systems, and what a launch refuses.

mod closures;
mod compact;
mod refusals;
mod sharing;
mod systems;

use halocline_kernels::runtime::analysis::{Analysis, OperatorAnalysis};
use halocline_kernels::runtime::{Axis, Block, Cells, Device, Field, Grid, Operator, Precision};

fn cpu() -> Device {
    Device::cpu(2).unwrap()
}

fn simulator() -> Device {
    Device::cuda_sim("sm_80").unwrap()
}

fn block(device: &Device, axes: &[Axis], ghosts: usize) -> Block {
    Block::new(device, Grid::new(axes).unwrap(), Precision::F64, ghosts).unwrap()
}

/// Its periodic ghosts are filled. The others are NaN, so that a kernel which uses them is found out.
fn filled(block: &Block, value: impl Fn([f64; 3]) -> f64) -> Cells {
    let mut field = block.cells().unwrap();
    field.padded_mut().fill(|_| f64::NAN).unwrap();
    field.fill(value).unwrap();
    field.fill_periodic_halo(block).unwrap();
    field
}

/// The largest difference from a function of position.
fn error(block: &Block, field: &Field, exact: impl Fn([f64; 3]) -> f64) -> f64 {
    let mut worst = 0.0_f64;
    let place = |index: [usize; 3]| {
        [0, 1, 2].map(|a| index[a] as f64 + if field.is_staggered(a) { 0.0 } else { 0.5 })
    };
    let visit = |index, value: f64| {
        assert!(value.is_finite(), "{value} at {index:?}");
        worst = worst.max((value - exact(block.grid().point(place(index)))).abs());
    };
    field.view().for_each(visit).unwrap();
    worst
}

/// The order at which `error` falls from so many `cells` to twice as many.
fn order(cells: usize, error: impl Fn(usize) -> f64) -> f64 {
    (error(cells) / error(2 * cells)).log2()
}

fn analysed(operator: Operator) -> OperatorAnalysis {
    let Ok(Analysis::Operator(analysis)) = operator.analyse(&[]) else { panic!("it is an operator") };
    *analysis
}
