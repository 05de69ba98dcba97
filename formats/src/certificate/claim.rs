//! What a result or a bare certificate asserts, and the check of it.

use std::time::Duration;

use num_bigint::BigInt;
use shorproof_shared::checker::{Flaw, check_record_with, check_structure};
use shorproof_shared::{Certificate, Record, Step, Verdict};

use super::effort;
use super::error::Error;
use crate::expression::{self, Dialect};
use crate::text::excerpt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Claim {
    Record(Record),
    Certificate(Certificate),
}

impl Claim {
    /// `check_steps` runs the checker's `check_step` on each step, in any order. Steps that would
    /// take longer than `limit` are refused unchecked.
    pub fn verify(
        &self,
        limit: Duration,
        check_steps: impl Fn(&[Step]) -> Result<(), Flaw>,
    ) -> Result<(), Error> {
        effort::require_within(self.effort(), limit)?;
        let checked = match self {
            Self::Record(record) => {
                check_input(record)?;
                check_record_with(record, check_steps)
            }
            Self::Certificate(certificate) => check_structure(certificate, &certificate.n)
                .and_then(|()| check_steps(&certificate.steps)),
        };
        Ok(checked?)
    }

    /// About how long one core takes to check its certificates.
    pub fn effort(&self) -> Duration {
        effort::estimate(self.certificates().iter().flat_map(|it| &it.steps))
    }

    pub fn number(&self) -> Option<BigInt> {
        match self {
            Self::Record(record) => record.n.clone(),
            Self::Certificate(certificate) => Some(certificate.n.clone().into()),
        }
    }

    /// The proof of the number, or those of its prime factors.
    pub fn certificates(&self) -> Vec<&Certificate> {
        match self {
            Self::Certificate(certificate) => vec![certificate],
            Self::Record(record) => match &record.verdict {
                Verdict::Prime { certificate, .. } => vec![certificate],
                Verdict::Composite { factorization, .. } => {
                    let factors = factorization.iter().flat_map(|found| &found.factors);
                    factors.map(|factor| &factor.certificate).collect()
                }
                _ => Vec::new(),
            },
        }
    }
}

/// Readers take the verdict to be about `input`. A record does not name its dialect, so either will do.
fn check_input(record: &Record) -> Result<(), Error> {
    let Some(n) = &record.n else { return Ok(()) };
    let agrees = |dialect| expression::parse(&record.input, dialect).is_ok_and(|it| it.value == *n);
    // A gRPC client may send a number without its text.
    if record.input.is_empty() || agrees(Dialect::Ordinary) || agrees(Dialect::Pfgw) {
        return Ok(());
    }
    Err(Error::OtherInput(excerpt(&record.input)))
}
