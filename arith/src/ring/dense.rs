//! Montgomery's reduction by two partial products, for moduli so long that Karatsuba's method wins.
//!
//! The quotient q = t / n mod R is the low half of one product. Then q·n has the same low half as
//! t, so its high half follows from its value modulo Bᵐ − 1, which costs half a product.

use crate::inverse::inverse;
use crate::kernel::{Kernel, WRAPPED_FROM};
use crate::limbs;

/// The limbs from which this beats rows, measured on Zen 3.
pub(super) const DENSE_FROM: usize = 104;

pub(super) struct Dense {
    /// 1 / n mod R.
    inverse: Vec<u64>,
    /// The modulus, padded to a length m that can be halved often enough.
    padded: Vec<u64>,
}

impl Dense {
    pub fn new(kernel: Kernel, n: &[u64]) -> Self {
        // Newton's iteration: x·(2 − n·x) has twice as many correct limbs.
        let mut inverse = vec![inverse(n[0])];
        while inverse.len() < n.len() {
            let len = n.len().min(2 * inverse.len());
            inverse.resize(len, 0);
            let (mut product, mut correction) = (vec![0; len], vec![0; len]);
            kernel.mul_low(&mut product, &n[..len], &inverse);
            correction[0] = 2;
            limbs::sub(&mut correction, &product);
            kernel.mul_low(&mut product, &correction, &inverse);
            inverse = product;
        }
        let halvings = (n.len() / WRAPPED_FROM).ilog2() + 1;
        let mut padded = n.to_vec();
        padded.resize(n.len().next_multiple_of(1 << halvings), 0);
        Self { inverse, padded }
    }

    /// As [`Kernel::reduce`].
    pub fn reduce(&self, kernel: Kernel, t: &mut [u64], n: &[u64]) {
        let (low, high) = t.split_at_mut(n.len());
        let mut scratch = vec![0; 2 * self.padded.len()];
        let (quotient, multiple) = scratch.split_at_mut(self.padded.len());
        kernel.mul_low(&mut quotient[..n.len()], low, &self.inverse);
        kernel.mul_wrapped(multiple, quotient, &self.padded);
        limbs::sub_wrapped(multiple, low);
        // The high half of q·n is below n, so all ones can only stand for zero.
        if multiple.iter().all(|&limb| limb == u64::MAX) {
            multiple.fill(0);
        }
        multiple.rotate_left(n.len());
        low.copy_from_slice(high);
        if limbs::sub(low, &multiple[..n.len()]) {
            limbs::add(low, n);
        }
    }
}
