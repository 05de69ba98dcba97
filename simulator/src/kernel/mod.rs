//! The instruction sets, and the one place that picks among them.
//!
//! Each hot loop is written once, as a [`Work`], and compiled for every set. What the compiler does
//! not vectorise by itself is behind [`Instructions`]: a few operations of a fixed shape, whatever the
//! width of the registers. No set fuses a multiplication with an addition, so all round alike.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use std::fmt;

use crate::Amplitude;
use crate::hashing::Span;
use crate::modular::Multiplier;

/// Amplitudes in a cache line.
pub(crate) const LINE: usize = 8;

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Set);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// Only [`Kernel::run`] names an implementation, so code that is generic over one may assume that
/// the processor has it.
pub(crate) trait Instructions {
    /// Copies amplitude `r` of column `c` to `rows[r·stride + c]`, for `r` and `c` below four.
    ///
    /// # Safety
    /// Those places must be valid, and the rows must not overlap the columns. None need be aligned.
    unsafe fn transpose(columns: [*const Amplitude; 4], rows: *mut Amplitude, stride: usize);

    /// Writes one line of `stayed + weight·moved`. With `STREAM` it may bypass the cache.
    ///
    /// # Safety
    /// Each pointer must be valid for [`LINE`] amplitudes. With `STREAM`, `out` must start a cache
    /// line, and [`fence`] must run before that line is touched again.
    unsafe fn blend<const STREAM: bool>(
        out: *mut Amplitude,
        stayed: *const Amplitude,
        weight: Amplitude,
        moved: *const Amplitude,
    );

    /// Writes the [`key`](crate::hashing::key) of each point's product. The slices are equally long.
    fn keys(by: Multiplier, points: &[u64], keys: &mut [u64]);

    /// Moves the keys that belong to `span` to the front, in order, notes the position that each
    /// had, and counts them. The slices are equally long.
    #[inline(always)]
    fn keep(span: Span, keys: &mut [u64], positions: &mut [u64]) -> usize {
        portable::keep(span, keys, positions, 0, 0)
    }
}

pub(crate) trait Work {
    type Output;

    /// Must be `#[inline(always)]`, as must what it calls, or it is compiled for the portable set.
    fn run<I: Instructions>(self) -> Self::Output;
}

impl Kernel {
    /// Every kernel that this processor can run, the fastest last.
    pub fn available() -> impl Iterator<Item = Self> {
        let sets = [
            Some(Set::Portable),
            #[cfg(target_arch = "x86_64")]
            avx2::is_available().then_some(Set::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::is_available().then_some(Set::Avx512),
        ];
        sets.into_iter().flatten().map(Self)
    }

    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self(Set::Portable))
    }

    pub(crate) fn run<W: Work>(self, work: W) -> W::Output {
        match self.0 {
            Set::Portable => work.run::<portable::Portable>(),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `available` makes this kernel only where the processor has the set.
            Set::Avx2 => unsafe { avx2::run(work) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Set::Avx512 => unsafe { avx512::run(work) },
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self.0 {
            Set::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "AVX-512",
        })
    }
}

/// Asks for a cache line early. The address need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// Completes the streamed writes of this thread.
#[inline(always)]
pub(crate) fn fence() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction.
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}
