//! Complex floating point of any precision: the little that class polynomials need.

use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_traits::{One, Zero};

/// (re + i·im)·2^exponent, where the longer part has `precision` bits unless both are zero.
#[derive(Clone, Debug)]
pub struct Complex {
    re: BigInt,
    im: BigInt,
    exponent: i64,
    precision: i64,
}

/// How close to an integer, in bits, a number must be to count as one.
const ROUNDING_MARGIN: i64 = 16;

fn shifted(x: BigInt, left: i64) -> BigInt {
    if left >= 0 { x << left } else { x >> -left }
}

impl Complex {
    fn new(re: BigInt, im: BigInt, exponent: i64, precision: i64) -> Self {
        let length = re.bits().max(im.bits()) as i64;
        let shift = precision - length;
        Self {
            re: shifted(re, shift),
            im: shifted(im, shift),
            exponent: exponent - shift,
            precision,
        }
    }

    pub fn gaussian(re: i64, im: i64, precision: i64) -> Self {
        Self::new(re.into(), im.into(), 0, precision)
    }

    /// An integer at this number's precision.
    pub fn integer(&self, k: i64) -> Self {
        Self::gaussian(k, 0, self.precision)
    }

    /// √k, on the positive real or imaginary axis.
    pub fn square_root(k: i64, precision: i64) -> Self {
        let root = (BigInt::from(k.abs()) << (2 * precision)).sqrt();
        match k {
            ..0 => Self::new(BigInt::ZERO, root, -precision, precision),
            _ => Self::new(root, BigInt::ZERO, -precision, precision),
        }
    }

    /// π·i, by Machin's formula.
    pub fn pi_i(precision: i64) -> Self {
        let places = precision + 32;
        let arccot = |x: u32| {
            let (mut sum, mut power) = (BigInt::ZERO, (BigInt::one() << places) / x);
            for odd in (1u32..).step_by(2) {
                if power.is_zero() {
                    break;
                }
                sum += &power / odd;
                power = -(power / (x * x));
            }
            sum
        };
        let pi = arccot(5) * 16 - arccot(239) * 4;
        Self::new(BigInt::ZERO, pi, -places, precision)
    }

    pub fn precision(&self) -> i64 {
        self.precision
    }

    fn is_zero(&self) -> bool {
        self.re.is_zero() && self.im.is_zero()
    }

    /// log₂ of the absolute value, give or take one.
    pub fn magnitude(&self) -> i64 {
        if self.is_zero() {
            i64::from(i32::MIN)
        } else {
            self.exponent + self.precision
        }
    }

    pub fn conjugate(&self) -> Self {
        Self {
            re: self.re.clone(),
            im: -&self.im,
            ..*self
        }
    }

    pub fn times(&self, k: i64) -> Self {
        Self::new(&self.re * k, &self.im * k, self.exponent, self.precision)
    }

    pub fn over(&self, k: i64) -> Self {
        let divide = |x: &BigInt| (x << 64) / k;
        let (re, im) = (divide(&self.re), divide(&self.im));
        Self::new(re, im, self.exponent - 64, self.precision)
    }

    pub fn square(&self) -> Self {
        let re = (&self.re + &self.im) * (&self.re - &self.im);
        let im = (&self.re * &self.im) << 1;
        Self::new(re, im, 2 * self.exponent, self.precision)
    }

    /// A positive power.
    pub fn pow(&self, k: u32) -> Self {
        match k {
            1 => self.clone(),
            _ if k.is_multiple_of(2) => self.pow(k / 2).square(),
            _ => &self.pow(k - 1) * self,
        }
    }

    /// The reciprocal of a number that is not zero.
    pub fn inverse(&self) -> Self {
        let places = 3 * self.precision;
        let scale = (BigInt::one() << places) / (&self.re * &self.re + &self.im * &self.im);
        let (re, im) = (&self.re * &scale, -(&self.im * &scale));
        Self::new(re, im, -self.exponent - places, self.precision)
    }

    /// A short Taylor series at a small fraction of the argument, squared back up. This loses
    /// about √precision bits.
    pub fn exp(&self) -> Self {
        let smallness = self.precision.isqrt();
        let halvings = (self.magnitude() + smallness).max(0);
        let mut small = self.clone();
        small.exponent -= halvings;
        let (mut sum, mut term) = (&self.integer(1) + &small, small.clone());
        for k in 2.. {
            if term.magnitude() + small.magnitude() < -self.precision {
                break;
            }
            term = (&term * &small).over(k);
            sum = &sum + &term;
        }
        (0..halvings).fold(sum, |power, _| power.square())
    }

    /// The integer that the real part plainly is.
    pub fn real_integer(&self) -> Option<BigInt> {
        if self.is_zero() {
            return Some(BigInt::ZERO);
        }
        let places = -self.exponent;
        if places < 2 * ROUNDING_MARGIN {
            return None;
        }
        let nearest: BigInt = ((&self.re >> (places - 1)) + 1) >> 1;
        let error = &self.re - (&nearest << places);
        (error.bits() as i64 <= places - ROUNDING_MARGIN).then_some(nearest)
    }

    /// Applies `combine` to the parts of two numbers, once they have the same exponent.
    fn aligned(&self, other: &Self, combine: impl Fn(BigInt, &BigInt) -> BigInt) -> Self {
        let gap = (self.magnitude() - other.magnitude()).min(self.precision + 1);
        let re = combine(&other.re >> gap, &self.re);
        let im = combine(&other.im >> gap, &self.im);
        Self::new(re, im, self.exponent, self.precision)
    }
}

impl Add for &Complex {
    type Output = Complex;

    fn add(self, other: Self) -> Complex {
        if self.magnitude() < other.magnitude() {
            return other + self;
        }
        self.aligned(other, |lesser, greater| lesser + greater)
    }
}

impl Sub for &Complex {
    type Output = Complex;

    fn sub(self, other: Self) -> Complex {
        if self.magnitude() < other.magnitude() {
            other.aligned(self, |lesser, greater| lesser - greater)
        } else {
            self.aligned(other, |lesser, greater| greater - lesser)
        }
    }
}

impl Mul for &Complex {
    type Output = Complex;

    fn mul(self, other: Self) -> Complex {
        let re = &self.re * &other.re - &self.im * &other.im;
        let im = &self.re * &other.im + &self.im * &other.re;
        Complex::new(re, im, self.exponent + other.exponent, self.precision)
    }
}

impl Neg for Complex {
    type Output = Self;

    fn neg(self) -> Self {
        Self {
            re: -self.re,
            im: -self.im,
            ..self
        }
    }
}
