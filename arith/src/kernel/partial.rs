//! Parts of a product, each for less than the whole: its low half, and its value modulo Bᵐ − 1,
//! where B = 2⁶⁴.

use super::Kernel;
use super::karatsuba::gap;
use crate::limbs;

/// The lengths from which a split pays, measured on Zen 3 with the mulx rows.
const LOW_FROM: usize = 96;
pub const WRAPPED_FROM: usize = 24;

impl Kernel {
    /// Sets t to the low limbs of a·b. All three have one length.
    ///
    /// One full product of about three quarters of each leaves two short corners (Mulders, 2000).
    pub fn mul_low(self, t: &mut [u64], a: &[u64], b: &[u64]) {
        let len = t.len();
        if len < LOW_FROM {
            t.fill(0);
            return self.schoolbook_mul_low(t, a, b);
        }
        let (low, corner) = (len - len / 4, len / 4);
        let mut part = vec![0; 2 * low];
        self.mul(&mut part, &a[..low], &b[..low]);
        t.copy_from_slice(&part[..len]);
        for (x, y) in [(a, b), (b, a)] {
            self.mul_low(&mut part[..corner], &x[low..], &y[..corner]);
            limbs::add(&mut t[low..], &part[..corner]);
        }
    }

    /// Sets t to a·b modulo Bᵐ − 1, where all three have m limbs. Zero may come out as all ones.
    ///
    /// With m = 2h, let x be the product modulo Bʰ − 1, and y modulo Bʰ + 1. Then it is
    /// (x·(Bʰ + 1) − y·(Bʰ − 1)) / 2, in which multiplying by Bʰ and halving are rotations.
    pub fn mul_wrapped(self, t: &mut [u64], a: &[u64], b: &[u64]) {
        let (len, half) = (t.len(), t.len() / 2);
        let mut scratch = vec![0; 2 * len];
        if len < WRAPPED_FROM || len % 2 == 1 {
            self.mul(&mut scratch, a, b);
            return fold(t, &scratch);
        }
        let (y, operands) = scratch.split_at_mut(len);
        let (a_half, b_half) = operands.split_at_mut(half);
        let negative = gap(a_half, a) != gap(b_half, b);
        self.mul(y, a_half, b_half);
        fold(a_half, a);
        fold(b_half, b);
        self.mul_wrapped(&mut t[..half], a_half, b_half);
        t.copy_within(..half, half);

        y.rotate_left(if negative { half } else { 0 });
        limbs::add_wrapped(t, y);
        y.rotate_left(half);
        limbs::sub_wrapped(t, y);
        let mut above = t[0];
        for limb in t.iter_mut().rev() {
            (*limb, above) = (*limb >> 1 | above << 63, *limb);
        }
    }
}

/// Sets `to` to x, which is twice as long, modulo Bᵐ − 1.
fn fold(to: &mut [u64], x: &[u64]) {
    let (low, high) = x.split_at(to.len());
    to.copy_from_slice(low);
    limbs::add_wrapped(to, high);
}
