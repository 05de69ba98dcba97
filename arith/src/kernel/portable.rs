//! Rows in plain Rust: the twin of `adx`, and the kernel on every other processor.

use super::Rows;

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Rows for Portable {
    #[inline(always)]
    fn row<const W: usize>(self, window: &mut [u64], a: &[u64], b: u64, addend: u64) -> u64 {
        let (out, mut carry) = a[0].carrying_mul_add(b, window[0], addend);
        for i in 1..W {
            (window[i - 1], carry) = a[i].carrying_mul_add(b, window[i], carry);
        }
        window[W - 1] = carry;
        out
    }

    #[inline(always)]
    fn add_diagonal(self, t: &mut [u64], a: &[u64]) {
        let (mut shifted_out, mut carry) = (0, false);
        for (pair, &limb) in t.as_chunks_mut::<2>().0.iter_mut().zip(a) {
            let (low, high) = limb.carrying_mul(limb, 0);
            let doubled = [pair[0] << 1 | shifted_out, pair[1] << 1 | pair[0] >> 63];
            shifted_out = pair[1] >> 63;
            (pair[0], carry) = doubled[0].carrying_add(low, carry);
            (pair[1], carry) = doubled[1].carrying_add(high, carry);
        }
    }
}
