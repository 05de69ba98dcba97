//! Recent conclusions, so that a number that comes up again is not worked on again.

use std::collections::HashMap;

use shorproof_shared::{Discovery, Goal, Outcome, Verdict};

use super::keys::{Conclusion, Key, Subject};

/// There are two generations, and the older is dropped when the younger reaches this size.
const GENERATION_BYTES: u64 = 24 << 20;

#[derive(Default)]
pub struct Memo {
    young: HashMap<Key, Conclusion>,
    old: HashMap<Key, Conclusion>,
    young_bytes: u64,
}

impl Memo {
    pub fn get(&mut self, key: &Key) -> Option<Conclusion> {
        if let Some((key, conclusion)) = self.old.remove_entry(key) {
            self.offer(key, conclusion.clone());
            return Some(conclusion);
        }
        self.young.get(key).cloned()
    }

    /// Keeps the conclusion if it is one that may be used again.
    pub fn offer(&mut self, key: Key, conclusion: Conclusion) {
        if !is_reusable(&key.subject, &conclusion) {
            return;
        }
        if self.young_bytes > GENERATION_BYTES {
            self.old = std::mem::take(&mut self.young);
            self.young_bytes = 0;
        }
        self.young_bytes += rough_bytes(&key.subject, &conclusion);
        self.young.insert(key, conclusion);
    }
}

/// Nothing that led to `undecided` is used again, nor what a device measured. Fruitless classical slices are: they only say where to go on.
pub fn is_reusable(subject: &Subject, conclusion: &Conclusion) -> bool {
    match (subject, conclusion) {
        (_, Conclusion::Outcome(outcome)) if outcome.annotations().has_device_shots() => false,
        (_, Conclusion::Verdict(verdict)) if verdict.annotations().has_device_shots() => false,
        (Subject::Quest(quest), Conclusion::Outcome(outcome)) => match (&quest.goal, &***outcome) {
            (Goal::Measure { .. }, _) | (_, Outcome::Refused(_)) => false,
            (Goal::Split(_) | Goal::CurveOrders(_), _) | (_, Outcome::Found { .. }) => true,
            (_, Outcome::Exhausted) => false,
        },
        (_, Conclusion::Verdict(verdict)) => !matches!(***verdict, Verdict::Undecided { .. }),
        (_, Conclusion::Outcome(_)) => false,
    }
}

pub fn has_shots(conclusion: &Conclusion) -> bool {
    match conclusion {
        Conclusion::Verdict(verdict) => match &***verdict {
            Verdict::Prime { cost, .. } => cost.shots > 0,
            Verdict::Composite { factorization, .. } => {
                factorization.iter().any(|it| it.cost.shots > 0)
            }
            _ => false,
        },
        Conclusion::Outcome(outcome) => {
            matches!(&***outcome, Outcome::Found { discovery: Discovery::Split(split), .. } if split.method.shot().is_some())
        }
    }
}

fn rough_bytes(subject: &Subject, conclusion: &Conclusion) -> u64 {
    // A step or a finding holds up to eight numbers of its own size, and some overhead.
    let entry = |bits: u64| 400 + bits;
    let own = match subject {
        Subject::Prove(n) | Subject::Factor(n) => n.bits(),
        Subject::Quest(quest) => match &quest.goal {
            Goal::Split(n) | Goal::CurveOrders(n) | Goal::Curve { n, .. } => n.bits(),
            Goal::FindOrder(_) | Goal::Measure { .. } => 0,
        },
    };
    let certificates = match conclusion {
        Conclusion::Verdict(verdict) => match &***verdict {
            Verdict::Prime { certificate, .. } => vec![certificate],
            Verdict::Composite {
                factorization: Some(found),
                ..
            } => found
                .factors
                .iter()
                .map(|factor| &factor.certificate)
                .collect(),
            _ => Vec::new(),
        },
        Conclusion::Outcome(_) => Vec::new(),
    };
    let steps = certificates
        .into_iter()
        .flat_map(|certificate| &certificate.steps);
    entry(own) + steps.map(|step| entry(step.n.bits())).sum::<u64>()
}
