//! Karatsuba's product: three half-size products for four.
//!
//! The middle term is a₀b₀ + a₁b₁ − (a₀ − a₁)(b₀ − b₁). Differences, unlike sums, fit the halves.

use super::Kernel;
use crate::limbs;

/// The lengths from which a split pays, measured on Zen 3 with the mulx rows.
const MUL_FROM: usize = 40;
const SQR_FROM: usize = 64;

impl Kernel {
    /// Sets t to a·b. It must be zero, and as long as both together; a is not the longer.
    pub fn mul(self, t: &mut [u64], a: &[u64], b: &[u64]) {
        if a.len() < MUL_FROM || a.len() != b.len() {
            self.schoolbook_mul(t, a, b);
        } else {
            self.split(t, a, Some(b), &mut scratch(a.len()));
        }
    }

    /// Sets t to a². It must be zero, and twice as long.
    pub fn sqr(self, t: &mut [u64], a: &[u64]) {
        if a.len() < SQR_FROM {
            self.schoolbook_sqr(t, a);
        } else {
            self.split(t, a, None, &mut scratch(a.len()));
        }
    }

    /// Sets t to a·b for equal lengths, or to a² without a b.
    fn split(self, t: &mut [u64], a: &[u64], b: Option<&[u64]>, scratch: &mut [u64]) {
        if a.len() < if b.is_some() { MUL_FROM } else { SQR_FROM } {
            t[..a.len()].fill(0);
            return match b {
                Some(b) => self.schoolbook_mul(t, a, b),
                None => self.schoolbook_sqr(t, a),
            };
        }
        let half = a.len().div_ceil(2);
        let (cross, scratch) = scratch.split_at_mut(2 * half);
        let (a_gap, b_gap) = t[..2 * half].split_at_mut(half);
        let a_rises = gap(a_gap, a);
        let negative = b.is_some_and(|b| gap(b_gap, b) != a_rises);
        self.split(cross, a_gap, b.and(Some(b_gap)), scratch);
        let (low, high) = t.split_at_mut(2 * half);
        self.split(low, &a[..half], b.map(|b| &b[..half]), scratch);
        self.split(high, &a[half..], b.map(|b| &b[half..]), scratch);

        let middle = &mut scratch[..=2 * half];
        middle[..2 * half].copy_from_slice(low);
        middle[2 * half] = 0;
        limbs::add_long(middle, high);
        if negative {
            limbs::add_long(middle, cross);
        } else {
            limbs::sub_long(middle, cross);
        }
        limbs::add_long(&mut t[half..], middle);
    }
}

/// Each level keeps one product of its halves, and the last needs room for another.
fn scratch(len: usize) -> Vec<u64> {
    vec![0; 2 * len + 64]
}

/// Sets `to` to the distance between the halves of x. Returns whether the high half is the larger.
pub(super) fn gap(to: &mut [u64], x: &[u64]) -> bool {
    let (low, high) = x.split_at(to.len());
    let (shared, extra) = low.split_at(high.len());
    let rises = extra.iter().all(|&limb| limb == 0) && limbs::compare(shared, high).is_lt();
    let (larger, smaller) = if rises { (high, shared) } else { (low, high) };
    to[larger.len()..].fill(0);
    to[..larger.len()].copy_from_slice(larger);
    limbs::sub_long(to, smaller);
    rises
}
