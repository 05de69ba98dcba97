//! The shorproof worker: runs leased tasks and holds shards.
