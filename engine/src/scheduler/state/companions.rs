//! The further numbers that an audit proves for a prime: its group's q, and then its half.
//!
//! Each takes its turn under the prime's index, so that the job still has one record for each.

use std::collections::HashMap;

use num_bigint::BigInt;
use shorproof_shared::{Annotated, Annotations, Candidate, Expectation, Record, Verdict};

#[derive(Default)]
pub struct Companions {
    waiting: HashMap<u64, (Annotated<Record>, Slot)>,
}

type Slot = fn(&mut Annotations) -> &mut Option<Annotated<Record>>;

pub enum Turn {
    Finished(Annotated<Record>),
    Next(Candidate),
}

impl Companions {
    /// Takes the record of a candidate, or of the companion that it waits for.
    pub fn take(&mut self, index: u64, mut record: Annotated<Record>, expect: Expectation) -> Turn {
        if let Some((mut prime, slot)) = self.waiting.remove(&index) {
            *slot(prime.annotations_mut()) = Some(record);
            record = prime;
        }
        let Some((n, slot)) = missing(&record, expect) else {
            return Turn::Finished(record);
        };
        let next = Candidate {
            file: None,
            line: record.line,
            input: n.to_string(),
            value: Ok(n),
            hints: Vec::new(),
        };
        self.waiting.insert(index, (record, slot));
        Turn::Next(next)
    }
}

fn missing(record: &Annotated<Record>, expect: Expectation) -> Option<(BigInt, Slot)> {
    let beside = record.annotations();
    match beside.group.as_ref().and_then(|group| group.q.as_ref()) {
        _ if !matches!(record.verdict, Verdict::Prime { .. }) => None,
        Some(q) if beside.subgroup.is_none() => Some((q.clone().into(), |it| &mut it.subgroup)),
        _ if expect == Expectation::Safe && beside.half.is_none() => {
            Some((record.half()?, |it| &mut it.half))
        }
        _ => None,
    }
}
