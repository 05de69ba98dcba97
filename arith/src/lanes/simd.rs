//! The vector operations that the lane arithmetic is written in.

use super::LANES;

/// An instruction set. A value of the type is proof that the processor has it.
pub(super) trait Simd: Copy + 'static {
    /// `WIDTH` words.
    type Vector: Copy;
    const WIDTH: usize;
    /// Whether it is only ever used for numbers of one tile, or only for longer ones. This spares
    /// compiling the other kernels.
    const SINGLE_TILE: Option<bool> = None;

    /// The most bits that a digit may have when a number has this many, so that no column of a
    /// product and its reduction overflows a word.
    fn radix(digits: usize) -> usize;
    /// Runs code in which these operations compile to single instructions.
    fn enable<T>(self, code: impl FnOnce() -> T) -> T;

    fn pack(self, lanes: [u64; LANES]) -> Self::Vector;
    fn unpack(self, a: Self::Vector) -> [u64; LANES];
    fn splat(self, word: u64) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_right(self, a: Self::Vector, counts: Self::Vector) -> Self::Vector;
    /// Adds to `sum` the part of a·b that stays in its column. Bits of a or b beyond the
    /// multiplier's width are ignored.
    fn add_low_product(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Adds to `sum` the part of a·b that belongs to the next column.
    fn add_high_product(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
}

/// Two vectors as one. A short product waits on its own carries, and the second fills the gaps.
#[derive(Clone, Copy)]
pub(super) struct Paired<S>(pub S);

macro_rules! on_both {
    ($($name:ident($($argument:ident),+);)+) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Self::Vector),+) -> Self::Vector {
            [self.0.$name($($argument[0]),+), self.0.$name($($argument[1]),+)]
        }
    )+};
}

impl<S: Simd> Simd for Paired<S> {
    type Vector = [S::Vector; 2];
    const WIDTH: usize = 2 * S::WIDTH;
    const SINGLE_TILE: Option<bool> = Some(true);

    fn radix(digits: usize) -> usize {
        S::radix(digits)
    }

    #[inline(always)]
    fn enable<T>(self, code: impl FnOnce() -> T) -> T {
        self.0.enable(code)
    }

    #[inline(always)]
    fn pack(self, lanes: [u64; LANES]) -> Self::Vector {
        [
            self.0.pack(lanes),
            self.0
                .pack(std::array::from_fn(|lane| lanes[(lane + S::WIDTH) % LANES])),
        ]
    }

    #[inline(always)]
    fn unpack(self, a: Self::Vector) -> [u64; LANES] {
        let halves = [self.0.unpack(a[0]), self.0.unpack(a[1])];
        std::array::from_fn(|lane| halves[lane / S::WIDTH][lane % S::WIDTH])
    }

    #[inline(always)]
    fn splat(self, word: u64) -> Self::Vector {
        [self.0.splat(word); 2]
    }

    on_both! {
        add(a, b);
        sub(a, b);
        and(a, b);
        shift_right(a, counts);
        add_low_product(sum, a, b);
        add_high_product(sum, a, b);
    }
}

/// Implements operations of [`Simd`] that are one intrinsic each.
#[cfg(target_arch = "x86_64")]
macro_rules! intrinsics {
    ($($name:ident($($argument:ident),+) = $intrinsic:ident;)+) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Self::Vector),+) -> Self::Vector {
            // SAFETY: `self` proves that the instruction exists, and it touches no memory.
            unsafe { $intrinsic($($argument),+) }
        }
    )+};
}
#[cfg(target_arch = "x86_64")]
pub(super) use intrinsics;
