//! `shorproof bench`.
