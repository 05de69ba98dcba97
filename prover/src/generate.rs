//! Random probable primes of a given length, for the prover to prove.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use rand::seq::SliceRandom;
use rand::{Rng, RngCore, SeedableRng};
use rand_chacha::ChaCha20Rng;
use shorproof_arith::sieve::Progression;
use shorproof_arith::{Stopped, batch, is_probable_prime, primes, word};

/// Up to this length all the primes are listed, so that a request for too many is known to be one.
const LISTED_BITS: u64 = 20;

pub struct Generator {
    bits: u64,
    is_safe: bool,
    key: [u8; 32],
    /// Shuffled.
    listed: Vec<u64>,
}

impl Generator {
    /// For primes of at least 2 bits. All that it gives follows from the key.
    pub fn new(bits: u64, is_safe: bool, key: [u8; 32]) -> Self {
        let mut listed = Vec::new();
        if bits <= LISTED_BITS {
            let all = primes(1 << (bits - 1)..=(1 << bits) - 1);
            listed.extend(all.filter(|p| !is_safe || word::is_prime((p - 1) / 2)));
            listed.shuffle(&mut ChaCha20Rng::from_seed(key));
        }
        Self {
            bits,
            is_safe,
            key,
            listed,
        }
    }

    pub fn key_of_seed(seed: u64) -> [u8; 32] {
        ChaCha20Rng::seed_from_u64(seed).random()
    }

    /// How many different primes its draws can be relied on to give: above the listed lengths, well
    /// under half of those there are.
    pub fn capacity(&self) -> u64 {
        let rarity = self.bits.pow(1 + u32::from(self.is_safe));
        match self.bits {
            ..=LISTED_BITS => self.listed.len() as u64,
            bits => (1 << (bits.min(64) - 2)) / rarity,
        }
    }

    /// The first probable prime in a stretch that starts at random. Draws are independent of one
    /// another, so they can run side by side.
    pub fn draw(&self, number: u64, stop: &AtomicBool) -> Result<Option<BigUint>, Stopped> {
        if self.bits <= LISTED_BITS {
            return Ok(self.listed.get(number as usize).map(|&p| p.into()));
        }
        let (mut random, bits) = (ChaCha20Rng::from_seed(self.key), self.bits);
        random.set_stream(number);
        let mut bytes = vec![0; bits.div_ceil(8) as usize];
        random.fill_bytes(&mut bytes);
        let top = BigUint::from(1u32) << (bits - 1);
        // A safe prime above 7 is 3 modulo 4.
        let step = if self.is_safe { 4 } else { 2 };
        let start = (BigUint::from_bytes_le(&bytes) % &top + &top) | BigUint::from(step - 1);
        let (length, depth) = match self.is_safe {
            true => (bits * bits / 4, bits.pow(4) >> 18),
            false => (bits, bits.pow(3) >> 14),
        };
        let depth = depth.clamp(bits.min(256), 1 << 26);
        // An odd prime divides (n−1)/2 where it divides n−1.
        let residues: &[u64] = if self.is_safe { &[0, 1] } else { &[0] };
        let stretch = Progression::new(&start, step, length.min(1 << 22) as usize);
        let mut survivors = (stretch.avoiding(residues, depth, stop)?.into_iter())
            .map(|offset| &start + offset)
            .take_while(|n| n.bits() == bits);
        loop {
            let some = Vec::from_iter(survivors.by_ref().take(batch::width(bits)));
            if some.is_empty() {
                return Ok(None);
            }
            let passed = batch::fermat_tests(&Vec::from_iter(&some), stop)?;
            for (n, _) in some.into_iter().zip(passed).filter(|(_, passed)| *passed) {
                let has_half = !self.is_safe || is_probable_prime(&(&n >> 1), stop)?;
                if has_half && is_probable_prime(&n, stop)? {
                    return Ok(Some(n));
                }
            }
        }
    }
}
