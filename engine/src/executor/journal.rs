//! A lease's long powers: its checkpoints go in, and strides come out.

use std::cell::Cell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use shorproof_arith::long::Journal;
use shorproof_shared::lease::Lease;
use shorproof_shared::{Checkpoint, LeaseId, PowerProgress, Stride, Task};

/// The least time between two strides, and before the first.
const PACE: Duration = Duration::from_millis(500);

/// A crash loses about one part in so many of a power's time.
const LOSS: u32 = 8;

pub type StrideSink = Arc<dyn Fn(Stride) + Send + Sync>;

pub struct LeaseJournal {
    lease: (LeaseId, u64),
    bits: u64,
    checkpoints: Vec<Checkpoint>,
    sink: StrideSink,
    /// The power now running, when it was first seen, and how far it was then.
    current: Cell<Option<(u64, Instant, u64)>>,
    /// The last stride, and the last with a checkpoint.
    told: Cell<[Instant; 2]>,
}

impl LeaseJournal {
    /// For a task that may hold a long power.
    pub fn of(lease: &Lease, sink: &StrideSink) -> Option<Self> {
        let task = match &*lease.task {
            Task::Check(claim) => &claim.0,
            task => task,
        };
        let Task::Prove(inquiry) = task else {
            return None;
        };
        Some(Self {
            lease: (lease.id, lease.candidate),
            bits: inquiry.n.bits(),
            checkpoints: lease.checkpoints.clone(),
            sink: sink.clone(),
            current: Cell::new(None),
            told: Cell::new([Instant::now(); 2]),
        })
    }
}

impl Journal for LeaseJournal {
    fn recall(&self, power: u64) -> Option<Vec<u8>> {
        let found = self.checkpoints.iter().find(|it| it.power == power as u32);
        found.map(|it| it.state.clone())
    }

    fn note(&self, power: u64, [done, steps]: [u64; 2], state: Option<&dyn Fn() -> Vec<u8>>) {
        let now = Instant::now();
        let current = self
            .current
            .get()
            .filter(|it| it.0 == power && it.2 <= done);
        let current @ (_, began, first) = current.unwrap_or((power, now, done));
        self.current.set(Some(current));
        let ([told, saved], elapsed) = (self.told.get(), now - began);
        let is_due = now - saved >= PACE.max(elapsed / LOSS) || (done == steps && elapsed >= PACE);
        let state = state.filter(|_| is_due);
        if done == first || (state.is_none() && now - told < PACE) {
            return;
        }
        self.told.set([now, state.map_or(saved, |_| now)]);
        let left = elapsed.as_secs_f64() * (steps - done) as f64 / (done - first) as f64;
        let progress =
            PowerProgress::new(self.lease.1, self.bits, [done, steps], left.ceil() as u64);
        let checkpoint = state.map(|make| Checkpoint::new(power as u32, make()));
        (self.sink)(Stride::new(self.lease.0, progress, checkpoint));
    }
}
