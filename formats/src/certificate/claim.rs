//! What a result or a bare certificate asserts, and the check of it.

use std::fmt;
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

/// Why a true record's input may mislead. The first release wrote such records, so they still verify.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Caveat {
    /// With the start and the end of that input.
    OnlyPfgw(String),
    NoInput,
}

impl fmt::Display for Caveat {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OnlyPfgw(input) => write!(
                out,
                "its input, `{input}`, is that number only as PFGW reads it, and the record names no dialect"
            ),
            Self::NoInput => out.write_str("its input is empty"),
        }
    }
}

impl Claim {
    /// `dialect` is the record's. `check_steps` runs the checker's `check_step` on each step, in any
    /// order. Steps that would take longer than `limit` are refused unchecked.
    pub fn verify(
        &self,
        dialect: Dialect,
        limit: Duration,
        check_steps: impl Fn(&[Step]) -> Result<(), Flaw>,
    ) -> Result<Option<Caveat>, Error> {
        effort::require_within(self.effort(), limit)?;
        match self {
            Self::Record(record) => {
                let caveat = check_input(record, dialect)?;
                check_record_with(record, check_steps)?;
                Ok(caveat)
            }
            Self::Certificate(certificate) => {
                check_structure(certificate, &certificate.n)?;
                check_steps(&certificate.steps)?;
                Ok(None)
            }
        }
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

/// Readers take the verdict to be about `input`.
fn check_input(record: &Record, dialect: Dialect) -> Result<Option<Caveat>, Error> {
    let Some(n) = &record.n else { return Ok(None) };
    let agrees = |dialect| expression::parse(&record.input, dialect).is_ok_and(|it| it.value == *n);
    match dialect {
        _ if agrees(dialect) => Ok(None),
        Dialect::Ordinary if record.input.is_empty() => Ok(Some(Caveat::NoInput)),
        Dialect::Ordinary if agrees(Dialect::Pfgw) => {
            Ok(Some(Caveat::OnlyPfgw(excerpt(&record.input))))
        }
        _ => Err(Error::OtherInput(excerpt(&record.input))),
    }
}
