//! Several modular computations in step, one in each lane of a vector.
//!
//! A [`Bank`] is a file of registers, each with one residue a lane. An operation on it is long
//! enough to hide an indirect call, so its users are compiled once, whatever the processor and the
//! size. The arithmetic is written once too, over the few operations of `Simd`: AVX-512 IFMA
//! carries eight lanes of 52-bit digits, AVX2 four or eight of 27 to 30 bits, and a portable twin
//! of IFMA checks the algorithms anywhere. Without either, the lanes are a loop over a ring.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod ifma;
#[cfg(test)]
mod portable;
mod powers;
mod scalar;
mod simd;
mod tiles;
mod vectors;

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;

use crate::Stopped;
use simd::Simd;
use vectors::{Layout, Vectors};

/// The most lanes that a bank has. Every width divides it.
pub const LANES: usize = 8;

/// Above this, Karatsuba's products in a ring are about as fast as schoolbook ones in lanes.
const MAX_BITS: u64 = 8192;

/// Registers of residues, named by their numbers. They start at zero.
///
/// Sums and differences are not reduced: they may be multiplied, copied or read, but are not
/// themselves operands of `add`, `sub` or `sum_and_difference`.
pub trait Bank {
    /// The number of lanes.
    fn width(&self) -> usize;
    /// Gives each lane one of the first `width` words.
    fn load(&mut self, to: usize, words: &[u32]);
    fn copy(&mut self, to: usize, from: usize);
    fn add(&mut self, to: usize, a: usize, b: usize);
    fn sub(&mut self, to: usize, a: usize, b: usize);
    /// Sets `to` to a + b, and the register after it to a − b.
    fn sum_and_difference(&mut self, to: usize, a: usize, b: usize);
    fn mul(&mut self, to: usize, a: usize, b: usize);
    fn sqr(&mut self, to: usize, a: usize);
    /// The gcd of each lane with the modulus, leaving out those that are 1.
    fn common_factors(&mut self, of: usize) -> Vec<BigUint>;
}

/// The fastest bank whose lanes all work modulo an odd n above 1.
pub fn bank(n: &BigUint, registers: usize) -> Box<dyn Bank + '_> {
    Backend::detect().bank(n, registers)
}

/// base^exponent modulo an odd modulus above 1.
#[derive(Clone, Copy)]
pub struct Power<'a> {
    pub base: &'a BigUint,
    pub exponent: &'a BigUint,
    pub modulus: &'a BigUint,
}

/// What only a bank of vectors does: its lanes may have different moduli.
pub(crate) trait VectorBank: Bank {
    /// One power a lane, in the order of the moduli. Needs `powers::REGISTERS`.
    fn powers(&mut self, powers: &[Power], stop: &AtomicBool) -> Result<Vec<BigUint>, Stopped>;
    /// Whether 2ⁿ⁻¹ ≡ 1 (mod n), for each modulus. Needs one register.
    fn fermat_tests(&mut self, stop: &AtomicBool) -> Result<Vec<bool>, Stopped>;
}

pub(crate) use powers::REGISTERS as POWER_REGISTERS;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Backend {
    Scalar,
    #[cfg(test)]
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Ifma(ifma::Ifma),
}

impl Backend {
    /// The fastest that this processor has.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(backend) = ifma::Ifma::detect()
            .map(Self::Ifma)
            .or_else(|| avx2::Avx2::detect().map(Self::Avx2))
        {
            return backend;
        }
        Self::Scalar
    }

    /// Every backend by name, with `None` for those that this processor lacks.
    #[cfg(test)]
    pub fn all() -> Vec<(&'static str, Option<Self>)> {
        vec![
            ("scalar", Some(Self::Scalar)),
            ("portable", Some(Self::Portable)),
            #[cfg(target_arch = "x86_64")]
            ("AVX2", avx2::Avx2::detect().map(Self::Avx2)),
            #[cfg(target_arch = "x86_64")]
            ("AVX-512 IFMA", ifma::Ifma::detect().map(Self::Ifma)),
        ]
    }

    /// The lanes of [`Backend::vectors`] at this size, or 1 if there are none.
    pub fn width(self, bits: u64) -> usize {
        match self {
            _ if bits > MAX_BITS => 1,
            Self::Scalar => 1,
            #[cfg(test)]
            Self::Portable => portable::Portable::WIDTH,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) if Layout::new::<avx2::Avx2>(bits).tiles > 1 => avx2::Avx2::WIDTH,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) | Self::Ifma(_) => LANES,
        }
    }

    /// A bank for up to [`Backend::width`] moduli of at most `bits`, if that is above 1. Spare lanes
    /// repeat the last modulus.
    pub fn vectors<'n>(
        self,
        moduli: &[&'n BigUint],
        bits: u64,
        registers: usize,
    ) -> Option<Box<dyn VectorBank + 'n>> {
        fn boxed<'n, S: Simd>(
            simd: S,
            moduli: &[&'n BigUint],
            bits: u64,
            registers: usize,
        ) -> Option<Box<dyn VectorBank + 'n>> {
            Some(Box::new(Vectors::new(
                simd,
                moduli,
                Layout::new::<S>(bits),
                registers,
            )))
        }
        match self {
            _ if bits > MAX_BITS => None,
            Self::Scalar => None,
            #[cfg(test)]
            Self::Portable => boxed(portable::Portable, moduli, bits, registers),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) if self.width(bits) == LANES => {
                boxed(simd::Paired(simd), moduli, bits, registers)
            }
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => boxed(simd, moduli, bits, registers),
            #[cfg(target_arch = "x86_64")]
            Self::Ifma(simd) => boxed(simd, moduli, bits, registers),
        }
    }

    pub fn bank(self, n: &BigUint, registers: usize) -> Box<dyn Bank + '_> {
        match self.vectors(&[n], n.bits(), registers) {
            Some(vectors) => vectors,
            None => scalar::bank(n, registers),
        }
    }
}
