//! Steps that rest on N+1.
//!
//! BLS75 Theorem 15 needs one large prime, and other tools can check it. Morrison's test and
//! Lucas-Lehmer take any large enough part, but few other formats have room for them, so they are
//! kept for special forms.

use num_bigint::BigUint;
use shorproof_shared::{ProofShape, Step};

use super::part::{Part, most_bits};
use super::pieces::{Kind, Piece, Pieces};
use super::{Detour, Planner};
use crate::{cost, witness};

/// The field of P-521 is the largest in a standard. Its N+1 and many smaller ones' have a large
/// power of 2, but their users want proofs that export, and a curve is quick at these sizes.
const STANDARD_BITS: u64 = 521;

/// Above this size an N+1 that trial division factors completely is no accident.
const ACCIDENT_BITS: u64 = 192;

impl Planner<'_> {
    /// Whether a step may be Morrison's or Lucas-Lehmer.
    pub(super) fn allows_morrison(&self, n: &BigUint, pieces: &Pieces) -> bool {
        let smooth = || pieces.notes.splits.is_empty() && pieces.list.iter().all(is_small_prime);
        match self.options.shape {
            ProofShape::Any => {
                n.bits() > STANDARD_BITS
                    || (n.bits() > ACCIDENT_BITS && pieces.list.len() > 1 && smooth())
            }
            ProofShape::Coq => pieces.list.len() == 1,
            _ => false,
        }
    }

    /// The cheapest part of N+1 that suffices.
    pub(super) fn plus_part<'a>(&self, n: &BigUint, pieces: &'a Pieces) -> Option<Part<'a>> {
        let usable = || {
            pieces
                .primes()
                .filter(|piece| self.dead_end(&piece.value).is_none())
        };
        if 3 * most_bits(usable()) < n.bits() {
            return None;
        }
        let single = usable()
            .last()
            .filter(|piece| meets_theorem15(n, &piece.value));
        let single = single.map(|piece| Part::of([piece]));
        if !self.allows_morrison(n, pieces) {
            return single;
        }
        let enough = |part: &BigUint| {
            3 * part.bits() >= n.bits()
                && (3 * part.bits() > n.bits() + 6 || (part - 1u32).pow(3) > *n)
        };
        // On a tie the first wins, which is the one that exports.
        let parts = [single, self.cheapest_part(usable(), enough)];
        parts.into_iter().flatten().min_by_key(Part::burden)
    }

    pub(super) fn plus_step(
        &self,
        n: &BigUint,
        pieces: &mut Pieces,
    ) -> Result<Option<Step>, Detour> {
        let Some(part) = self.plus_part(n, pieces) else {
            return Ok(None);
        };
        let (proof, powers) = match part.primes[..] {
            [q] if q.bit(0) => (witness::bls15(n, q, self.stop), 3),
            [_] if pieces.list.len() == 1 => (witness::lucas_lehmer(n, self.stop), 1),
            ref primes => (
                witness::morrison(n, primes, &part.product, self.stop),
                2 * (primes.len() as u64 + 1),
            ),
        };
        let proof = proof.map_err(|failure| self.explain(n, failure))?;
        pieces.notes.cost += cost::powers(n, powers);
        Ok(Some(pieces.step(n, proof)))
    }
}

fn is_small_prime(piece: &Piece) -> bool {
    piece.kind == Kind::Prime && piece.value.bits() <= 32
}

fn meets_theorem15(n: &BigUint, q: &BigUint) -> bool {
    q.bit(0) && ((q << 1u8) - 1u32).pow(2) > *n
}
