//! The first look at many small candidates, whose tests run side by side.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_traits::ToPrimitive;
use shorproof_arith::word;
use shorproof_shared::{
    Evidence, Factored, Factoring, Inquiry, Options, PROBABLE_PRIME, Progress, Proof, Role, Step,
};

use crate::plan::{is_settled, prove, trial_bound};
use crate::{Halt, cost, screen};

pub fn sweep(
    numbers: &[BigUint],
    options: &Options,
    stop: &AtomicBool,
) -> Result<Vec<Progress>, Halt> {
    let word = |n: &BigUint| n.to_u64().filter(|&word| word > 1);
    let mut words = Vec::with_capacity(numbers.len());
    words.extend(numbers.iter().filter_map(word));
    let mut screened = screen::words_evidence(&words);
    let mut sieved = screen::range_evidence(numbers).into_iter();
    let mut answers = Vec::with_capacity(numbers.len());
    for n in numbers {
        let by_sieve = sieved.next().flatten().map(Some);
        answers.push(match word(n).and_then(|_| screened.next()).or(by_sieve) {
            Some(Some(evidence)) if options.factor => factor(n, evidence, options, stop)?,
            Some(Some(evidence)) => Progress::Composite(evidence),
            Some(None) if options.screen => Progress::Stuck(PROBABLE_PRIME.into()),
            Some(None) if options.factoring == Factoring::Classical => {
                let (n, proof, notes) = (n.clone(), Proof::Small, None);
                Progress::Steps(vec![Step { n, proof, notes }])
            }
            _ => prove(&inquiry(n, Role::Candidate), options, stop)?,
        });
    }
    Ok(answers)
}

fn inquiry(n: &BigUint, role: Role) -> Inquiry {
    Inquiry {
        n: n.clone(),
        role,
        ..Inquiry::default()
    }
}

/// A composite's factors if they come at once and need no proofs, and otherwise only the evidence.
fn factor(
    n: &BigUint,
    evidence: Evidence,
    options: &Options,
    stop: &AtomicBool,
) -> Result<Progress, Halt> {
    let bound = trial_bound(n, options);
    let progress = match n.to_u64().and_then(|n| word::factor_by_trial(n, bound)) {
        Some(primes) => Progress::Factored(Box::new(Factored {
            primes: primes.into_iter().map(Into::into).collect(),
            splits: Vec::new(),
            cost: cost::trial_division(n, bound),
        })),
        None => prove(&inquiry(n, Role::Factor), options, stop)?,
    };
    Ok(match &progress {
        Progress::Factored(found) if found.primes.iter().all(|p| is_settled(p, options)) => {
            progress
        }
        _ => Progress::Composite(evidence),
    })
}
