//! The shorproof coordinator: proof graph, scheduler, store and services.

pub mod embedded;
pub mod engine;
pub mod scheduler;
