// Each block holds one mistake, and must give one error.

// Adding a face value to a cell value.
mod block_1 {
    halocline::stencil! {
        kernel k(u: Faces, p: Cells, out: &mut Cells) { out = u[x] + p; }
    }
}

// A product of two components.
mod block_2 {
    halocline::stencil! {
        kernel k(u: Faces, out: &mut Faces) { out[x] = u[x] * u[y]; }
    }
}

// Assigning to the wrong location.
mod block_3 {
    halocline::stencil! {
        use halocline::stencils::calculus::diff;
        kernel k(p: Cells, out: &mut Cells) { out = diff<y>(p); }
    }
}

// Branches at two locations.
mod block_4 {
    halocline::stencil! {
        kernel k(u: Faces, p: Cells, out: &mut Cells) { out = if p > 0 { p } else { u[y] }; }
    }
}

// A mismatch inside an imported operator.
mod block_5 {
    halocline::stencil! {
        use halocline::stencils::calculus::divergence;
        kernel k(p: Cells, out: &mut Cells) { out = divergence([p, p, p]); }
    }
}

// An advection operator that lands in the wrong place.
mod block_6 {
    halocline::stencil! {
        use halocline::generated::predict;
        op lost<i>(u) = u[i][i + 1/2];
        kernel k = predict<lost>;
    }
}

// A third of a cell.
mod block_7 {
    halocline::stencil! {
        kernel k(p: Cells, out: &mut Cells) { out = p[x + 1/3]; }
    }
}

// A grid value at a marker.
mod block_8 {
    halocline::stencil! {
        kernel k(p: Cells, out: &mut Values) { out = p; }
    }
}

// Coordinates in a view.
mod block_9 {
    halocline::stencil! {
        kernel k(out: &mut View) { out = coordinate[x]; }
    }
}

fn main() {}
