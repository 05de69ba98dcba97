//! Eight lanes of 52-bit digits, on AVX-512 IFMA.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem::transmute;

use super::LANES;
use super::simd::{Simd, intrinsics};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Ifma(());

impl Ifma {
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma"))
            .then_some(Self(()))
    }
}

#[target_feature(enable = "avx512f,avx512ifma")]
fn enabled<T>(code: impl FnOnce() -> T) -> T {
    code()
}

impl Simd for Ifma {
    type Vector = __m512i;
    const WIDTH: usize = 8;

    /// A column takes four terms a digit, which leaves room for a thousand digits.
    fn radix(_digits: usize) -> usize {
        52
    }

    #[inline(always)]
    fn enable<T>(self, code: impl FnOnce() -> T) -> T {
        // SAFETY: `self` proves that the processor has both features.
        unsafe { enabled(code) }
    }

    #[inline(always)]
    fn pack(self, lanes: [u64; LANES]) -> __m512i {
        // SAFETY: both are 64 bytes, of which every pattern is valid.
        unsafe { transmute(lanes) }
    }

    #[inline(always)]
    fn unpack(self, a: __m512i) -> [u64; LANES] {
        // SAFETY: as in `pack`.
        unsafe { transmute(a) }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> __m512i {
        self.pack([word; LANES])
    }

    intrinsics! {
        add(a, b) = _mm512_add_epi64;
        sub(a, b) = _mm512_sub_epi64;
        and(a, b) = _mm512_and_si512;
        shift_right(a, counts) = _mm512_srlv_epi64;
        add_low_product(sum, a, b) = _mm512_madd52lo_epu64;
        add_high_product(sum, a, b) = _mm512_madd52hi_epu64;
    }
}
