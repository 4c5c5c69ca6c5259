// Each block holds one mistake, and must give one error.

// A Rust function.
mod block_1 {
    halocline::stencil! {
        fn a(f) = f;
    }
}

// A glob.
mod block_2 {
    halocline::stencil! {
        use halocline::stencils::calculus::*;
    }
}

// An operand of an unknown type.
mod block_3 {
    halocline::stencil! {
        op a(f: Float) = f;
    }
}

// An untyped parameter.
mod block_4 {
    halocline::stencil! {
        kernel k(f) { f = 0; }
    }
}

// A Rust type.
mod block_5 {
    halocline::stencil! {
        kernel k(f: &mut Cells, s: f64) { f = s; }
    }
}

// An unknown type.
mod block_6 {
    halocline::stencil! {
        kernel k(f: &mut Field) { f = 0; }
    }
}

// An array of numbers.
mod block_7 {
    halocline::stencil! {
        kernel k(f: &mut Cells, s: [Real; 2]) { f = s[0]; }
    }
}

// A mutable scalar.
mod block_8 {
    halocline::stencil! {
        kernel k(f: Cells, s: &mut Real) { s = f; }
    }
}

// Views with fields.
mod block_9 {
    halocline::stencil! {
        kernel k(f: Cells, v: &mut View) { v = f; }
    }
}

// Two cell lists.
mod block_10 {
    halocline::stencil! {
        kernel k(a: CellList, b: CellList, f: &mut Cells) { f = 0; }
    }
}

// An unknown reduction.
mod block_11 {
    halocline::stencil! {
        kernel k(f: Cells) -> (mean: Mean) { mean += f; }
    }
}

// A delta function without its width.
mod block_12 {
    halocline::stencil! {
        delta d(r) = r;
    }
}

// An unknown attribute.
mod block_13 {
    halocline::stencil! {
        #[inline]
        op a(f) = f;
    }
}

// A missing semicolon.
mod block_14 {
    halocline::stencil! {
        op a(f) = f
        op b(f) = f;
    }
}

// A missing operand.
mod block_15 {
    halocline::stencil! {
        op a(f) = f + ;
    }
}

// A method.
mod block_16 {
    halocline::stencil! {
        op a(f) = f.abs();
    }
}

// Python's power.
mod block_17 {
    halocline::stencil! {
        op a(f) = f ** 2;
    }
}

// A suffix.
mod block_18 {
    halocline::stencil! {
        op a(f) = 0.5f64 * f;
    }
}

// A product without its sign.
mod block_19 {
    halocline::stencil! {
        op a(f) = 2f;
    }
}

// A string.
mod block_20 {
    halocline::stencil! {
        op a(f) = "f";
    }
}

// A huge number.
mod block_21 {
    halocline::stencil! {
        op a(f) = 1e999;
    }
}

// An inclusive range.
mod block_22 {
    halocline::stencil! {
        op a(f) = sum(i in 0..=2, f);
    }
}

// A missing else.
mod block_23 {
    halocline::stencil! {
        op a(f) = if f > 0 { f };
    }
}

// A semicolon after the value.
mod block_24 {
    halocline::stencil! {
        op a(f) { f; }
    }
}

// A mutable local.
mod block_25 {
    halocline::stencil! {
        kernel k(f: &mut Cells) { let mut a = 0; f = a; }
    }
}

// An expression as a statement.
mod block_26 {
    halocline::stencil! {
        kernel k(f: &mut Cells) { f + 1; }
    }
}

// A field among the named parameters.
mod block_27 {
    halocline::stencil! {
        kernel k(f: &mut Cells; s: Real, g: Cells) { f = s * g; }
    }
}

fn main() {}
