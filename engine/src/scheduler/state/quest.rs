//! A quest's attempts, taken in their order whatever order they finish in.
//!
//! Under the short circuit an attempt is a bare measurement, and it is the prover's search over
//! those so far that succeeds. Each costly one is stored, so a restart loses none.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use shorproof_prover::shor::{SHORT_ATTEMPTS, ShortSearch, short_design};
use shorproof_prover::timing;
use shorproof_shared::{
    Annotated, Annotations, Discovery, Finding, Goal, Outcome, Quest, Series, ShotDesign,
};

/// A finding that took less than this is cheaper to find again than to store.
const WORTH_STORING: Duration = Duration::from_millis(10);

/// Nine shots of 2n rounds in ten succeed, so there is little point in running far ahead.
const SHOTS_AHEAD: u32 = 2;
const SLICES_AHEAD: u32 = 256;

pub struct QuestState {
    pub quest: Quest,
    /// Every attempt before this one has found nothing, or is not needed.
    frontier: u32,
    /// The first attempt that is neither queued, running nor finished.
    next: u32,
    /// Finished attempts beyond the frontier, with their running times.
    early: BTreeMap<u32, (Option<Discovery>, Duration)>,
    /// The attempts that a device ran. Nothing is stored of a quest that has any.
    by_device: BTreeSet<u32>,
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
            by_device: BTreeSet::new(),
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
            let (discovery, mut annotations) = (discovery?, Annotations::default());
            if let (Discovery::Split(split), Some(modulus)) =
                (&discovery, self.quest.goal.register())
                && let Some(shot) = split
                    .method
                    .shot()
                    .filter(|_| self.by_device.contains(&attempt))
            {
                let mut series = Series::new(modulus, shot.base, vec![shot.measurement]);
                series.is_by_device = true;
                annotations.series.push(series);
            }
            return Some(Annotated::new(
                Outcome::Found { attempt, discovery },
                annotations,
            ));
        };
        let (found, last) = (search.add(shot.measurement), self.frontier);
        self.frontier = search.open().start;
        let (split, mut series) = found?;
        let first = last + 1 - series.measurements.len() as u32;
        series.is_by_device = self.by_device.range(first..=last).next().is_some();
        let outcome = Outcome::Found {
            // As if no number had been skipped, so that the prover can count the shots.
            attempt: SHORT_ATTEMPTS.start + search.shots() - 1,
            discovery: Discovery::Split(split),
        };
        let mut annotations = Annotations::default();
        annotations.series.push(series);
        Some(Annotated::new(outcome, annotations))
    }

    fn open_shots(&self) -> Option<Range<u32>> {
        self.search.as_ref().map(ShortSearch::open)
    }

    /// One shot of a search, as the quest under which it is stored.
    fn single(&self, number: u32) -> Quest {
        Quest {
            goal: self.quest.goal.clone(),
            attempts: number..number + 1,
        }
    }

    /// Waits for one attempt that a store says was the first to succeed, if that can be so.
    pub fn wait_for_stored(&mut self, attempt: u32) -> bool {
        let is_possible = self.search.is_none() && self.quest.attempts.contains(&attempt);
        if is_possible {
            (self.frontier, self.next) = (attempt, self.quest.attempts.end);
        }
        is_possible
    }

    /// Goes back to the first attempt, since the store was wrong.
    pub fn start_afresh(&mut self) {
        (self.frontier, self.next) = (self.quest.attempts.start, self.quest.attempts.start);
    }

    pub fn note_device(&mut self, attempt: u32) {
        self.by_device.insert(attempt);
    }

    /// Takes in a finished attempt, and returns it as a finding if it is a shot worth storing.
    pub fn finish(
        &mut self,
        number: u32,
        discovery: Option<Discovery>,
        elapsed: Duration,
    ) -> Option<Finding> {
        if number < self.frontier {
            return None;
        }
        let is_costly_shot =
            self.search.is_some() && elapsed >= WORTH_STORING && self.by_device.is_empty();
        let shot = discovery.as_ref().filter(|_| is_costly_shot).cloned();
        self.early.insert(number, (discovery, elapsed));
        Some(Finding {
            quest: self.single(number),
            outcome: Outcome::Found {
                attempt: number,
                discovery: shot?,
            },
        })
    }

    /// Takes the shots of a search's present base that `stored` knows.
    pub fn recall_shots(
        &mut self,
        mut stored: impl FnMut(Quest) -> Option<Arc<Annotated<Outcome>>>,
    ) {
        let Some(search) = &self.search else {
            return;
        };
        // The model is within a factor of a few.
        if timing::attempt(&self.quest.goal, search.open().start) < WORTH_STORING / 16 {
            return;
        }
        for number in search.open() {
            if let Some(outcome) = stored(self.single(number))
                && let Outcome::Found { discovery, .. } = &**outcome
                && let Discovery::Measurement(shot) = discovery
                && search.concerns(shot)
            {
                self.early
                    .insert(number, (Some(discovery.clone()), Duration::ZERO));
            }
        }
        self.skip_finished();
    }

    /// Moves the frontier, and returns the running time of the attempts that it passed.
    pub fn advance(&mut self) -> (Duration, Next) {
        let (mut used, mut outcome, shots) = (Duration::ZERO, None, self.open_shots());
        while outcome.is_none()
            && let Some((discovery, elapsed)) = self.early.remove(&self.frontier)
        {
            used = used.saturating_add(elapsed);
            outcome = self.pass(discovery);
        }
        self.spent = self.spent.saturating_add(used);
        if self.frontier >= self.quest.attempts.end {
            outcome.get_or_insert(Outcome::Exhausted.into());
        }
        if let Some(outcome) = outcome {
            // A search is retraced from its shots, which also gives back its measurements.
            let to_store = (self.spent >= WORTH_STORING
                && shots.is_none()
                && self.by_device.is_empty())
            .then(|| Finding {
                quest: self.quest.clone(),
                outcome: Outcome::clone(&outcome),
            });
            return (used, Next::End(Arc::new(outcome), to_store.map(Box::new)));
        }
        let is_next_base = shots.is_some_and(|shots| self.frontier >= shots.end);
        if is_next_base {
            self.early.clear();
        }
        self.skip_finished();
        let next = match self.next == self.frontier {
            _ if is_next_base => Next::Base,
            true => Next::Attempt(self.issue()),
            false => Next::Wait,
        };
        (used, next)
    }
}

/// What a quest needs now.
pub enum Next {
    Wait,
    Attempt(u32),
    /// A search starts afresh, so the shots that are under way are needless.
    Base,
    /// With the finding, if it is worth storing.
    End(Arc<Annotated<Outcome>>, Option<Box<Finding>>),
}
