//! One line for each task that ends.

use std::time::Duration;

use num_bigint::BigUint;
use shorproof_shared::lease::Lease;
use shorproof_shared::{Ending, Goal, Task};
use tracing::Level;

/// A longer number is logged by its size alone.
const SHOWN_BITS: u64 = 256;

pub fn log(lease: &Lease, elapsed: Duration, ending: &Ending) {
    macro_rules! event {
        ($level:expr, $($rest:tt)+) => {
            tracing::event!(
                $level,
                job = lease.job,
                candidate = lease.candidate,
                task = lease.id,
                attempt = lease.attempt,
                kind = lease.task.kind(),
                number = attempt_number(&lease.task),
                n = subject(&lease.task).filter(|n| n.bits() <= SHOWN_BITS).map(|n| n.to_string()),
                bits = subject(&lease.task).map(|n| n.bits()),
                seconds = elapsed.as_secs_f64(),
                $($rest)+
            )
        };
    }
    match ending {
        Ending::Done(_) => event!(Level::DEBUG, "task done"),
        Ending::OutOfTime => event!(Level::DEBUG, "task out of time"),
        Ending::Returned => event!(Level::DEBUG, "task handed back"),
        Ending::Failed(cause) => event!(Level::WARN, cause, "task failed"),
    }
}

fn attempt_number(task: &Task) -> Option<u32> {
    match task {
        Task::Attempt { number, .. } => Some(*number),
        _ => None,
    }
}

/// The number that a task works on, if there is just one.
fn subject(task: &Task) -> Option<BigUint> {
    match task {
        Task::Sweep(_) => None,
        Task::Prove(inquiry) => Some(inquiry.n.clone()),
        Task::Check(claim) => subject(&claim.0),
        Task::Attempt { goal, .. } => Some(match goal {
            Goal::FindOrder(modulus) | Goal::Measure { modulus, .. } => (*modulus).into(),
            Goal::Split(n) | Goal::CurveOrders(n) | Goal::Curve { n, .. } => n.clone(),
        }),
    }
}
