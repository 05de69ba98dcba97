//! The thread that owns the scheduler.
