//! Four lanes on AVX2, whose multiplier takes 32 bits and returns the whole product.
#![allow(unsafe_code)]

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;

use super::LANES;
use super::simd::{Simd, intrinsics};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }
}

#[target_feature(enable = "avx2")]
fn enabled<T>(code: impl FnOnce() -> T) -> T {
    code()
}

/// The intrinsics would do, but the compiler then regroups the sums of a tile, computes all its
/// products first, and spills them.
#[inline]
#[target_feature(enable = "avx2")]
fn add_product(mut sum: __m256i, a: __m256i, b: __m256i) -> __m256i {
    // SAFETY: both instructions are AVX2, and touch only the registers that are declared.
    unsafe {
        asm!(
            "vpmuludq {product}, {a}, {b}",
            "vpaddq {sum}, {sum}, {product}",
            sum = inout(ymm_reg) sum,
            a = in(ymm_reg) a,
            b = in(ymm_reg) b,
            product = out(ymm_reg) _,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sum
}

impl Simd for Avx2 {
    type Vector = __m256i;
    const WIDTH: usize = 4;
    const SINGLE_TILE: Option<bool> = Some(false);

    /// A column takes two whole products a digit, and a carry.
    fn radix(digits: usize) -> usize {
        (63 - (2 * digits).ilog2() as usize) / 2
    }

    #[inline(always)]
    fn enable<T>(self, code: impl FnOnce() -> T) -> T {
        // SAFETY: `self` proves that the processor has AVX2.
        unsafe { enabled(code) }
    }

    #[inline(always)]
    fn pack(self, [a, b, c, d, ..]: [u64; LANES]) -> __m256i {
        // SAFETY: both are 32 bytes, of which every pattern is valid.
        unsafe { transmute([a, b, c, d]) }
    }

    #[inline(always)]
    fn unpack(self, vector: __m256i) -> [u64; LANES] {
        // SAFETY: as in `pack`.
        let [a, b, c, d] = unsafe { transmute::<__m256i, [u64; 4]>(vector) };
        [a, b, c, d, 0, 0, 0, 0]
    }

    #[inline(always)]
    fn splat(self, word: u64) -> __m256i {
        self.pack([word; LANES])
    }

    intrinsics! {
        add(a, b) = _mm256_add_epi64;
        sub(a, b) = _mm256_sub_epi64;
        and(a, b) = _mm256_and_si256;
        shift_right(a, counts) = _mm256_srlv_epi64;
        add_low_product(sum, a, b) = add_product;
    }

    #[inline(always)]
    fn add_high_product(self, sum: __m256i, _: __m256i, _: __m256i) -> __m256i {
        sum
    }
}
