//! What the events so far call for.

use std::collections::BTreeMap;
use std::mem;

use shorproof_shared::lease::Lease;

use crate::scheduler::protocol::{Effect, Output, ToWorker, WorkerId};

#[derive(Default)]
pub struct Outbox {
    leases: BTreeMap<WorkerId, Vec<Lease>>,
    others: Vec<Effect>,
}

impl Outbox {
    pub fn lease(&mut self, worker: WorkerId, lease: Lease) {
        self.leases.entry(worker).or_default().push(lease);
    }

    pub fn tell(&mut self, worker: WorkerId, message: ToWorker) {
        self.others.push(Effect::Worker(worker, message));
    }

    pub fn emit(&mut self, output: Output) {
        self.others.push(Effect::Output(output));
    }

    /// Leases come first, since one of them may already have been revoked.
    pub fn take(&mut self) -> Vec<Effect> {
        let leases = mem::take(&mut self.leases).into_iter();
        let leases = leases.map(|(worker, leases)| Effect::Worker(worker, ToWorker::Lease(leases)));
        leases.chain(self.others.drain(..)).collect()
    }
}
