//! The search's tuned choices, and the time that things take.

use std::ops::Range;
use std::time::Duration;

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

    /// The bits that a step to q sheds, less the price of its curve in bits.
    pub fn worth(self, q_bits: u64, curve_cost: u32) -> i64 {
        self.bits as i64 - q_bits as i64 - i64::from(curve_cost) / knob("W", 12)
    }

    /// Early slices pass over short steps, as better ones are cheap to find. Late slices take any.
    pub fn least_worth(self, slice: u32) -> i64 {
        let slice = i64::from(slice);
        i64::from(self.smooth_bits()) * knob("T", 8) / 8 - slice * knob("S", 8) / 8
    }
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
