//! What the coordinator and the worker offered before the engine was a crate. They re-export it.

#![allow(deprecated, missing_docs)]

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use shorproof_prover::Halt;
use shorproof_shared::{
    Annotated, Candidate, Discovery, Fact, Goal, JobId, JobOptions, Lease, LeaseId, Method, Offer,
    Options, Record, Report, Revision, Seat, Shot, Task, lease,
};
use shorproof_simulator::Layout;

use crate::local::Resources;
use crate::scheduler::{
    self as now, Config, LiveProof, ProverAuditor, Scheduler, Shots, Trust, WorkerId,
};

pub use crate::scheduler::StoredFinding as Memory;

#[deprecated = "use `shorproof_engine::scheduler::Event`"]
#[derive(Clone, Debug)]
pub enum Event {
    Open {
        job: JobId,
        options: JobOptions,
    },
    Measure {
        job: JobId,
        options: JobOptions,
        shots: Shots,
    },
    Feed {
        job: JobId,
        candidates: Vec<(u64, Candidate)>,
        remaining: u64,
    },
    Close {
        job: JobId,
    },
    Recall(Vec<Memory>),
    Joined {
        worker: WorkerId,
        offer: Offer,
        trust: Trust,
    },
    Heartbeat {
        worker: WorkerId,
    },
    Reported {
        worker: WorkerId,
        reports: Vec<Report>,
    },
    Draining {
        worker: WorkerId,
    },
    Left {
        worker: WorkerId,
    },
    Tick,
}

impl From<Event> for now::Event {
    fn from(event: Event) -> Self {
        match event {
            Event::Open { job, options } => Self::Open {
                job,
                options: (&options).into(),
            },
            Event::Measure {
                job,
                options,
                shots,
            } => Self::Measure {
                job,
                options: (&options).into(),
                shots,
                design: None,
            },
            Event::Feed {
                job,
                candidates,
                remaining,
            } => Self::Feed {
                job,
                candidates: candidates
                    .into_iter()
                    .map(|(index, one)| (index, one.into()))
                    .collect(),
                remaining,
            },
            Event::Close { job } => Self::Close { job },
            Event::Recall(findings) => Self::Recall(findings),
            Event::Joined {
                worker,
                offer,
                trust,
            } => Self::Joined {
                worker,
                offer,
                trust,
                revision: Revision::LATEST,
            },
            Event::Heartbeat { worker } => Self::Heartbeat { worker },
            Event::Reported { worker, reports } => Self::Reported { worker, reports },
            Event::Draining { worker } => Self::Draining { worker },
            Event::Left { worker } => Self::Left { worker },
            Event::Tick => Self::Tick,
        }
    }
}

#[deprecated = "use `shorproof_engine::scheduler::Effect`"]
#[derive(Clone, Debug)]
pub enum Command {
    Worker(WorkerId, Order),
    Output(Output),
}

#[deprecated = "use `shorproof_engine::scheduler::ToWorker`"]
#[derive(Clone, Debug)]
pub enum Order {
    Lease(Vec<Lease>),
    Revoke(Vec<LeaseId>),
    Dismiss { reason: String, faulty: bool },
}

impl From<now::ToWorker> for Order {
    fn from(order: now::ToWorker) -> Self {
        match order {
            now::ToWorker::Lease(leases) => Self::Lease(leases.iter().map(Into::into).collect()),
            now::ToWorker::Revoke(leases) => Self::Revoke(leases),
            now::ToWorker::Dismiss { reason, faulty } => Self::Dismiss { reason, faulty },
        }
    }
}

#[deprecated = "use `shorproof_engine::scheduler::Output`"]
#[derive(Clone, Debug)]
pub enum Output {
    Wants {
        job: JobId,
        count: usize,
    },
    Results {
        job: JobId,
        records: Vec<(u64, Record)>,
    },
    Measured {
        job: JobId,
        number: u32,
        shot: Result<Shot, String>,
    },
    Remember(Memory),
}

impl Output {
    /// Nothing for what the first release did not have.
    fn of(output: now::Output) -> Option<Self> {
        Some(match output {
            now::Output::Wants { job, count } => Self::Wants { job, count },
            now::Output::Results { job, records } => {
                let records = records
                    .into_iter()
                    .map(|(index, record)| (index, record.into_inner()));
                Self::Results {
                    job,
                    records: records.collect(),
                }
            }
            now::Output::Measured { job, number, shot } => Self::Measured {
                job,
                number,
                shot: shot.map_err(|error| error.to_string()),
            },
            now::Output::Store(finding) => Self::Remember(finding),
            _ => return None,
        })
    }
}

#[deprecated = "use `shorproof_engine::scheduler::Auditor`"]
pub trait Auditor: Send {
    fn time(&self, task: &Task, fact: &Fact) -> Duration;
    fn flaw(&self, task: &Task, fact: &Fact, method: &Method) -> Option<String>;
}

impl Auditor for ProverAuditor {
    fn time(&self, task: &Task, fact: &Fact) -> Duration {
        now::Auditor::time(self, task, fact)
    }

    fn flaw(&self, task: &Task, fact: &Fact, method: &Method) -> Option<String> {
        now::Auditor::flaw(self, task, fact, &method.into())
    }
}

impl now::Auditor for Box<dyn Auditor> {
    fn time(&self, task: &Task, fact: &Fact) -> Duration {
        (**self).time(task, fact)
    }

    fn flaw(&self, task: &Task, fact: &Fact, options: &Options) -> Option<String> {
        (**self).flaw(task, fact, &options.into())
    }
}

impl Scheduler {
    #[deprecated = "use `with_auditor`"]
    pub fn new(config: Config, auditor: Box<dyn Auditor>) -> Self {
        Self::with_auditor(config, Box::new(auditor))
    }

    #[deprecated = "use `apply`"]
    pub fn handle(&mut self, event: Event, now: Duration) {
        self.apply(event.into(), now);
    }

    #[deprecated = "use `take_effects`"]
    pub fn commands(&mut self) -> Vec<Command> {
        let convert = |command| match command {
            now::Effect::Worker(worker, order) => Some(Command::Worker(worker, order.into())),
            now::Effect::Output(output) => Output::of(output).map(Command::Output),
        };
        self.take_effects()
            .into_iter()
            .filter_map(convert)
            .collect()
    }

    #[deprecated = "use `proof_so_far`"]
    pub fn live_proof(&self, job: JobId, index: u64) -> Option<LiveProof> {
        self.proof_so_far(job, index).map(Annotated::into_inner)
    }
}

#[deprecated = "use `shorproof_engine::Engine`"]
#[derive(Clone)]
pub struct Engine(crate::Engine);

impl Engine {
    pub fn start(
        config: Config,
        mut output: impl FnMut(Output) + Send + 'static,
    ) -> io::Result<Self> {
        crate::Engine::start(config, move |now| {
            Output::of(now).into_iter().for_each(&mut output)
        })
        .map(Self)
    }

    pub fn send(&self, event: Event) {
        self.0.send(event.into());
    }

    pub fn join(&self, offer: Offer, mut orders: impl FnMut(Order) + Send + 'static) -> WorkerId {
        self.0.join(offer, (Revision::LATEST, false), move |now| {
            orders(now.into())
        })
    }

    pub fn attach(&self, threads: usize, memory: u64, trust: Trust) -> io::Result<()> {
        self.0.attach(threads, memory, trust)
    }

    pub fn inspect(&self, look: impl FnOnce(&Scheduler) + Send + 'static) {
        self.0.inspect(look);
    }

    pub fn stop(&self) {
        self.0.stop();
    }
}

impl Resources {
    #[deprecated = "use `engine`"]
    pub fn start_engine(
        self,
        mut output: impl FnMut(Output) + Send + 'static,
    ) -> io::Result<Engine> {
        self.engine(move |now| Output::of(now).into_iter().for_each(&mut output))
            .map(Engine)
    }
}

#[deprecated = "use `shorproof::prove_all`"]
pub fn run(
    candidates: impl Iterator<Item = io::Result<Candidate>> + Send + 'static,
    options: JobOptions,
    resources: Resources,
    stop: &AtomicBool,
    sink: &mut dyn FnMut(Vec<Record>) -> io::Result<()>,
) -> io::Result<()> {
    crate::local::run(
        candidates.map(|candidate| candidate.map(Into::into)),
        (&options).into(),
        (resources, None),
        stop,
        &mut |batch| match batch {
            shorproof_shared::run::Batch::Records(records) => {
                sink(records.into_iter().map(Annotated::into_inner).collect())
            }
            _ => Ok(()),
        },
    )
}

type Attempted = Result<Option<Discovery>, Halt>;

#[deprecated = "use `shorproof_engine::executor::GangRunner`"]
pub trait GangRunner: Send + Sync {
    fn run(
        &self,
        seat: &Seat,
        goal: &Goal,
        number: u32,
        method: &Method,
        stop: &AtomicBool,
    ) -> Attempted;
}

impl crate::executor::GangRunner for Arc<dyn GangRunner> {
    fn run(
        &self,
        seat: &Seat,
        lease: &lease::Lease,
        stop: &AtomicBool,
        _: &dyn Fn(Layout) -> Attempted,
    ) -> Attempted {
        let Task::Attempt { goal, number } = &*lease.task else {
            return Ok(None);
        };
        (**self).run(seat, goal, *number, &(&*lease.options).into(), stop)
    }
}

#[deprecated = "use `shorproof_engine::executor::Executor`"]
pub struct Executor(crate::executor::Executor);

impl Executor {
    pub fn new(
        threads: usize,
        gangs: Option<Arc<dyn GangRunner>>,
        report: impl Fn(&Lease, Report) + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let gangs = gangs.map(|gangs| Arc::new(gangs) as _);
        let report = move |lease: &lease::Lease, ending| report(&lease.into(), ending);
        crate::executor::Executor::new(threads, gangs, report).map(Self)
    }

    pub fn accept(&self, leases: Vec<Lease>) {
        self.0.accept(Lease::convert_all(leases));
    }

    pub fn revoke(&self, leases: &[LeaseId]) {
        self.0.revoke(leases);
    }

    pub fn hand_back_all(&self) {
        self.0.hand_back_all();
    }

    pub fn is_idle(&self) -> bool {
        self.0.is_idle()
    }
}
