//! `shorproof order`.
