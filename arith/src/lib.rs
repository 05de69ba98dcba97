//! Modular arithmetic for shorproof.
