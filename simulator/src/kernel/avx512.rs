//! AVX-512: a whole cache line to a register, and eight indices to a multiplication in the head and
//! the tail. The transpose waits on memory, not on shuffles, so it is the one from AVX2.

use std::arch::x86_64::*;

use super::avx2::{self, Avx2};
use super::{Instructions, Work};
use crate::Amplitude;

pub struct Avx512;

pub fn is_available() -> bool {
    avx2::is_available()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
}

#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
pub fn run<W: Work>(work: W) -> W::Output {
    work.run::<Avx512>()
}

impl Instructions for Avx512 {
    #[inline(always)]
    unsafe fn transpose(columns: [*const Amplitude; 4], rows: *mut Amplitude, stride: usize) {
        // SAFETY: the contract is the same, and this set includes AVX2.
        unsafe { Avx2::transpose(columns, rows, stride) }
    }

    #[inline(always)]
    unsafe fn blend<const STREAM: bool>(
        out: *mut Amplitude,
        stayed: *const Amplitude,
        weight: Amplitude,
        moved: *const Amplitude,
    ) {
        // SAFETY: the caller vouches for a line at each pointer, and for the alignment of a stream.
        unsafe {
            let moved = _mm512_loadu_ps(moved.cast());
            let straight = _mm512_mul_ps(_mm512_set1_ps(weight.re), moved);
            let swapped = _mm512_permute_ps::<0b10_11_00_01>(moved);
            // There is no `addsub` at this width, so the real lanes take the sign in the weight.
            let signed = _mm512_setr4_ps(-weight.im, weight.im, -weight.im, weight.im);
            let product = _mm512_add_ps(straight, _mm512_mul_ps(signed, swapped));
            let sum = _mm512_add_ps(_mm512_loadu_ps(stayed.cast()), product);
            if STREAM {
                _mm512_stream_ps(out.cast(), sum);
            } else {
                _mm512_storeu_ps(out.cast(), sum);
            }
        }
    }
}
