//! Sound waves in a periodic box: leapfrog in time, and sixth-order staggered differences in space.

use std::f64::consts::TAU;

use halocline::runtime::{Axis, Block, Device, Grid, Precision};

halocline::stencil! {
    use halocline::stencils::calculus::staggered;

    #[order(6)]
    op d<a>(f) = staggered<a, 1, 6>(f);

    kernel accelerate(u: &mut Faces, p: Cells, dt: Real) {
        for i in axes {
            u[i] -= dt * d<i>(p);
        }
    }

    kernel compress(p: &mut Cells, u: Faces, dt: Real) {
        p -= dt * sum(j, d<j>(u[j]));
    }

    kernel difference(a: Cells, b: Cells) -> (largest: Max) {
        largest max= abs(a - b);
    }
}

fn main() -> halocline::Result<()> {
    let grid = Grid::new(&vec![Axis::periodic(0.0, TAU, 48); 2])?;
    let block = Block::new(&Device::cpu(0)?, grid, Precision::F64, accelerate::KERNEL.halo())?;
    let (mut p, mut u, mut exact) = (block.cells()?, block.faces()?, block.cells()?);
    let standing =
        |time: f64| move |[x, y, _]: [f64; 3]| (3.0 * x).cos() * (4.0 * y).cos() * (5.0 * time).cos();
    p.fill(standing(0.0))?;

    let (dt, steps) = (0.001, 1000);
    for step in 0..steps {
        p.wrap(&block)?;
        // The velocity runs half a step ahead.
        accelerate(&block, &mut u, &p, if step == 0 { dt / 2.0 } else { dt })?;
        u.iter_mut().try_for_each(|component| component.wrap(&block))?;
        compress(&block, &mut p, &u, dt)?;
    }

    exact.fill(standing(dt * f64::from(steps)))?;
    let error = difference(&block, &p, &exact)?.largest;
    println!("the largest error is {error:.2e}");
    assert!(error < 1e-4);
    Ok(())
}
