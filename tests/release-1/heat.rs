//! The heat equation between two cold walls, by Crank–Nicolson: one kernel and the direct solver.

use std::f64::consts::PI;

use halocline::runtime::{Axis, Block, Condition, Device, DirectSolver, Grid, Precision};

halocline::stencil! {
    use halocline::stencils::calculus::laplacian;

    kernel explicit_half(t: Cells, rhs: &mut Cells, half: Real) {
        rhs = t + half * laplacian(t);
    }

    kernel cold_wall(ghost: &mut View, image: View) {
        ghost = -image;
    }

    kernel hottest(t: Cells) -> (value: Max) {
        value max= t;
    }
}

fn main() -> halocline::Result<()> {
    let (cells, kappa, dt, steps) = (65, 0.1, 0.01, 100);
    let grid = Grid::new(&[Axis::periodic(-1.0, 1.0, cells), Axis::bounded(0.0, 1.0, cells)])?;
    let block = Block::new(&Device::cpu(0)?, grid, Precision::F64, explicit_half::KERNEL.halo())?;
    let (mut t, mut rhs, mut solver) = (block.cells()?, block.cells()?, DirectSolver::new(&block));
    t.fill(|[x, y, _]| (PI * x).cos() * (PI * y).sin())?;

    let half = kappa * dt / 2.0;
    for _ in 0..steps {
        for (ghost, image) in [(-1, 0), (cells as isize, cells as isize - 1)] {
            let (ghost, image) = t.layer_pair(1, ghost, image);
            cold_wall(&block, ghost, image)?;
        }
        t.wrap(&block)?;
        explicit_half(&block, &t, &mut rhs, half)?;
        solver.solve(&mut rhs, &[[Condition::Dirichlet; 2]; 3], 1.0 / half, 1.0 / half)?;
        std::mem::swap(&mut t, &mut rhs);
    }

    let (peak, exact) = (hottest(&block, &t)?.value, (-2.0 * PI * PI * kappa * dt * f64::from(steps)).exp());
    println!("the peak is {peak:.5}; exactly, {exact:.5}");
    assert!((peak / exact - 1.0).abs() < 2e-3);
    Ok(())
}
