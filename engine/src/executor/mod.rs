//! Runs leased tasks, one per thread, and reports how each ended.
//!
//! Tasks run on plain threads, and only the amplitudes of a shot on rayon: a rayon thread that
//! waits in a join would take up another whole task, and the shot could not end before that did.
//! There is one thread to spare, which runs only while all the others are deep in long tasks.

mod log;
mod queue;
mod task;
#[cfg(test)]
mod tests;

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};
use shorproof_prover::Halt;
use shorproof_shared::lease::Lease;
use shorproof_shared::{Discovery, Ending, LeaseId, Report, Seat};
use shorproof_simulator::Layout;

use log::log;
use queue::{Queue, Stop};

/// The prover recurses once for each level of a chain that it finishes inline.
const STACK_BYTES: usize = 16 << 20;

/// Runs this worker's part of a shot that spans a gang. It is called inside the rayon pool.
pub trait GangRunner: Send + Sync {
    /// `shoot` runs the shot on the layout that it is given.
    fn run(
        &self,
        seat: &Seat,
        lease: &Lease,
        stop: &AtomicBool,
        shoot: &dyn Fn(Layout) -> Result<Option<Discovery>, Halt>,
    ) -> Result<Option<Discovery>, Halt>;
}

/// Dropping it hands all its work back; its threads end by themselves.
pub struct Executor {
    shared: Arc<Shared>,
}

type Reporter = Box<dyn Fn(&Lease, Report) + Send + Sync>;

struct Shared {
    queue: Queue,
    amplitudes: ThreadPool,
    gangs: Option<Arc<dyn GangRunner>>,
    report: Reporter,
}

impl Executor {
    /// `report` is called exactly once for each lease accepted, from any thread.
    pub fn new(
        threads: usize,
        gangs: Option<Arc<dyn GangRunner>>,
        report: impl Fn(&Lease, Report) + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(|number| format!("amplitudes-{number}"));
        let amplitudes = pool.build().map_err(io::Error::other)?;
        let executor = Self {
            shared: Arc::new(Shared {
                queue: Queue::new(threads),
                amplitudes,
                gangs,
                report: Box::new(report),
            }),
        };
        for number in 0..=threads {
            let shared = executor.shared.clone();
            let take = if number < threads {
                Queue::take
            } else {
                Queue::take_as_spare
            };
            thread::Builder::new()
                .name(format!("task-{number}"))
                .stack_size(STACK_BYTES)
                .spawn(move || shared.work(take))?;
        }
        let shared = executor.shared.clone();
        thread::Builder::new()
            .name("deadlines".into())
            .spawn(move || shared.queue.enforce_deadlines())?;
        Ok(executor)
    }

    pub fn accept(&self, leases: Vec<Lease>) {
        self.shared.queue.push(leases);
    }

    /// Stops these leases, which end as [`Ending::Returned`] unless they were done already.
    pub fn revoke(&self, leases: &[LeaseId]) {
        self.withdraw(|lease| leases.contains(&lease));
    }

    /// As [`Executor::revoke`], for every lease.
    pub fn hand_back_all(&self) {
        self.withdraw(|_| true);
    }

    /// Whether every lease accepted so far has been reported.
    pub fn is_idle(&self) -> bool {
        self.shared.queue.is_idle()
    }

    fn withdraw(&self, chosen: impl Fn(LeaseId) -> bool) {
        for lease in self.shared.queue.withdraw(chosen) {
            (self.shared.report)(
                &lease,
                Report {
                    lease: lease.id,
                    elapsed: Duration::ZERO,
                    ending: Ending::Returned,
                },
            );
        }
    }
}

impl Drop for Executor {
    fn drop(&mut self) {
        self.hand_back_all();
        self.shared.queue.close();
    }
}

impl Shared {
    fn work(&self, take: fn(&Queue) -> Option<(Lease, Stop)>) {
        // A pool of this thread alone keeps a small shot here, and out of rayon's global pool.
        let _alone = ThreadPoolBuilder::new()
            .num_threads(1)
            .use_current_thread()
            .build();
        while let Some((lease, stop)) = take(&self.queue) {
            let started = Instant::now();
            let result = catch_unwind(AssertUnwindSafe(|| self.run(&lease, &stop)));
            let elapsed = started.elapsed();
            let ending = match result {
                Ok(Ok(fact)) => Ending::Done(fact),
                Ok(Err(_)) if self.queue.was_withdrawn(&stop) => Ending::Returned,
                Ok(Err(Halt::Stopped)) => Ending::OutOfTime,
                Ok(Err(Halt::Failed(cause))) => Ending::Failed(cause),
                Err(_) => Ending::Failed("the prover panicked".into()),
            };
            log(&lease, elapsed, &ending);
            (self.report)(
                &lease,
                Report {
                    lease: lease.id,
                    elapsed,
                    ending,
                },
            );
            self.queue.finish(&stop);
        }
    }
}
