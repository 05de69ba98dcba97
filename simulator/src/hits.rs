//! Where a block of terms lands in one range of the register: the step that head and tail share.

use crate::Amplitude;
use crate::kernel::prefetch;
use crate::modular::{Modulus, Multiplier};
use crate::terms::BLOCK;

/// How many scattered accesses are asked for ahead of their use.
const AHEAD: usize = 32;

/// A register of more amplitudes than this does not stay in the second-level cache.
const MAX_NEAR: usize = 1 << 15;

pub struct Hits {
    start: u64,
    len: u64,
    is_whole: bool,
    offsets: Vec<u64>,
    weights: Vec<Amplitude>,
}

impl Hits {
    /// For blocks out of `terms` terms, and the `len` amplitudes from `start` on.
    pub fn new(modulus: Modulus, terms: usize, start: u64, len: usize) -> Self {
        let (block, is_whole) = (terms.min(BLOCK), len as u64 == modulus.0);
        let weights = vec![Amplitude::ZERO; if is_whole { 0 } else { block }];
        Self {
            start,
            len: len as u64,
            is_whole,
            offsets: vec![0; block],
            weights,
        }
    }

    /// Multiplies the points, and keeps in order the offsets and weights of those in the range.
    #[inline(always)]
    pub fn find<'a>(
        &'a mut self,
        by: Multiplier,
        points: &[u64],
        weights: &'a [Amplitude],
    ) -> (&'a [u64], &'a [Amplitude]) {
        let offsets = &mut self.offsets[..points.len()];
        by.offsets(points, self.start, offsets);
        if self.is_whole {
            return (offsets, weights);
        }
        // No branch on the range: it would be a coin toss.
        let (kept_weights, mut kept) = (&mut self.weights[..offsets.len()], 0);
        for (index, &weight) in weights[..offsets.len()].iter().enumerate() {
            let offset = offsets[index];
            (offsets[kept], kept_weights[kept]) = (offset, weight);
            kept += usize::from(offset < self.len);
        }
        (&offsets[..kept], &kept_weights[..kept])
    }
}

/// Calls `access` with each offset and its value, having asked early for that part of the register.
#[inline(always)]
pub fn visit(
    register: *const [Amplitude],
    offsets: &[u64],
    values: &mut [Amplitude],
    mut access: impl FnMut(usize, &mut Amplitude),
) {
    let ask = |offset: u64| prefetch(register.cast::<Amplitude>().wrapping_add(offset as usize));
    let mut done = 0;
    if register.len() > MAX_NEAR && offsets.len() > AHEAD {
        offsets[..AHEAD].iter().copied().for_each(ask);
        for ((&offset, value), &later) in offsets.iter().zip(&mut *values).zip(&offsets[AHEAD..]) {
            ask(later);
            access(offset as usize, value);
        }
        done = offsets.len() - AHEAD;
    }
    for (&offset, value) in offsets[done..].iter().zip(&mut values[done..]) {
        access(offset as usize, value);
    }
}
