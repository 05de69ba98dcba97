//! Order finding: one shot on the simulator, and what follows from its measurement.
//!
//! A shot's randomness comes from the seed, the modulus and its number, so it gives the same answer
//! wherever it runs. The order is recovered from the measurement alone, and no gcd with the modulus
//! counts for anything before that order is confirmed.

mod recover;
mod residues;
mod split;

use std::sync::atomic::AtomicBool;

use num_integer::Integer;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shorproof_shared::{Circuit, Discovery, Goal, Method, Shot};
use shorproof_simulator::{Error, Layout, MAX_MODULUS, OrderFinding};

use crate::Halt;

/// After this many shots an odd composite is still whole with a chance below 2⁻⁴⁰.
pub const ATTEMPTS: u32 = 64;

/// Runs shot `number` of a [`Goal::FindOrder`] or a [`Goal::Measure`] on the ambient rayon pool.
pub fn attempt(
    goal: &Goal,
    number: u32,
    method: &Method,
    stop: &AtomicBool,
) -> Result<Option<Discovery>, Halt> {
    attempt_on(Layout::Whole, goal, number, method, stop)
}

/// As [`attempt`], with the same answer, but on shards. The textbook circuit is never divided.
pub fn attempt_on(
    layout: Layout,
    goal: &Goal,
    number: u32,
    method: &Method,
    stop: &AtomicBool,
) -> Result<Option<Discovery>, Halt> {
    let Some(modulus) = goal.register() else {
        return Err(Halt::Failed(format!("{} is not a shot", goal.kind())));
    };
    if !(3..=MAX_MODULUS).contains(&modulus) {
        return Err(Error::Modulus(modulus).into());
    }
    let mut rng = randomness(method.seed, modulus, Some(number));
    let (base, kind) = match *goal {
        Goal::Measure { base, circuit, .. } => {
            let drawn = || draw_base(modulus, &mut randomness(method.seed, modulus, None));
            (base.unwrap_or_else(drawn), circuit)
        }
        _ => (draw_base(modulus, &mut rng), Circuit::Semiclassical),
    };

    let circuit = OrderFinding::new(modulus, base)?;
    let measurement = match kind {
        Circuit::Semiclassical => circuit.measure(layout, &mut rng, stop)?,
        Circuit::Textbook => circuit.measure_textbook(&mut rng, stop)?,
    };
    let phase_bits = circuit.phase_bits();
    let order = recover::order(modulus, base, measurement, phase_bits);
    let shot = Shot {
        base,
        phase_bits,
        measurement,
        order,
    };
    Ok(match goal {
        Goal::Measure { .. } => Some(Discovery::Measurement(shot)),
        _ => split::by_order(modulus, shot).map(Discovery::Split),
    })
}

/// The random source of one shot, or without a number the one that a run's shots share.
fn randomness(seed: u64, modulus: u64, number: Option<u32>) -> ChaCha8Rng {
    let words = [
        seed,
        modulus,
        number.map_or(u64::MAX, u64::from),
        u64::from_le_bytes(*b"shorshot"),
    ];
    let mut key = [0; 32];
    key.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
    ChaCha8Rng::from_seed(key)
}

/// A base that shares a factor with the modulus is thrown away: luck is not a Shor split.
fn draw_base(modulus: u64, rng: &mut ChaCha8Rng) -> u64 {
    loop {
        let base = rng.random_range(2..modulus);
        if base.gcd(&modulus) == 1 {
            return base;
        }
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        match error {
            Error::Stopped => Self::Stopped,
            other => Self::Failed(other.to_string()),
        }
    }
}

#[cfg(test)]
mod tests;
