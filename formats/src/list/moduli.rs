//! OpenSSH's moduli(5): time, type, tests, tries, size, generator and modulus.

use num_bigint::BigUint;
use shorproof_shared::Group;
use shorproof_shared::limits::MAX_DIGITS;

use super::layout::{Fields, Rows};
use crate::Malformed;
use crate::text::is_digits;

pub struct Moduli;

/// The size and the hex modulus.
pub fn row(text: &str) -> Option<(u64, &str)> {
    let is_hex = |field: &str| field.bytes().all(|digit| digit.is_ascii_hexdigit());
    let fields: Vec<&str> = text.split_ascii_whitespace().take(8).collect();
    let [time, kind, tests, tries, size, generator, modulus] = fields[..] else {
        return None;
    };
    let fits = time.len() == 14
        && [time, kind, tests, tries].into_iter().all(is_digits)
        && is_hex(generator)
        && is_hex(modulus);
    fits.then_some((size.parse().ok()?, modulus))
}

/// The type of a safe prime. Rows of other types have no generator yet.
const SAFE: &str = "2";

impl Rows for Moduli {
    fn fields(&self, text: &str) -> Fields {
        let cell = |(name, at): (&str, usize)| {
            Some((name.into(), text.split_ascii_whitespace().nth(at)?.into()))
        };
        [("type", 1), ("generator", 5)]
            .into_iter()
            .filter_map(cell)
            .collect()
    }

    fn group(&self, text: &str) -> Option<Group> {
        let mut cells = text.split_ascii_whitespace();
        let hex = |digits: &str| {
            BigUint::parse_bytes(digits.as_bytes(), 16)
                .filter(|_| digits.len() < MAX_DIGITS * 4 / 5)
        };
        let (_, generator) = (cells.nth(1).filter(|&kind| kind == SAFE)?, cells.nth(3)?);
        Some(Group::examine(&hex(cells.next()?)?, hex(generator)?, None))
    }

    fn expressions(&mut self, text: &str) -> Result<Vec<String>, Malformed> {
        let (size, modulus) =
            row(text).ok_or("a row of a moduli file has seven fields, the last a hex modulus")?;
        let mut digits = modulus
            .trim_start_matches('0')
            .chars()
            .filter_map(|digit| digit.to_digit(16));
        let bits = digits.next().map_or(0, |first| {
            u64::from(first.ilog2()) + 1 + 4 * digits.count() as u64
        });
        // ssh-keygen writes the bit length minus one; its manual says the bit length.
        if bits.checked_sub(size).is_none_or(|excess| excess > 1) {
            return Err(format!(
                "the modulus has {bits} bits but the size field says {size}: is the line cut short?"
            )
            .into());
        }
        Ok(vec![format!("0x{modulus}")])
    }
}
