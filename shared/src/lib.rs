//! What both sides of the wire must agree on: the vocabulary, the certificate and its checker.
//!
//! Data flows one way: [`Candidate`] → [`Task`] → [`Fact`] → [`Certificate`] → [`Record`].

mod candidate;
mod certificate;
pub mod checker;
mod cost;
pub mod decimal;
mod lease;
pub mod limits;
mod notes;
mod options;
mod record;
mod task;

pub use candidate::*;
pub use certificate::*;
pub use cost::*;
pub use lease::*;
pub use notes::*;
pub use options::*;
pub use record::*;
pub use task::*;
