//! The targets check the same invariants as the seeded tests of `formats`.

#[path = "../../formats/tests/formats/invariants.rs"]
mod invariants;

pub use invariants::check;
