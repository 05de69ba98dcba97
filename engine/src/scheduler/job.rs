//! One job's window of candidates, and the order in which its tasks run.
//!
//! A task waits in the lane for the time that its candidate will have used when it ends. Each lane
//! is first come, first served, and the lanes share the job's time equally. So results appear
//! steadily, and a hard candidate never holds up the rest.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use shorproof_shared::{Annotated, Candidate, JobId, Options, Record, ShotDesign, Verdict};

use super::graph::Context;
use super::work::{GRAIN, LONG, Unit};
use super::{Command, FEED, MAX_FEED_BYTES, Output, Shots, candidate_bytes};

/// A candidate moves to the next lane when it has used this much time.
const LANE_ENDS: [Duration; 4] = [
    LONG,
    Duration::from_secs(4),
    Duration::from_secs(30),
    Duration::from_secs(240),
];

pub const ALL_LANES: usize = LANE_ENDS.len() + 1;

const WINDOW_BYTES: usize = 8 * MAX_FEED_BYTES;

/// What a job that only measures does.
pub type Measuring = (Shots, Option<ShotDesign>);

pub struct Job {
    pub context: Arc<Context>,
    /// Small candidates that wait for a sweep.
    pub unswept: VecDeque<(u64, Candidate)>,
    /// Candidates that enter the graph one by one.
    pub singles: VecDeque<(u64, Candidate)>,
    /// For a job that only measures: its shots, and how many have entered the graph.
    pub shots: Option<(Shots, u32)>,
    /// Candidates that have not been fed yet.
    pub remaining: u64,
    /// The recent running time of a sweep, per candidate.
    pub sweep_pace: Duration,
    /// The running time that the job has had, for sharing workers between jobs.
    pub service: Duration,
    lanes: [Lane; ALL_LANES],
    /// The service of the lane that ran last. An idle lane earns no credit behind it.
    lane_clock: Duration,
    results: Vec<(u64, Annotated<Record>)>,
    held_bytes: usize,
    awaits_feed: bool,
}

#[derive(Default)]
struct Lane {
    /// By candidate, then by arrival.
    units: BTreeMap<(u64, u64), Unit>,
    service: Duration,
}

pub enum Next {
    Unit(Unit),
    /// The first lane's turn, and it is empty: time for new candidates.
    Newcomers,
}

pub fn lane_for(spent: Duration) -> usize {
    LANE_ENDS.iter().filter(|&&end| spent >= end).count()
}

impl Job {
    pub fn new(id: JobId, options: Options, measuring: Option<Measuring>) -> Self {
        Self {
            context: Arc::new(Context::new(id, options, measuring.as_ref())),
            unswept: VecDeque::new(),
            singles: VecDeque::new(),
            shots: measuring.map(|(shots, _)| (shots, 0)),
            remaining: 0,
            sweep_pace: GRAIN / 32,
            service: Duration::ZERO,
            lanes: Default::default(),
            lane_clock: Duration::ZERO,
            results: Vec::new(),
            held_bytes: 0,
            awaits_feed: false,
        }
    }

    pub fn take_in(&mut self, candidates: &[(u64, Candidate)], remaining: u64) {
        self.held_bytes += candidates
            .iter()
            .map(|(_, candidate)| candidate_bytes(candidate))
            .sum::<usize>();
        self.remaining = remaining;
        self.awaits_feed = false;
    }

    pub fn expect_results(&mut self, count: usize) {
        self.results.reserve(count);
    }

    #[inline]
    pub fn finish(
        &mut self,
        index: u64,
        candidate: Candidate,
        verdict: impl Into<Annotated<Verdict>>,
    ) {
        self.held_bytes -= candidate_bytes(&candidate);
        let record = verdict
            .into()
            .map(|verdict| Record::new(candidate, verdict));
        self.results.push((index, record));
    }

    pub fn flush(&mut self, job: JobId, backlog: usize, commands: &mut Vec<Command>) {
        if !self.results.is_empty() {
            let records = std::mem::take(&mut self.results);
            commands.push(Command::Output(Output::Results { job, records }));
        }
        let has_room =
            self.unswept.len() + self.singles.len() < backlog && self.held_bytes < WINDOW_BYTES;
        if has_room && !self.awaits_feed && self.shots.is_none() {
            self.awaits_feed = true;
            commands.push(Command::Output(Output::Wants { job, count: FEED }));
        }
    }

    pub fn push(&mut self, lane: usize, place: (u64, u64), unit: Unit) {
        self.lanes[lane].units.insert(place, unit);
    }

    pub fn shots_left(&self) -> u32 {
        self.shots
            .as_ref()
            .map_or(0, |(shots, entered)| shots.count - entered)
    }

    fn has_newcomers(&self) -> bool {
        !self.unswept.is_empty() || !self.singles.is_empty() || self.shots_left() > 0
    }

    pub fn has_work(&self) -> bool {
        self.has_work_in(ALL_LANES)
    }

    /// Whether there is work in the first few lanes.
    pub fn has_work_in(&self, lanes: usize) -> bool {
        let mut lanes = self.lanes[..lanes].iter();
        self.has_newcomers() || lanes.any(|lane| !lane.units.is_empty())
    }

    /// What runs next from the first few lanes.
    pub fn next(&mut self, lanes: usize) -> Option<Next> {
        let has_newcomers = self.has_newcomers();
        let lanes = self.lanes[..lanes].iter_mut().enumerate();
        let busy = lanes
            .filter(|(number, lane)| !lane.units.is_empty() || (*number == 0 && has_newcomers));
        let (_, lane) = busy.min_by_key(|(_, lane)| lane.service)?;
        lane.service = lane.service.max(self.lane_clock);
        self.lane_clock = lane.service;
        Some(
            lane.units
                .pop_first()
                .map_or(Next::Newcomers, |(_, unit)| Next::Unit(unit)),
        )
    }

    pub fn bill(&mut self, lane: usize, time: Duration) {
        self.service = self.service.saturating_add(time);
        self.lanes[lane].service = self.lanes[lane].service.saturating_add(time);
    }

    pub fn refund(&mut self, lane: usize, time: Duration) {
        self.service = self.service.saturating_sub(time);
        self.lanes[lane].service = self.lanes[lane].service.saturating_sub(time);
    }

    pub fn queued(&self) -> impl Iterator<Item = &Unit> {
        self.lanes.iter().flat_map(|lane| lane.units.values())
    }

    pub fn into_queued(self) -> impl Iterator<Item = Unit> {
        self.lanes
            .into_iter()
            .flat_map(|lane| lane.units.into_values())
    }
}
