//! The inner loop of a dense round: one tile, from its columns to its rows.
//!
//! While the register fits a cache, squares of 8×8 go straight through the vector registers.
//!
//! A larger one is read and written in long runs. A block of columns is transposed into a buffer that
//! stays in the second-level cache, then each row is blended with the old state and streamed out.
//! Runs are too short for the processor to learn, so both steps prefetch the runs that come next.
//! Rows start anywhere, yet a streamed write must fill a whole cache line; so each row passes from
//! block to block at a line boundary of its own, and the buffer holds a line's worth of extra columns.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::mem::MaybeUninit;

use crate::Amplitude;
use crate::kernel::{Instructions, LINE, Work, fence, prefetch};

/// Blocks of 128×128 took 1.3 ns per amplitude at M ≈ 2²⁶ on Zen 3; 256×256 took 1.6.
pub const BLOCK_ROWS: usize = 128;
const BLOCK_COLUMNS: usize = 128;

/// A vector of more amplitudes than this leaves the cache before it is read again.
pub const MAX_CACHED: usize = 1 << 19;

const ROWS_AHEAD: usize = 2;
const COLUMNS_AHEAD: usize = 24;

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

    pub fn len(&self) -> usize {
        self.state.len()
    }
}

/// Sets `next[targets[j] + i]` to `state[targets[j] + i] + weight·columns[i][j]`.
pub struct Transpose<'a> {
    state: &'a [Amplitude],
    next: *mut Amplitude,
    weight: Amplitude,
    targets: &'a [usize],
    /// Each is valid for an amplitude of every row, and need not be aligned.
    columns: Vec<*const Amplitude>,
}

impl<'a> Transpose<'a> {
    /// # Safety
    /// No two that run at once on the same vectors may write to the same place.
    pub unsafe fn new(
        vectors: &'a Vectors<'a>,
        weight: Amplitude,
        targets: &'a [usize],
        columns: impl Iterator<Item = &'a [Packed]>,
    ) -> Self {
        let Vectors { state, next, .. } = *vectors;
        let start = |column: &[Packed]| column[..targets.len()].as_ptr().cast();
        let columns: Vec<_> = columns.map(start).collect();
        let fits = |target: &usize| target + columns.len() <= state.len();
        assert!(targets.iter().all(fits));
        Self {
            state,
            next,
            weight,
            targets,
            columns,
        }
    }

    /// Needs a line's worth of rows and of columns. The last square overlaps the one before it.
    #[inline(always)]
    fn squares<I: Instructions>(&self) {
        let (height, width) = (self.targets.len(), self.columns.len());
        for top in (0..height).step_by(LINE).map(|top| top.min(height - LINE)) {
            let targets = &self.targets[top..][..LINE];
            for left in (0..width).step_by(LINE).map(|left| left.min(width - LINE)) {
                let (soon, row) = match left + COLUMNS_AHEAD {
                    soon if soon < width => (soon, top),
                    soon => (soon - width, top + LINE),
                };
                for column in &self.columns[soon.min(width - LINE)..][..LINE] {
                    prefetch(column.wrapping_add(row + LINE - 1));
                }
                let columns = &self.columns[left..][..LINE];
                for half in [0, 4] {
                    // SAFETY: `new` checked that the tile, and so this square, is in bounds.
                    unsafe { self.four_rows::<I>(columns, top + half, &targets[half..], left) };
                }
            }
        }
    }

    /// # Safety
    /// Each column must reach `top + 4`, and the first four targets must have a line at `left`.
    #[inline(always)]
    unsafe fn four_rows<I: Instructions>(
        &self,
        columns: &[*const Amplitude],
        top: usize,
        targets: &[usize],
        left: usize,
    ) {
        let (state, next) = (self.state.as_ptr(), self.next);
        let mut rows = MaybeUninit::<[Amplitude; 4 * LINE]>::uninit();
        let rows = rows.as_mut_ptr().cast::<Amplitude>();
        // SAFETY: the two transposes fill `rows`, and the caller vouches for the rest.
        unsafe {
            for side in [0, 4] {
                let columns = [0, 1, 2, 3].map(|index| columns[side + index].add(top));
                I::transpose(columns, rows.add(side), LINE);
            }
            for (row, target) in targets[..4].iter().enumerate() {
                let (at, moved) = (target + left, rows.add(row * LINE));
                I::blend::<false>(next.add(at), state.add(at), self.weight, moved);
            }
        }
    }

    /// For a tile that is too thin for a square.
    #[inline(always)]
    fn singly(&self) {
        for (row, &target) in self.targets.iter().enumerate() {
            for (at, column) in (target..).zip(&self.columns) {
                // SAFETY: `new` checked that the tile is in bounds.
                unsafe {
                    let moved = column.add(row).read_unaligned();
                    *self.next.add(at) = self.state[at] + self.weight * moved;
                }
            }
        }
    }

    #[inline(always)]
    fn blocks<I: Instructions>(&self) {
        let (height, width) = (self.targets.len(), self.columns.len());
        let stride = width.min(BLOCK_COLUMNS).next_multiple_of(LINE) + LINE;
        let mut storage = Vec::<Amplitude>::with_capacity(height * stride + LINE);
        let buffer = storage
            .as_mut_ptr()
            .wrapping_add(gap_to_line(storage.as_ptr()));

        for left in (0..width).step_by(BLOCK_COLUMNS) {
            let right = width.min(left + BLOCK_COLUMNS + LINE);
            for column in (left..right).step_by(LINE) {
                // SAFETY: the buffer has `height` rows, each with room for all these groups.
                unsafe { self.load::<I>(column, buffer.add(column - left), stride) };
            }
            for (row, &target) in self.targets.iter().enumerate() {
                let gap = gap_to_line(self.next.wrapping_add(target));
                let from = if left == 0 { 0 } else { width.min(left + gap) };
                let to = width.min(left + BLOCK_COLUMNS + gap);
                let ahead = self.targets[(row + ROWS_AHEAD).min(height - 1)] + left;
                // SAFETY: columns `from..to` lie in `left..right`, which are loaded, and `new` checked
                // that every row lies within the vectors.
                unsafe {
                    let moved = buffer.add(row * stride + from - left);
                    self.write::<I>(target + from, to - from, moved, ahead);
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
        std::array::from_fn(|index| self.columns[(column + index).min(self.columns.len() - 1)])
    }

    /// Writes `len` amplitudes from `target` on, and prefetches the run at `ahead`.
    ///
    /// # Safety
    /// They must lie within the vectors, and `moved` must hold as many.
    #[inline(always)]
    unsafe fn write<I: Instructions>(
        &self,
        target: usize,
        len: usize,
        moved: *const Amplitude,
        ahead: usize,
    ) {
        let (state, next, weight) = (self.state.as_ptr(), self.next, self.weight);
        // SAFETY: every index is below `len`, and streamed lines start `lead` past `out`, on a boundary.
        unsafe {
            let (out, stayed) = (next.add(target), state.add(target));
            let lead = gap_to_line(out).min(len);
            let mut done = lead;
            while done + LINE <= len {
                prefetch(state.wrapping_add(ahead + done + LINE - 1));
                I::blend::<true>(out.add(done), stayed.add(done), weight, moved.add(done));
                done += LINE;
            }
            if lead > 0 || done < len {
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
        if self.state.len() > MAX_CACHED {
            self.blocks::<I>();
            fence();
        } else if self.targets.len().min(self.columns.len()) >= LINE {
            self.squares::<I>();
        } else {
            self.singly();
        }
    }
}

/// Amplitudes from here to the next start of a cache line.
#[inline(always)]
fn gap_to_line(at: *const Amplitude) -> usize {
    (at.addr() / size_of::<Amplitude>()).wrapping_neg() % LINE
}
