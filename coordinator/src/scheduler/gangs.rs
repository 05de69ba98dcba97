//! Tasks that need whole workers: registers that span several, or fill most of one, and tasks
//! under suspicion of killing workers.
//!
//! A gang's members are reserved all at once or not at all, so two gangs cannot deadlock. A
//! reserved worker gets no new task, so small tasks cannot starve a gang; and after a gang has
//! run, queued small tasks get about as long, so gangs cannot starve them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::Duration;

use bytesize::ByteSize;
use shorproof_shared::{BYTES_PER_AMPLITUDE, JobId, Member, Seat};

use super::fleet::Worker;
use super::work::{Run, Ticket, Unit};
use super::{Scheduler, WorkerId};

const LEAST_CLUSTER_MEMORY: u64 = 1 << 30;

const LONGEST_PAUSE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Gangs {
    /// By arrival.
    pub waiting: BTreeMap<u64, Request>,
    /// Requests whose members are reserved, and are finishing their earlier tasks.
    pub forming: Vec<(Request, Vec<WorkerId>)>,
    paused_until: Duration,
}

pub struct Request {
    pub unit: Unit,
    pub job: JobId,
    pub amplitudes: u64,
    pub shards: Option<u32>,
    arrival: u64,
    /// Since when the joined workers have been too few for it.
    pub short_since: Option<Duration>,
}

impl Request {
    /// The fewest of these workers that can hold it.
    fn members<'a>(
        &self,
        workers: impl Iterator<Item = (WorkerId, &'a Worker)>,
    ) -> Option<Vec<WorkerId>> {
        let mut workers: Vec<_> = workers.collect();
        workers.sort_by_key(|(_, worker)| (Reverse(worker.capacity()), worker.leases.len()));
        let &(largest, worker) = workers.first()?;
        if self.shards.unwrap_or(1) <= 1 && worker.capacity() >= self.amplitudes {
            return Some(vec![largest]);
        }
        let (mut members, mut capacity) = (Vec::new(), 0u64);
        for (id, worker) in workers
            .into_iter()
            .filter(|(_, worker)| worker.offer.shard_address.is_some())
        {
            members.push(id);
            capacity = capacity.saturating_add(worker.capacity());
            let enough = capacity >= self.amplitudes;
            if self
                .shards
                .map_or(enough, |shards| members.len() >= shards as usize)
            {
                return enough.then_some(members);
            }
        }
        None
    }
}

pub fn qubits_for(modulus: u64) -> u32 {
    u64::BITS - modulus.leading_zeros() + 1
}

fn needs_of(modulus: u64) -> String {
    let bytes = ByteSize(modulus.saturating_mul(BYTES_PER_AMPLITUDE));
    format!(
        "order finding modulo {modulus} needs {} qubits and {bytes} of memory",
        qubits_for(modulus)
    )
}

impl Scheduler {
    fn joined_memory(&self) -> u64 {
        self.fleet.active().fold(0, |total, (_, worker)| {
            total.saturating_add(worker.offer.memory)
        })
    }

    /// Why this register will never run, if that is so.
    pub(super) fn refusal_of(&self, modulus: u64) -> Option<String> {
        let bytes = modulus.saturating_mul(BYTES_PER_AMPLITUDE);
        let limit = match self.config.max_cluster_memory {
            Some(limit) => limit,
            None if bytes <= LEAST_CLUSTER_MEMORY => return None,
            None => self.joined_memory().max(LEAST_CLUSTER_MEMORY),
        };
        if bytes <= limit {
            return None;
        }
        let embedded = self
            .fleet
            .all()
            .any(|(_, worker)| worker.trust == super::Trust::Local);
        let source = if embedded {
            "this machine has"
        } else {
            "--max-cluster-memory allows"
        };
        Some(format!(
            "{}, and {source} {}",
            needs_of(modulus),
            ByteSize(limit)
        ))
    }

    pub(super) fn wait_for_gang(&mut self, unit: Unit, ticket: &Ticket, shards: Option<u32>) {
        let arrival = self.next_id();
        let request = Request {
            unit,
            job: ticket.job,
            amplitudes: ticket.amplitudes(),
            shards,
            arrival,
            short_since: None,
        };
        self.gangs.waiting.insert(arrival, request);
    }

    pub(super) fn is_wanted(&self, unit: &Unit) -> bool {
        unit.work
            .node()
            .is_none_or(|id| self.graph.get(id).is_some())
    }

    /// Reserves members for the waiting requests in turn, as far as workers allow.
    pub(super) fn form_gangs(&mut self) {
        let mut turns: Vec<_> = self
            .gangs
            .waiting
            .values()
            .map(|request| (self.service_of(request.job), request.arrival))
            .collect();
        turns.sort_unstable();
        let mut blocked =
            self.now < self.gangs.paused_until && self.jobs.values().any(|job| job.has_work());
        // Requests are many and workers are few, so the answer for one size serves all that it implies.
        let mut largest_possible = None;
        for (_, arrival) in turns {
            let Some(mut request) = self.gangs.waiting.remove(&arrival) else {
                continue;
            };
            if !self.is_wanted(&request.unit) {
                continue;
            }
            let implied = request.shards.is_none() && Some(request.amplitudes) <= largest_possible;
            if implied || request.members(self.fleet.active()).is_some() {
                request.short_since = None;
                largest_possible = largest_possible.max(Some(request.amplitudes));
                if !blocked && let Some(members) = self.free_members(&request) {
                    members
                        .iter()
                        .for_each(|&id| self.fleet.update(id, |worker| worker.reserved = true));
                    self.gangs.forming.push((request, members));
                    continue;
                }
                // Later requests must not take the workers that this one is waiting for.
                blocked = true;
            } else if request.amplitudes > 0
                && self.now - *request.short_since.get_or_insert(self.now) >= self.config.gang_wait
            {
                self.refuse(request);
                continue;
            }
            self.gangs.waiting.insert(arrival, request);
        }
        self.start_ready_gangs();
    }

    fn service_of(&self, job: JobId) -> Duration {
        self.jobs
            .get(&job)
            .map_or(Duration::ZERO, |job| job.service)
    }

    /// Idle workers if they suffice, and one large worker rather than several.
    fn free_members(&self, request: &Request) -> Option<Vec<WorkerId>> {
        let free = self.fleet.active().filter(|(_, worker)| !worker.reserved);
        let fewest = request.members(free.clone())?;
        let idle = request.members(free.filter(|(_, worker)| worker.leases.is_empty()));
        Some(
            idle.filter(|idle| idle.len() == 1 || fewest.len() > 1)
                .unwrap_or(fewest),
        )
    }

    fn refuse(&mut self, request: Request) {
        let shards = request
            .shards
            .map_or(String::new(), |shards| format!(" on {shards} workers"));
        let reason = format!(
            "{}{shards}, but after {:?} (--gang-wait) the {} workers joined had {} in all",
            needs_of(request.amplitudes),
            self.config.gang_wait,
            self.fleet.active().count(),
            ByteSize(self.joined_memory()),
        );
        if let Some(id) = request.unit.work.node() {
            self.give_up(id, reason);
        }
    }

    pub(super) fn start_ready_gangs(&mut self) {
        for (request, members) in std::mem::take(&mut self.gangs.forming) {
            let workers: Option<Vec<_>> = members
                .iter()
                .map(|&id| self.fleet.get(id).filter(|worker| worker.is_active()))
                .collect();
            match workers.filter(|_| self.is_wanted(&request.unit)) {
                None => {
                    self.release(&members);
                    self.gangs.waiting.insert(request.arrival, request);
                }
                Some(workers) if workers.iter().all(|worker| worker.leases.is_empty()) => {
                    let ranges =
                        (workers.len() > 1).then(|| partition(request.amplitudes, &workers));
                    self.start_gang(request.unit, members, ranges);
                }
                Some(_) => self.gangs.forming.push((request, members)),
            }
        }
    }

    fn start_gang(&mut self, unit: Unit, workers: Vec<WorkerId>, members: Option<Vec<Member>>) {
        let Some(ticket) = self.ticket_for(&unit.work) else {
            return self.release(&workers);
        };
        let gang = self.config.incarnation.wrapping_add(self.next_id());
        let seat = |rank| {
            members.clone().map(|members| Seat {
                gang,
                rank,
                members,
            })
        };
        let places = workers
            .iter()
            .enumerate()
            .map(|(rank, &worker)| (worker, seat(rank)))
            .collect();
        let run = self.start_run(unit, ticket, places);
        self.runs.entry(run).and_modify(|run| run.gang = workers);
    }

    pub(super) fn disband(&mut self, run: &Run) {
        if !run.gang.is_empty() {
            self.release(&run.gang);
            self.gangs.paused_until = self.now + (self.now - run.started).min(LONGEST_PAUSE);
        }
    }

    fn release(&mut self, members: &[WorkerId]) {
        members
            .iter()
            .for_each(|&id| self.fleet.update(id, |worker| worker.reserved = false));
    }
}

/// Ranges in proportion to memory. None exceeds its worker's capacity when the total suffices.
fn partition(modulus: u64, workers: &[&Worker]) -> Vec<Member> {
    let share = |worker: &Worker| u128::from(worker.capacity().min(modulus));
    let total: u128 = workers.iter().map(|worker| share(worker)).sum();
    let boundary = |before: u128| (u128::from(modulus) * before / total.max(1)) as u64;
    let mut before = 0;
    let member = |worker: &&Worker| {
        let start = boundary(before);
        before += share(worker);
        Member {
            address: worker.offer.shard_address.clone().unwrap_or_default(),
            amplitudes: start..boundary(before),
        }
    };
    workers.iter().map(member).collect()
}
