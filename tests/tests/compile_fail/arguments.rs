// A kernel is a typed Rust function.

use halocline::runtime::{Block, Cells, Faces};

halocline::stencil! {
    use halocline::stencils::calculus::divergence;
    use halocline::stencils::delta::roma3;

    kernel pressure_source(u: Faces, source: &mut Cells) {
        source = divergence(u);
    }

    kernel marker_impulse<delta>(u: Faces, position: Vectors, impulse: &mut Vectors) {
        impulse[x] = interpolate<delta>(u[x], position);
    }

    kernel spread_impulse<delta>(rhs: &mut Faces, position: Vectors, impulse: Vectors) {
        rhs[x] += spread<delta>(impulse[x], position);
    }

    kernel marker_impulse_roma3 = marker_impulse<roma3>;
}

fn wrong_location(block: &Block, p: &Cells, source: &mut Cells) {
    pressure_source(block, p, source).unwrap();
}

fn not_mutable(block: &Block, u: &Faces, source: &Cells) {
    pressure_source(block, u, source).unwrap();
}

fn instance_of_another_template(block: &Block, u: &mut Faces) {
    let markers = block.vectors(&[]).unwrap();
    spread_impulse(block, marker_impulse_roma3, u, &markers, &markers).unwrap();
}

fn main() {}
