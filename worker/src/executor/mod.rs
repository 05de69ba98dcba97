//! Runs leases.
