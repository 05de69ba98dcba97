//! The shorproof coordinator: proof graph, scheduler, store and services.

pub mod embedded;
pub mod engine;
mod error;
mod grpc;
mod http;
mod keeper;
mod metrics;
pub mod resumable;
pub mod scheduler;
pub mod serve;
pub mod service;
mod store;

pub use error::Error;
pub use store::Location;
