//! Workers coming and going, and the ends of their leases.

use std::time::Duration;

use shorproof_shared::{Ending, Fact, Report, Stride, Task};

use super::state::assignments::Assignment;
use super::state::fleet::Worker;
use super::state::work::{AssignmentId, Claim, MAX_LOSSES, Ticket, Unit, Work};
use super::{Scheduler, ToWorker, Trust, WorkerId};

impl Scheduler {
    pub(super) fn admit(&mut self, id: WorkerId, worker: Worker) {
        if let Some(reason) = self.fleet.refused().get(&worker.offer.name) {
            let (reason, faulty) = (reason.clone(), true);
            self.graph.note_device(id, false);
            self.outbox.tell(id, ToWorker::Dismiss { reason, faulty });
        } else if self.fleet.get(id).is_none() {
            self.fleet.insert(id, worker);
        }
    }

    pub(super) fn dismiss(&mut self, id: WorkerId, reason: String, faulty: bool) {
        self.outbox.tell(id, ToWorker::Dismiss { reason, faulty });
        self.lose_worker(id);
    }

    pub(super) fn dismiss_silent_workers(&mut self) {
        let fault = |(id, worker): (WorkerId, &Worker)| {
            if worker.trust != Trust::Remote {
                None
            } else if self.now - worker.last_heard > self.config.lease_time {
                Some((id, format!("no heartbeat for {:?}", self.config.lease_time)))
            } else {
                let hung = worker.leases.values().any(|held| self.now > held.overdue);
                hung.then(|| (id, "a task ran far past its time limit".into()))
            }
        };
        for (id, reason) in self.fleet.all().filter_map(fault).collect::<Vec<_>>() {
            self.dismiss(id, reason, false);
        }
    }

    pub(super) fn lose_worker(&mut self, id: WorkerId) {
        self.graph.note_device(id, false);
        let Some(worker) = self.fleet.remove(id) else {
            return;
        };
        // The last first, because sweeps go back to the front of their queue.
        for held in worker.leases.into_values().rev() {
            if worker.draining {
                self.requeue(held.assignment);
            } else {
                self.lose_assignment(held.assignment, "its worker was lost");
            }
        }
    }

    /// Queues an assignment's task again, through no fault of its own.
    fn requeue(&mut self, id: AssignmentId) {
        if let Some(assignment) = self.end_assignment(id) {
            self.enqueue(assignment.unit);
        }
    }

    fn lose_assignment(&mut self, id: AssignmentId, cause: &str) {
        let Some(Assignment {
            mut unit, ticket, ..
        }) = self.end_assignment(id)
        else {
            return;
        };
        self.assignments.count_loss();
        unit.losses += 1;
        if unit.losses < MAX_LOSSES {
            return self.enqueue(unit);
        }
        let reason = format!(
            "a {} task failed {MAX_LOSSES} times, the last time because {cause}",
            ticket.task.kind()
        );
        match (unit.work.node(), unit.work) {
            (Some(node), _) => self.give_up(node, reason),
            (None, Work::Check(claim)) => self.enqueue(Unit {
                losses: 1,
                ..claim.unit
            }),
            (None, work) => self.enqueue(Unit { work, losses: 1 }),
        }
    }

    pub(super) fn take_stride(&mut self, worker: WorkerId, mut stride: Stride) {
        let held = self
            .fleet
            .get(worker)
            .and_then(|it| it.leases.get(&stride.lease));
        let Some((id, assignment)) =
            held.and_then(|it| Some((it.assignment, self.assignments.get(it.assignment)?)))
        else {
            return;
        };
        stride.progress.index = assignment.ticket.candidate;
        self.powers.note(id, assignment.ticket.job, stride.progress);
        // A check must owe nothing to another worker, so it keeps no state.
        if let (Work::Prove(node), Some(checkpoint)) = (&assignment.unit.work, stride.checkpoint)
            && let Some(node) = self.graph.get(*node)
        {
            self.powers.save(&node.key, checkpoint, &mut self.outbox);
        }
    }

    /// A report on a lease that the worker does not hold, a late or doubled one, changes nothing.
    pub(super) fn take_report(
        &mut self,
        worker: WorkerId,
        Report {
            lease,
            elapsed,
            ending,
        }: Report,
    ) {
        let mut held = None;
        self.fleet.update(worker, |worker| {
            held = worker.release(lease);
            worker.finished_tasks += u64::from(held.is_some() && matches!(ending, Ending::Done(_)));
        });
        let Some(id) = held.map(|held| held.assignment) else {
            return;
        };
        let Some(assignment) = self.assignments.get_mut(id) else {
            return;
        };
        assignment.leases.retain(|&(_, other)| other != lease);
        let is_check = matches!(assignment.unit.work, Work::Check(_));
        if let (&Work::Attempt(node, number), Some(_)) =
            (&assignment.unit.work, assignment.ticket.modulus())
            && self.graph.devices().contains(&worker)
        {
            // Another try would take as long again, and a device's time is dear.
            if let Ending::Failed(cause) = ending {
                self.end_assignment(id);
                // No other route may hide that the device is broken.
                for root in self.graph.roots_above(node) {
                    if let Some(top) = self.roots.get(root).and_then(|it| self.graph.find(&it.key))
                    {
                        self.give_up(top, cause.clone());
                    }
                }
                return;
            }
            self.graph
                .quest(node)
                .into_iter()
                .for_each(|quest| quest.note_device(number));
        }
        let mut members = assignment.gang.iter().filter_map(|&id| self.fleet.get(id));
        let fact = match ending {
            Ending::Failed(_) if members.any(|member| member.draining) => {
                return self.requeue(id);
            }
            Ending::Failed(cause) => return self.lose_assignment(id, &cause),
            Ending::OutOfTime if is_check => return self.lose_assignment(id, "it ran out of time"),
            Ending::Done(fact)
                if assignment
                    .fact
                    .as_ref()
                    .is_some_and(|earlier| *earlier != fact) =>
            {
                return self.lose_assignment(id, "the members of its gang disagreed");
            }
            Ending::Done(fact) if !assignment.leases.is_empty() => {
                return assignment.fact = Some(fact);
            }
            Ending::Done(fact) => Some(fact),
            Ending::OutOfTime => None,
            Ending::Returned => return self.requeue(id),
        };
        let Some(Assignment {
            unit, ticket, gang, ..
        }) = self.end_assignment(id)
        else {
            return;
        };
        let used = elapsed.saturating_mul(gang.len().max(1) as u32);
        self.bill(&ticket, used.max(ticket.weight));
        match (fact, self.fleet.get(worker)) {
            (Some(fact), Some(author)) => {
                let (trust, author) = (author.trust, Some(author.offer.name.clone()));
                self.weigh(
                    Claim {
                        unit,
                        ticket,
                        fact,
                        elapsed,
                        author,
                        accuser: None,
                    },
                    trust,
                );
            }
            _ => self.take_timeout(unit, &ticket, elapsed),
        }
    }

    fn take_timeout(&mut self, mut unit: Unit, ticket: &Ticket, elapsed: Duration) {
        match unit.work.node() {
            Some(node) => self.charge(node, elapsed.max(ticket.time_limit)),
            None => unit.losses += 1,
        }
        self.enqueue(unit);
    }

    /// Acts on a fact that is known to be true, and to be an answer to its task.
    pub(super) fn believe(&mut self, claim: Claim) {
        let Claim {
            unit,
            ticket,
            fact,
            elapsed,
            ..
        } = claim;
        match (unit.work, &*ticket.task, fact) {
            (Work::Sweep(job, swept), _, Fact::Swept(answers)) => {
                self.take_sweep(job, swept, answers, elapsed)
            }
            (Work::Prove(id), Task::Prove(asked), Fact::Progress(progress)) => {
                self.charge(id, elapsed);
                self.take_progress(id, asked, progress);
            }
            (Work::Attempt(id, number), _, Fact::Attempted(discovery)) => {
                self.take_attempt(id, number, discovery, elapsed)
            }
            _ => unreachable!("a fact of the wrong kind is never believed"),
        }
    }
}
