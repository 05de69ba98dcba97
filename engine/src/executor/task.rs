//! From a lease to the prover's function for it.

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use num_bigint::BigUint;
use shorproof_prover::{Halt, Prover, shor, timing};
use shorproof_shared::lease::Lease;
use shorproof_shared::{Discovery, Fact, Goal, Progress, Task};
use shorproof_simulator::Layout;

use super::Shared;

/// A sweep that turns out harder than the scheduler guessed gives the rest back after this long.
const LONGEST_SWEEP: Duration = Duration::from_millis(25);

/// A shot this long always runs on every thread.
const LONG_SHOT: Duration = Duration::from_millis(600);

/// One this long does if they have nothing else to do. A shorter one would only wait for them to wake.
const DIVISIBLE_SHOT: Duration = Duration::from_millis(1);

/// The most numbers between two looks at the clock.
const LONGEST_STRIDE: usize = 256;

impl Shared {
    pub(super) fn run(&self, lease: &Lease, stop: &AtomicBool) -> Result<Fact, Halt> {
        let prover = Prover::new(&lease.options, stop);
        match &*lease.task {
            Task::Sweep(numbers) => sweep(numbers, prover).map(Fact::Swept),
            Task::Prove(inquiry) => prover.prove(inquiry).map(Fact::Progress),
            Task::Check(claim) => prover.audit(&claim.0, &claim.1).map(Fact::Checked),
            Task::Attempt { goal, number } => match goal.register() {
                Some(modulus) => self.shoot(lease, (goal, *number), modulus, stop),
                None => prover.attempt(goal, *number),
            }
            .map(Fact::Attempted),
        }
    }

    fn shoot(
        &self,
        lease: &Lease,
        attempt: (&Goal, u32),
        modulus: u64,
        stop: &AtomicBool,
    ) -> Result<Option<Discovery>, Halt> {
        let on =
            |layout: Layout| shor::shoot(attempt, lease.options.seed, lease.design, layout, stop);
        let shoot = || match (&lease.seat, &self.gangs) {
            (None, _) => on(Layout::Whole),
            (Some(seat), Some(gangs)) => gangs.run(seat, lease, stop, &on),
            (Some(_), None) => Err(Halt::Failed("this worker holds no shards".into())),
        };
        let time = timing::shot(modulus, lease.design);
        let is_alone = || time >= DIVISIBLE_SHOT && self.queue.has_lone_lease();
        if lease.seat.is_some() || time >= LONG_SHOT || is_alone() {
            self.amplitudes.install(shoot)
        } else {
            shoot()
        }
    }
}

fn sweep(mut numbers: &[BigUint], prover: Prover) -> Result<Vec<Progress>, Halt> {
    let started = Instant::now();
    let mut answers = Vec::with_capacity(numbers.len());
    while !numbers.is_empty() && (answers.is_empty() || started.elapsed() < LONGEST_SWEEP) {
        let stride;
        (stride, numbers) =
            numbers.split_at(answers.len().clamp(1, LONGEST_STRIDE).min(numbers.len()));
        match prover.sweep(stride) {
            Ok(more) => answers.extend(more),
            Err(halt) if answers.is_empty() => return Err(halt),
            Err(_) => break,
        }
    }
    Ok(answers)
}
