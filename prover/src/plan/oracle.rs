//! Where the planner gets the outcome of a quest: from what it was told, by running the quest on
//! the spot if that is cheap, or else by naming it as a need.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use shorproof_shared::{Discovery, Finding, Goal, Options, Outcome, Quest};

use crate::{Halt, TaskRunner, timing};

/// Work this short is never worth a round trip.
pub const TRIFLE: Duration = Duration::from_micros(200);

/// The longest attempt that runs on the spot.
pub const GRAIN: Duration = Duration::from_millis(6);

/// After this much work in one task, only trifles run on the spot.
const BUDGET: Duration = Duration::from_millis(60);

pub struct Oracle<'a> {
    options: &'a Options,
    stop: &'a AtomicBool,
    pub told: &'a [Finding],
    /// The outcomes of quests that ran here.
    pub learned: Vec<Finding>,
    /// The quests that must run elsewhere.
    pub wanted: Vec<Quest>,
    /// The estimated time of the work so far.
    pub spent: Duration,
}

impl<'a> Oracle<'a> {
    pub fn new(told: &'a [Finding], options: &'a Options, stop: &'a AtomicBool) -> Self {
        Self {
            options,
            stop,
            told,
            learned: Vec::new(),
            wanted: Vec::new(),
            spent: Duration::ZERO,
        }
    }

    /// The outcome of these attempts, or `None` when some of them are now wanted.
    pub fn ask(&mut self, goal: Goal, mut attempts: Range<u32>) -> Result<Option<Outcome>, Halt> {
        while !attempts.is_empty() {
            let continues = |finding: &&Finding| {
                let quest = &finding.quest;
                quest.attempts.start == attempts.start
                    && !quest.attempts.is_empty()
                    && quest.goal == goal
            };
            let finding = match self.told.iter().chain(&self.learned).find(continues) {
                Some(finding) => finding,
                None if self.affords(&goal, attempts.start) => self.run(&goal, attempts.clone())?,
                None => {
                    self.wanted.push(Quest { goal, attempts });
                    return Ok(None);
                }
            };
            match &finding.outcome {
                Outcome::Exhausted => attempts.start = finding.quest.attempts.end,
                outcome => return Ok(Some(outcome.clone())),
            }
        }
        Ok(Some(Outcome::Exhausted))
    }

    fn affords(&self, goal: &Goal, number: u32) -> bool {
        let limit = if self.spent < BUDGET { GRAIN } else { TRIFLE };
        // A shot is always a task of its own, because the scheduler must find it memory.
        goal.register().is_none() && timing::attempt(goal, number) <= limit
    }

    /// Runs attempts until one succeeds or the next is too dear.
    fn run(&mut self, goal: &Goal, attempts: Range<u32>) -> Result<&Finding, Halt> {
        let mut next = attempts.start;
        let mut found: Option<Discovery> = None;
        while found.is_none() && next < attempts.end && self.affords(goal, next) {
            self.spent += timing::attempt(goal, next);
            found = TaskRunner::new(self.options, self.stop).attempt(goal, next)?;
            next += 1;
        }
        self.learned.push(Finding {
            quest: Quest {
                goal: goal.clone(),
                attempts: attempts.start..next,
            },
            outcome: found.map_or(Outcome::Exhausted, |discovery| Outcome::Found {
                attempt: next - 1,
                discovery,
            }),
        });
        Ok(&self.learned[self.learned.len() - 1])
    }
}
