//! From a block of residues to their keys, which say where the table would have them.

use num_complex::{Complex, Complex64};

use crate::hashing::Span;
use crate::kernel::Instructions;
use crate::modular::Multiplier;

/// Terms and paths are handled this many at a time, in arrays that stay in the first-level cache.
pub const BLOCK: usize = 1024;

/// A key, and a packed [`Fixed`].
pub type Entry = [u64; 2];

/// An amplitude or a weight, in small units. A partial sum may wrap round; a whole one cannot.
pub type Fixed = Complex<i32>;

/// The nearest [`Fixed`] modulo 2³², packed, for parts below 2⁵¹.
#[inline(always)]
pub fn fixed(value: Complex64) -> u64 {
    // The sum leaves the integer in the low bits.
    let round = |part: f64| (part + (3u64 << 51) as f64).to_bits();
    round(value.re) & u64::from(u32::MAX) | round(value.im) << 32
}

#[inline(always)]
pub fn unpack(packed: u64) -> Fixed {
    Fixed::new(packed as i32, (packed >> 32) as i32)
}

pub fn add(a: u64, b: u64) -> u64 {
    let (a, b) = (unpack(a), unpack(b));
    u64::from(a.re.wrapping_add(b.re) as u32) | (a.im.wrapping_add(b.im) as u64) << 32
}

/// Room for the keys of one block.
pub struct Keys {
    span: Span,
    keys: Vec<u64>,
    positions: Vec<u64>,
    weights: Vec<u64>,
}

impl Keys {
    /// For blocks out of `terms` terms.
    pub fn new(span: Span, terms: usize) -> Self {
        let len = terms.min(BLOCK);
        Self {
            span,
            keys: vec![0; len],
            positions: (0..len as u64).collect(),
            weights: Vec::new(),
        }
    }

    /// The keys of the products that fall to the span, and the position of each one's point.
    #[inline(always)]
    pub fn of<I: Instructions>(&mut self, by: Multiplier, points: &[u64]) -> (&[u64], &[u64]) {
        let mut len = points.len();
        I::keys(by, points, &mut self.keys[..len]);
        if !self.span.is_whole() {
            len = I::keep(self.span, &mut self.keys[..len], &mut self.positions[..len]);
        }
        (&self.keys[..len], &self.positions[..len])
    }

    /// The same keys, each with its point's weight times `factor`.
    #[inline(always)]
    pub fn weighted<I: Instructions>(
        &mut self,
        (by, factor): (Multiplier, Complex64),
        (points, weights): (&[u64], &[Complex64]),
    ) -> (&[u64], &[u64]) {
        let len = self.of::<I>(by, points).0.len();
        self.weights.resize(self.keys.len(), 0);
        let products = &mut self.weights[..len];
        if self.span.is_whole() {
            for (product, weight) in products.iter_mut().zip(weights) {
                *product = fixed(factor * weight);
            }
        } else {
            for (product, &position) in products.iter_mut().zip(&self.positions) {
                *product = fixed(factor * weights[position as usize]);
            }
        }
        (&self.keys[..len], products)
    }
}
