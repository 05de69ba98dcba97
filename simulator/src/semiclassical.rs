//! One shot of the semiclassical circuit (Griffiths and Niu, 1996; Mosca and Ekert, 1998).
//!
//! One control qubit is recycled over t = 2n rounds. Round j multiplies the n work qubits by
//! a^(2^(t−1−j)) under its control, rotates it by the bits seen so far, and measures bit j of the
//! result. The rounds fall into a sparse head, a few dense passes and a lazy tail. All three are
//! exact, and where one gives way to the next depends on the size of the modulus alone.

use std::sync::atomic::AtomicBool;

use crate::head::Head;
use crate::memory::Buffer;
use crate::modular::Modulus;
use crate::sampler::Sampler;
use crate::tail::Tail;
use crate::{Error, OrderFinding, dense};

/// How many rounds of each kind a shot has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schedule {
    pub head: u32,
    pub dense: u32,
    pub tail: u32,
}

impl Schedule {
    fn new(modulus: Modulus) -> Self {
        let (head, tail) = (modulus.bits() - 2, modulus.bits() - 2);
        Self {
            head,
            dense: 2 * modulus.bits() - head - tail,
            tail,
        }
    }
}

pub fn run(circuit: &OrderFinding, mut sampler: Sampler, stop: &AtomicBool) -> Result<u128, Error> {
    let OrderFinding {
        modulus, kernel, ..
    } = *circuit;
    let schedule = Schedule::new(modulus);
    let mut buffer = Buffer::new(modulus, modulus.0)?;
    let (mut state, mut next) = buffer.vectors();

    Head::run(modulus, &mut sampler, schedule.head)?.write(kernel, 0, state, stop)?;
    for _ in 0..schedule.dense {
        let now = Tail::new(modulus, 0, sampler.amplitude_bound());
        let round = sampler.round(|y| Ok(now.amplitude(now.share(kernel, y, 0, state, stop)?)))?;
        dense::apply(modulus, round, state, next, stop)?;
        std::mem::swap(&mut state, &mut next);
    }
    let mut tail = Tail::new(modulus, schedule.tail, sampler.amplitude_bound());
    for _ in 0..schedule.tail {
        let round =
            sampler.round(|y| Ok(tail.amplitude(tail.share(kernel, y, 0, state, stop)?)))?;
        tail.include(round);
    }
    Ok(sampler.measurement())
}
