//! Choosing the factored part F of N∓1 whose primes are the cheapest to prove.

use std::cmp::Reverse;

use num_bigint::BigUint;
use num_traits::One;

use super::Planner;
use super::pieces::Piece;

/// Some primes in rising order, and the product of their full powers.
pub struct Part<'a> {
    pub primes: Vec<&'a BigUint>,
    pub product: BigUint,
}

impl<'a> Part<'a> {
    pub fn of(pieces: impl IntoIterator<Item = &'a Piece>) -> Self {
        let (mut primes, mut product) = (Vec::new(), BigUint::one());
        for piece in pieces {
            primes.push(&piece.value);
            product *= piece.power();
        }
        Self { primes, product }
    }

    /// The size of the largest prime, whose proof outweighs the others'.
    pub fn burden(&self) -> u64 {
        self.primes.last().map_or(0, |p| p.bits())
    }
}

/// An upper bound on the bits of the pieces' product.
pub fn most_bits<'a>(pieces: impl Iterator<Item = &'a Piece>) -> u64 {
    pieces
        .map(|piece| piece.value.bits() * u64::from(piece.exponent))
        .sum()
}

impl Planner<'_> {
    /// The part that is `enough` with the smallest largest prime, and then with as few primes as a
    /// greedy choice gives. The pieces are in rising order; the first, 2, always stays.
    pub(super) fn cheapest_part<'a>(
        &self,
        pieces: impl Iterator<Item = &'a Piece>,
        enough: impl Fn(&BigUint) -> bool,
    ) -> Option<Part<'a>> {
        let (mut taken, mut product) = (Vec::new(), BigUint::one());
        for piece in pieces {
            let free = self.is_settled(&piece.value);
            if !free && enough(&product) {
                break;
            }
            let power = piece.power();
            product *= &power;
            taken.push((piece, power, free));
        }
        if !enough(&product) {
            return None;
        }
        // Dear primes leave first, from the largest down; then free ones, from the least power up.
        taken[1..].sort_by_key(|(piece, power, free)| match free {
            false => (Reverse(piece.value.bits()), 0),
            true => (Reverse(0), power.bits()),
        });
        let mut primes = vec![&taken[0].0.value];
        for (piece, power, _) in &taken[1..] {
            match &product / power {
                smaller if enough(&smaller) => product = smaller,
                _ => primes.push(&piece.value),
            }
        }
        primes.sort_unstable();
        Some(Part { primes, product })
    }
}
