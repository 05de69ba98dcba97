//! Rough running times on one core. They set the grain of tasks and the order in which routes are
//! tried, and never read a clock, so every machine plans alike.

use std::time::Duration;

use shorproof_shared::Goal;

use crate::{ecpp, factor};

/// One modular power with a full-size exponent.
pub fn power(bits: u64) -> Duration {
    let limbs = bits.div_ceil(64);
    Duration::from_nanos(bits * (3 + limbs * limbs * 3 / 2))
}

/// One level of an ordinary proof: finding an order that factors, and the step on it.
pub fn level(bits: u64) -> Duration {
    ecpp::orders_time(bits, 0) * 3 + ecpp::curve_time(bits, -100)
}

/// One attempt at a goal, or `None` for a shot, which is always a task of its own.
pub fn attempt(goal: &Goal, number: u32) -> Option<Duration> {
    match goal {
        Goal::FindOrder(_) | Goal::Measure { .. } => None,
        Goal::Split(m) => Some(factor::slice_time(m.bits(), number)),
        Goal::CurveOrders(n) => Some(ecpp::orders_time(n.bits(), number)),
        Goal::Curve { n, order } => Some(ecpp::curve_time(n.bits(), order.discriminant)),
    }
}
