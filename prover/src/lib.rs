//! The number theory: one task in, one fact out. No I/O and no clock, only a stop flag.

pub mod ecpp;
pub mod factor;
pub mod shor;

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use shorproof_shared::{Discovery, Fact, Goal, Inquiry, Method, Progress, Task};

/// Why a task ended without a fact.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    #[error("stopped")]
    Stopped,
    #[error("{0}")]
    Failed(String),
}

/// Does what is cheap towards deciding a number, and names what is not.
pub fn prove(_inquiry: &Inquiry, _method: &Method, _stop: &AtomicBool) -> Result<Progress, Halt> {
    unimplemented!()
}

/// Makes one numbered attempt at a goal.
pub fn attempt(
    _goal: &Goal,
    _number: u32,
    _method: &Method,
    _stop: &AtomicBool,
) -> Result<Option<Discovery>, Halt> {
    unimplemented!()
}

/// Checks that a fact answers a task and is true. `Ok(Some(_))` names the flaw.
pub fn audit(
    _task: &Task,
    _fact: &Fact,
    _method: &Method,
    _stop: &AtomicBool,
) -> Result<Option<String>, Halt> {
    unimplemented!()
}

/// Roughly how long [`audit`] would run.
pub fn audit_time(_task: &Task, _fact: &Fact) -> Duration {
    unimplemented!()
}
