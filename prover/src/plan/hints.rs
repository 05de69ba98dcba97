//! Factors that the written form of a number, or the user, suggests. A gcd decides, never the hint.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_traits::One;
use shorproof_arith::{Stopped, gcd, modpow, poll};
use shorproof_shared::{Factoring, Hint, Record, SplitMethod, Verdict};

use super::Planner;
use super::pieces::{Kind, Piece, Pieces, peel};

impl Planner<'_> {
    /// Takes a number apart by trial division, the user's hints and the hints of its form.
    pub(super) fn take_apart(
        &self,
        whole: &BigUint,
        mut bound: u64,
        mut form: &[Hint],
    ) -> Result<Pieces, Stopped> {
        // The form never does work that is the simulator's.
        if self.options.factoring == Factoring::Shor || self.fits_simulator(whole) {
            form = &[];
        }
        for hint in form {
            if let Hint::PrimesUpTo(largest) = *hint {
                bound = bound.max(largest.into());
            }
        }
        let mut pieces = Pieces::new(whole, bound, self.stop)?;
        let is_open = pieces.list.iter().any(|piece| piece.kind != Kind::Prime);
        let known = is_open.then(|| self.options.hints.dividing(whole));
        for factor in known.unwrap_or_default() {
            poll(self.stop)?;
            pieces.split_each(SplitMethod::Hint, |piece| Ok(by_factor(piece, factor)))?;
        }
        for hint in form {
            let method = match hint {
                Hint::Cyclotomic { .. } => SplitMethod::Algebraic,
                _ => SplitMethod::Hint,
            };
            pieces.split_each(method, |piece| match hint {
                _ if self.fits_simulator(&piece.value) => Ok(Vec::new()),
                Hint::PrimesUpTo(_) => Ok(Vec::new()),
                Hint::Factor(factor) => poll(self.stop).map(|()| by_factor(piece, factor)),
                Hint::Cyclotomic { base, exponent } => {
                    by_order(&piece.value, base, *exponent, self.stop)
                }
            })?;
        }
        Ok(pieces)
    }
}

/// Drops from `hints` those that a record shows to be right: each that divides its number, or p−1
/// or p+1 for a prime p in its proof. What is left after a whole list is wrong, or of no use.
pub fn drop_confirmed_hints(hints: &mut Vec<BigUint>, record: &Record) {
    let (Some(n), false) = (&record.n, hints.is_empty()) else {
        return;
    };
    let steps = match &record.verdict {
        Verdict::Prime { certificate, .. } => certificate.steps.iter().collect(),
        Verdict::Composite {
            factorization: Some(factorization),
            ..
        } => {
            let factors = factorization.factors.iter();
            factors.flat_map(|f| &f.certificate.steps).collect()
        }
        Verdict::Neither => return,
        _ => Vec::new(),
    };
    let numbers = steps.into_iter().map(|step| &step.n);
    for p in numbers.chain([n.magnitude()]) {
        // A hint divides p−1, p or p+1 when p+1 leaves 2, 1 or 0.
        let above = p + 1u32;
        hints.retain(|hint| hint.bits() < 2 || &above % hint > BigUint::from(2u32));
    }
}

fn by_factor(piece: &Piece, factor: &BigUint) -> Vec<BigUint> {
    match gcd(&piece.value, factor) {
        common if common.is_one() => Vec::new(),
        common => peel(&piece.value, &common),
    }
}

/// Sorts the primes of an odd m by the order of the base, which parts the values Φ_d(base).
fn by_order(
    m: &BigUint,
    base: &BigUint,
    exponent: u32,
    stop: &AtomicBool,
) -> Result<Vec<BigUint>, Stopped> {
    let low: Vec<_> = (1..=exponent.isqrt())
        .filter(|&d| exponent.is_multiple_of(d))
        .collect();
    let high = low.iter().rev().map(|d| exponent / d);
    let (mut parts, mut rest) = (Vec::new(), m.clone());
    for d in low.iter().copied().chain(high) {
        let power = modpow(base, &d.into(), &rest, stop)?;
        let common = gcd(&(power + &rest - 1u32), &rest);
        if common == rest {
            break;
        }
        if !common.is_one() {
            rest /= &common;
            parts.push(common);
        }
    }
    parts.push(rest);
    Ok(parts)
}
