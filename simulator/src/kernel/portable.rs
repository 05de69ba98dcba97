//! Plain Rust for any processor, and the twin that the other sets are tested against.

use super::{Instructions, LINE};
use crate::Amplitude;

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
}
