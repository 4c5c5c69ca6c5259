//! How ghosts are made from the points inside, and the weights of the polynomials that the fourth-order scheme uses.

#[derive(Clone, Copy, PartialEq)]
pub enum Closure {
    /// By their mirror images, which is second order.
    Mirror,
    /// For diffusion and the divergence, by the polynomial through four points that also meets the condition. Advection is
    /// unstable with those ghosts, so it reads mirror images, whose error the small normal velocity hides.
    Quartic,
    /// By the polynomial through four points, whatever the condition.
    Cubic,
}

/// The weights of the value that a side is given, and then of the four nearest points inside.
pub type Weights = [f64; 5];

/// The flux of `diff4(diff4(f))` through a side, times h, from the first three ghosts less their images.
pub const FLUX: [f64; 3] = [730.0 / 576.0, -53.0 / 576.0, 1.0 / 576.0];

/// The weights by which values at the `nodes` give their polynomial at `place`.
fn lagrange<const N: usize>(nodes: [f64; N], place: f64) -> [f64; N] {
    nodes.map(|own| nodes.iter().filter(|it| **it != own).map(|it| (place - it) / (own - it)).product())
}

impl Closure {
    /// The polynomial at `place`. That and the `first` point are in cells from the side, inwards. If the side is given a
    /// derivative and not a value, `width` is that of a cell.
    pub fn weights(self, first: f64, place: f64, width: Option<f64>) -> Weights {
        let inside @ [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|n| first + n);
        let mut weights = lagrange([0.0, a, b, c, d], place);
        if self == Self::Cubic {
            weights[0] = 0.0;
            weights[1..].copy_from_slice(&lagrange(inside, place));
        } else if let Some(width) = width {
            // The value on the side is the one that gives the polynomial its slope there.
            let of_side = -weights[0] / inside.iter().map(|node| node.recip()).sum::<f64>();
            for ((weight, node), cubic) in weights[1..].iter_mut().zip(inside).zip(lagrange(inside, 0.0)) {
                *weight -= of_side * cubic / node;
            }
            weights[0] = -of_side * width;
        }
        weights
    }
}
