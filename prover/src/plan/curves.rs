//! Steps on an elliptic curve.

use std::ops::Range;

use num_bigint::BigUint;
use shorproof_shared::{CurveOrder, Discovery, Goal, Notes, Outcome, Proof, ProofShape, Step};

use super::{Detour, Planner};
use crate::cost;

/// The most slices of discriminants that one number tries.
pub const MOST_SLICES: u32 = 1 << 16;

/// A multiplication on a curve takes about this many modular powers' worth of products.
const CURVE_POWERS: u64 = 16;

impl Planner<'_> {
    /// A step on the first usable order in these slices, which are used up as it goes.
    pub(super) fn curve_step(
        &mut self,
        n: &BigUint,
        slices: &mut Range<u32>,
    ) -> Result<Option<Step>, Detour> {
        loop {
            let outcome = self
                .oracle
                .ask(Goal::CurveOrders(n.clone()), slices.clone())?;
            let Outcome::Found {
                attempt,
                discovery: Discovery::CurveOrders(orders),
            } = outcome.ok_or(Detour::Waiting)?
            else {
                slices.start = slices.end;
                return Ok(None);
            };
            slices.start = attempt.max(slices.start).saturating_add(1);
            for order in orders {
                // Coqprime's bound on q is about twice the theorem's.
                let fits =
                    self.shape_at(n) != ProofShape::Coq || (&order.q - 1u32).pow(2) > n * 4u32;
                if fits
                    && self.dead_end(&order.q).is_none()
                    && let Some(step) = self.build_curve(n, order)?
                {
                    return Ok(Some(step));
                }
            }
        }
    }

    fn build_curve(&mut self, n: &BigUint, order: CurveOrder) -> Result<Option<Step>, Detour> {
        let q = order.q.clone();
        let goal = Goal::Curve {
            n: n.clone(),
            order: Box::new(order),
        };
        match self.oracle.ask(goal, 0..1)? {
            None => {
                // The chain descends while the curve is built.
                self.expected.push(q);
                Err(Detour::Waiting)
            }
            Some(Outcome::Found {
                discovery: Discovery::Curve(curve),
                ..
            }) => Ok(Some(Step {
                n: n.clone(),
                proof: Proof::Curve(curve),
                notes: Some(Box::new(Notes {
                    cost: cost::powers(n, CURVE_POWERS),
                    ..Notes::default()
                })),
            })),
            Some(_) => Ok(None),
        }
    }
}
