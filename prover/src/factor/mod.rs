//! Classical factoring, in rising slices of effort.
