// The borrow checker keeps a kernel's output apart from its inputs.

use halocline::runtime::{Block, Cells, Faces};

halocline::stencil! {
    kernel accelerate(u: &mut Faces, force: Faces, span: Real) {
        u += span * force;
    }

    kernel assign(to: &mut View, from: View) {
        to = from;
    }
}

fn one_field_twice(block: &Block, u: &mut Faces) {
    accelerate(block, u, u, 1.0).unwrap();
}

fn one_layer_twice(block: &Block, p: &mut Cells) {
    assign(block, p.layer_mut(0, 0), p.layer(0, 0)).unwrap();
}

fn main() {}
