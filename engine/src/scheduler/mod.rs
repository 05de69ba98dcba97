//! The proof graph and its scheduling, as a state machine: events in, commands out.
//!
//! It has no I/O and no clock of its own, so the same code runs embedded, in a cluster and under
//! seeded simulation. Give it any number of events with [`Scheduler::apply`], then collect what
//! follows with [`Scheduler::take_commands`].

mod audit;
mod dispatch;
mod fleet;
mod gangs;
mod graph;
mod intake;
mod job;
mod memo;
mod numbers;
mod protocol;
mod quests;
mod reports;
mod roots;
mod shots;
#[cfg(test)]
mod tests;
mod view;
mod work;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use shorproof_shared::JobId;
use shorproof_shared::lease::Lease;

pub use audit::{Auditor, ProverAuditor};
pub use protocol::*;
pub use shots::roughly;
pub use view::*;

use fleet::{Fleet, Worker};
use gangs::Gangs;
use graph::{Graph, Notice};
use job::Job;
use memo::Memo;
use roots::{Root, RootKey};
use work::{Run, RunId, Unit};

pub struct Scheduler {
    config: Config,
    auditor: Box<dyn Auditor>,
    now: Duration,
    jobs: BTreeMap<JobId, Job>,
    /// The service of the job that ran last.
    job_clock: Duration,
    roots: BTreeMap<RootKey, Root>,
    graph: Graph,
    /// News on its way up the graph. A list, because chains are too deep to recurse on.
    notices: VecDeque<Notice>,
    memo: Memo,
    fleet: Fleet,
    runs: BTreeMap<RunId, Run>,
    checks: VecDeque<Unit>,
    gangs: Gangs,
    last_id: u64,
    lost_leases: u64,
    new_leases: BTreeMap<WorkerId, Vec<Lease>>,
    commands: Vec<Command>,
}

impl Scheduler {
    pub fn with_auditor(config: Config, auditor: Box<dyn Auditor>) -> Self {
        Self {
            config,
            auditor,
            now: Duration::ZERO,
            jobs: BTreeMap::new(),
            job_clock: Duration::ZERO,
            roots: BTreeMap::new(),
            graph: Graph::default(),
            notices: VecDeque::new(),
            memo: Memo::default(),
            fleet: Fleet::default(),
            runs: BTreeMap::new(),
            checks: VecDeque::new(),
            gangs: Gangs::default(),
            last_id: 0,
            lost_leases: 0,
            new_leases: BTreeMap::new(),
            commands: Vec::new(),
        }
    }

    /// Takes in one event. `now` is measured from any fixed moment and never goes back.
    pub fn apply(&mut self, event: Event, now: Duration) {
        self.now = now;
        match event {
            Event::Open { job, options } => self.open(job, options, None),
            Event::Measure {
                job,
                options,
                shots,
                design,
            } => self.open(job, options, Some((shots, design))),
            Event::Feed {
                job,
                candidates,
                remaining,
            } => self.feed(job, candidates, remaining),
            Event::Close { job } => self.close(job),
            Event::Recall(memories) => memories.into_iter().for_each(|memory| self.recall(memory)),
            Event::Joined {
                worker,
                offer,
                trust,
                revision,
            } => self.admit(worker, Worker::new(offer, trust, revision, now)),
            Event::Heartbeat { worker } => self.fleet.heard(worker, now),
            Event::Reported { worker, reports } => {
                self.fleet.heard(worker, now);
                reports
                    .into_iter()
                    .for_each(|report| self.take_report(worker, report));
            }
            Event::Draining { worker } => {
                self.fleet.update(worker, |worker| worker.draining = true)
            }
            Event::Left { worker } => self.lose_worker(worker),
            Event::Tick => self.dismiss_silent_workers(),
        }
        self.deliver_notices();
    }

    /// Hands out what work it can, and returns all that the events so far call for.
    pub fn take_commands(&mut self) -> Vec<Command> {
        self.dispatch();
        for (&id, job) in &mut self.jobs {
            job.flush(id, self.config.backlog, &mut self.commands);
        }
        let leases = std::mem::take(&mut self.new_leases).into_iter();
        let leases = leases.map(|(worker, leases)| Command::Worker(worker, Order::Lease(leases)));
        // Leases first: one of them may already have been revoked.
        leases.chain(self.commands.drain(..)).collect()
    }

    fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    fn emit(&mut self, output: Output) {
        self.commands.push(Command::Output(output));
    }
}
