//! The operator library, written in the stencil language alone.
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

pub mod advection;
pub mod bodies;
pub mod boundary;
pub mod calculus;
pub mod delta;
pub mod diagnostics;
pub mod immersed;
pub mod intercepts;
pub mod krylov;
pub mod lattice;
pub mod lattices;
pub mod momentum;
pub mod projection;
pub mod sharp;
pub mod transport;
pub mod upwind;
