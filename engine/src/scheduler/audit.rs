//! No fact from the network or a store is believed unchecked, and blame goes to where it came from.
//!
//! Cheap facts are checked on the spot, and costly ones by another worker. The coordinator's own
//! referee checks them when there is no other worker, and decides when two workers disagree.

use std::time::Duration;

use shorproof_shared::{Fact, Revision, Task};

use super::state::fleet::Worker;
use super::state::work::{Claim, Ticket, Unit, Work};
use super::{Scheduler, Trust, WorkerId};

/// The longest that a check may hold up the scheduler.
const CHEAP: Duration = Duration::from_millis(3);

fn answers(task: &Task, fact: &Fact) -> bool {
    match (task, fact) {
        (Task::Sweep(numbers), Fact::Swept(answers)) => {
            (1..=numbers.len()).contains(&answers.len())
        }
        (Task::Prove(_), Fact::Progress(_)) | (Task::Attempt { .. }, Fact::Attempted(_)) => true,
        (Task::Check(_), Fact::Checked(_)) => true,
        _ => false,
    }
}

impl Scheduler {
    pub(super) fn weigh(&mut self, claim: Claim, trust: Trust) {
        let Ticket { task, options, .. } = &claim.ticket;
        if !answers(task, &claim.fact) {
            return self.reject(claim, "it does not answer its task");
        }
        if let Fact::Checked(flaw) = claim.fact {
            let Work::Check(checked) = claim.unit.work else {
                unreachable!("only a check is answered so")
            };
            return self.take_check(*checked, flaw, claim.author, trust);
        }
        if trust != Trust::Remote {
            self.believe(claim);
        } else if self.audit.auditor().time(task, &claim.fact) > CHEAP {
            self.enqueue(Work::Check(Box::new(claim)).into());
        } else if let Some(flaw) = self.audit.auditor().flaw(task, &claim.fact, options) {
            self.reject(claim, &flaw);
        } else {
            self.believe(claim);
        }
    }

    fn take_check(
        &mut self,
        mut claim: Claim,
        flaw: Option<String>,
        checker: Option<String>,
        trust: Trust,
    ) {
        match flaw {
            Some(_) if trust == Trust::Remote => {
                claim.accuser = checker;
                self.enqueue(Work::Check(Box::new(claim)).into());
            }
            Some(flaw) => self.reject(claim, &flaw),
            None => {
                if let Some(accuser) = claim.accuser.take() {
                    self.set_aside(accuser, "it called a true fact false".into());
                }
                self.believe(claim);
            }
        }
    }

    fn reject(&mut self, claim: Claim, flaw: &str) {
        if let Work::Prove(node) = claim.unit.work {
            self.forget_checkpoints(node);
        }
        match (claim.author, claim.unit.work.node()) {
            // The fault may be that of whoever made a checkpoint. The next try starts afresh.
            (Some(_), _) if claim.ticket.is_resumed => self.enqueue(claim.unit),
            (Some(author), _) => {
                self.enqueue(claim.unit);
                let kind = claim.ticket.task.kind();
                self.set_aside(author, format!("it reported a false {kind} fact: {flaw}"));
            }
            (None, Some(quest)) => self.drop_stored(quest, flaw),
            (None, None) => {}
        }
    }

    fn set_aside(&mut self, name: String, reason: String) {
        let namesakes = self
            .fleet
            .all()
            .filter(|(_, worker)| worker.offer.name == name);
        for id in namesakes.map(|(id, _)| id).collect::<Vec<_>>() {
            self.dismiss(id, reason.clone(), true);
        }
        self.fleet.set_aside(name, reason);
    }

    /// Checks go ahead of other tasks, because finished work waits for them.
    pub(super) fn dispatch_checks(&mut self) {
        for unit in self.audit.take_queued() {
            if !self.is_wanted(&unit) {
                continue;
            }
            match self
                .checker_for(&unit)
                .and_then(|worker| Some((worker, self.ticket_for(&unit.work)?)))
            {
                Some((worker, ticket)) => drop(self.assign(unit, ticket, vec![(worker, None)])),
                None => self.audit.queue(unit),
            }
        }
    }

    fn checker_for(&self, unit: &Unit) -> Option<WorkerId> {
        let Work::Check(claim) = &unit.work else {
            return None;
        };
        let is_peer = |(_, worker): &(WorkerId, &Worker)| {
            Some(&worker.offer.name) != claim.author.as_ref() && worker.revision == Revision::LATEST
        };
        if claim.accuser.is_none() && self.fleet.active().any(|worker| is_peer(&worker)) {
            let mut workers = self.fleet.with_room_for(&claim.ticket);
            return workers.find(is_peer).map(|(id, _)| id);
        }
        self.fleet
            .all()
            .find(|(_, worker)| worker.trust != Trust::Remote && worker.has_room())
            .map(|(id, _)| id)
    }
}
