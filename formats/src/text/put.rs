//! Text and numbers appended to a buffer, without the formatting machinery.

use num_bigint::BigUint;
use num_traits::ToPrimitive;

#[inline]
pub fn put(out: &mut Vec<u8>, text: &str) {
    out.extend_from_slice(text.as_bytes());
}

#[inline]
pub fn put_integer(out: &mut Vec<u8>, integer: impl itoa::Integer) {
    put(out, itoa::Buffer::new().format(integer));
}

#[inline]
pub fn put_decimal(out: &mut Vec<u8>, number: &BigUint) {
    match (number.to_u64(), number.bits()) {
        (Some(word), _) => put_integer(out, word),
        (None, ..=128) => put_integer(out, number.to_u128().unwrap_or_default()),
        _ => put(out, &number.to_str_radix(10)),
    }
}

/// Written without an early exit, so that it is vectorised.
#[inline]
pub fn is_all(text: &str, test: impl Fn(u8) -> bool) -> bool {
    text.bytes().fold(true, |all, byte| all & test(byte))
}
