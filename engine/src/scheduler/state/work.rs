//! A task's life: a [`Unit`] in a queue, then a [`Ticket`] for one worker or a gang.

use std::sync::Arc;
use std::time::Duration;

use shorproof_prover::timing;
use shorproof_shared::{
    Annotated, BYTES_PER_AMPLITUDE, Candidate, Circuit, Fact, Goal, JobId, Options, Revision,
    ShotDesign, Task,
};

use super::keys::NodeId;

/// A table of up to this size is within what a worker's process is allowed beside its `--memory`.
pub const UNCOUNTED_BYTES: u64 = 128 << 10;

/// The work that one thread holds at a time: many short tasks, or one long one.
///
/// A round trip takes about 100 µs, which is 1% of this.
pub const GRAIN: Duration = Duration::from_millis(10);

/// A task that should take this long is kept from holding up shorter ones.
pub const LONG: Duration = Duration::from_millis(500);

/// A task that has lost this many leases runs alone on its worker, so that it takes no other down with it.
pub const LOSSES_BEFORE_ISOLATION: u32 = 2;

/// A task that has lost this many leases is given up.
pub const MAX_LOSSES: u32 = 8;

/// Candidates up to this size get their first look in bulk.
pub const SWEEP_BITS: u64 = 256;

pub type AssignmentId = u64;

pub enum Work {
    Sweep(JobId, Vec<(u64, Annotated<Candidate>)>),
    Prove(NodeId),
    Attempt(NodeId, u32),
    Check(Box<Claim>),
}

impl Work {
    pub fn node(&self) -> Option<NodeId> {
        match self {
            Self::Prove(node) | Self::Attempt(node, _) => Some(*node),
            Self::Sweep(..) => None,
            Self::Check(claim) => claim.unit.work.node(),
        }
    }
}

pub struct Unit {
    pub work: Work,
    pub losses: u32,
}

impl From<Work> for Unit {
    fn from(work: Work) -> Self {
        Self { work, losses: 0 }
    }
}

/// A fact that waits to be believed.
pub struct Claim {
    pub unit: Unit,
    pub ticket: Ticket,
    pub fact: Fact,
    pub elapsed: Duration,
    /// The name of the worker that reported it; absent for a finding from a store.
    pub author: Option<String>,
    /// The name of a worker that called it false. The referee then decides between the two.
    pub accuser: Option<String>,
}

/// What to run, and on whose account.
#[derive(Clone)]
pub struct Ticket {
    pub task: Arc<Task>,
    pub options: Arc<Options>,
    pub job: JobId,
    pub candidate: u64,
    /// For a shot that is not 2n rounds on a dense state.
    pub design: Option<ShotDesign>,
    pub lane: usize,
    pub time_limit: Duration,
    /// The expected running time, up to [`GRAIN`].
    pub weight: Duration,
    /// The expected running time, however long. It is billed in advance, and refunded at the end.
    pub estimate: Duration,
    /// Whether it goes on from checkpoints, which another worker may have made.
    pub is_resumed: bool,
}

impl Ticket {
    pub fn is_long(&self) -> bool {
        self.estimate >= LONG
    }

    /// What a worker must know to run it.
    pub fn revision(&self) -> Revision {
        Revision::needed(&self.options, self.design)
    }

    pub fn goal(&self) -> Option<&Goal> {
        match &*self.task {
            Task::Attempt { goal, .. } => Some(goal),
            _ => None,
        }
    }

    /// The modulus, if it is a shot.
    pub fn modulus(&self) -> Option<u64> {
        self.goal()?.register()
    }

    /// The memory that it holds, in dense amplitudes.
    pub fn amplitudes(&self) -> u64 {
        self.goal().map_or(0, |goal| amplitudes(goal, self.design))
    }
}

/// The memory of an attempt, in dense amplitudes.
pub fn amplitudes(goal: &Goal, design: Option<ShotDesign>) -> u64 {
    match (goal, design.and_then(|design| design.sparse_bytes)) {
        (_, Some(..=UNCOUNTED_BYTES)) => 0,
        (_, Some(bytes)) => bytes.div_ceil(BYTES_PER_AMPLITUDE),
        (
            &Goal::Measure {
                modulus,
                circuit: Circuit::Textbook,
                ..
            },
            _,
        ) => {
            let bits = u64::BITS - modulus.leading_zeros();
            let rounds = design.map_or(2 * bits, |design| design.phase_bits);
            1u64.checked_shl(rounds).unwrap_or(u64::MAX)
        }
        _ => goal.register().unwrap_or(0),
    }
}

/// A guess at an attempt's running time. It only sizes batches, so a factor of three does no harm.
pub fn attempt_weight(goal: &Goal, design: Option<ShotDesign>) -> Duration {
    goal.register()
        .map_or(GRAIN, |modulus| timing::shot(modulus, design).min(GRAIN))
}

/// As [`attempt_weight`], for a proof of a number of this size.
pub fn prove_weight(bits: u64) -> Duration {
    if bits <= 96 { GRAIN / 32 } else { GRAIN }
}
