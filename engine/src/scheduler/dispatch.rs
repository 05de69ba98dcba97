//! Which task runs next, and where.

use std::sync::Arc;
use std::time::Duration;

use shorproof_prover::timing;
use shorproof_shared::lease::Lease;
use shorproof_shared::{Revision, Seat, Task};

use super::state::assignments::Assignment;
use super::state::fleet::Held;
use super::state::graph::{Node, State};
use super::state::job::{ALL_LANES, Next, lane_for, magnitude};
use super::state::keys::NodeId;
use super::state::quest::QuestState;
use super::state::work::{
    AssignmentId, GRAIN, LOSSES_BEFORE_ISOLATION, Ticket, Unit, Work, amplitudes, attempt_weight,
    prove_weight,
};
use super::{Scheduler, ToWorker, WorkerId};

/// How far past twice its time limit a lease may run before its worker counts as hung.
const OVERDUE_GRACE: Duration = Duration::from_secs(600);

impl Scheduler {
    pub(super) fn enqueue(&mut self, unit: Unit) {
        let id = match unit.work {
            Work::Sweep(job, swept) => {
                if let Some(job) = self.jobs.get_mut(job) {
                    job.put_back(swept.into_iter(), unit.losses > 0);
                }
                return;
            }
            Work::Check(_) => return self.audit.queue(unit),
            Work::Prove(id) | Work::Attempt(id, _) => id,
        };
        let estimate = self.estimate(&unit.work);
        if let Some((job, index)) = self.graph.first_root(id)
            && let (Some(root), Some(job)) = (self.roots.get((job, index)), self.jobs.get_mut(job))
        {
            let lane = lane_for(root.spent.saturating_add(estimate));
            job.push(lane, index, unit);
        }
    }

    pub(super) fn dispatch(&mut self) {
        self.start_ready_gangs();
        self.dispatch_checks();
        self.dispatch_queued();
        self.form_gangs();
        self.deliver_notices();
        // A gang that was refused may have set other work going.
        self.dispatch_queued();
        self.run_ahead();
    }

    fn dispatch_queued(&mut self) {
        while let Some(lanes) = self.open_lanes()
            && let Some(job) = self.jobs.neediest(lanes)
        {
            let unit = match self.jobs.get_mut(job).and_then(|job| job.next(lanes)) {
                Some(Next::Unit(unit)) => Some(unit),
                Some(Next::Newcomers) | None => self.admit_newcomers(job),
            };
            if let Some(unit) = unit {
                self.place(unit);
            }
            self.deliver_notices();
        }
    }

    /// How many lanes some worker has room for. Spare threads serve only the first.
    fn open_lanes(&self) -> Option<usize> {
        let all = self.fleet.hungry().next().map(|_| ALL_LANES);
        all.or_else(|| self.fleet.spare().next().map(|_| 1))
    }

    fn place(&mut self, unit: Unit) {
        let Some(ticket) = self.ticket_for(&unit.work) else {
            return;
        };
        let shards = unit
            .work
            .node()
            .and_then(|id| self.graph.get(id)?.context.shards);
        let ordinary = shards.is_none() && unit.losses < LOSSES_BEFORE_ISOLATION;
        let worker = self
            .fleet
            .with_room_for(&ticket)
            .find(|(_, worker)| ordinary && worker.fits(ticket.amplitudes()));
        match worker.map(|(id, _)| id) {
            Some(worker) => drop(self.assign(unit, ticket, vec![(worker, None)])),
            None => self.wait_for_gang(unit, &ticket, shards),
        }
    }

    /// Roughly how long a node's task runs.
    fn estimate(&self, work: &Work) -> Duration {
        let node = work.node().and_then(|id| self.graph.get(id));
        match (work, node.map(|node| &node.state)) {
            (Work::Prove(_), Some(State::Number(state))) => timing::prove(state.inquiry.n.bits()),
            (Work::Attempt(_, number), Some(State::Quest(state))) => {
                match state.quest.goal.register() {
                    Some(modulus) => {
                        timing::shot(modulus, node.and_then(|node| self.design_of(node)))
                    }
                    None => timing::attempt(&state.quest.goal, *number),
                }
            }
            _ => Duration::ZERO,
        }
    }

    /// What it takes to run the work, unless nothing waits for it any more.
    pub(super) fn ticket_for(&mut self, work: &Work) -> Option<Ticket> {
        let (id, number) = match work {
            Work::Sweep(id, swept) => {
                let job = self.jobs.get(*id)?;
                let pace = job.sweep_time(swept.len());
                let weight = pace.clamp(GRAIN / 16, GRAIN);
                return Some(Ticket {
                    task: Arc::new(Task::Sweep(
                        swept
                            .iter()
                            .map(|(_, candidate)| magnitude(candidate).clone())
                            .collect(),
                    )),
                    options: job.options().clone(),
                    job: *id,
                    candidate: swept.first()?.0,
                    lane: 0,
                    design: None,
                    time_limit: job.options().timeout,
                    weight,
                    estimate: weight,
                    is_resumed: false,
                });
            }
            Work::Check(claim) => {
                let task = Arc::new(Task::Check(Box::new((
                    Task::clone(&claim.ticket.task),
                    claim.fact.clone(),
                ))));
                // A proof that was found in time is not lost to a slower checker.
                let time_limit = claim
                    .elapsed
                    .saturating_mul(100)
                    .saturating_add(OVERDUE_GRACE);
                return Some(Ticket {
                    task,
                    time_limit,
                    weight: GRAIN,
                    ..claim.ticket.clone()
                });
            }
            Work::Prove(id) => (*id, 0),
            Work::Attempt(id, number) => (*id, *number),
        };
        let (root, time_limit) = self.sponsor(id)?;
        let node = self.graph.get(id)?;
        let (task, weight) = match &node.state {
            State::Number(state) => (
                Task::Prove(Box::new(state.inquiry.clone())),
                prove_weight(state.inquiry.n.bits()),
            ),
            State::Quest(state) => (
                Task::Attempt {
                    goal: state.quest.goal.clone(),
                    number,
                },
                attempt_weight(&state.quest.goal, node.design()),
            ),
        };
        let estimate = self.estimate(work);
        Some(Ticket {
            task: Arc::new(task),
            options: node.context.options.clone(),
            job: root.0,
            candidate: root.1,
            design: self.design_of(node),
            lane: lane_for(self.roots.get(root)?.spent.saturating_add(estimate)),
            time_limit,
            weight,
            estimate: estimate.max(weight),
            is_resumed: false,
        })
    }

    /// Gives threads that would stand idle the later attempts of quests that are under way.
    fn run_ahead(&mut self) {
        while let Some((worker, id)) = self.chance_to_run_ahead() {
            let Some(work) = self
                .graph
                .quest(id)
                .map(|state| Work::Attempt(id, state.issue()))
            else {
                return;
            };
            if let Some(ticket) = self.ticket_for(&work) {
                self.assign(work.into(), ticket, vec![(worker, None)]);
            }
        }
    }

    fn chance_to_run_ahead(&self) -> Option<(WorkerId, NodeId)> {
        let (worker_id, worker) = self.fleet.hungry().next()?;
        if worker.leases.len() >= worker.offer.threads as usize {
            return None;
        }
        let suits = |&(_, node, state): &(NodeId, &Node, &QuestState)| {
            // A shot uses all of its worker's threads, so a second one there would only slow the first.
            let goal = &state.quest.goal;
            let has_room = || {
                let design = self.design_of(node);
                let is_able = worker.revision >= Revision::needed(&node.context.options, design);
                let fits = worker.leases.is_empty() && worker.fits(amplitudes(goal, design));
                is_able && (goal.register().is_none() || fits)
            };
            !node.assignments.is_empty()
                && state.room_ahead() > 0
                && attempt_weight(goal, node.design()) >= GRAIN
                && has_room()
        };
        let (id, ..) = self.graph.quests().find(suits)?;
        Some((worker_id, id))
    }

    pub(super) fn assign(
        &mut self,
        unit: Unit,
        mut ticket: Ticket,
        places: Vec<(WorkerId, Option<Seat>)>,
    ) -> AssignmentId {
        let assignment = self.assignments.next_id();
        let overdue = ticket
            .time_limit
            .saturating_mul(2)
            .saturating_add(self.now + OVERDUE_GRACE);
        let mut leases = Vec::new();
        for (worker, seat) in places {
            let id = self.assignments.next_id();
            let share = seat
                .as_ref()
                .map(|seat| &seat.members[seat.rank].amplitudes);
            let amplitudes = share.map_or(u64::MAX, |share| share.end - share.start);
            let amplitudes = amplitudes.min(ticket.amplitudes());
            self.fleet.update(worker, |worker| {
                worker.hold(
                    id,
                    Held {
                        assignment,
                        weight: ticket.weight,
                        long: ticket.is_long(),
                        amplitudes,
                        overdue,
                    },
                )
            });
            let mut lease = Lease::new(
                id,
                ticket.options.clone(),
                ticket.task.clone(),
                ticket.time_limit,
            );
            (lease.job, lease.candidate, lease.attempt) =
                (ticket.job, ticket.candidate, unit.losses);
            (lease.seat, lease.design) = (seat, ticket.design);
            if let Work::Prove(node) = unit.work
                && let Some(Node {
                    key,
                    state: State::Number(number),
                    ..
                }) = self.graph.get(node)
            {
                (lease.checkpoints, lease.sieved_to) =
                    (self.powers.checkpoints(key), number.sieved_to);
                ticket.is_resumed = !lease.checkpoints.is_empty();
            }
            self.outbox.lease(worker, lease);
            leases.push((worker, id));
        }
        if let Some(node) = unit.work.node().and_then(|id| self.graph.get_mut(id)) {
            node.assignments.push(assignment);
        }
        self.bill(&ticket, ticket.estimate);
        self.assignments.insert(
            assignment,
            Assignment {
                unit,
                ticket,
                started: self.now,
                leases,
                fact: None,
                gang: Vec::new(),
            },
        );
        assignment
    }

    /// Forgets an assignment, and revokes its leases that are still out.
    pub(super) fn end_assignment(&mut self, id: AssignmentId) -> Option<Assignment> {
        let assignment = self.assignments.remove(id)?;
        self.powers.end(id);
        if let Some(node) = assignment
            .unit
            .work
            .node()
            .and_then(|id| self.graph.get_mut(id))
        {
            node.assignments.retain(|&other| other != id);
        }
        for &(worker, lease) in &assignment.leases {
            if self.fleet.get(worker).is_some() {
                self.outbox.tell(worker, ToWorker::Revoke(vec![lease]));
            }
        }
        if let Some(job) = self.jobs.get_mut(assignment.ticket.job) {
            job.refund(assignment.ticket.lane, assignment.ticket.estimate);
        }
        self.disband(&assignment);
        Some(assignment)
    }

    pub(super) fn bill(&mut self, ticket: &Ticket, time: Duration) {
        if let Some(job) = self.jobs.get_mut(ticket.job) {
            job.bill(ticket.lane, time);
        }
    }
}
