//! Shards of a statevector.
