//! A projection with another pair of staggered derivatives than `diff`. Each is an `op name<a>(f)`.

halocline_runtime::stencil! {
    use crate::calculus::diff;

    /// ∇·u, where `derivative` goes from faces to cells.
    pub kernel divergence_by<derivative>(u: Faces, source: &mut Cells) {
        source = sum(j, derivative<j>(u[j]));
    }

    /// u −= `weight` ∇p, where `derivative` goes from cells to faces. The stock kernels have subtracted the second-order
    /// gradient with the weight `undone`, and that is given back.
    pub kernel gradient_by<derivative>(u: &mut Faces, p: Cells; weight: Real, undone: Real) {
        for i in axes {
            u[i] += undone * diff<i>(p) - weight * derivative<i>(p);
        }
    }
}
