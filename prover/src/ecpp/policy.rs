//! The search's tuned choices, and the time that things take.

use std::ops::Range;
use std::time::Duration;

use num_bigint::BigUint;
use shorproof_arith::word;

use super::knob;

/// The choices for a modulus of one size. Only integers enter, so all machines choose alike.
#[derive(Clone, Copy)]
pub struct Policy {
    bits: u64,
}

impl Policy {
    pub fn new(bits: u64) -> Self {
        Self { bits }
    }

    fn orders_per_slice(self) -> u64 {
        (self.bits / knob("Y", 32) as u64).clamp(knob("YMIN", 8) as u64, 128)
    }

    /// Which of an average prime's curve orders a slice covers.
    pub fn orders_of(self, slice: u32) -> Range<u64> {
        let start = u64::from(slice) * self.orders_per_slice();
        start..start + self.orders_per_slice()
    }

    /// log₂ of the smoothness bound.
    pub fn smooth_bits(self) -> u32 {
        ((self.bits * self.bits).ilog2() as i64 - knob("B", 2)).clamp(2, 22) as u32
    }

    /// What a step to q gains, in quarters of a modular power: the bits that it sheds and the
    /// ease of the next search, less the cost of its curve.
    pub fn worth(self, q: &BigUint, curve_cost: u32) -> i64 {
        let shed = self.bits as i64 - q.bits() as i64;
        shed * knob("W", 12) + richness(q) * knob("K", 16) / 16 - i64::from(curve_cost)
    }

    /// Early slices pass over short steps, as better ones are cheap to find. Late slices take any.
    pub fn least_worth(self, slice: u32) -> i64 {
        let slice = i64::from(slice);
        (i64::from(self.smooth_bits()) * knob("T", 8) / 8 - slice * knob("S", 8) / 8)
            * knob("W", 12)
            - 50
    }
}

/// A discriminant is of use only if all its primes are squares modulo q. So each small prime that
/// is one multiplies the supply of cheap curve orders, by about 1 + 2/√p.
fn richness(q: &BigUint) -> i64 {
    const WEIGHTS: [(u64, i64); 10] = [
        (3, 14),
        (5, 9),
        (7, 8),
        (11, 7),
        (13, 5),
        (17, 4),
        (19, 5),
        (23, 4),
        (29, 3),
        (31, 3),
    ];
    let modulus = 8 * WEIGHTS.iter().map(|(p, _)| p).product::<u64>();
    let rest = u64::try_from(q % modulus).unwrap_or(0);
    let odd = |&(p, weight): &(u64, i64)| weight * i64::from(word::jacobi(rest % p, p));
    // Which of −4, −8 and 8 are squares.
    let even = match rest % 8 {
        1 => 16,
        3 => -5,
        5 => 1,
        _ => -12,
    };
    even + WEIGHTS.iter().map(odd).sum::<i64>()
}

/// Roughly how long this many modular powers take.
fn powers(count: f64, bits: u64) -> Duration {
    let limbs = bits.div_ceil(64) as f64;
    Duration::from_secs_f64(count * bits as f64 * (10.0 + 1.1 * limbs * limbs) * 1e-9)
}

/// Roughly how long [`find_orders`](super::find_orders) takes.
pub fn orders_time(bits: u64, slice: u32) -> Duration {
    let orders = Policy::new(bits).orders_per_slice() as f64;
    powers(orders * (1.0 + f64::from(slice) / 16.0), bits)
}

/// Roughly how long [`find_curve`](super::find_curve) takes.
pub fn curve_time(bits: u64, discriminant: i32) -> Duration {
    let class_number = f64::from(discriminant).abs().sqrt() / 4.0;
    powers(18.0 + class_number / 4.0, bits)
}

/// Roughly how long a whole proof by curves takes.
pub fn chain_time(bits: u64) -> Duration {
    let levels = bits as f64 / 24.0;
    powers(levels / 4.0 * (30.0 + bits as f64 / 24.0), bits)
}

/// How many slices a premise deserves before its parent should look for another.
pub fn patience(_bits: u64) -> u32 {
    16
}
