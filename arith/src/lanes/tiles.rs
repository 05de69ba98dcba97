//! Montgomery's product on vectors of digits, column by column.
//!
//! Digits are narrower than a word, so a column is summed without carries. They are taken `T` at a
//! time: a tile of T × T products adds into 2T columns that stay in registers, for 2T loads and no
//! store. Each group of T columns gathers its tiles of a·b and of quotient·n, and then yields T
//! digits: of the quotient in the lower half, and of the result in the upper.
//!
//! With R > 16n, factors below 4n give a result below 2n, so nothing is ever compared with n.

use super::simd::Simd;

/// What a product needs to know of the moduli.
pub(super) struct Moduli<S: Simd> {
    pub simd: S,
    pub digits: Vec<S::Vector>,
    /// −1 / n modulo the base of the digits.
    pub factor: S::Vector,
    /// The bits of a digit, as a count and as a mask.
    pub radix: S::Vector,
    pub mask: S::Vector,
}

/// 2T consecutive columns.
struct Columns<S: Simd, const T: usize> {
    simd: S,
    sums: [[S::Vector; T]; 2],
}

impl<S: Simd, const T: usize> Columns<S, T> {
    #[inline(always)]
    fn at(&mut self, column: usize) -> &mut S::Vector {
        &mut self.sums.as_flattened_mut()[column]
    }

    #[inline(always)]
    fn add(&mut self, column: usize, term: S::Vector) {
        *self.at(column) = self.simd.add(*self.at(column), term);
    }

    #[inline(always)]
    fn add_product(&mut self, column: usize, a: S::Vector, b: S::Vector) {
        *self.at(column) = self.simd.add_low_product(*self.at(column), a, b);
        *self.at(column + 1) = self.simd.add_high_product(*self.at(column + 1), a, b);
    }

    #[inline(always)]
    fn add_row(&mut self, column: usize, a: S::Vector, b: &[S::Vector]) {
        for (j, &b) in b.iter().enumerate() {
            self.add_product(column + j, a, b);
        }
    }

    /// Adds the tiles of an anti-diagonal: the first of a with the last of b, and so on.
    #[inline(always)]
    fn add_tiles(&mut self, a: &[[S::Vector; T]], b: &[[S::Vector; T]]) {
        for (a, b) in a.iter().zip(b.iter().rev()) {
            for (i, &a) in a.iter().enumerate() {
                self.add_row(i, a, b);
            }
        }
    }

    /// As `add_tiles` of a with itself, into columns that are zero.
    #[inline(always)]
    fn set_square(&mut self, a: &[[S::Vector; T]]) {
        let half = a.len() / 2;
        self.add_tiles(&a[..half], &a[a.len() - half..]);
        let middle = (a.len() % 2 == 1).then(|| &a[half]);
        if let Some(middle) = middle {
            for i in 0..T {
                for j in 0..T {
                    if i < j {
                        self.add_product(i + j, middle[i], middle[j]);
                    }
                }
            }
        }
        for column in 0..2 * T {
            let sum = *self.at(column);
            self.add(column, sum);
        }
        if let Some(middle) = middle {
            for (i, &digit) in middle.iter().enumerate() {
                self.add_product(2 * i, digit, digit);
            }
        }
    }

    /// Finds the quotient digit that clears a column, and carries out of it.
    #[inline(always)]
    fn clear(&mut self, moduli: &Moduli<S>, column: usize, n: &[S::Vector; T]) -> S::Vector {
        let simd = self.simd;
        let digit = simd.add_low_product(simd.splat(0), *self.at(column), moduli.factor);
        let digit = simd.and(digit, moduli.mask);
        self.add_row(column, digit, n);
        let carry = simd.shift_right(*self.at(column), moduli.radix);
        self.add(column + 1, carry);
        digit
    }

    /// Turns the lower columns into digits, and carries out of them.
    #[inline(always)]
    fn emit(&mut self, moduli: &Moduli<S>, to: &mut [S::Vector; T]) {
        for (i, digit) in to.iter_mut().enumerate() {
            *digit = self.simd.and(*self.at(i), moduli.mask);
            let carry = self.simd.shift_right(*self.at(i), moduli.radix);
            self.add(i + 1, carry);
        }
    }

    #[inline(always)]
    fn advance(&mut self) {
        self.sums = [self.sums[1], [self.simd.splat(0); T]];
    }
}

/// Sets register `to` to a·b / R, for numbers of one tile. Each column is cleared as soon as it is
/// complete, which keeps only T + 1 of them alive.
#[inline(always)]
pub(super) fn short_product<S: Simd, const T: usize>(
    moduli: &Moduli<S>,
    registers: &mut [S::Vector],
    [to, a, b]: [usize; 3],
) {
    let (simd, registers) = (moduli.simd, registers.as_chunks_mut::<T>().0);
    let zeros = [simd.splat(0); T];
    let mut columns = Columns {
        simd,
        sums: [zeros; 2],
    };
    let (a, b, n) = (
        &registers[a],
        &registers[b],
        &moduli.digits.as_chunks::<T>().0[0],
    );
    for (i, &digit) in a.iter().enumerate() {
        columns.add_row(i, digit, b);
        columns.clear(moduli, i, n);
    }
    columns.advance();
    columns.emit(moduli, &mut registers[to]);
}

/// As [`short_product`] for any number of tiles; with `SQUARE`, b must be a. A tile of the result
/// is written after the last read of that tile of the factors, so `to` may be one of them.
#[inline(always)]
pub(super) fn long_product<S: Simd, const T: usize, const SQUARE: bool>(
    moduli: &Moduli<S>,
    registers: &mut [S::Vector],
    quotient: &mut [S::Vector],
    [to, a, b]: [usize; 3],
) {
    let (simd, n) = (moduli.simd, moduli.digits.as_chunks::<T>().0);
    let (registers, quotient) = (
        registers.as_chunks_mut::<T>().0,
        quotient.as_chunks_mut::<T>().0,
    );
    let (tiles, zeros) = (n.len(), [simd.splat(0); T]);
    let mut columns = Columns {
        simd,
        sums: [zeros; 2],
    };
    for group in 0..2 * tiles - 1 {
        let (first, end) = ((group + 1).saturating_sub(tiles), tiles.min(group + 1));
        let part = |register: usize| &registers[register * tiles + first..register * tiles + end];
        if SQUARE {
            let carried = std::mem::replace(&mut columns.sums[0], zeros);
            columns.set_square(part(a));
            for (column, term) in carried.into_iter().enumerate() {
                columns.add(column, term);
            }
        } else {
            columns.add_tiles(part(a), part(b));
        }
        columns.add_tiles(&quotient[first..tiles.min(group)], &n[first.max(1)..end]);
        if group < tiles {
            for (i, digit) in quotient[group].iter_mut().enumerate() {
                *digit = columns.clear(moduli, i, &n[0]);
            }
        } else {
            columns.emit(moduli, &mut registers[to * tiles + group - tiles]);
        }
        columns.advance();
    }
    columns.emit(moduli, &mut registers[to * tiles + tiles - 1]);
}
