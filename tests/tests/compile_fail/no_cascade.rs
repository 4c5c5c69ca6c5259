// A mistake gives one error, however much else uses the block that it is in.

use halocline::Schemes;
use halocline::runtime::{Block, Cells};

halocline::stencil! {
    pub op misplaced<i>(u) = u[i] + u[i][i + 1/2];

    pub kernel total(u: Faces) -> (sum: Sum) {
        sum += misplaced<x>(u);
    }
}

halocline::stencil! {
    pub op unfinished<i>(u) = u[i] * ;

    pub kernel fill(f: &mut Cells; value: Real) {
        f = value;
    }
}

fn main() {
    Schemes::stock().with(halocline::advection!(misplaced)).with_operator(unfinished()).with_kernel(&total::KERNEL);
    let _ = |block: &Block, f: &mut Cells| fill(block, f, fill::Parameters { value: 0.0 });
}
