//! The workers now joined, and what each holds.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use shorproof_shared::{BYTES_PER_AMPLITUDE, LeaseId, Offer};

use super::work::{GRAIN, RunId};
use super::{Trust, WorkerId};

pub struct Worker {
    pub offer: Offer,
    pub trust: Trust,
    pub last_heard: Duration,
    pub draining: bool,
    /// Set aside for a gang that is forming or running.
    pub reserved: bool,
    /// A revoked lease stays here until the worker reports that it has let go.
    pub leases: BTreeMap<LeaseId, Held>,
    pub finished_tasks: u64,
    load: Duration,
    amplitudes: u64,
}

pub struct Held {
    pub run: RunId,
    pub weight: Duration,
    pub amplitudes: u64,
    /// When a worker that still sends heartbeats counts as hung.
    pub overdue: Duration,
}

impl Worker {
    pub fn new(mut offer: Offer, trust: Trust, now: Duration) -> Self {
        offer.threads = offer.threads.max(1);
        Self {
            offer,
            trust,
            last_heard: now,
            draining: false,
            reserved: false,
            leases: BTreeMap::new(),
            finished_tasks: 0,
            load: Duration::ZERO,
            amplitudes: 0,
        }
    }

    pub fn hold(&mut self, lease: LeaseId, held: Held) {
        self.load += held.weight;
        self.amplitudes += held.amplitudes;
        self.leases.insert(lease, held);
    }

    pub fn release(&mut self, lease: LeaseId) -> Option<Held> {
        let held = self.leases.remove(&lease)?;
        self.load -= held.weight;
        self.amplitudes -= held.amplitudes;
        Some(held)
    }

    /// Whether it takes ordinary tasks, now or once it has room.
    pub fn is_active(&self) -> bool {
        !self.draining && self.trust != Trust::Referee
    }

    pub fn has_room(&self) -> bool {
        !self.reserved && self.load < GRAIN * self.offer.threads
    }

    /// In amplitudes.
    pub fn capacity(&self) -> u64 {
        self.offer.memory / BYTES_PER_AMPLITUDE
    }

    pub fn amplitudes_held(&self) -> u64 {
        self.amplitudes
    }

    pub fn fits(&self, amplitudes: u64) -> bool {
        amplitudes <= self.capacity().saturating_sub(self.amplitudes)
    }

    fn hunger(&self) -> Option<Duration> {
        (self.is_active() && self.has_room()).then(|| self.load / self.offer.threads)
    }
}

#[derive(Default)]
pub struct Fleet {
    workers: BTreeMap<WorkerId, Worker>,
    /// Those with room for more, by load per thread.
    hungry: BTreeSet<(Duration, WorkerId)>,
    threads: usize,
    /// By name, with the reason: those that reported a false fact.
    pub set_aside: BTreeMap<String, String>,
}

impl Fleet {
    pub fn insert(&mut self, id: WorkerId, worker: Worker) {
        self.hungry.extend(worker.hunger().map(|load| (load, id)));
        self.threads += worker.offer.threads as usize;
        self.workers.insert(id, worker);
    }

    pub fn remove(&mut self, id: WorkerId) -> Option<Worker> {
        let worker = self.workers.remove(&id)?;
        if let Some(load) = worker.hunger() {
            self.hungry.remove(&(load, id));
        }
        self.threads -= worker.offer.threads as usize;
        Some(worker)
    }

    pub fn update(&mut self, id: WorkerId, change: impl FnOnce(&mut Worker)) {
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        if let Some(load) = worker.hunger() {
            self.hungry.remove(&(load, id));
        }
        change(worker);
        self.hungry.extend(worker.hunger().map(|load| (load, id)));
    }

    pub fn heard(&mut self, id: WorkerId, now: Duration) {
        self.workers
            .entry(id)
            .and_modify(|worker| worker.last_heard = now);
    }

    pub fn get(&self, id: WorkerId) -> Option<&Worker> {
        self.workers.get(&id)
    }

    pub fn all(&self) -> impl Iterator<Item = (WorkerId, &Worker)> + Clone {
        self.workers.iter().map(|(&id, worker)| (id, worker))
    }

    pub fn active(&self) -> impl Iterator<Item = (WorkerId, &Worker)> + Clone {
        self.all().filter(|(_, worker)| worker.is_active())
    }

    /// The least loaded first.
    pub fn hungry(&self) -> impl Iterator<Item = (WorkerId, &Worker)> {
        self.hungry.iter().map(|&(_, id)| (id, &self.workers[&id]))
    }

    pub fn threads(&self) -> usize {
        self.threads
    }
}
