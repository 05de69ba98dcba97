//! Lenstra's elliptic-curve method, eight curves at a time.
//!
//! Stage 1 multiplies a point by every prime power up to B1. Modulo a prime p for which the curve's
//! order divides that multiplier, the point is at infinity, and p divides its Z. Stage 2 allows the
//! order one more prime, up to B2: it is g·D ± b exactly when the points g·D·P and b·P have the same
//! x, so the differences of those x are multiplied together (Montgomery, 1987). The points are first
//! brought to a common Z by products alone, which leaves one product a pair.
//!
//! The work grows with the size of the factor and hardly with that of the number, and every curve
//! takes the same steps, so the curves share the lanes of a vector. On Zen 3 that beats rho from
//! factors of about 18 bits.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use shorproof_arith::lanes::{self, LANES};
use shorproof_arith::{Stopped, poll};

use super::curves::{Curves, FIRST_FREE, Point, T};
use super::plan::Plan;

/// The points that are worked on; those that stage 2 keeps come after them.
const WORKING: usize = 8;
const FIRST_KEPT: usize = FIRST_FREE + WORKING * Point::REGISTERS;

/// The divisor above 1 that each curve finds, if any, which may be m itself.
pub(super) fn run(
    m: &BigUint,
    sigmas: [u32; LANES],
    plan: &Plan,
    stop: &AtomicBool,
) -> Result<Vec<BigUint>, Stopped> {
    let mut bank = lanes::bank(m, FIRST_KEPT + 2 * (plan.babies.len() + plan.pairs.len()));
    let mut divisors = Vec::new();
    for sigmas in sigmas.map(|sigma| sigma.max(6)).chunks(bank.width()) {
        let mut curves = Curves { bank: &mut *bank };
        let mut points = [0, 1, 2, 3].map(working);
        curves.start(sigmas, points[0]);
        for &chain in &plan.chains {
            poll(stop)?;
            points = curves.multiply(chain, points);
        }
        // Doublings come last: a sum whose difference has order 2 loses the point.
        for _ in 0..plan.doublings + 2 {
            curves.double(points[0], points[0]);
        }
        take_steps(&mut curves, points, plan, stop)?;
        let product = compare_steps(&mut curves, plan, stop)?;
        divisors.extend(bank.common_factors(product));
    }
    Ok(divisors)
}

fn working(index: usize) -> Point {
    Point::at(FIRST_FREE + index * Point::REGISTERS)
}

/// The register of X of a kept point: the babies come first, then the giants.
fn kept(index: usize) -> usize {
    FIRST_KEPT + 2 * index
}

/// Fills the kept points with the baby and giant multiples of the first point given.
fn take_steps(
    curves: &mut Curves,
    [p, two, three, six]: [Point; 4],
    plan: &Plan,
    stop: &AtomicBool,
) -> Result<(), Stopped> {
    let keep = |curves: &mut Curves, index: usize, point: Point| {
        curves.bank.copy(kept(index), point.x);
        curves.bank.copy(kept(index) + 1, point.x + 1);
    };
    let [five, seven, mut spare, other] = [4, 5, 6, 7].map(working);
    curves.double(two, p);
    curves.add(three, two, p, p);
    curves.add(five, three, two, p);
    curves.double(six, three);
    curves.add(seven, six, p, five);
    keep(curves, 0, p);

    // The multiples 6k − 1 and 6k + 1 each advance by 6P. The one before 5P is −P.
    curves.copy(other, p);
    let mut runs = [(other, five), (p, seven)];
    let mut babies = plan.babies.iter().enumerate().skip(1).peekable();
    for middle in (6..plan.stride / 2).step_by(6) {
        poll(stop)?;
        for ((previous, current), multiple) in runs.iter_mut().zip([middle - 1, middle + 1]) {
            if let Some((index, _)) = babies.next_if(|&(_, &baby)| baby == multiple) {
                keep(curves, index, *current);
            }
            // The last step is needed only to reach D / 2 + 2.
            if multiple + 6 <= plan.stride / 2 + 2 {
                curves.add(spare, *current, six, *previous);
                (*previous, *current, spare) = (*current, spare, *previous);
            }
        }
    }

    // D is (D / 2 + 2) + (D / 2 − 2), and their difference is 4.
    let (four, step) = (two, three);
    curves.double(four, two);
    curves.add(step, runs[0].1, runs[1].1, four);
    keep(curves, plan.babies.len(), step);
    let giant = |g: usize| Point {
        x: kept(plan.babies.len() + g - 1),
        sum: six.sum,
    };
    curves.double(giant(2), step);
    for g in 3..=plan.pairs.len() {
        poll(stop)?;
        curves.add(giant(g), giant(g - 1), step, giant(g - 2));
    }
    Ok(())
}

/// Multiplies the differences of all pairs together, and returns the register of the product.
fn compare_steps(curves: &mut Curves, plan: &Plan, stop: &AtomicBool) -> Result<usize, Stopped> {
    let (bank, [before, after, difference, _]) = (&mut *curves.bank, T);
    // Each X is multiplied by every Z before it and every Z after it.
    let last = plan.babies.len() + plan.pairs.len() - 1;
    bank.copy(before, kept(0) + 1);
    bank.copy(after, kept(last) + 1);
    for index in 1..=last {
        poll(stop)?;
        for (running, point) in [(before, kept(index)), (after, kept(last - index))] {
            bank.mul(point, point, running);
            bank.mul(running, running, point + 1);
        }
    }
    // Both are now the product of all Z, which holds what stage 1 and the steps themselves found.
    // The pairs go to them in turn, so that one product need not wait for the last.
    let mut products = [before, after];
    for (giant, babies) in plan.pairs.iter().enumerate() {
        for &baby in babies {
            poll(stop)?;
            bank.sub(
                difference,
                kept(plan.babies.len() + giant),
                kept(baby.into()),
            );
            bank.mul(products[0], products[0], difference);
            products.swap(0, 1);
        }
    }
    bank.mul(before, before, after);
    Ok(before)
}
