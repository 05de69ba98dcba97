//! The checker: each theorem, line by line.
