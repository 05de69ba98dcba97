//! From a lease to the prover's function for it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use num_bigint::BigUint;
use shorproof_prover::{Halt, TaskRunner, shor};
use shorproof_shared::lease::Lease;
use shorproof_shared::{Discovery, Ending, Fact, Progress, Report, Task};
use shorproof_simulator::Layout;

use crate::Device;

/// A sweep that turns out harder than the scheduler guessed gives the rest back after this long.
const LONGEST_SWEEP: Duration = Duration::from_millis(25);

/// The most numbers between two looks at the clock.
const LONGEST_STRIDE: usize = 256;

/// Runs a shot on the layout that it is given.
pub type Shoot<'a> = &'a (dyn Fn(Layout) -> Result<Option<Discovery>, Halt> + Sync);

/// `place` gets a shot with its modulus, and chooses the threads and the layout for it.
pub fn run(
    lease: &Lease,
    device: Option<&Device>,
    stop: &AtomicBool,
    place: impl FnOnce(u64, Shoot) -> Result<Option<Discovery>, Halt>,
) -> Report {
    let (prover, started) = (TaskRunner::new(&lease.options, stop), Instant::now());
    let work = || match &*lease.task {
        Task::Sweep(numbers) => sweep(numbers, prover).map(Fact::Swept),
        Task::Prove(inquiry) => prover
            .sieved_to(lease.sieved_to)
            .prove(inquiry)
            .map(Fact::Progress),
        Task::Check(claim) => prover.audit(&claim.0, &claim.1).map(Fact::Checked),
        Task::Attempt { goal, number } => match goal.register() {
            Some(_) if let Some(device) = device => {
                let measure = |modulus, base, circuit, bits| {
                    device.measure((modulus, base), circuit, bits, stop)
                };
                shor::shoot_elsewhere((goal, *number), lease.options.seed, lease.design, &measure)
            }
            Some(modulus) => place(modulus, &|layout| {
                shor::shoot(
                    (goal, *number),
                    lease.options.seed,
                    lease.design,
                    layout,
                    stop,
                )
            }),
            None => prover.attempt(goal, *number),
        }
        .map(Fact::Attempted),
    };
    let ending = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(fact)) => Ending::Done(fact),
        Ok(Err(Halt::Stopped)) => Ending::OutOfTime,
        Ok(Err(Halt::Failed(cause))) => Ending::Failed(cause),
        Err(_) => Ending::Failed("the prover panicked".into()),
    };
    Report {
        lease: lease.id,
        elapsed: started.elapsed(),
        ending,
    }
}

fn sweep(mut numbers: &[BigUint], prover: TaskRunner) -> Result<Vec<Progress>, Halt> {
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
