//! A quest's node: attempts in order until one succeeds, whatever order they finish in.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use shorproof_shared::{Discovery, Finding, Outcome, Quest};

use super::graph::{Conclusion, Key, NodeId, Subject};
use super::memo::is_reusable;
use super::work::Work;
use super::{Memory, Output, Scheduler};

/// A finding that took less than this is cheaper to find again than to store.
const WORTH_STORING: Duration = Duration::from_millis(10);

/// Nine shots in ten succeed, so there is little point in running far ahead.
const SHOTS_AHEAD: u32 = 2;
const SLICES_AHEAD: u32 = 256;

pub struct QuestState {
    pub quest: Quest,
    /// Every attempt before this one has found nothing.
    pub frontier: u32,
    /// The first attempt that is neither queued, running nor finished.
    next: u32,
    /// Finished attempts beyond the frontier, with their running times.
    early: BTreeMap<u32, (Option<Discovery>, Duration)>,
    spent: Duration,
}

impl QuestState {
    pub fn new(quest: Quest) -> Self {
        let first = quest.attempts.start;
        Self {
            quest,
            frontier: first,
            next: first,
            early: BTreeMap::new(),
            spent: Duration::ZERO,
        }
    }

    /// The attempts that idle workers could usefully start now.
    pub fn room_ahead(&self) -> u32 {
        if self
            .early
            .values()
            .any(|(discovery, _)| discovery.is_some())
        {
            return 0;
        }
        let ahead = if self.quest.goal.register().is_some() {
            SHOTS_AHEAD
        } else {
            SLICES_AHEAD
        };
        self.quest
            .attempts
            .end
            .min(self.frontier.saturating_add(ahead))
            .saturating_sub(self.next)
    }

    pub fn issue(&mut self) -> u32 {
        self.next += 1;
        self.next - 1
    }
}

impl Scheduler {
    pub(super) fn start_quest(&mut self, id: NodeId) {
        let register = self
            .graph
            .quest(id)
            .and_then(|state| state.quest.goal.register());
        match register.and_then(|modulus| self.refusal_of(modulus)) {
            Some(reason) => self.give_up(id, reason),
            None => self.advance_quest(id),
        }
    }

    pub(super) fn take_attempt(
        &mut self,
        id: NodeId,
        number: u32,
        discovery: Option<Discovery>,
        elapsed: Duration,
    ) {
        if let Some(state) = self.graph.quest(id) {
            state.early.insert(number, (discovery, elapsed));
            self.advance_quest(id);
        }
    }

    /// Moves the frontier. Only attempts that it passes are charged, so running ahead costs a candidate nothing.
    fn advance_quest(&mut self, id: NodeId) {
        let Some(state) = self.graph.quest(id) else {
            return;
        };
        let (mut used, mut outcome) = (Duration::ZERO, None);
        while outcome.is_none()
            && let Some((discovery, elapsed)) = state.early.remove(&state.frontier)
        {
            used = used.saturating_add(elapsed);
            outcome = discovery.map(|discovery| Outcome::Found {
                attempt: state.frontier,
                discovery,
            });
            state.frontier += 1;
        }
        state.spent = state.spent.saturating_add(used);
        if state.frontier >= state.quest.attempts.end {
            outcome.get_or_insert(Outcome::Exhausted);
        }
        let next = (outcome.is_none() && state.next == state.frontier).then(|| state.issue());
        let worth_storing = state.spent >= WORTH_STORING;
        self.charge(id, used);
        if let Some(outcome) = outcome {
            self.end_quest(id, outcome, worth_storing);
        } else if let Some(next) = next {
            self.enqueue(Work::Attempt(id, next).into());
        }
    }

    fn end_quest(&mut self, id: NodeId, outcome: Outcome, worth_storing: bool) {
        let outcome = Arc::new(outcome);
        let conclusion = Conclusion::Outcome(outcome.clone());
        if worth_storing
            && let Some(Key { scope, subject }) = self.graph.get(id).map(|node| &node.key)
            && let Subject::Quest(quest) = subject
            && is_reusable(subject, &conclusion)
        {
            let finding = Finding {
                quest: quest.clone(),
                outcome: Outcome::clone(&outcome),
            };
            self.emit(Output::Remember(Memory {
                scope: scope.to_string(),
                finding,
            }));
        }
        self.conclude(id, conclusion);
    }

    pub(super) fn recall(&mut self, Memory { scope, finding }: Memory) {
        let key = Key {
            scope: scope.into(),
            subject: Subject::Quest(finding.quest),
        };
        self.memo
            .offer(key, Conclusion::Outcome(Arc::new(finding.outcome)));
    }
}
