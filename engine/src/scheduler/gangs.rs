//! Tasks that need whole workers: registers that span several, or fill most of one, and tasks
//! under suspicion of killing workers.
//!
//! A gang's members are reserved all at once or not at all, so two gangs cannot deadlock. A
//! reserved worker gets no new task, so small tasks cannot starve a gang; and after a gang has
//! run, queued small tasks get about as long, so gangs cannot starve them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::iter::successors;
use std::net::IpAddr;
use std::time::Duration;

use bytesize::ByteSize;
use shorproof_shared::{
    BYTES_PER_AMPLITUDE, Circuit, Goal, JobId, Member, Revision, Seat, ShotDesign,
};

use super::fleet::Worker;
use super::work::{Run, Ticket, Unit, amplitudes};
use super::{Scheduler, WorkerId};

const LEAST_CLUSTER_MEMORY: u64 = 1 << 30;

const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// Every event looks at this many requests of each job, and a review at all of them.
const FRONT: usize = 32;
const REVIEW_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Gangs {
    /// By job, then by arrival.
    pub waiting: BTreeMap<(JobId, u64), Request>,
    /// Requests whose members are reserved, and are finishing their earlier tasks.
    pub forming: Vec<(Request, Vec<WorkerId>)>,
    paused_until: Duration,
    next_review: Duration,
}

impl Gangs {
    fn queue(&mut self, request: Request) {
        self.waiting.insert((request.job, request.arrival), request);
    }

    /// The requests to look at now. A list can leave many thousands waiting, too many for each event.
    fn due(&mut self, now: Duration) -> Vec<(JobId, u64)> {
        if now >= self.next_review {
            self.next_review = now + REVIEW_INTERVAL;
            return self.waiting.keys().copied().collect();
        }
        let first_after = |job| self.waiting.range((job, u64::MAX)..).next();
        let firsts = successors(self.waiting.first_key_value(), |(key, _)| {
            first_after(key.0)
        });
        let front = |job| self.waiting.range((job, 0)..(job, u64::MAX)).take(FRONT);
        let fronts = firsts.flat_map(|(key, _)| front(key.0));
        fronts.map(|(&key, _)| key).collect()
    }
}

pub struct Request {
    pub unit: Unit,
    pub job: JobId,
    /// Zero unless it is a shot.
    pub modulus: u64,
    pub amplitudes: u64,
    design: Option<ShotDesign>,
    revision: Revision,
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
        let able = workers.filter(|(_, worker)| worker.revision >= self.revision);
        let mut workers: Vec<_> = able.collect();
        workers.sort_by_key(|(_, worker)| (Reverse(worker.capacity()), worker.leases.len()));
        let &(largest, worker) = workers.first()?;
        if self.shards.unwrap_or(1) <= 1 && worker.capacity() >= self.amplitudes {
            return Some(vec![largest]);
        }
        // A loopback address means nothing on another machine, so a gang never mixes the two kinds.
        [false, true].into_iter().find_map(|loopback| {
            self.first_enough(workers.iter().copied().filter(|(_, worker)| {
                let address = worker.offer.shard_address.as_deref();
                address.is_some_and(|address| is_loopback(address) == loopback)
            }))
        })
    }

    fn first_enough<'a>(
        &self,
        workers: impl Iterator<Item = (WorkerId, &'a Worker)>,
    ) -> Option<Vec<WorkerId>> {
        let (mut members, mut capacity) = (Vec::new(), 0u64);
        for (id, worker) in workers {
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

/// Of a URL.
pub fn is_loopback(address: &str) -> bool {
    let rest = address.split_once("://").map_or(address, |(_, rest)| rest);
    let host = match rest.strip_prefix('[') {
        Some(bracketed) => bracketed.split(']').next(),
        None => rest.split([':', '/']).next(),
    };
    host.is_some_and(|host| {
        host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    })
}

pub fn qubits_for(modulus: u64) -> u32 {
    u64::BITS - modulus.leading_zeros() + 1
}

fn needs_of(modulus: u64, amplitudes: u64) -> String {
    let bytes = ByteSize(amplitudes.saturating_mul(BYTES_PER_AMPLITUDE));
    format!(
        "order finding modulo {modulus} needs {} qubits and {bytes} of memory",
        qubits_for(amplitudes.max(modulus))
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
            needs_of(modulus, modulus),
            ByteSize(limit)
        ))
    }

    pub(super) fn wait_for_gang(&mut self, unit: Unit, ticket: &Ticket, shards: Option<u32>) {
        let shards = match ticket.goal() {
            Some(Goal::Measure {
                circuit: Circuit::Textbook,
                ..
            }) => Some(1),
            _ => shards,
        };
        let arrival = self.next_id();
        self.gangs.queue(Request {
            unit,
            job: ticket.job,
            modulus: ticket.modulus().unwrap_or(0),
            amplitudes: ticket.amplitudes(),
            design: ticket.design,
            revision: ticket.revision(),
            shards,
            arrival,
            short_since: None,
        });
    }

    pub(super) fn is_wanted(&self, unit: &Unit) -> bool {
        unit.work
            .node()
            .is_none_or(|id| self.graph.get(id).is_some())
    }

    /// Reserves members for the waiting requests in turn, as far as workers allow.
    pub(super) fn form_gangs(&mut self) {
        let mut turns = self.gangs.due(self.now);
        turns.sort_by_cached_key(|&(job, arrival)| (self.service_of(job), arrival));
        let mut blocked =
            self.now < self.gangs.paused_until && self.jobs.values().any(|job| job.has_work());
        // Requests are many and workers are few, so the answer for one size serves all that it implies.
        let mut largest_possible = None;
        let mut least_impossible = None;
        for turn in turns {
            let Some(mut request) = self.gangs.waiting.remove(&turn) else {
                continue;
            };
            if !self.is_wanted(&request.unit) {
                continue;
            }
            if request.short_since.is_some() {
                self.shrink(&mut request);
            }
            let (kind, size) = ((request.shards, request.revision), request.amplitudes);
            let implied = largest_possible.is_some_and(|(like, most)| like == kind && size <= most);
            let excluded =
                least_impossible.is_some_and(|(like, least)| like == kind && least <= size);
            if implied || !excluded && request.members(self.fleet.active()).is_some() {
                request.short_since = None;
                largest_possible = largest_possible.filter(|_| implied).or(Some((kind, size)));
                if !blocked && let Some(members) = self.free_members(&request) {
                    members
                        .iter()
                        .for_each(|&id| self.fleet.update(id, |worker| worker.reserved = true));
                    self.gangs.forming.push((request, members));
                    continue;
                }
                // Later requests must not take the workers that this one is waiting for.
                blocked = true;
            } else if request.modulus > 0 {
                least_impossible = least_impossible.filter(|_| excluded).or(Some((kind, size)));
                let short_since = *request.short_since.get_or_insert(self.now);
                if self.now - short_since >= self.config.gang_wait {
                    self.refuse(request);
                    continue;
                }
            }
            self.gangs.queue(request);
        }
        self.start_ready_gangs();
    }

    /// A sparse state makes do with the workers that are left.
    fn shrink(&self, request: &mut Request) {
        let is_sparse = |design: &ShotDesign| design.sparse_bytes.is_some();
        if let Some(design) = request.design.filter(is_sparse) {
            request.design = Some(self.fitted(request.modulus, design, request.shards));
            request.amplitudes = amplitudes(&Goal::FindOrder(request.modulus), request.design);
        }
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
            needs_of(request.modulus, request.amplitudes),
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
                    self.gangs.queue(request);
                }
                Some(workers) if workers.iter().all(|worker| worker.leases.is_empty()) => {
                    let ranges =
                        (workers.len() > 1).then(|| partition(request.amplitudes, &workers));
                    self.start_gang(request, members, ranges);
                }
                Some(_) => self.gangs.forming.push((request, members)),
            }
        }
    }

    fn start_gang(
        &mut self,
        request: Request,
        workers: Vec<WorkerId>,
        members: Option<Vec<Member>>,
    ) {
        let Request { unit, design, .. } = request;
        let Some(ticket) = self.ticket_for(&unit.work) else {
            return self.release(&workers);
        };
        let ticket = Ticket { design, ..ticket };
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
/// A table too small to count is shared equally.
fn partition(amplitudes: u64, workers: &[&Worker]) -> Vec<Member> {
    let share = |worker: &Worker| match amplitudes {
        0 => 1,
        _ => u128::from(worker.capacity().min(amplitudes)),
    };
    let end = if amplitudes == 0 {
        workers.len() as u64
    } else {
        amplitudes
    };
    let total: u128 = workers.iter().map(|worker| share(worker)).sum();
    let boundary = |before: u128| (u128::from(end) * before / total.max(1)) as u64;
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
