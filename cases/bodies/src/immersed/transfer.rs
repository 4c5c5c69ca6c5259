//! The kernels that carry momentum between markers and the grid with one delta function.

use halocline_stencils::immersed::{
    centred_impulse, centred_spread, marker_impulse, marker_slip, spread_impulse,
};

use crate::kernels::transfer::{
    centred_impulse_hat2, centred_spread_hat2, marker_impulse_hat2, marker_slip_hat2, spread_impulse_hat2,
};

/// For a velocity on faces, and for one at cell centres.
#[derive(Clone, Copy)]
pub struct Transfer {
    pub impulse: marker_impulse::Instance,
    pub slip: marker_slip::Instance,
    pub spread: spread_impulse::Instance,
    pub centred_impulse: centred_impulse::Instance,
    pub centred_spread: centred_spread::Instance,
}

impl Transfer {
    pub const LINEAR: Self = Self {
        impulse: marker_impulse_hat2,
        slip: marker_slip_hat2,
        spread: spread_impulse_hat2,
        centred_impulse: centred_impulse_hat2,
        centred_spread: centred_spread_hat2,
    };
}
