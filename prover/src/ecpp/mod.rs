//! Atkin-Morain elliptic-curve steps.
