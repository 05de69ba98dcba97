//! Class numbers, counted an octave of discriminants at a time when one of them is first needed.
//!
//! An octave that ends at X takes about X^1.5 / 9 increments: 0.1 ms at 2¹³, and 0.1 s at 2²⁰.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use shorproof_arith::{Stopped, poll};

use crate::ecpp::product::LIMIT;

/// The class number of a fundamental discriminant above −[`LIMIT`].
pub fn class_number(discriminant: i32, stop: &AtomicBool) -> Result<u32, Stopped> {
    const COUNT: usize = LIMIT.ilog2() as usize;
    static OCTAVES: [OnceLock<Vec<u16>>; COUNT] = [const { OnceLock::new() }; COUNT];
    let magnitude = discriminant.unsigned_abs();
    let (octave, start) = (magnitude.ilog2(), 1 << magnitude.ilog2());
    let cell = &OCTAVES[octave as usize];
    let counts = match cell.get() {
        Some(counts) => counts,
        None => {
            let counts = reduced_forms(start..2 * start, stop)?;
            cell.get_or_init(|| counts)
        }
    };
    Ok(counts[(magnitude - start) as usize / 2].into())
}

/// Counts the reduced forms (a, b, c) of all these discriminants at once. Only |D| ≡ 0 or 3 (mod 4)
/// occur, so the count for |D| stands at half its offset.
fn reduced_forms(magnitudes: Range<u32>, stop: &AtomicBool) -> Result<Vec<u16>, Stopped> {
    let Range { start, end } = magnitudes;
    let mut counts = vec![0; magnitudes.len() / 2];
    for a in 1..=(end / 3).isqrt() {
        for b in 0..=a {
            poll(stop)?;
            // (a, −b, c) is reduced too, except on the edge of the fundamental domain.
            let signs = if b == 0 || b == a { 1 } else { 2 };
            let c = a.max((start + b * b).div_ceil(4 * a));
            let mut place = (4 * a * c - b * b - start) as usize / 2;
            let mut forms = if c == a { 1 } else { signs };
            while let Some(count) = counts.get_mut(place) {
                *count += forms;
                (place, forms) = (place + 2 * a as usize, signs);
            }
        }
    }
    Ok(counts)
}
