//! The constant that Montgomery's products and exact division both start from.

/// The inverse of an odd number modulo 2⁶⁴, by Newton's iteration from five correct bits.
#[inline]
pub(crate) const fn inverse(odd: u64) -> u64 {
    let x = odd.wrapping_mul(3) ^ 2;
    let error = 1u64.wrapping_sub(odd.wrapping_mul(x));
    let error2 = error.wrapping_mul(error);
    let error4 = error2.wrapping_mul(error2);
    x.wrapping_mul(error.wrapping_add(1))
        .wrapping_mul(error2.wrapping_add(1))
        .wrapping_mul(error4.wrapping_add(1))
        .wrapping_mul(error4.wrapping_mul(error4).wrapping_add(1))
}
