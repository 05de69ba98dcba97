//! The shorproof worker: the engine's executor, a connection to a coordinator, and shards.

mod released;
pub mod remote;
pub mod shards;

pub use released::*;
