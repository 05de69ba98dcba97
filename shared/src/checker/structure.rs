//! The shape of a certificate: every premise has one step, and no step rests on itself.

use std::collections::BTreeMap;

use num_bigint::BigUint;

use super::Flaw;
use crate::{CERTIFICATE_VERSION, Certificate, Step};

#[derive(Clone, Copy)]
enum Visit {
    New,
    Open,
    Closed,
}

/// Checks that, if each of its steps holds, the certificate proves `n`.
pub fn check_structure(certificate: &Certificate, n: &BigUint) -> Result<(), Flaw> {
    if !(1..=CERTIFICATE_VERSION).contains(&certificate.version) {
        return Err(Flaw::UnknownVersion(certificate.version));
    }
    if certificate.n != *n {
        return Err(Flaw::OtherNumber(certificate.n.clone()));
    }
    let mut steps: BTreeMap<&BigUint, (&Step, Visit)> = BTreeMap::new();
    for step in &certificate.steps {
        if steps.insert(&step.n, (step, Visit::New)).is_some() {
            return Err(Flaw::DuplicateStep(step.n.clone()));
        }
    }

    // Depth first, on a stack of our own: a chain may be longer than the thread's stack allows.
    let mut stack = vec![(n, false)];
    while let Some((prime, leaving)) = stack.pop() {
        let (step, visit) = steps
            .get_mut(prime)
            .ok_or_else(|| Flaw::MissingStep(prime.clone()))?;
        match visit {
            _ if leaving => *visit = Visit::Closed,
            Visit::Closed => {}
            Visit::Open => return Err(Flaw::Cycle(prime.clone())),
            Visit::New => {
                *visit = Visit::Open;
                stack.push((prime, true));
                stack.extend(step.proof.premises().into_iter().map(|p| (p, false)));
            }
        }
    }
    // Other provers leave in the steps of factors that they did not need, but none is above n.
    let mut spare = steps
        .range::<&BigUint, _>(n..)
        .filter(|(_, (_, visit))| matches!(visit, Visit::New));
    spare
        .next()
        .map_or(Ok(()), |(&other, _)| Err(Flaw::StrayStep(other.clone())))
}
