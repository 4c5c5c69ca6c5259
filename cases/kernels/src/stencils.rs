//! The operators that a [`stencil!`](crate::stencil) block can import.
//!
//! Every value has a place in its cell. Face `i` is the lower face of cell `i`, and a shift by half
//! a cell moves between the two:
//!
//! ```text
//!     face i       cell i      face i + 1
//!       |            o             |
//!  u[x][x - 1/2]     p       u[x][x + 1/2]      as seen from cell i
//!      u[x]      p[x + 1/2]                     as seen from face i
//! ```

#[doc(inline)]
pub use halocline_stencils::{
    advection, calculus, compact, delta, integrators, reconstruction, sbp, transport, turbulence, upwind,
};
