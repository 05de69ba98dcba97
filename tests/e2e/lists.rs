//! Lists in every format.
