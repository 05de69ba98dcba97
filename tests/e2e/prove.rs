//! `prove`, `factor` and `explain` as people use them.
