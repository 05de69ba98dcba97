//! Rough running times on one core. They set the grain of tasks and the order in which routes are
//! tried, and never read a clock, so every machine plans alike.

use std::time::Duration;

use shorproof_shared::Goal;

use crate::{ecpp, factor};

/// One modular power with a full-size exponent.
pub(crate) fn power(bits: u64) -> Duration {
    let limbs = bits.div_ceil(64);
    Duration::from_nanos(bits * (3 + limbs * limbs * 3 / 2))
}

/// One level of an ordinary proof: finding an order that factors, and the step on it.
pub(crate) fn level(bits: u64) -> Duration {
    ecpp::orders_time(bits, 0) * 3 + ecpp::curve_time(bits, -100)
}

/// A task that screens a number and, if its form allows, proves it.
pub fn prove(bits: u64) -> Duration {
    power(bits) * 2
}

/// One attempt at a goal.
pub fn attempt(goal: &Goal, number: u32) -> Duration {
    match goal {
        Goal::FindOrder(modulus) | Goal::Measure { modulus, .. } => {
            Duration::from_nanos(modulus.saturating_mul(20).saturating_add(100_000))
        }
        Goal::Split(m) => factor::slice_time(m.bits(), number),
        Goal::CurveOrders(n) => ecpp::orders_time(n.bits(), number),
        Goal::Curve { n, order } => ecpp::curve_time(n.bits(), order.discriminant),
    }
}
