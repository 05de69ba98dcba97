//! A round on the whole register: `next[y] = state[y] + weight·state[y·a⁻¹ mod M]`, in one pass.
//!
//! Read plainly, that misses the cache on every amplitude. [`tiling`] turns it into a transpose of
//! two rectangles, [`transpose`] moves one tile, and [`sharded`] sends the tiles between shards.

#![allow(unsafe_code)]

mod route;
mod sharded;
#[cfg(test)]
mod tests;
mod tiling;
mod transpose;

use std::sync::atomic::AtomicBool;

use rayon::prelude::*;

use self::tiling::{Tile, Tiling};
use self::transpose::{BLOCK_ROWS, MAX_CACHED, Packed, Transpose, Vectors};
use crate::error::proceed;
use crate::exchange::Shard;
use crate::modular::Modulus;
use crate::sampler::Round;
use crate::{Amplitude, Error, Kernel};

/// Amplitudes in one task: some tens of microseconds, and a thread's time between looks at the flag.
const TASK: usize = 1 << 16;

/// With fewer amplitudes to a run than this, the multiplier is so near a simple fraction of M that
/// a plain gather follows a few sequential streams.
const MIN_RUN: u64 = 20;
const MIN_CACHED_RUN: u64 = 8;

const MAX_TILE_WIDTH: u64 = 1 << 12;

#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub modulus: Modulus,
    pub kernel: Kernel,
    pub round: Round,
    pub stop: &'a AtomicBool,
}

impl Pass<'_> {
    pub fn apply(
        self,
        shard: &mut Shard,
        state: &[Amplitude],
        next: &mut [Amplitude],
    ) -> Result<(), Error> {
        // Multiplying by 1 moves nothing, so each shard has all that it needs.
        if self.round.multiplier == 1 {
            return self.gather(state, next);
        }
        let tiling = Tiling::new(self.modulus, self.round);
        let is_cached = state.len() <= MAX_CACHED;
        let min_run = if is_cached { MIN_CACHED_RUN } else { MIN_RUN };
        if shard.partition.count() > 1 {
            sharded::apply(self, &tiling, shard, state, next)
        } else if tiling.runs() * min_run > self.modulus.0 {
            self.gather(state, next)
        } else {
            self.transpose(&tiling, state, next)
        }
    }

    /// The definition, amplitude by amplitude.
    pub fn gather(self, state: &[Amplitude], next: &mut [Amplitude]) -> Result<(), Error> {
        let Self { modulus, round, .. } = self;
        let stretches = next.chunks_mut(TASK).zip((0..).step_by(TASK)).collect();
        self.each(
            stretches,
            state.len(),
            |(next, start): (&mut [Amplitude], usize)| {
                let mut source = modulus.mul(start as u64, round.inverse);
                for (next, stayed) in next.iter_mut().zip(&state[start..]) {
                    *next = stayed + round.weight * state[source as usize];
                    source = modulus.add(source, round.inverse);
                }
            },
        )
    }

    fn transpose(
        self,
        tiling: &Tiling,
        state: &[Amplitude],
        next: &mut [Amplitude],
    ) -> Result<(), Error> {
        let vectors = Vectors::new(state, next);
        let packed: &[Packed] = bytemuck::cast_slice(state);
        let rectangles = tiling.rectangles.iter().cloned();
        let tiles = rectangles.flat_map(|whole| whole.grid(BLOCK_ROWS as u64, MAX_TILE_WIDTH));
        self.each(tiles.collect(), state.len(), |tile: Tile| {
            let targets: Vec<_> = tiling.targets(&tile).map(|y| y as usize).collect();
            let columns = tiling.sources(&tile).map(|x| &packed[x as usize..]);
            // SAFETY: the tiles' rows cover each target once.
            let work = unsafe { Transpose::new(&vectors, self.round.weight, &targets, columns) };
            self.kernel.run(work);
        })
    }

    /// Runs the tasks, side by side if the round moves enough `amplitudes` here.
    fn each<T: Send>(
        self,
        tasks: Vec<T>,
        amplitudes: usize,
        run: impl Fn(T) + Sync,
    ) -> Result<(), Error> {
        let run = |task| proceed(self.stop).map(|()| run(task));
        if amplitudes < 2 * TASK || rayon::current_num_threads() == 1 {
            tasks.into_iter().try_for_each(run)
        } else {
            tasks.into_par_iter().try_for_each(run)
        }
    }
}
