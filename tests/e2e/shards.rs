//! Registers that span workers.
