//! The two-register circuit as Shor gave it, kept as the plain reference for small moduli.
//!
//! A counting register of t = 2n qubits is put in uniform superposition and the work register is set
//! to aˣ. The work register is measured, the counting register is Fourier transformed and measured.
//! The work register is a function of x throughout, so 2ᵗ amplitudes hold the state of all 3n qubits.

use std::f64::consts::TAU;
use std::iter::successors;
use std::sync::atomic::AtomicBool;

use num_complex::Complex64;
use rand::{Rng, RngCore};

use crate::error::proceed;
use crate::{Error, OrderFinding};

/// A modulus of this many bits takes 256 MiB.
pub const MAX_TEXTBOOK_BITS: u32 = 12;

pub fn check(circuit: &OrderFinding) -> Result<(), Error> {
    let bits = circuit.modulus.bits();
    if bits > MAX_TEXTBOOK_BITS {
        return Err(Error::TextbookTooLarge {
            qubits: 3 * bits,
            bytes: (size_of::<Complex64>() as u128).saturating_mul(1 << (2 * bits)),
        });
    }
    if circuit.phase_bits() > 2 * MAX_TEXTBOOK_BITS {
        return Err(Error::TextbookRounds(circuit.phase_bits()));
    }
    Ok(())
}

pub fn run(
    circuit: &OrderFinding,
    rng: &mut dyn RngCore,
    stop: &AtomicBool,
) -> Result<u128, Error> {
    check(circuit)?;
    let (modulus, width) = (circuit.modulus, circuit.phase_bits());
    let size = 1u32 << width;
    let mut work = successors(Some(1), |&power| Some(modulus.mul(power, circuit.base)));
    let collapsed = work.clone();
    let seen = work.nth(rng.random_range(0..size) as usize);
    let mut state = Vec::with_capacity(size as usize);
    state.extend(
        collapsed
            .take(size as usize)
            .map(|power| Complex64::from(f64::from(Some(power) == seen))),
    );

    for qubit in (0..width).rev() {
        proceed(stop)?;
        hadamard(&mut state, qubit);
        if circuit.corrects_phase {
            controlled_phases(&mut state, qubit);
        }
    }
    // The transform leaves the qubits in reverse order.
    Ok((measure(&state, rng).reverse_bits() >> (usize::BITS - width)) as u128)
}

fn hadamard(state: &mut [Complex64], qubit: u32) {
    for pair in state.chunks_exact_mut(2 << qubit) {
        let (zeros, ones) = pair.split_at_mut(1 << qubit);
        for (zero, one) in zeros.iter_mut().zip(ones) {
            (*zero, *one) = (*zero + *one, *zero - *one);
        }
    }
}

/// All the rotations of `qubit` that lower qubits control, at once.
fn controlled_phases(state: &mut [Complex64], qubit: u32) {
    let half = 1 << qubit;
    let (sin, cos) = libm::sincos(-TAU / (2 * half) as f64);
    let step = Complex64::new(cos, sin);
    for pair in state.chunks_exact_mut(2 * half) {
        let mut phase = Complex64::ONE;
        for one in &mut pair[half..] {
            *one *= phase;
            phase *= step;
        }
    }
}

fn measure(state: &[Complex64], rng: &mut dyn RngCore) -> usize {
    let weights = state.iter().map(Complex64::norm_sqr);
    let target = rng.random::<f64>() * weights.clone().sum::<f64>();
    let mut below = 0.0;
    let passed = weights.take(state.len() - 1).take_while(|weight| {
        below += weight;
        below <= target
    });
    passed.count()
}
