//! Proofs with elliptic-curve steps.
