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

/// As [`attempt`], with the same answer, but on shards.
pub fn attempt_on(
    layout: Layout,
    goal: &Goal,
    number: u32,
    method: &Method,
    stop: &AtomicBool,
) -> Result<Option<Discovery>, Halt> {
    let seed = method.seed;
    Ok(match *goal {
        Goal::Measure {
            modulus,
            base,
            circuit,
        } => {
            let run = Run {
                modulus,
                base,
                circuit,
                seed,
            };
            Some(Discovery::Measurement(run.shot(layout, number, stop)?))
        }
        Goal::FindOrder(modulus) => {
            let mut rng = randomness(seed, checked(modulus)?, Some(number));
            let base = draw_base(modulus, &mut rng);
            let circuit = OrderFinding::new(modulus, base)?;
            let measurement = circuit.measure(layout, &mut rng, stop)?;
            let shot = interpret(modulus, base, measurement, circuit.phase_bits());
            split::by_order(modulus, shot).map(Discovery::Split)
        }
        _ => return Err(Halt::Failed(format!("{} is not a shot", goal.kind()))),
    })
}

/// Shots that all measure the order of one base.
pub struct Run {
    pub modulus: u64,
    /// Without one, the [`shared_base`].
    pub base: Option<u64>,
    pub circuit: Circuit,
    pub seed: u64,
}

impl Run {
    /// Why no shot could run, whatever the memory.
    pub fn check(&self) -> Result<(), Error> {
        let circuit = OrderFinding::new(self.modulus, self.base.unwrap_or(1))?;
        match self.circuit {
            Circuit::Semiclassical => Ok(()),
            Circuit::Textbook => circuit.check_textbook(),
        }
    }

    /// Runs shot `number` on the ambient rayon pool. The textbook circuit is never divided.
    pub fn shot(&self, layout: Layout, number: u32, stop: &AtomicBool) -> Result<Shot, Halt> {
        let modulus = checked(self.modulus)?;
        let base = self.base.unwrap_or_else(|| shared_base(modulus, self.seed));
        let circuit = OrderFinding::new(modulus, base)?;
        let mut rng = randomness(self.seed, modulus, Some(number));
        let measurement = match self.circuit {
            Circuit::Semiclassical => circuit.measure(layout, &mut rng, stop)?,
            Circuit::Textbook => circuit.measure_textbook(&mut rng, stop)?,
        };
        Ok(interpret(modulus, base, measurement, circuit.phase_bits()))
    }
}

/// The base of a run that names none. The modulus must be at least 3.
pub fn shared_base(modulus: u64, seed: u64) -> u64 {
    draw_base(modulus, &mut randomness(seed, modulus, None))
}

fn checked(modulus: u64) -> Result<u64, Error> {
    let fits = (3..=MAX_MODULUS).contains(&modulus);
    fits.then_some(modulus).ok_or(Error::Modulus(modulus))
}

fn interpret(modulus: u64, base: u64, measurement: u128, phase_bits: u32) -> Shot {
    Shot {
        base,
        phase_bits,
        measurement,
        order: recover::order(modulus, base, measurement, phase_bits),
    }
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
