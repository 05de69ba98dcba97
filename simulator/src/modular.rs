//! Arithmetic on the indices of amplitudes: residues modulo a number below 2⁶³.

use num_integer::Integer;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Modulus(pub u64);

impl Modulus {
    pub fn bits(self) -> u32 {
        u64::BITS - self.0.leading_zeros()
    }

    /// Whether a product of two residues fits a word.
    pub fn is_narrow(self) -> bool {
        self.0 < 1 << 32
    }

    #[inline(always)]
    pub fn add(self, a: u64, b: u64) -> u64 {
        self.reduce_once(a.wrapping_add(b))
    }

    pub fn mul(self, a: u64, b: u64) -> u64 {
        if self.is_narrow() {
            a * b % self.0
        } else {
            (u128::from(a) * u128::from(b) % u128::from(self.0)) as u64
        }
    }

    /// `unit` must be prime to the modulus.
    pub fn inverse(self, unit: u64) -> u64 {
        let modulus = self.0 as i64;
        (unit as i64).extended_gcd(&modulus).x.rem_euclid(modulus) as u64
    }

    /// Brings a value below twice the modulus into range. The signed test is the one that AVX2 has.
    #[inline(always)]
    fn reduce_once(self, value: u64) -> u64 {
        let less = value.wrapping_sub(self.0);
        if (less as i64) < 0 { value } else { less }
    }
}

/// A factor prepared for many products, by Shoup's method: ⌊2⁶⁴·factor/M⌋ gives each quotient to
/// within one.
#[derive(Clone, Copy)]
pub struct Multiplier {
    pub modulus: Modulus,
    pub factor: u64,
    pub ratio: u64,
}

impl Multiplier {
    pub fn new(modulus: Modulus, factor: u64) -> Self {
        Self {
            modulus,
            factor,
            ratio: ((u128::from(factor) << 64) / u128::from(modulus.0)) as u64,
        }
    }

    /// Writes how far past `start` each point's product lies. One before `start` wraps to a huge value.
    #[inline(always)]
    pub fn offsets(self, points: &[u64], start: u64, offsets: &mut [u64]) {
        let Self {
            modulus,
            factor,
            ratio,
        } = self;
        let pairs = points.iter().zip(offsets);
        if modulus.is_narrow() {
            // Products of 32-bit halves, which the compiler turns into vector instructions.
            let product = |a: u64, b: u64| u64::from(a as u32).wrapping_mul(u64::from(b as u32));
            for (&point, offset) in pairs {
                let quotient = product(point, ratio >> 32) >> 32;
                let rest = product(point, factor).wrapping_sub(product(quotient, modulus.0));
                *offset = modulus.reduce_once(rest).wrapping_sub(start);
            }
        } else {
            for (&point, offset) in pairs {
                let quotient = ((u128::from(point) * u128::from(ratio)) >> 64) as u64;
                let rest = point
                    .wrapping_mul(factor)
                    .wrapping_sub(quotient.wrapping_mul(modulus.0));
                *offset = modulus.reduce_once(rest).wrapping_sub(start);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn prepared_products_match_wide_arithmetic_up_to_63_bits() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for m in [
            3,
            4,
            65_537,
            (1 << 32) - 1,
            1 << 32,
            (1 << 32) + 1,
            (1 << 48) - 1,
            (1 << 63) - 1,
        ] {
            let mut points = vec![0, 1, m - 1];
            points.extend((0..200).map(|_| rng.random_range(0..m)));
            let mut offsets = vec![0; points.len()];
            for &factor in &points {
                Multiplier::new(Modulus(m), factor).offsets(&points, m / 2, &mut offsets);
                for (&point, &offset) in points.iter().zip(&offsets) {
                    let expected = (u128::from(point) * u128::from(factor) % u128::from(m)) as u64;
                    assert_eq!(offset.wrapping_add(m / 2), expected);
                    assert_eq!(Modulus(m).mul(point, factor), expected);
                }
            }
        }
    }
}
