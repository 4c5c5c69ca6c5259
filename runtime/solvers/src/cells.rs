//! Simple operations on whole fields. Unlike kernels over views, these are vectorised.

halocline_runtime::stencil! {
    /// `to = from`.
    pub kernel copy_cells(to: &mut Cells, from: Cells) {
        to = from;
    }

    /// `to += from`.
    pub kernel add_cells(to: &mut Cells, from: Cells) {
        to += from;
    }

    /// `f = 0`.
    pub kernel clear_cells(f: &mut Cells) {
        f = 0;
    }

    /// The integral of `f` over the block.
    pub kernel integrate_cells(f: Cells) -> (total: Sum) {
        total += product(h) * f;
    }
}
