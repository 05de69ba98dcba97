//! A round on the whole register.

use std::sync::atomic::AtomicBool;

use rayon::prelude::*;

use crate::error::proceed;
use crate::modular::Modulus;
use crate::sampler::Round;
use crate::{Amplitude, Error};

const STRETCH: usize = 1 << 16;

pub fn apply(
    modulus: Modulus,
    round: Round,
    state: &[Amplitude],
    next: &mut [Amplitude],
    stop: &AtomicBool,
) -> Result<(), Error> {
    next.par_chunks_mut(STRETCH)
        .enumerate()
        .try_for_each(|(index, next)| {
            let start = index * STRETCH;
            let mut source = modulus.mul(start as u64, round.inverse);
            for (next, stayed) in next.iter_mut().zip(&state[start..]) {
                *next = stayed + round.weight * state[source as usize];
                source = modulus.add(source, round.inverse);
            }
            proceed(stop)
        })
}
