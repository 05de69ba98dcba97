//! AVX2: four amplitudes to a register, and writes that bypass the cache, which spares reading each
//! line before it is overwritten.

use std::arch::x86_64::*;

use super::portable::Portable;
use super::{Instructions, Work};
use crate::Amplitude;
use crate::hashing::{KEY_FACTOR, KEY_SHIFT};
use crate::modular::Multiplier;

pub struct Avx2;

pub fn is_available() -> bool {
    is_x86_feature_detected!("avx2")
}

#[target_feature(enable = "avx2")]
pub fn run<W: Work>(work: W) -> W::Output {
    work.run::<Avx2>()
}

impl Instructions for Avx2 {
    #[inline(always)]
    unsafe fn transpose(columns: [*const Amplitude; 4], rows: *mut Amplitude, stride: usize) {
        let [a, b, c, d] = columns;
        for row in [0, 2] {
            // SAFETY: the caller vouches for four amplitudes in each column and in each row.
            unsafe {
                // An amplitude moves as one `f64`. The loads cross the halves, so no shuffle has to.
                let even = _mm256_loadu2_m128d(c.add(row).cast(), a.add(row).cast());
                let odd = _mm256_loadu2_m128d(d.add(row).cast(), b.add(row).cast());
                _mm256_storeu_pd(rows.add(row * stride).cast(), _mm256_unpacklo_pd(even, odd));
                _mm256_storeu_pd(
                    rows.add((row + 1) * stride).cast(),
                    _mm256_unpackhi_pd(even, odd),
                );
            }
        }
    }

    #[inline(always)]
    unsafe fn blend<const STREAM: bool>(
        out: *mut Amplitude,
        stayed: *const Amplitude,
        weight: Amplitude,
        moved: *const Amplitude,
    ) {
        for half in [0, 4] {
            // SAFETY: the caller vouches for a line at each pointer, and for the alignment of a stream.
            unsafe {
                let moved = _mm256_loadu_ps(moved.add(half).cast());
                let straight = _mm256_mul_ps(_mm256_set1_ps(weight.re), moved);
                let swapped = _mm256_permute_ps::<0b10_11_00_01>(moved);
                let crossed = _mm256_mul_ps(_mm256_set1_ps(weight.im), swapped);
                let product = _mm256_addsub_ps(straight, crossed);
                let sum = _mm256_add_ps(_mm256_loadu_ps(stayed.add(half).cast()), product);
                if STREAM {
                    _mm256_stream_ps(out.add(half).cast(), sum);
                } else {
                    _mm256_storeu_ps(out.add(half).cast(), sum);
                }
            }
        }
    }

    #[inline(always)]
    fn keys(by: Multiplier, points: &[u64], keys: &mut [u64]) {
        if by.modulus.is_narrow() {
            return Portable::keys(by, points, keys);
        }
        let ((points, last_points), (keys, last_keys)) =
            (points.as_chunks::<4>(), keys.as_chunks_mut::<4>());
        // SAFETY: the processor has the set, and each load and store is of one whole array.
        unsafe {
            let [modulus, factor, ratio, key_factor] =
                [by.modulus.0, by.factor, by.ratio, KEY_FACTOR]
                    .map(|x| _mm256_set1_epi64x(x as i64));
            for (points, keys) in points.iter().zip(keys) {
                let points = _mm256_loadu_si256(points.as_ptr().cast());
                let multiple = low_product(high_product(points, ratio), modulus);
                let rest = _mm256_sub_epi64(low_product(points, factor), multiple);
                let less = _mm256_castsi256_pd(_mm256_sub_epi64(rest, modulus));
                let residue = _mm256_blendv_pd(less, _mm256_castsi256_pd(rest), less);
                let residue = _mm256_castpd_si256(residue);
                let folded = _mm256_xor_si256(residue, _mm256_srli_epi64::<KEY_SHIFT>(residue));
                _mm256_storeu_si256(keys.as_mut_ptr().cast(), low_product(folded, key_factor));
            }
        }
        Portable::keys(by, last_points, last_keys);
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn low_product(a: __m256i, b: __m256i) -> __m256i {
    let upper = |x| _mm256_srli_epi64::<32>(x);
    let crossed = _mm256_add_epi64(_mm256_mul_epu32(upper(a), b), _mm256_mul_epu32(a, upper(b)));
    _mm256_add_epi64(_mm256_mul_epu32(a, b), _mm256_slli_epi64::<32>(crossed))
}

#[inline]
#[target_feature(enable = "avx2")]
fn high_product(a: __m256i, b: __m256i) -> __m256i {
    let upper = |x| _mm256_shuffle_epi32::<0b11_11_01_01>(x);
    let carry = |x| _mm256_srli_epi64::<32>(x);
    let first = _mm256_add_epi64(_mm256_mul_epu32(a, upper(b)), carry(_mm256_mul_epu32(a, b)));
    let lower = _mm256_blend_epi32::<0b1010_1010>(first, _mm256_setzero_si256());
    let second = _mm256_add_epi64(_mm256_mul_epu32(upper(a), b), lower);
    let carries = _mm256_add_epi64(carry(first), carry(second));
    _mm256_add_epi64(_mm256_mul_epu32(upper(a), upper(b)), carries)
}
