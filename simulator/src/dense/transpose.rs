//! The inner loop of a dense round: one tile, from its columns to its rows.
//!
//! A block of columns is transposed into a buffer that stays in the second-level cache, then each
//! row is blended with the old state and written. Runs are too short for the processor to learn, so
//! both steps prefetch the runs that come next. Rows start anywhere, yet a streamed write must fill
//! a whole cache line; so each row passes from block to block at a line boundary of its own, and the
//! buffer holds one line's worth of extra columns.

#![allow(unsafe_code)]

use std::marker::PhantomData;

use crate::Amplitude;
use crate::kernel::{Instructions, LINE, Work, fence, prefetch};

/// Blocks of 128×128 took 1.3 ns per amplitude at M ≈ 2²⁶ on Zen 3; 256×256 took 1.6.
pub const BLOCK_ROWS: usize = 128;
const BLOCK_COLUMNS: usize = 128;

/// A vector of more amplitudes than this leaves the cache before it is read again.
pub const MAX_CACHED: usize = 1 << 19;

const ROWS_AHEAD: usize = 2;

/// An amplitude with no alignment, as it lies in a message.
pub type Packed = [u8; size_of::<Amplitude>()];

/// The old state and the new, shared by the threads of a round.
pub struct Vectors<'a> {
    state: &'a [Amplitude],
    next: *mut Amplitude,
    borrow: PhantomData<&'a mut [Amplitude]>,
}

// SAFETY: `next` is written only by `Transpose`, whose callers keep their rows apart.
unsafe impl Sync for Vectors<'_> {}

impl<'a> Vectors<'a> {
    pub fn new(state: &'a [Amplitude], next: &'a mut [Amplitude]) -> Self {
        assert_eq!(state.len(), next.len());
        assert!(next.as_ptr().cast::<u64>().is_aligned());
        Self {
            state,
            next: next.as_mut_ptr(),
            borrow: PhantomData,
        }
    }
}

/// Sets `next[targets[j] + i]` to `state[targets[j] + i] + weight·columns[i][first + j]`.
pub struct Transpose<'a> {
    vectors: &'a Vectors<'a>,
    weight: Amplitude,
    targets: &'a [usize],
    columns: &'a [&'a [Packed]],
    first: usize,
}

impl<'a> Transpose<'a> {
    /// # Safety
    /// No two that run at once on the same vectors may write to the same place.
    pub unsafe fn new(
        vectors: &'a Vectors<'a>,
        weight: Amplitude,
        targets: &'a [usize],
        columns: &'a [&'a [Packed]],
        first: usize,
    ) -> Self {
        assert!(
            targets
                .iter()
                .all(|target| target + columns.len() <= vectors.state.len())
        );
        assert!(
            columns
                .iter()
                .all(|column| first + targets.len() <= column.len())
        );
        Self {
            vectors,
            weight,
            targets,
            columns,
            first,
        }
    }

    #[inline(always)]
    fn blocks<I: Instructions, const STREAM: bool>(&self) {
        let (height, width) = (self.targets.len(), self.columns.len());
        let stride = width.min(BLOCK_COLUMNS).next_multiple_of(LINE) + LINE;
        let mut storage = Vec::<Amplitude>::with_capacity(height * stride + LINE);
        let buffer = storage
            .as_mut_ptr()
            .wrapping_add(gap_to_line(storage.as_ptr()));

        for left in (0..width).step_by(BLOCK_COLUMNS) {
            let right = width.min(left + BLOCK_COLUMNS + if STREAM { LINE } else { 0 });
            for column in (left..right).step_by(LINE) {
                // SAFETY: the buffer has `height` rows, each with room for all these groups.
                unsafe { self.load::<I>(column, buffer.add(column - left), stride) };
            }
            for (row, &target) in self.targets.iter().enumerate() {
                let gap = if STREAM {
                    gap_to_line(self.vectors.next.wrapping_add(target))
                } else {
                    0
                };
                let from = if left == 0 { 0 } else { width.min(left + gap) };
                let to = width.min(left + BLOCK_COLUMNS + gap);
                let ahead = self.targets[(row + ROWS_AHEAD).min(height - 1)] + left;
                // SAFETY: columns `from..to` lie in `left..right`, which are loaded, and `new` checked
                // that every row lies within the vectors.
                unsafe {
                    let moved = buffer.add(row * stride + from - left);
                    self.write::<I, STREAM>(target + from, to - from, moved, ahead);
                }
            }
        }
    }

    /// Transposes [`LINE`] columns. Past the last column it repeats that one.
    ///
    /// # Safety
    /// `rows` must be valid for [`LINE`] amplitudes in each row of the tile.
    #[inline(always)]
    unsafe fn load<I: Instructions>(&self, column: usize, rows: *mut Amplitude, stride: usize) {
        let height = self.targets.len();
        let (now, soon) = (self.group(column), self.group(column + LINE));
        if height < LINE {
            for row in 0..height {
                for (index, column) in now.into_iter().enumerate() {
                    // SAFETY: `new` checked that each column has `height` amplitudes.
                    unsafe {
                        rows.add(row * stride + index)
                            .write(column.add(row).read_unaligned())
                    };
                }
            }
            return;
        }
        for column in soon {
            prefetch(column);
        }
        for row in (0..height).step_by(LINE) {
            // The last square overlaps the one before it.
            let row = row.min(height - LINE);
            for column in soon {
                prefetch(column.wrapping_add(row + LINE - 1));
            }
            for (row, left) in [(row, 0), (row, 4), (row + 4, 0), (row + 4, 4)] {
                let columns = [0, 1, 2, 3].map(|index| now[left + index].wrapping_add(row));
                // SAFETY: `row + 4 <= height`, which `new` checked against each column.
                unsafe { I::transpose(columns, rows.add(row * stride + left), stride) };
            }
        }
    }

    #[inline(always)]
    fn group(&self, column: usize) -> [*const Amplitude; LINE] {
        let mut group = [std::ptr::null(); LINE];
        for (index, start) in group.iter_mut().enumerate() {
            let column = self.columns[(column + index).min(self.columns.len() - 1)];
            *start = column.as_ptr().wrapping_add(self.first).cast();
        }
        group
    }

    /// Writes `len` amplitudes from `target` on, and prefetches the run at `ahead`.
    ///
    /// # Safety
    /// They must lie within the vectors, and `moved` must hold as many.
    #[inline(always)]
    unsafe fn write<I: Instructions, const STREAM: bool>(
        &self,
        target: usize,
        len: usize,
        moved: *const Amplitude,
        ahead: usize,
    ) {
        let (state, next, weight) = (self.vectors.state.as_ptr(), self.vectors.next, self.weight);
        // SAFETY: every index is below `len`, and streamed lines start `lead` past `out`, on a boundary.
        unsafe {
            let (out, stayed) = (next.add(target), state.add(target));
            let lead = if STREAM { gap_to_line(out).min(len) } else { 0 };
            let mut done = lead;
            while done + LINE <= len {
                prefetch(state.wrapping_add(ahead + done + LINE - 1));
                if !STREAM {
                    prefetch(next.wrapping_add(ahead + done + LINE - 1));
                }
                I::blend::<STREAM>(out.add(done), stayed.add(done), weight, moved.add(done));
                done += LINE;
            }
            if !STREAM && len >= LINE && done < len {
                let last = len - LINE;
                I::blend::<false>(out.add(last), stayed.add(last), weight, moved.add(last));
            } else if lead > 0 || done < len {
                for index in (0..lead).chain(done..len) {
                    *out.add(index) = *stayed.add(index) + weight * *moved.add(index);
                }
            }
        }
    }
}

impl Work for Transpose<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Instructions>(self) {
        if self.vectors.state.len() > MAX_CACHED {
            self.blocks::<I, true>();
            fence();
        } else {
            self.blocks::<I, false>();
        }
    }
}

/// Amplitudes from here to the next start of a cache line.
#[inline(always)]
fn gap_to_line(at: *const Amplitude) -> usize {
    (at.addr() / size_of::<Amplitude>()).wrapping_neg() % LINE
}
