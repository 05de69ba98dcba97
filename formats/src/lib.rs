//! Candidate lists, results and certificates as shorproof reads and writes them.

pub mod certificate;
pub mod explain;
pub mod expression;
pub mod list;
pub mod record;
mod text;

pub use text::{excerpt, printable};
