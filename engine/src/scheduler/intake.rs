//! Jobs opening and closing, and candidates on their way into the graph.
//!
//! Most small candidates are settled by one cheap look, for less than a node would cost. So they
//! get that look in bulk, and only those that need more enter the graph.

use std::time::Duration;

use num_bigint::{BigInt, BigUint, Sign};
use shorproof_shared::{Candidate, Goal, Inquiry, JobId, Options, Progress, Quest, Verdict};

use super::Scheduler;
use super::graph::{Link, NodeId, Parent, Subject};
use super::job::{Job, Measuring};
use super::numbers::{open_premises, prime};
use super::roots::Root;
use super::work::{GRAIN, SWEEP_BITS, Unit, Work};

/// A sweep is half a thread's load, so that the next one is already there when it ends.
pub const SWEEP_TIME: Duration = GRAIN.checked_div(2).unwrap();

const MAX_SWEEP: usize = 4096;

/// The number of a candidate that intake has found to be at least 2.
pub fn magnitude(candidate: &Candidate) -> &BigUint {
    candidate
        .value
        .as_ref()
        .expect("invalid lines end at intake")
        .magnitude()
}

impl Scheduler {
    pub(super) fn open(&mut self, id: JobId, options: Options, measuring: Option<Measuring>) {
        self.jobs
            .entry(id)
            .or_insert_with(|| Job::new(id, options, measuring));
    }

    pub(super) fn feed(
        &mut self,
        id: JobId,
        mut candidates: Vec<(u64, Candidate)>,
        remaining: u64,
    ) {
        let Some(job) = self.jobs.get_mut(&id) else {
            return;
        };
        job.take_in(&candidates, remaining);
        // The few exceptions are picked out, so that the rest can move in one piece.
        let sweeps = !job.context.options.factor;
        let is_exception = |(_, candidate): &mut (u64, Candidate)| {
            let is_small =
                |n: &BigInt| n.sign() == Sign::Plus && (2..=SWEEP_BITS).contains(&n.bits());
            !(sweeps && candidate.hints.is_empty() && candidate.value.as_ref().is_ok_and(is_small))
        };
        for (index, candidate) in candidates.extract_if(.., is_exception) {
            match &candidate.value {
                Err(reason) => {
                    let verdict = Verdict::Invalid {
                        reason: reason.clone(),
                    };
                    job.finish(index, candidate, verdict);
                }
                Ok(n) if n.sign() != Sign::Plus || n.bits() == 1 => {
                    job.finish(index, candidate, Verdict::Neither)
                }
                Ok(_) => job.singles.push_back((index, candidate)),
            }
        }
        job.unswept.extend(candidates);
    }

    pub(super) fn close(&mut self, id: JobId) {
        let Some(job) = self.jobs.remove(&id) else {
            return;
        };
        let roots: Vec<_> = self
            .roots
            .extract_if((id, 0)..=(id, u64::MAX), |_, _| true)
            .collect();
        for (key, root) in roots {
            self.unlink(Parent::Root(key), vec![root.key]);
        }
        let is_own_sweep = |unit: &Unit, job| job == id && unit.work.node().is_none();
        let sweeps = self
            .runs
            .iter()
            .filter(|(_, run)| is_own_sweep(&run.unit, run.ticket.job));
        for run in sweeps.map(|(&run, _)| run).collect::<Vec<_>>() {
            self.end_run(run);
        }
        self.checks.retain(|unit| !matches!(&unit.work, Work::Check(claim) if is_own_sweep(unit, claim.ticket.job)));
        // What is left of its queue is shared with other jobs, which now take it over.
        job.into_queued().for_each(|unit| self.enqueue(unit));
    }

    /// Starts on a job's next candidates: returns a sweep, or queues the tasks of a new node.
    pub(super) fn admit_newcomers(&mut self, id: JobId) -> Option<Unit> {
        let job = self.jobs.get_mut(&id)?;
        if let Some((shots, entered)) = &mut job.shots {
            let goal = Goal::Measure {
                modulus: shots.modulus,
                base: shots.base,
                circuit: shots.circuit,
            };
            let number = shots.first + *entered;
            *entered += 1;
            let subject = Subject::Quest(Quest {
                goal,
                attempts: number..number + 1,
            });
            if let Link::Created(node) = self.plant((id, number.into()), None, subject)? {
                self.start_quest(node);
            }
            return None;
        }
        let first_small = job.unswept.front().map_or(u64::MAX, |(index, _)| *index);
        if let Some((index, candidate)) =
            job.singles.pop_front_if(|(index, _)| *index < first_small)
        {
            let node = self.plant_candidate(id, index, candidate)?;
            self.ask(node);
            return None;
        }
        let by_time = (SWEEP_TIME.as_nanos() / job.sweep_pace.as_nanos().max(1)) as usize;
        let fair_share = job.unswept.len().div_ceil(self.fleet.threads().max(1));
        let count = by_time.clamp(1, MAX_SWEEP).min(fair_share);
        Some(Work::Sweep(id, job.unswept.drain(..count).collect()).into())
    }

    fn plant(
        &mut self,
        root: (JobId, u64),
        candidate: Option<Candidate>,
        subject: Subject,
    ) -> Option<Link> {
        let context = self.jobs.get(&root.0)?.context.clone();
        self.roots.insert(
            root,
            Root {
                candidate,
                key: context.key(subject.clone()),
                spent: Duration::ZERO,
            },
        );
        Some(self.link(Parent::Root(root), &context, subject))
    }

    /// Returns the candidate's node if it is new, and so has no task yet.
    fn plant_candidate(&mut self, job: JobId, index: u64, candidate: Candidate) -> Option<NodeId> {
        let (n, hints) = (magnitude(&candidate).clone(), candidate.hints.clone());
        let subject = if self.jobs.get(&job)?.context.options.factor {
            Subject::Factor(n)
        } else {
            Subject::Prove(n)
        };
        let link = self.plant((job, index), Some(candidate), subject)?;
        let (Link::Created(node) | Link::Joined(node)) = link else {
            return None;
        };
        self.graph.number(node)?.insist(&hints);
        matches!(link, Link::Created(_)).then_some(node)
    }

    pub(super) fn take_sweep(
        &mut self,
        id: JobId,
        swept: Vec<(u64, Candidate)>,
        answers: Vec<Progress>,
        elapsed: Duration,
    ) {
        let Some(job) = self.jobs.get_mut(&id) else {
            return;
        };
        let each = elapsed / answers.len().max(1) as u32;
        job.sweep_pace = (job.sweep_pace / 4).saturating_add(each / 4 * 3);
        job.expect_results(answers.len());
        let (mut swept, mut unfinished) = (swept.into_iter(), Vec::new());
        for (progress, (index, candidate)) in answers.into_iter().zip(&mut swept) {
            let verdict = match progress {
                Progress::Composite(evidence) => Verdict::Composite {
                    evidence,
                    factorization: None,
                },
                Progress::Steps(steps) if open_premises(&steps).is_empty() => {
                    prime(magnitude(&candidate).clone(), steps)
                }
                progress => {
                    unfinished.push((index, candidate, progress));
                    continue;
                }
            };
            job.finish(index, candidate, verdict);
        }
        swept
            .rev()
            .for_each(|unseen| job.unswept.push_front(unseen));
        for (index, candidate, progress) in unfinished {
            let asked = Inquiry {
                n: magnitude(&candidate).clone(),
                ..Inquiry::default()
            };
            if let Some(node) = self.plant_candidate(id, index, candidate) {
                self.charge(node, each);
                self.take_progress(node, &asked, progress);
            }
        }
    }

    /// Puts a sweep's candidates back. Those that may be to blame for its end go on one by one.
    pub(super) fn return_sweep(&mut self, id: JobId, swept: Vec<(u64, Candidate)>, suspect: bool) {
        let Some(job) = self.jobs.get_mut(&id) else {
            return;
        };
        let queue = if suspect {
            &mut job.singles
        } else {
            &mut job.unswept
        };
        swept
            .into_iter()
            .rev()
            .for_each(|candidate| queue.push_front(candidate));
    }
}
