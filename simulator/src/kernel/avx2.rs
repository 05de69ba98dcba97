//! AVX2: four amplitudes to a register, and writes that bypass the cache, which spares reading each
//! line before it is overwritten.

use std::arch::x86_64::*;

use super::{Instructions, Work};
use crate::Amplitude;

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
}
