//! Steps that rest on N−1: the paper's Theorems 1 and 2, and their partial forms.

use num_bigint::BigUint;
use shorproof_shared::checker::abbreviate;
use shorproof_shared::wording::FACTORING;
use shorproof_shared::{Factoring, Proof, ProofShape, Step, Theorem, WitnessedPrime};

use super::level::{PAPER_BITS, Subject};
use super::part::{Part, most_bits};
use super::pieces::{Kind, Piece, Pieces};
use super::splitting::raised;
use super::{Detour, Planner, oracle};
use crate::cost;
use crate::witness::{self, Failure};

/// Math::Prime::Util's `vcert` reads no more primes in one step.
const MOST_PRIMES: usize = 99;

/// A larger cofactor takes a minute or more, so it is split only where the step cannot do without
/// it, or where the user has named the qubits.
const SPARE_BITS: u64 = 48;

/// N = k·2ⁿ+1 with k < 2ⁿ.
pub fn has_proth_form(n: &BigUint) -> bool {
    let below = n - 1u32;
    below
        .trailing_zeros()
        .is_some_and(|twos| below.bits() <= 2 * twos)
}

impl Planner<'_> {
    /// The paper's method: factor N−1 until a theorem applies. Under `shor` that may be never.
    pub(super) fn paper_step(&mut self, subject: &Subject) -> Result<Step, Detour> {
        let n = subject.n;
        let mut pieces = self.take_apart(&(n - 1u32), self.trial_bound(n), subject.form)?;
        self.test_and_root(&mut pieces, u64::MAX)?;
        let mut allowance = oracle::GRAIN;
        loop {
            if self.minus_part(n, &pieces).is_some()
                && let Some(step) = self.minus_step(n, &mut pieces)?
            {
                return Ok(step);
            }
            if self.options.factoring == Factoring::Shor {
                return Err(Detour::Stuck(self.shortfall(n, &pieces)));
            }
            if !self.search(&mut pieces, 0, allowance)? {
                allowance = raised(allowance)?;
            }
        }
    }

    /// The cheapest part of N−1 that suffices, counting on the simulator for what fits it.
    pub(super) fn minus_part<'a>(&self, n: &BigUint, pieces: &'a Pieces) -> Option<Part<'a>> {
        let hopeful = |piece: &&Piece| self.is_usable(n, piece) || self.awaits_shot(piece);
        self.sufficient_part(n, pieces.list.iter().filter(hopeful))
    }

    /// Runs the shots that the mode calls for, and finds witnesses. `None` means that the
    /// simulator did not deliver.
    pub(super) fn minus_step(
        &mut self,
        n: &BigUint,
        pieces: &mut Pieces,
    ) -> Result<Option<Step>, Detour> {
        if self.options.factoring != Factoring::Classical {
            self.test_and_root(pieces, PAPER_BITS)?;
            self.simulate(n, pieces)?;
        }
        let Some(part) = self.final_part(n, pieces) else {
            return Ok(None);
        };
        let (proof, conditions) = self
            .minus_proof(n, &part)
            .map_err(|failure| self.explain(n, failure))?;
        pieces.notes.cost += cost::powers(n, conditions);
        Ok(Some(pieces.step(n, proof)))
    }

    fn simulate(&mut self, n: &BigUint, pieces: &mut Pieces) -> Result<(), Detour> {
        while !(self.options.partial && self.final_part(n, pieces).is_some()) {
            let is_needed = self.options.max_qubits.is_some() || {
                let is_large =
                    |piece: &Piece| self.awaits_shot(piece) && piece.value.bits() > SPARE_BITS;
                pieces.list.iter().any(is_large) && self.final_part(n, pieces).is_none()
            };
            match self.shoot(pieces, if is_needed { u64::MAX } else { SPARE_BITS }) {
                Ok(true) => {}
                Err(Detour::Waiting) if !self.options.partial => {
                    let kept = pieces.list.iter().filter(|piece| self.is_kept(n, piece));
                    let open = kept.filter(|piece| !self.is_settled(&piece.value));
                    self.expected = open.map(|piece| piece.value.clone()).collect();
                    return Err(Detour::Waiting);
                }
                ended => return ended.map(drop),
            }
        }
        Ok(())
    }

    /// The paper rests on every prime of N−1 that it knows; the other routes on as few as will do.
    fn final_part<'a>(&self, n: &BigUint, pieces: &'a Pieces) -> Option<Part<'a>> {
        let usable = || pieces.list.iter().filter(|piece| self.is_usable(n, piece));
        let cheapest = self.sufficient_part(n, usable())?;
        let options = self.options;
        if self.shape_at(n) == ProofShape::Primo {
            return Some(cheapest);
        }
        if options.theorem == Theorem::One && usable().count() == pieces.list.len() {
            return Some(Part::of(usable()));
        }
        let thorough = match options.factoring {
            _ if options.partial => false,
            Factoring::Shor => true,
            Factoring::Hybrid if n.bits() <= PAPER_BITS => true,
            Factoring::Hybrid => !has_proth_form(n) && pieces.list.len() <= MOST_PRIMES,
            Factoring::Classical => false,
        };
        if !thorough {
            return Some(cheapest);
        }
        let needed = |piece: &Piece| cheapest.primes.contains(&&piece.value);
        let kept = usable().filter(|piece| self.is_kept(n, piece) || needed(piece));
        Some(Part::of(kept))
    }

    fn sufficient_part<'a>(
        &self,
        n: &BigUint,
        pieces: impl Iterator<Item = &'a Piece> + Clone,
    ) -> Option<Part<'a>> {
        if 3 * most_bits(pieces.clone()) + 3 < n.bits() {
            return None;
        }
        match self.shape_at(n) {
            ProofShape::Primo => {
                let largest = pieces.last().filter(|piece| piece.value.pow(2) > *n);
                largest.map(|piece| Part::of([piece]))
            }
            ProofShape::Pari => self.cheapest_part(pieces, |part| part.pow(3) > *n),
            _ => self.cheapest_part(pieces, |part| meets_theorem5(n, part)),
        }
    }

    /// PARI cannot put a curve under an N−1 step, so there its primes must need no proof.
    fn is_usable(&self, n: &BigUint, piece: &Piece) -> bool {
        let curves_below = self.shape_at(n) == ProofShape::Pari
            && self.options.factoring != Factoring::Shor
            && piece.value.bits() > 64;
        piece.kind == Kind::Prime && !curves_below && self.dead_end(&piece.value).is_none()
    }

    /// Whether the paper's recursion takes this prime even when the theorem could do without.
    fn is_kept(&self, n: &BigUint, piece: &Piece) -> bool {
        let affordable =
            self.options.factoring == Factoring::Shor || piece.value.bits() <= PAPER_BITS;
        affordable && self.is_usable(n, piece)
    }

    /// The proof, and how many conditions its search tested.
    fn minus_proof(&self, n: &BigUint, part: &Part) -> Result<(Proof, u64), Failure> {
        let complete = part.product.bits() + 1 >= n.bits() && part.product == n - 1u32;
        let above_root = complete || part.product.pow(2) > *n;
        if !above_root && !witness::passes_square_test(n, &part.product) {
            return Err(Failure::Suspect);
        }
        let shared = complete && self.options.theorem == Theorem::One;
        let found = witness::bases(n, &part.primes, shared, self.stop)?;
        let primes = part.primes.iter().copied().cloned();
        let witness = found.bases[0].into();
        let factors = primes
            .clone()
            .zip(&found.bases)
            .map(|(p, &base)| WitnessedPrime {
                p,
                witness: base.into(),
            });
        let proth = above_root
            && part.product.count_ones() == 1
            && self.options.factoring != Factoring::Shor;
        let proof = if shared {
            let primes = primes.collect();
            Proof::Theorem1 { primes, witness }
        } else if proth && complete && found.bases == [3] {
            Proof::Pepin
        } else if proth {
            Proof::Proth { witness }
        } else {
            let factors = factors.collect();
            match (complete, above_root) {
                (true, _) => Proof::Theorem2 { factors },
                (_, true) => Proof::Pocklington { factors },
                _ => Proof::Bls5 { factors },
            }
        };
        Ok((proof, found.conditions))
    }

    /// Why the simulator alone cannot prove n.
    fn shortfall(&self, n: &BigUint, pieces: &Pieces) -> String {
        let whole = format!("{} - 1", abbreviate(n));
        let obstacle = pieces.list.iter().rev().find_map(|piece| match piece.kind {
            Kind::Prime => Some(self.dead_end(&piece.value)?.reason.clone()),
            _ => Some(self.beyond_simulator(&whole, piece)),
        });
        obstacle.unwrap_or_else(|| {
            format!(
                "{whole} has no prime factor above its square root, as Primo's format needs; \
                 {FACTORING} hybrid would use a curve"
            )
        })
    }
}

/// The bound of BLS75 Theorem 5: N < (F+1)(2F² + (r−1)F + 1), with r = (N−1)/F mod 2F.
fn meets_theorem5(n: &BigUint, part: &BigUint) -> bool {
    // The right side lies between 2F³ and about 4F³.
    if 3 * part.bits() + 3 < n.bits() || part.bit(0) {
        return false;
    }
    3 * part.bits() >= n.bits() + 2 || {
        let r = n / part % (part << 1);
        *n < (part + 1u32) * (part * ((part << 1) + r - 1u32) + 1u32)
    }
}
