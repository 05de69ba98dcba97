//! The proof graph and its scheduler.
