//! Verdicts and proofs against independent truth.
