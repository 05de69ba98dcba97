//! The shorproof worker: runs leased tasks and holds shards.

pub mod executor;
pub mod machine;
pub mod remote;
pub mod shards;
