//! From a lease to the prover's function for it.

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use num_bigint::BigUint;
use shorproof_prover::{self as prover, Halt};
use shorproof_shared::{Fact, Lease, Method, Progress, Task};

use super::Shared;

/// A sweep that turns out harder than the scheduler guessed gives the rest back after this long.
const LONGEST_SWEEP: Duration = Duration::from_millis(25);

/// A shot this large always runs on every thread. A smaller one does if they have nothing else to do.
const LARGE_REGISTER: u64 = 1 << 25;

/// The most numbers between two looks at the clock.
const LONGEST_STRIDE: usize = 256;

impl Shared {
    pub(super) fn run(&self, lease: &Lease, stop: &AtomicBool) -> Result<Fact, Halt> {
        let method = &*lease.method;
        match &*lease.task {
            Task::Sweep(numbers) => sweep(numbers, method, stop).map(Fact::Swept),
            Task::Prove(inquiry) => prover::prove(inquiry, method, stop).map(Fact::Progress),
            Task::Check(claim) => {
                prover::audit(&claim.0, &claim.1, method, stop).map(Fact::Checked)
            }
            Task::Attempt { goal, number } => {
                let attempt = || match (&lease.seat, &self.gangs) {
                    (None, _) => prover::attempt(goal, *number, method, stop),
                    (Some(seat), Some(gangs)) => gangs.run(seat, goal, *number, method, stop),
                    (Some(_), None) => Err(Halt::Failed("this worker holds no shards".into())),
                };
                let spreads = |modulus| {
                    lease.seat.is_some() || modulus >= LARGE_REGISTER || self.queue.has_lone_lease()
                };
                if goal.register().is_some_and(spreads) {
                    self.amplitudes.install(attempt)
                } else {
                    attempt()
                }
                .map(Fact::Attempted)
            }
        }
    }
}

fn sweep(
    mut numbers: &[BigUint],
    method: &Method,
    stop: &AtomicBool,
) -> Result<Vec<Progress>, Halt> {
    let started = Instant::now();
    let mut answers = Vec::with_capacity(numbers.len());
    while !numbers.is_empty() && (answers.is_empty() || started.elapsed() < LONGEST_SWEEP) {
        let stride;
        (stride, numbers) =
            numbers.split_at(answers.len().clamp(1, LONGEST_STRIDE).min(numbers.len()));
        match prover::sweep(stride, method, stop) {
            Ok(more) => answers.extend(more),
            Err(halt) if answers.is_empty() => return Err(halt),
            Err(_) => break,
        }
    }
    Ok(answers)
}
