//! Plain Rust for any processor, and the twin that the other sets are tested against.

use super::{Instructions, LINE};
use crate::Amplitude;
use crate::hashing::{Span, key};
use crate::modular::Multiplier;

pub struct Portable;

impl Instructions for Portable {
    #[inline(always)]
    unsafe fn transpose(columns: [*const Amplitude; 4], rows: *mut Amplitude, stride: usize) {
        // SAFETY: the caller vouches for four amplitudes in each column and in each row.
        unsafe {
            let columns = columns.map(|column| column.cast::<[u64; 4]>().read_unaligned());
            for row in 0..4 {
                let values = columns.map(|column| column[row]);
                rows.add(row * stride)
                    .cast::<[u64; 4]>()
                    .write_unaligned(values);
            }
        }
    }

    #[inline(always)]
    unsafe fn blend<const STREAM: bool>(
        out: *mut Amplitude,
        stayed: *const Amplitude,
        weight: Amplitude,
        moved: *const Amplitude,
    ) {
        // SAFETY: the caller vouches for a line at each pointer.
        unsafe {
            let mut line = stayed.cast::<[Amplitude; LINE]>().read();
            for (sum, moved) in line
                .iter_mut()
                .zip(moved.cast::<[Amplitude; LINE]>().read())
            {
                *sum += weight * moved;
            }
            out.cast::<[Amplitude; LINE]>().write(line);
        }
    }

    #[inline(always)]
    fn keys(by: Multiplier, points: &[u64], keys: &mut [u64]) {
        by.offsets(points, 0, keys);
        for residue in keys {
            *residue = key(*residue);
        }
    }
}

/// [`Instructions::keep`] from position `next` on, with `kept` keys at the front already.
#[inline(always)]
pub fn keep(
    span: Span,
    keys: &mut [u64],
    positions: &mut [u64],
    next: usize,
    mut kept: usize,
) -> usize {
    // No branch on the span: it would be a coin toss.
    for position in next..keys.len() {
        let key = keys[position];
        (keys[kept], positions[kept]) = (key, position as u64);
        kept += usize::from(span.home(key) < span.len);
    }
    kept
}
