//! Halo exchange: filling the ghost layers of a block from its neighbours, on this rank or on others.

mod exchange;
mod messages;
mod periodic;
mod transfer;

pub use exchange::HaloExchange;
pub use messages::MessageBuffers;
pub use transfer::{Region, Transfer};
