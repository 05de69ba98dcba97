//! The bank of vectors: a number is a run of digits, and a vector holds one digit of every lane.

use std::array::from_fn;

use num_bigint::BigUint;
use num_traits::One;

use super::simd::Simd;
use super::tiles::{self, Moduli};
use super::{Bank, LANES};
use crate::inverse::inverse;
use crate::{gcd, limbs};

/// How numbers of some size are cut up.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The digits of a tile: 2 to 5 if there is one, else 3 or 4, which fit sixteen registers.
    tile: usize,
    pub tiles: usize,
    radix: usize,
}

impl Layout {
    /// The cheapest with four bits to spare, which let sums go unreduced.
    pub fn new<S: Simd>(bits: u64) -> Self {
        let fitting = |tile: usize| {
            (1..)
                .map(|tiles| Self {
                    tile,
                    tiles,
                    radix: S::radix(tile * tiles),
                })
                .find(|layout| layout.bits() >= bits as usize + 4)
                .expect("the search has no end")
        };
        // A tile costs its products, and about half as much for each of its loads.
        let cost = |layout: &Self| layout.tiles.pow(2) * (layout.tile.pow(2) + layout.tile / 2 + 2);
        let layouts = [2, 3, 4, 5].map(fitting).into_iter();
        layouts
            .filter(|layout| layout.tiles == 1 || (3..5).contains(&layout.tile))
            .min_by_key(cost)
            .expect("two are left")
    }

    fn digits(self) -> usize {
        self.tile * self.tiles
    }

    /// R is 2 to this power.
    pub fn bits(self) -> usize {
        self.digits() * self.radix
    }
}

pub(super) struct Vectors<'n, S: Simd> {
    pub moduli: Vec<&'n BigUint>,
    pub layout: Layout,
    pub shared: Moduli<S>,
    /// 2n + R, with 1 moved from each digit to the one below, so that no digit of a − b + bias is negative.
    bias: Vec<S::Vector>,
    quotient: Vec<S::Vector>,
    registers: Vec<S::Vector>,
    /// Two registers beyond the user's: one for scratch, and R² once it has been needed.
    scratch: usize,
    has_r_squared: bool,
}

/// Runs a kernel with the instruction set enabled and the tile as a constant. `$short` is for
/// numbers of one tile.
macro_rules! with_tile {
    ($bank:ident, |$tile:ident| $short:expr, $long:expr) => {
        if S::SINGLE_TILE.unwrap_or($bank.layout.tiles == 1) {
            with_tile!($bank, $tile, $short, 2 3 4 5)
        } else {
            with_tile!($bank, $tile, $long, 3 4)
        }
    };
    ($bank:ident, $tile:ident, $body:expr, $($each:literal)+) => {
        match $bank.layout.tile {
            $($each => $bank.shared.simd.enable(#[inline(always)] move || {
                const $tile: usize = $each;
                $body
            }),)+
            _ => unreachable!("no layout has that tile"),
        }
    };
}

impl<'n, S: Simd> Vectors<'n, S> {
    pub fn new(simd: S, moduli: &[&'n BigUint], layout: Layout, registers: usize) -> Self {
        let (zero, mask) = (simd.splat(0), simd.splat((1 << layout.radix) - 1));
        let factor = from_fn(|lane| {
            let low = limbs::low_word(moduli[lane.min(moduli.len() - 1)]);
            inverse(low).wrapping_neg() % (1 << layout.radix)
        });
        let digits = cut(simd, layout, moduli);
        let mut bias: Vec<_> = digits
            .iter()
            .map(|&n| simd.add(simd.add(n, n), mask))
            .collect();
        bias[0] = simd.add(bias[0], simd.splat(1));
        Self {
            moduli: moduli.to_vec(),
            layout,
            shared: Moduli {
                simd,
                digits,
                factor: simd.pack(factor),
                radix: simd.splat(layout.radix as u64),
                mask,
            },
            bias,
            quotient: vec![zero; layout.digits()],
            registers: vec![zero; (registers + 2) * layout.digits()],
            scratch: registers,
            has_r_squared: false,
        }
    }

    fn register(&mut self, number: usize) -> &mut [S::Vector] {
        let digits = self.layout.digits();
        &mut self.registers[number * digits..][..digits]
    }

    /// Stores x·R mod n for each modulus, given its lane's x.
    pub fn set<'x>(&mut self, to: usize, value: impl Fn(usize) -> &'x BigUint) {
        let lanes = self.moduli.iter().enumerate();
        let stored: Vec<_> = lanes
            .map(|(lane, &n)| (value(lane) << self.layout.bits()) % n)
            .collect();
        let digits = cut(
            self.shared.simd,
            self.layout,
            &stored.iter().collect::<Vec<_>>(),
        );
        self.register(to).copy_from_slice(&digits);
    }

    /// Stores words as they are, so that they stand for word / R.
    fn set_raw(&mut self, to: usize, words: [u64; LANES]) {
        let Moduli {
            simd, radix, mask, ..
        } = self.shared;
        let (words, register) = (simd.pack(words), self.register(to));
        register.fill(simd.splat(0));
        register[..2].copy_from_slice(&[simd.and(words, mask), simd.shift_right(words, radix)]);
    }

    /// The number that one lane of a register holds: its residue times R.
    fn raw(&mut self, of: usize, lane: usize) -> BigUint {
        let (simd, layout) = (self.shared.simd, self.layout);
        let mut number = vec![0; layout.bits() / 64 + 2];
        for (index, &digit) in self.register(of).iter().enumerate() {
            let start = index * layout.radix;
            let shifted = u128::from(simd.unpack(digit)[lane]) << (start % 64);
            number[start / 64] |= shifted as u64;
            number[start / 64 + 1] |= (shifted >> 64) as u64;
        }
        limbs::to_biguint(&number[..layout.bits().div_ceil(64)])
    }

    /// The least residue for each modulus.
    pub fn values(&mut self, of: usize) -> Vec<BigUint> {
        self.set_raw(self.scratch, [1; LANES]);
        self.mul(self.scratch, self.scratch, of);
        // Dividing by R leaves at most n.
        (0..self.moduli.len())
            .map(|lane| {
                Some(self.raw(self.scratch, lane))
                    .filter(|value| value != self.moduli[lane])
                    .unwrap_or_default()
            })
            .collect()
    }

    /// Gives each lane of `to` that lane of its own register.
    pub fn gather(&mut self, to: usize, from: [usize; LANES]) {
        let (simd, digits) = (self.shared.simd, self.layout.digits());
        simd.enable(
            #[inline(always)]
            || {
                let masks: [_; LANES] = from_fn(|own| {
                    simd.pack(from_fn(|lane| if lane == own { u64::MAX } else { 0 }))
                });
                for digit in 0..digits {
                    let mut gathered = simd.splat(0);
                    for lane in 0..S::WIDTH {
                        gathered = simd.add(
                            gathered,
                            simd.and(self.registers[from[lane] * digits + digit], masks[lane]),
                        );
                    }
                    self.registers[to * digits + digit] = gathered;
                }
            },
        );
    }

    /// Doubles the lanes of a product in which this bit of `words` is set.
    pub fn double_where(&mut self, register: usize, words: &S::Vector, bit: u64) {
        let Moduli {
            simd, radix, mask, ..
        } = self.shared;
        simd.enable(
            #[inline(always)]
            || {
                let chosen = simd.and(simd.shift_right(*words, simd.splat(bit)), simd.splat(1));
                let (chosen, mut carry) = (simd.sub(simd.splat(0), chosen), simd.splat(0));
                for digit in self.register(register) {
                    // A doubled digit is even, so the bit from below cannot carry on.
                    let doubled = simd.add(*digit, simd.and(*digit, chosen));
                    *digit = simd.add(simd.and(doubled, mask), carry);
                    carry = simd.shift_right(doubled, radix);
                }
            },
        );
    }

    fn product<const SQUARE: bool>(&mut self, operands: [usize; 3]) {
        with_tile!(
            self,
            |T| tiles::short_product::<S, T>(&self.shared, &mut self.registers, operands),
            tiles::long_product::<S, T, SQUARE>(
                &self.shared,
                &mut self.registers,
                &mut self.quotient,
                operands
            )
        );
    }

    /// Writes a + b if `SUM`, and then a − b if `DIFFERENCE`, to registers from `to` on.
    fn linear<const SUM: bool, const DIFFERENCE: bool>(&mut self, operands: [usize; 3]) {
        with_tile!(
            self,
            |T| self.linear_in::<T, SUM, DIFFERENCE>(1, operands),
            self.linear_in::<T, SUM, DIFFERENCE>(self.layout.tiles, operands)
        );
    }

    #[inline(always)]
    fn linear_in<const T: usize, const SUM: bool, const DIFFERENCE: bool>(
        &mut self,
        tiles: usize,
        [to, a, b]: [usize; 3],
    ) {
        let Moduli {
            simd, radix, mask, ..
        } = self.shared;
        let (registers, bias) = (
            self.registers.as_chunks_mut::<T>().0,
            self.bias.as_chunks::<T>().0,
        );
        let (mut sum, mut difference) = (simd.splat(0), simd.splat(0));
        for (tile, bias) in bias[..tiles].iter().enumerate() {
            let at = |register: usize| register * tiles + tile;
            for i in 0..T {
                let (a, b) = (registers[at(a)][i], registers[at(b)][i]);
                if SUM {
                    sum = simd.add(simd.add(a, b), sum);
                    registers[at(to)][i] = simd.and(sum, mask);
                    sum = simd.shift_right(sum, radix);
                }
                if DIFFERENCE {
                    difference = simd.add(simd.sub(simd.add(a, bias[i]), b), difference);
                    registers[at(to + usize::from(SUM))][i] = simd.and(difference, mask);
                    difference = simd.shift_right(difference, radix);
                }
            }
        }
    }
}

/// The digits of one number a lane. Spare lanes repeat the last.
fn cut<S: Simd>(simd: S, layout: Layout, numbers: &[&BigUint]) -> Vec<S::Vector> {
    let numbers: Vec<_> = numbers
        .iter()
        .map(|number| number.to_u64_digits())
        .collect();
    let digit = |index: usize, lane: usize| {
        limbs::bits_at(&numbers[lane.min(numbers.len() - 1)], index * layout.radix)
            % (1 << layout.radix)
    };
    (0..layout.digits())
        .map(|index| simd.pack(from_fn(|lane| digit(index, lane))))
        .collect()
}

impl<S: Simd> Bank for Vectors<'_, S> {
    fn width(&self) -> usize {
        S::WIDTH
    }

    fn load(&mut self, to: usize, words: &[u32]) {
        let r_squared = self.scratch + 1;
        if !std::mem::replace(&mut self.has_r_squared, true) {
            let r = BigUint::one() << self.layout.bits();
            self.set(r_squared, |_| &r);
        }
        self.set_raw(to, from_fn(|lane| words[lane % S::WIDTH].into()));
        self.mul(to, to, r_squared);
    }

    fn copy(&mut self, to: usize, from: usize) {
        let digits = self.layout.digits();
        self.registers
            .copy_within(from * digits..(from + 1) * digits, to * digits);
    }

    fn add(&mut self, to: usize, a: usize, b: usize) {
        self.linear::<true, false>([to, a, b]);
    }

    fn sub(&mut self, to: usize, a: usize, b: usize) {
        self.linear::<false, true>([to, a, b]);
    }

    fn sum_and_difference(&mut self, to: usize, a: usize, b: usize) {
        self.linear::<true, true>([to, a, b]);
    }

    fn mul(&mut self, to: usize, a: usize, b: usize) {
        self.product::<false>([to, a, b]);
    }

    fn sqr(&mut self, to: usize, a: usize) {
        self.product::<true>([to, a, a]);
    }

    fn common_factors(&mut self, of: usize) -> Vec<BigUint> {
        // Most of the time there is none, which one gcd of the product of all lanes shows.
        let (simd, n, product) = (self.shared.simd, self.moduli[0], self.scratch);
        self.copy(product, of);
        for _ in 1..S::WIDTH {
            for digit in self.register(product) {
                let lanes = simd.unpack(*digit);
                *digit = simd.pack(from_fn(|lane| lanes[(lane + 1) % S::WIDTH]));
            }
            self.mul(product, product, of);
        }
        let all = gcd(&self.raw(product, 0), n);
        if all.is_one() {
            return Vec::new();
        }
        (0..S::WIDTH)
            .map(|lane| gcd(&(self.raw(of, lane) % &all), &all))
            .filter(|common| !common.is_one())
            .collect()
    }
}
