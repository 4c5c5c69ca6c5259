// Each block holds one mistake, and must give one error.

// A field without a tendency.
mod block_1 {
    halocline::stencil! {
        equation pair(a: Cells, b: Cells) { tendency(a) = b; }
    }
}

// A tendency at the wrong place.
mod block_2 {
    halocline::stencil! {
        equation drift(a: Cells) { tendency(a) = a[x + 1/2] - a[x - 1/2]; }
    }
}

// A field that is assigned to.
mod block_3 {
    halocline::stencil! {
        equation decay(a: Cells) { a = -a; }
    }
}

// A mistyped coefficient.
mod block_4 {
    halocline::stencil! {
        #[order(4)]
        integrator rk4 = butcher([[1/2], [1/2, 0], [0, 0, 1], [1/6, 1/3, 1/3, 1/6]]);
    }
}

// Weights that do not make a whole step.
mod block_5 {
    halocline::stencil! {
        #[order(2)]
        integrator ab2 = adams([3/2, 1/2]);
    }
}

// No order.
mod block_6 {
    halocline::stencil! {
        integrator midpoint = butcher([[1/2], [0, 1]]);
    }
}

// A term that does nothing.
mod block_7 {
    halocline::stencil! {
        term idle(u: Faces) { stable_step = 1; }
    }
}

// A tendency in a kernel.
mod block_8 {
    halocline::stencil! {
        kernel step(a: &mut Cells) { tendency(a) = 1; }
    }
}

fn main() {}
