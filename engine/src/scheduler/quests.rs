//! A quest's node: attempts in order until one succeeds, whatever order they finish in.
//!
//! Under the short circuit an attempt is a bare measurement, and it is the prover's search over
//! those so far that succeeds. Each costly one is stored, so a restart loses none.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use shorproof_prover::shor::{SHORT_ATTEMPTS, ShortSearch, short_design};
use shorproof_prover::timing;
use shorproof_shared::{
    Annotated, Annotations, Discovery, Finding, Goal, Outcome, Quest, ShotDesign,
};

use super::graph::{Conclusion, Key, NodeId, Subject};
use super::memo::is_reusable;
use super::work::Work;
use super::{Memory, Output, Scheduler};

/// A finding that took less than this is cheaper to find again than to store.
const WORTH_STORING: Duration = Duration::from_millis(10);

/// Nine shots of 2n rounds in ten succeed, so there is little point in running far ahead.
const SHOTS_AHEAD: u32 = 2;
const SLICES_AHEAD: u32 = 256;

pub struct QuestState {
    pub quest: Quest,
    /// Every attempt before this one has found nothing, or is not needed.
    pub frontier: u32,
    /// The first attempt that is neither queued, running nor finished.
    next: u32,
    /// Finished attempts beyond the frontier, with their running times.
    early: BTreeMap<u32, (Option<Discovery>, Duration)>,
    spent: Duration,
    search: Option<ShortSearch>,
}

impl QuestState {
    pub fn new(quest: Quest, seed: u64) -> Box<Self> {
        let first = quest.attempts.start;
        let search = match quest.goal {
            Goal::FindOrder(modulus @ 3..) if quest.attempts == SHORT_ATTEMPTS => {
                Some(ShortSearch::new(modulus, seed))
            }
            _ => None,
        };
        Box::new(Self {
            quest,
            frontier: first,
            next: first,
            early: BTreeMap::new(),
            spent: Duration::ZERO,
            search,
        })
    }

    pub fn design(&self) -> Option<ShotDesign> {
        self.search
            .as_ref()
            .and(self.quest.goal.register())
            .map(short_design)
    }

    pub fn expected_shots(&self) -> u32 {
        self.search.as_ref().map_or(1, ShortSearch::expected)
    }

    /// The attempts that have ended, and have not ended the quest.
    pub fn attempts_used(&self) -> u32 {
        self.search
            .as_ref()
            .map_or(self.frontier, ShortSearch::shots)
    }

    /// The attempts that idle workers could usefully start now.
    pub fn room_ahead(&self) -> u32 {
        let has_found = || {
            self.early
                .values()
                .any(|(discovery, _)| discovery.is_some())
        };
        let (ahead, end) = match &self.search {
            Some(search) => (search.expected() + SHOTS_AHEAD, search.open().end),
            None if has_found() => return 0,
            None if self.quest.goal.register().is_some() => (SHOTS_AHEAD, self.quest.attempts.end),
            None => (SLICES_AHEAD, self.quest.attempts.end),
        };
        end.min(self.frontier.saturating_add(ahead))
            .saturating_sub(self.next)
    }

    pub fn issue(&mut self) -> u32 {
        let number = self.next;
        self.next += 1;
        self.skip_finished();
        number
    }

    fn skip_finished(&mut self) {
        self.next = self.next.max(self.frontier);
        while self.early.contains_key(&self.next) {
            self.next += 1;
        }
    }

    /// Takes the attempt at the frontier, and says how the quest ends, if it does.
    fn pass(&mut self, discovery: Option<Discovery>) -> Option<Annotated<Outcome>> {
        let (Some(search), Some(Discovery::Measurement(shot))) = (&mut self.search, &discovery)
        else {
            let attempt = self.frontier;
            self.frontier += 1;
            return discovery.map(|discovery| Outcome::Found { attempt, discovery }.into());
        };
        let found = search.add(shot.measurement);
        self.frontier = search.open().start;
        let (split, series) = found?;
        let outcome = Outcome::Found {
            // As if no number had been skipped, so that the prover can count the shots.
            attempt: SHORT_ATTEMPTS.start + search.shots() - 1,
            discovery: Discovery::Split(split),
        };
        let mut annotations = Annotations::default();
        annotations.series.push(series);
        Some(Annotated::new(outcome, annotations))
    }

    fn base_run(&self) -> Option<Range<u32>> {
        self.search.as_ref().map(ShortSearch::open)
    }

    /// One shot of a search, as the quest under which it is stored.
    fn single(&self, number: u32) -> Quest {
        Quest {
            goal: self.quest.goal.clone(),
            attempts: number..number + 1,
        }
    }
}

impl Scheduler {
    pub(super) fn start_quest(&mut self, id: NodeId) {
        let Some(node) = self.graph.get(id) else {
            return;
        };
        let is_dense = node
            .design()
            .is_none_or(|design| design.sparse_bytes.is_none());
        let register = self
            .graph
            .quest(id)
            .and_then(|state| state.quest.goal.register());
        match register
            .filter(|_| is_dense)
            .and_then(|modulus| self.refusal_of(modulus))
        {
            Some(reason) => self.give_up(id, reason),
            None => {
                self.recall_shots(id);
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
        let Some(state) = self
            .graph
            .quest(id)
            .filter(|state| number >= state.frontier)
        else {
            return;
        };
        let costly_shot = discovery
            .as_ref()
            .filter(|_| state.search.is_some() && elapsed >= WORTH_STORING);
        let finding = costly_shot.cloned().map(|discovery| Finding {
            quest: state.single(number),
            outcome: Outcome::Found {
                attempt: number,
                discovery,
            },
        });
        state.early.insert(number, (discovery, elapsed));
        if let Some(memory) = finding.and_then(|finding| self.remember(id, finding)) {
            self.recall(memory);
        }
        self.advance_quest(id);
    }

    /// Takes the shots of a search's present base that have run before.
    fn recall_shots(&mut self, id: NodeId) -> Option<()> {
        let scope = self.graph.get(id)?.key.scope.clone();
        let state = self.graph.quest(id)?;
        let run = state.base_run()?;
        // The model is within a factor of a few.
        if timing::attempt(&state.quest.goal, run.start) < WORTH_STORING / 16 {
            return None;
        }
        for number in run {
            let (scope, subject) = (scope.clone(), Subject::Quest(state.single(number)));
            if let Some(Conclusion::Outcome(outcome)) = self.memo.get(&Key { scope, subject })
                && let Outcome::Found { discovery, .. } = &**outcome
                && let Discovery::Measurement(shot) = discovery
                && state.search.as_ref()?.concerns(shot)
            {
                state
                    .early
                    .insert(number, (Some(discovery.clone()), Duration::ZERO));
            }
        }
        state.skip_finished();
        Some(())
    }

    /// Moves the frontier. Only attempts that it passes are charged, so running ahead costs a candidate nothing.
    fn advance_quest(&mut self, id: NodeId) {
        let Some(state) = self.graph.quest(id) else {
            return;
        };
        let (mut used, mut outcome, run) = (Duration::ZERO, None, state.base_run());
        let is_in_run = |number| run.as_ref().is_none_or(|run| number < run.end);
        while outcome.is_none()
            && let Some((discovery, elapsed)) = state.early.remove(&state.frontier)
        {
            used = used.saturating_add(elapsed);
            outcome = state.pass(discovery);
        }
        state.spent = state.spent.saturating_add(used);
        if state.frontier >= state.quest.attempts.end {
            outcome.get_or_insert(Outcome::Exhausted.into());
        }
        let is_next_base = outcome.is_none() && !is_in_run(state.frontier);
        if is_next_base {
            state.early.clear();
        }
        state.skip_finished();
        let next = (outcome.is_none() && !is_next_base && state.next == state.frontier)
            .then(|| state.issue());
        // A search is retraced from its shots, which also gives back its measurements.
        let worth_storing = state.spent >= WORTH_STORING && run.is_none();
        self.charge(id, used);
        if let Some(outcome) = outcome {
            self.end_quest(id, outcome, worth_storing);
        } else if is_next_base {
            let runs = self.graph.get(id).map(|node| node.runs.clone());
            runs.into_iter()
                .flatten()
                .for_each(|run| drop(self.end_run(run)));
            self.start_quest(id);
        } else if let Some(next) = next {
            match self.too_slow(id) {
                Some(reason) => self.give_up(id, reason),
                None => self.enqueue(Work::Attempt(id, next).into()),
            }
        }
    }

    fn end_quest(&mut self, id: NodeId, outcome: Annotated<Outcome>, worth_storing: bool) {
        let outcome = Arc::new(outcome);
        let conclusion = Conclusion::Outcome(outcome.clone());
        if worth_storing
            && let Some(subject) = self.graph.get(id).map(|node| &node.key.subject)
            && let Subject::Quest(quest) = subject
            && is_reusable(subject, &conclusion)
        {
            let (quest, outcome) = (quest.clone(), Outcome::clone(&outcome));
            self.remember(id, Finding { quest, outcome });
        }
        self.conclude(id, conclusion);
    }

    /// Has a finding of this node stored.
    fn remember(&mut self, id: NodeId, finding: Finding) -> Option<Memory> {
        let scope = self.graph.get(id)?.key.scope.to_string();
        let memory = Memory { scope, finding };
        self.emit(Output::Remember(memory.clone()));
        Some(memory)
    }

    pub(super) fn recall(&mut self, Memory { scope, finding }: Memory) {
        let key = Key {
            scope: scope.into(),
            subject: Subject::Quest(finding.quest),
        };
        self.memo.offer(key, finding.outcome.into());
    }
}
