//! The number theory: one task in, one fact out. No I/O and no clock, only a stop flag.

mod audit;
pub mod cost;
pub mod ecpp;
pub mod factor;
mod plan;
mod screen;
pub mod shor;
mod sweep;
pub mod timing;
mod witness;

use std::sync::atomic::AtomicBool;

use shorproof_arith::Stopped;
use shorproof_shared::{Discovery, Goal, Method};

pub use audit::{audit, audit_time};
pub use plan::{drop_confirmed_hints, prove};
pub use sweep::sweep;

/// Why a task ended without a fact.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    #[error("stopped")]
    Stopped,
    #[error("{0}")]
    Failed(String),
}

impl From<Stopped> for Halt {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// Makes one numbered attempt at a goal.
pub fn attempt(
    goal: &Goal,
    number: u32,
    method: &Method,
    stop: &AtomicBool,
) -> Result<Option<Discovery>, Halt> {
    Ok(match goal {
        Goal::FindOrder(_) | Goal::Measure { .. } => shor::attempt(goal, number, method, stop)?,
        Goal::Split(m) => factor::slice(m, number, method.seed, stop)?.map(Discovery::Split),
        Goal::CurveOrders(n) => {
            let orders = ecpp::find_orders(n, number, stop)?;
            (!orders.is_empty()).then_some(Discovery::CurveOrders(orders))
        }
        Goal::Curve { n, order } => {
            ecpp::find_curve(n, order, stop)?.map(|curve| Discovery::Curve(Box::new(curve)))
        }
    })
}
