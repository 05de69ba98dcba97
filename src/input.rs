//! The options that say how to read a list.
