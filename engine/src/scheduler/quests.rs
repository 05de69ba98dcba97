//! A quest's node: attempts until one succeeds.

use std::time::Duration;

use shorproof_shared::{Discovery, Finding};

use super::state::keys::{Conclusion, NodeId};
use super::state::quest::Next;
use super::state::work::Work;
use super::{Output, Scheduler};

impl Scheduler {
    pub(super) fn start_quest(&mut self, id: NodeId) {
        let design = self.graph.get(id).and_then(|node| node.design());
        let is_dense = design.is_none_or(|design| design.sparse_bytes.is_none());
        let state = self.graph.quest(id).filter(|_| is_dense);
        let register = state.and_then(|state| state.quest.goal.register());
        match register.and_then(|modulus| self.refusal_of(modulus)) {
            Some(reason) => self.give_up(id, reason),
            None => {
                self.graph.recall_shots(id);
                self.advance_quest(id);
            }
        }
    }

    pub(super) fn take_attempt(
        &mut self,
        id: NodeId,
        number: u32,
        discovery: Option<Discovery>,
        elapsed: Duration,
    ) {
        let state = self.graph.quest(id);
        if let Some(shot) = state.and_then(|state| state.finish(number, discovery, elapsed)) {
            self.store(id, shot);
        }
        self.advance_quest(id);
    }

    /// Only attempts that the quest has come to are charged, so running ahead costs a candidate nothing.
    fn advance_quest(&mut self, id: NodeId) {
        let Some((used, next)) = self.graph.quest(id).map(|state| state.advance()) else {
            return;
        };
        self.charge(id, used);
        match next {
            Next::Wait => {}
            Next::Attempt(number) => match self.too_slow(id) {
                Some(reason) => self.give_up(id, reason),
                None => self.enqueue(Work::Attempt(id, number).into()),
            },
            Next::Base => {
                let under_way = self.graph.get(id).map(|node| node.assignments.clone());
                for needless in under_way.unwrap_or_default() {
                    self.end_assignment(needless);
                }
                self.start_quest(id);
            }
            Next::End(outcome, to_store) => {
                if let Some(finding) = to_store {
                    self.store(id, *finding);
                }
                self.conclude(id, Conclusion::Outcome(outcome));
            }
        }
    }

    fn store(&mut self, id: NodeId, finding: Finding) {
        if let Some(finding) = self.graph.to_store(id, finding) {
            self.outbox.emit(Output::Store(finding.clone()));
            self.graph.recall(finding);
        }
    }
}
