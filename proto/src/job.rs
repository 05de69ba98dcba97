//! Candidates, shots and the status of a job on the wire.

use num_bigint::{BigInt, Sign};
use prost::Message;
use shorproof_shared::limits::{MAX_BITS, MAX_DIGITS, MAX_LINE_BYTES};
use shorproof_shared::{Annotated, Candidate, Dialect, JobState, JobStatus, Options, Shot, Tally};

use crate::{BATCH_BYTES, MessageError, wire};

impl From<JobStatus> for wire::Job {
    fn from(status: JobStatus) -> Self {
        Self {
            job: status.job,
            name: status.name,
            state: wire::job::State::from_str_name(&status.state.name().to_uppercase())
                .map_or(0, Into::into),
            candidates: status.candidates,
            tally: Some(status.tally.into()),
            options: Some((&status.options).into()),
            submitted_ms: status.submitted_ms,
            ended_ms: status.ended_ms,
            paused: status.paused,
            damage: status.damage,
        }
    }
}

impl TryFrom<wire::Job> for JobStatus {
    type Error = MessageError;

    fn try_from(job: wire::Job) -> Result<Self, MessageError> {
        let state = match job.state() {
            wire::job::State::Running => JobState::Running,
            wire::job::State::Done => JobState::Done,
            wire::job::State::Cancelled => JobState::Cancelled,
            _ => return Err(MessageError::UnknownValue(job.state)),
        };
        let mut status = Self::new(job.job, job.name, state);
        status.candidates = job.candidates;
        status.tally = job.tally.unwrap_or_default().into();
        status.options = job.options.unwrap_or_default().over(Options::default())?;
        (status.submitted_ms, status.ended_ms) = (job.submitted_ms, job.ended_ms);
        (status.paused, status.damage) = (job.paused, job.damage);
        Ok(status)
    }
}

macro_rules! convert_tally {
    ($($from:ty => $to:ty),*) => {$(
        impl From<$from> for $to {
            fn from(tally: $from) -> Self {
                Self {
                    prime: tally.prime,
                    composite: tally.composite,
                    neither: tally.neither,
                    invalid: tally.invalid,
                    undecided: tally.undecided,
                    simulated: tally.simulated,
                }
            }
        }
    )*};
}
convert_tally!(Tally => wire::Tally, wire::Tally => Tally);

impl From<Candidate> for wire::Candidate {
    fn from(candidate: Candidate) -> Self {
        let mut wire = Self {
            file: candidate.file.as_deref().map(str::to_owned),
            line: candidate.line,
            input: candidate.input,
            ..Self::default()
        };
        match candidate.value {
            Ok(n) => {
                wire.negative = n.sign() == Sign::Minus;
                wire.magnitude = n.magnitude().to_bytes_le().into();
            }
            Err(reason) => wire.invalid = Some(reason),
        }
        if !candidate.hints.is_empty() {
            wire.hints = crate::leases::to_json(&candidate.hints);
        }
        wire
    }
}

impl From<Annotated<Candidate>> for wire::Candidate {
    fn from(candidate: Annotated<Candidate>) -> Self {
        Self {
            pfgw: candidate.annotations().dialect == Dialect::Pfgw,
            ..candidate.into_inner().into()
        }
    }
}

impl wire::Candidate {
    pub fn annotated(self) -> Annotated<Candidate> {
        let dialect = if self.pfgw {
            Dialect::Pfgw
        } else {
            Dialect::Ordinary
        };
        Annotated::in_dialect(self.into(), dialect)
    }

    /// An upper bound on the bit length.
    pub fn bits(&self) -> u64 {
        let spare = self.magnitude.last().map_or(0, |byte| byte.leading_zeros());
        8 * self.magnitude.len() as u64 - u64::from(spare)
    }

    /// Names the limit that it breaks. A client of ours sends such a line as `invalid` instead.
    pub fn check_limits(&self) -> Result<(), MessageError> {
        let line = self.line;
        if self.bits() > MAX_BITS {
            return Err(MessageError::PastLimit(format!(
                "line {line}: a number may have at most {MAX_DIGITS} digits"
            )));
        }
        let longest = [Some(&self.input), self.file.as_ref(), self.invalid.as_ref()];
        if longest
            .into_iter()
            .flatten()
            .any(|text| text.len() > MAX_LINE_BYTES)
        {
            return Err(MessageError::PastLimit(format!(
                "line {line}: a line may have at most {MAX_LINE_BYTES} bytes"
            )));
        }
        Ok(())
    }
}

impl From<wire::Candidate> for Candidate {
    fn from(wire: wire::Candidate) -> Self {
        let sign = if wire.negative {
            Sign::Minus
        } else {
            Sign::Plus
        };
        Self {
            file: wire.file.map(Into::into),
            line: wire.line,
            input: wire.input,
            value: wire
                .invalid
                .map_or_else(|| Ok(BigInt::from_bytes_le(sign, &wire.magnitude)), Err),
            // A hint only saves time, so one that cannot be read is dropped.
            hints: match &*wire.hints {
                [] => Vec::new(),
                json => serde_json::from_slice(json).unwrap_or_default(),
            },
        }
    }
}

/// Gathers a list into batches of about [`BATCH_BYTES`].
pub struct Batches<I>(pub I);

impl<I: Iterator<Item = Result<C, E>>, C: Into<wire::Candidate>, E> Iterator for Batches<I> {
    type Item = Result<wire::Candidates, E>;

    fn next(&mut self) -> Option<Self::Item> {
        let (mut items, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES {
            let wire: wire::Candidate = match self.0.next() {
                Some(Ok(candidate)) => candidate.into(),
                Some(Err(error)) => return Some(Err(error)),
                None => break,
            };
            bytes += wire.encoded_len();
            items.push(wire);
        }
        (!items.is_empty()).then_some(Ok(wire::Candidates { items }))
    }
}

impl From<Shot> for wire::OrderShot {
    fn from(shot: Shot) -> Self {
        Self {
            base: shot.base,
            phase_bits: shot.phase_bits,
            measurement: shot.measurement.to_string(),
            order: shot.order,
        }
    }
}

impl TryFrom<wire::OrderShot> for Shot {
    type Error = MessageError;

    fn try_from(shot: wire::OrderShot) -> Result<Self, MessageError> {
        Ok(Self {
            base: shot.base,
            phase_bits: shot.phase_bits,
            measurement: shot
                .measurement
                .parse()
                .map_err(|_| "a measurement is not a number")?,
            order: shot.order,
        })
    }
}

#[cfg(test)]
mod tests {
    use shorproof_shared::Hint;

    use super::*;

    #[test]
    fn candidates_cross_the_wire() {
        let values = [
            Ok(0.into()),
            Ok((-7).into()),
            Ok(u128::MAX.into()),
            Err("no".to_owned()),
        ];
        for value in values {
            let candidate = Candidate {
                file: Some("list.txt".into()),
                line: 3,
                input: "\0text".into(),
                value,
                hints: vec![Hint::PrimesUpTo(9)],
            };
            assert_eq!(
                Candidate::from(wire::Candidate::from(candidate.clone())),
                candidate
            );
        }
    }

    #[test]
    fn the_digit_limit_is_exact() {
        let with_bits = |bits: u64| wire::Candidate {
            magnitude: (BigInt::from(1) << (bits - 1)).to_bytes_le().1.into(),
            ..Default::default()
        };
        assert!(with_bits(MAX_BITS).check_limits().is_ok());
        assert!(with_bits(MAX_BITS + 1).check_limits().is_err());
    }
}
