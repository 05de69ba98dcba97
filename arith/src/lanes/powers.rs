//! Powers in lanes, each with its own modulus and exponent.

use std::array::from_fn;
use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_traits::One;

use super::simd::Simd;
use super::vectors::Vectors;
use super::{Bank, Power, VectorBank};
use crate::{Stopped, limbs, poll};

const WIDEST_WINDOW: usize = 6;

/// Register k holds the k-th power of the base. The running power and its next factor follow.
const POWER: usize = 1 << WIDEST_WINDOW;
const FACTOR: usize = POWER + 1;
pub(crate) const REGISTERS: usize = FACTOR + 1;

impl<S: Simd> VectorBank for Vectors<'_, S> {
    /// The windows are fixed, since sliding ones would put the lanes out of step.
    fn powers(&mut self, powers: &[Power], stop: &AtomicBool) -> Result<Vec<BigUint>, Stopped> {
        let bits = powers
            .iter()
            .map(|power| power.exponent.bits() as usize)
            .fold(1, usize::max);
        let width = (1..=WIDEST_WINDOW)
            .min_by_key(|width| (1 << width) + bits / width)
            .unwrap_or(1);
        let one = BigUint::one();
        self.set(0, |_| &one);
        self.set(1, |lane| powers[lane].base);
        for k in 2..1 << width {
            poll(stop)?;
            if k % 2 == 0 {
                self.sqr(k, k / 2)
            } else {
                self.mul(k, k - 1, 1)
            }
        }
        let exponents: Vec<_> = powers
            .iter()
            .map(|power| power.exponent.to_u64_digits())
            .collect();
        let window = |index: usize| {
            from_fn(|lane| {
                exponents.get(lane).map_or(0, |digits| {
                    limbs::bits_at(digits, index * width) as usize % (1 << width)
                })
            })
        };
        let last = (bits - 1) / width;
        self.gather(POWER, window(last));
        for index in (0..last).rev() {
            poll(stop)?;
            self.gather(FACTOR, window(index));
            for _ in 0..width {
                self.sqr(POWER, POWER);
            }
            self.mul(POWER, POWER, FACTOR);
        }
        Ok(self.values(POWER))
    }

    fn fermat_tests(&mut self, stop: &AtomicBool) -> Result<Vec<bool>, Stopped> {
        let exponents: Vec<_> = self.moduli.iter().map(|n| n.to_u64_digits()).collect();
        let bits = self
            .moduli
            .iter()
            .map(|n| n.bits() as usize)
            .fold(0, usize::max);
        let words_at = |start: usize| {
            from_fn(|lane| {
                exponents
                    .get(lane)
                    .map_or(0, |digits| limbs::bits_at(digits, start))
            })
        };
        // The leading bits of the exponent only make a shift.
        let left = bits.saturating_sub(5).max(1);
        let heads = words_at(left).map(|head| BigUint::one() << head);
        self.set(0, |lane| &heads[lane]);
        let mut words = self.shared.simd.pack(words_at(left / 64 * 64));
        for bit in (1..left).rev() {
            poll(stop)?;
            if bit % 64 == 63 {
                words = self.shared.simd.pack(words_at(bit - 63));
            }
            self.sqr(0, 0);
            self.double_where(0, &words, bit as u64 % 64);
        }
        // The last bit of n − 1 is zero.
        self.sqr(0, 0);
        Ok(self.values(0).iter().map(BigUint::is_one).collect())
    }
}
