//! Multiplies the head out into the table.
//!
//! Threads and shards each walk all the terms, which is cheap, and insert those whose bucket they
//! hold, which is not. So no bucket has two writers.

use std::sync::atomic::AtomicBool;

use rayon::prelude::*;

use super::probes::Probes;
use super::round;
use super::table::{Fixed, Table};
use crate::error::proceed;
use crate::head::Head;
use crate::kernel::{Instructions, Work};
use crate::modular::Multiplier;
use crate::terms::BLOCK;
use crate::{Error, Kernel};

/// The fewest buckets that are worth a thread.
const MIN_PART: u64 = 1 << 12;

pub fn fill(
    table: &mut Table,
    head: &Head<f64>,
    scale: f64,
    kernel: Kernel,
    stop: &AtomicBool,
) -> Result<(), Error> {
    let fill = |table: &mut Table| {
        kernel.run(Fill {
            table,
            head,
            scale,
            stop,
        })
    };
    match (table.span.len / MIN_PART) as usize {
        ..2 => fill(table),
        most => table.divided(most.min(rayon::current_num_threads()), |parts| {
            parts.par_iter_mut().try_for_each(fill)
        }),
    }
}

struct Fill<'a, 'b> {
    table: &'a mut Table<'b>,
    head: &'a Head<f64>,
    scale: f64,
    stop: &'a AtomicBool,
}

impl Work for Fill<'_, '_> {
    type Output = Result<(), Error>;

    #[inline(always)]
    fn run<I: Instructions>(self) -> Self::Output {
        let Self {
            table,
            head,
            scale,
            stop,
        } = self;
        table.clear(|| proceed(stop).is_ok());
        let len = head.sparse.len().min(BLOCK);
        let mut probes = Probes::new(table.span, len);
        let (mut amplitudes, mut later) = (vec![0; len], Vec::with_capacity(len));
        for (shift, weight) in head.shifts.iter() {
            let (shift, weight) = (Multiplier::new(head.modulus, shift), weight * scale);
            for (points, weights) in head.sparse.blocks() {
                proceed(stop)?;
                for (amplitude, other) in amplitudes.iter_mut().zip(weights) {
                    let product = weight * other;
                    *amplitude = bytemuck::cast(Fixed::new(round(product.re), round(product.im)));
                }
                table.add_block(&probes.of::<I>(shift, points), &amplitudes, &mut later);
            }
        }
        Ok(())
    }
}
