//! What a result or a bare certificate asserts, and the check of it.

use std::fmt;
use std::time::Duration;

use num_bigint::BigInt;
use shorproof_shared::checker::{Flaw, check_record_with, check_structure};
use shorproof_shared::{Annotated, Annotations, Certificate, Group, Record, Step, Verdict};

use super::effort;
use super::error::Error;
use crate::Malformed;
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
    /// As [`Claim::verify`], and then all that stands beside a record.
    pub fn verify_annotated(
        claim: &Annotated<Self>,
        limit: Duration,
        check_steps: impl Fn(&[Step]) -> Result<(), Flaw>,
    ) -> Result<Option<Caveat>, Error> {
        let beside = claim.annotations();
        let caveat = claim.verify(beside.dialect, limit, &check_steps)?;
        if let (Self::Record(record), true) = (&**claim, claim.is_annotated()) {
            verify_beside(record, beside, limit, &check_steps)?;
        }
        Ok(caveat)
    }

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

/// Checks a record's half and its group.
pub fn verify_beside(
    record: &Record,
    beside: &Annotations,
    limit: Duration,
    check_steps: &dyn Fn(&[Step]) -> Result<(), Flaw>,
) -> Result<(), Error> {
    let flawed = |cause: String| Err(Error::from(Malformed::from(cause)));
    let q = beside.group.as_ref().and_then(|group| group.q.clone());
    let companions = [
        ("half", &beside.half, record.half()),
        ("subgroup", &beside.subgroup, q.map(Into::into)),
    ];
    for (name, companion, n) in companions {
        let Some(companion) = companion else { continue };
        if companion.n != n {
            return flawed(format!("its {name} is the record of another number"));
        }
        if let Err(error) =
            Claim::Record((**companion).clone()).verify(Dialect::Ordinary, limit, check_steps)
        {
            return flawed(format!("its {name} fails: {error}"));
        }
    }
    let n = record.n.as_ref().map(BigInt::magnitude);
    match (&beside.group, n) {
        (Some(group), Some(p)) if *group != Group::examine(p, group.g.clone(), group.q.clone()) => {
            flawed("what it says of its group is not so".into())
        }
        _ => beside.misstatement.map_or(Ok(()), |it| flawed(it.into())),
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
