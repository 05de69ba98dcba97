//! AVX-512: a whole cache line to a register, and eight indices to a multiplication in the head and
//! the tail. The transpose waits on memory, not on shuffles, so it is the one from AVX2.

use std::arch::x86_64::*;

use super::avx2::{self, Avx2};
use super::portable::{self, Portable};
use super::{Instructions, Work};
use crate::Amplitude;
use crate::hashing::{KEY_FACTOR, KEY_SHIFT, Span};
use crate::modular::Multiplier;

pub struct Avx512;

pub fn is_available() -> bool {
    avx2::is_available()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx512f,avx512dq,avx512vl,popcnt")]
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

    #[inline(always)]
    fn keys(by: Multiplier, points: &[u64], keys: &mut [u64]) {
        if by.modulus.is_narrow() {
            return Portable::keys(by, points, keys);
        }
        let ((points, last_points), (keys, last_keys)) =
            (points.as_chunks::<8>(), keys.as_chunks_mut::<8>());
        // SAFETY: the processor has the set, and each load and store is of one whole array.
        unsafe {
            let [modulus, factor, ratio, key_factor] =
                [by.modulus.0, by.factor, by.ratio, KEY_FACTOR]
                    .map(|x| _mm512_set1_epi64(x as i64));
            for (points, keys) in points.iter().zip(keys) {
                let points = _mm512_loadu_si512(points.as_ptr().cast());
                let multiple = _mm512_mullo_epi64(high_product(points, ratio), modulus);
                let rest = _mm512_sub_epi64(_mm512_mullo_epi64(points, factor), multiple);
                let residue = _mm512_min_epu64(rest, _mm512_sub_epi64(rest, modulus));
                let shifted = _mm512_srli_epi64::<{ KEY_SHIFT as u32 }>(residue);
                let key = _mm512_mullo_epi64(_mm512_xor_si512(residue, shifted), key_factor);
                _mm512_storeu_si512(keys.as_mut_ptr().cast(), key);
            }
        }
        Portable::keys(by, last_points, last_keys);
    }

    #[inline(always)]
    fn keep(span: Span, keys: &mut [u64], positions: &mut [u64]) -> usize {
        let (whole, mut kept) = (keys.len() / 8 * 8, 0);
        // SAFETY: the processor has the set, and each load and store is of a slice of eight.
        unsafe {
            let [all, first, len] =
                [span.all, span.first, span.len].map(|x| _mm512_set1_epi64(x as i64));
            let mut position = _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7);
            for next in (0..whole).step_by(8) {
                let key = _mm512_loadu_si512(keys[next..][..8].as_ptr().cast());
                let place = _mm512_mul_epu32(_mm512_srli_epi64::<32>(key), all);
                let home = _mm512_sub_epi64(_mm512_srli_epi64::<32>(place), first);
                let own = _mm512_cmplt_epu64_mask(home, len);
                // Compressed in a register: straight to memory it is many times slower on Zen 4.
                for (to, value) in [(&mut *keys, key), (&mut *positions, position)] {
                    let packed = _mm512_maskz_compress_epi64(own, value);
                    _mm512_storeu_si512(to[kept..][..8].as_mut_ptr().cast(), packed);
                }
                kept += own.count_ones() as usize;
                position = _mm512_add_epi64(position, _mm512_set1_epi64(8));
            }
        }
        portable::keep(span, keys, positions, whole, kept)
    }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn high_product(a: __m512i, b: __m512i) -> __m512i {
    let upper = |x| _mm512_shuffle_epi32::<0b11_11_01_01>(x);
    let carry = |x| _mm512_srli_epi64::<32>(x);
    let first = _mm512_add_epi64(_mm512_mul_epu32(a, upper(b)), carry(_mm512_mul_epu32(a, b)));
    let lower = _mm512_maskz_mov_epi32(0x5555, first);
    let second = _mm512_add_epi64(_mm512_mul_epu32(upper(a), b), lower);
    let carries = _mm512_add_epi64(carry(first), carry(second));
    _mm512_add_epi64(_mm512_mul_epu32(upper(a), upper(b)), carries)
}
