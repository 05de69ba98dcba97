//! The twin of `ifma` in plain Rust, after Intel's description of each instruction. It is slower
//! than a loop over a ring, so only tests use it.

use std::array::from_fn;

use super::LANES;
use super::simd::Simd;

const DIGIT: u64 = (1 << 52) - 1;

type Vector = [u64; LANES];

#[derive(Clone, Copy)]
pub(super) struct Portable;

fn product(a: u64, b: u64) -> u128 {
    u128::from(a & DIGIT) * u128::from(b & DIGIT)
}

impl Simd for Portable {
    type Vector = Vector;
    const WIDTH: usize = LANES;

    fn radix(_digits: usize) -> usize {
        52
    }

    fn enable<T>(self, code: impl FnOnce() -> T) -> T {
        code()
    }

    fn pack(self, lanes: Vector) -> Vector {
        lanes
    }

    fn unpack(self, a: Vector) -> Vector {
        a
    }

    fn splat(self, word: u64) -> Vector {
        [word; LANES]
    }

    fn add(self, a: Vector, b: Vector) -> Vector {
        from_fn(|i| a[i].wrapping_add(b[i]))
    }

    fn sub(self, a: Vector, b: Vector) -> Vector {
        from_fn(|i| a[i].wrapping_sub(b[i]))
    }

    fn and(self, a: Vector, b: Vector) -> Vector {
        from_fn(|i| a[i] & b[i])
    }

    fn shift_right(self, a: Vector, counts: Vector) -> Vector {
        from_fn(|i| a[i] >> counts[i])
    }

    #[inline(never)]
    fn add_low_product(self, sum: Vector, a: Vector, b: Vector) -> Vector {
        from_fn(|i| sum[i] + (product(a[i], b[i]) as u64 & DIGIT))
    }

    #[inline(never)]
    fn add_high_product(self, sum: Vector, a: Vector, b: Vector) -> Vector {
        from_fn(|i| sum[i] + (product(a[i], b[i]) >> 52) as u64)
    }
}
