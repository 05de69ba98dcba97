//! Powers from the left, under Li's form of Gerbicz's check.
//!
//! With blocks of L bits eᵢ, the partial powers obey uᵢ₊₁ = uᵢ^(2^L)·a^eᵢ from u₀ = 1. So the product d of
//! all before u has d·u = d^(2^L)·a^(Σeᵢ), which checks every step so far for the price of one block.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_traits::{One, ToPrimitive, Zero};

use super::{BLOCK, Computation, Fault, Long, Run};
use crate::Stopped;
use crate::transform::{Digits, MAX_FACTOR};

/// The bits of a window, for a base that is not small.
const WINDOW: u64 = 4;

#[derive(Hash)]
struct Power<'a> {
    base: &'a BigUint,
    exponent: &'a BigUint,
}

enum Base {
    /// It rides along with a square.
    Small(u64),
    /// Its powers from the first.
    Table(Vec<Digits>),
}

impl Long<'_> {
    /// For a base below the modulus.
    pub(crate) fn pow(
        &self,
        base: &BigUint,
        exponent: &BigUint,
        stop: &AtomicBool,
    ) -> Result<Option<BigUint>, Stopped> {
        Ok(self
            .run(&Power { base, exponent }, stop)?
            .map(|[power, _]| power))
    }
}

impl Power<'_> {
    /// The bits of a block, counted from the left.
    fn block(&self, index: u64) -> u128 {
        let lowest = (self.steps().div_ceil(BLOCK) - 1 - index) * BLOCK;
        (0..BLOCK)
            .map(|bit| u128::from(self.exponent.bit(lowest + bit)) << bit)
            .sum()
    }

    fn prepare(&self, run: &mut Run) -> Result<Base, Fault> {
        if let Some(small) = self.base.to_u64().filter(|&small| small <= MAX_FACTOR) {
            return Ok(Base::Small(small));
        }
        let mut table = vec![run.multiplier.digits(self.base)];
        while table.len() < (1 << WINDOW) - 1 {
            let mut next = table[table.len() - 1].clone();
            run.multiply(&mut next, Some(&table[0]), 1)?;
            table.push(next);
        }
        Ok(Base::Table(table))
    }
}

/// x = x^(2^count)·base^bits, where the count is a multiple of the window.
fn shift_in(
    run: &mut Run,
    x: &mut [f64],
    base: &Base,
    (bits, count): (u128, u64),
) -> Result<(), Fault> {
    for bit in (0..count).rev() {
        let low = (bits >> bit) as usize % (1 << WINDOW);
        match base {
            &Base::Small(small) => run.multiply(x, None, if low % 2 == 1 { small } else { 1 })?,
            Base::Table(table) => {
                run.multiply(x, None, 1)?;
                if bit % WINDOW == 0 && low > 0 {
                    run.multiply(x, Some(&table[low - 1]), 1)?;
                }
            }
        }
    }
    Ok(())
}

impl Computation for Power<'_> {
    fn steps(&self) -> u64 {
        self.exponent.bits()
    }

    fn start(&self, _: &BigUint) -> [BigUint; 2] {
        [BigUint::one(), BigUint::one()]
    }

    fn advance(
        &self,
        run: &mut Run,
        [power, product]: &mut [Digits; 2],
        blocks: Range<u64>,
    ) -> Result<(), Fault> {
        let base = self.prepare(run)?;
        for index in blocks {
            run.multiply(product, Some(power), 1)?;
            shift_in(run, power, &base, (self.block(index), BLOCK))?;
        }
        Ok(())
    }

    fn holds(&self, run: &mut Run, state: &[BigUint; 2], blocks: u64) -> Result<bool, Fault> {
        let (sum, carries) = (0..blocks).fold((0u128, 0), |(sum, carries), index| {
            let (sum, overflows) = sum.overflowing_add(self.block(index));
            (sum, carries + u128::from(overflows))
        });
        let [mut left, product] = state.each_ref().map(|x| run.multiplier.digits(x));
        let (base, mut right) = (self.prepare(run)?, run.multiplier.digits(&BigUint::one()));
        run.multiply(&mut left, Some(&product), 1)?;
        shift_in(
            run,
            &mut right,
            &base,
            (
                carries,
                u64::from(128 - carries.leading_zeros()).next_multiple_of(WINDOW),
            ),
        )?;
        run.multiply(&mut right, Some(&product), 1)?;
        shift_in(run, &mut right, &base, (sum, BLOCK))?;
        // Zero would satisfy any such equation.
        let left = run.multiplier.value(&left)?;
        Ok(!left.is_zero() && left == run.multiplier.value(&right)?)
    }
}
