//! The fundamental discriminants, cheapest first.
//!
//! A discriminant costs square roots of its primes in the search, and a root of its class
//! polynomial if it is chosen. So the table prefers small primes, which many discriminants share,
//! and class numbers with small factors. It grows on demand in tiers, each of which looks twice as
//! far and admits dearer entries. Only integers decide the order, so every machine builds the same.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use shorproof_arith::{Stopped, poll, primes};

const FIRST_LIMIT: u32 = 1 << 10;
const TIERS: usize = 14;

/// Every |D| in the table is below this.
pub const LIMIT: u32 = FIRST_LIMIT << (TIERS - 1);

pub const MAX_CLASS_NUMBER: u32 = 1024;

/// Beyond this, an equation of the tower costs more than a whole level.
const MAX_DEGREE: u32 = 31;

/// Expected numbers of curve orders are counted in these fractions of one.
const WHOLE: u64 = 1 << 16;

pub struct Discriminant {
    pub value: i32,
    /// The prime discriminants (−4, ±8, and ±p ≡ 1 mod 4) whose product it is, the largest first.
    pub factors: Box<[i32]>,
    /// About how many quarters of a modular power its curve takes.
    pub curve_cost: u32,
    /// How many curve orders the entries before it yield for an average prime.
    yield_before: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Applicant {
    rank: u32,
    class_number: u32,
    magnitude: u32,
}

#[derive(Default)]
struct Tier {
    admitted: Vec<Discriminant>,
    waiting: Vec<Applicant>,
    yield_after: u64,
}

/// The stretch of the table that, for an average prime, yields these curve orders.
pub fn yielding(
    orders: Range<u64>,
    stop: &AtomicBool,
) -> Result<Vec<&'static Discriminant>, Stopped> {
    static TABLE: [OnceLock<Tier>; TIERS] = [const { OnceLock::new() }; TIERS];
    let mut stretch = Vec::new();
    let mut previous = &Tier::default();
    for (index, cell) in TABLE.iter().enumerate() {
        if previous.yield_after >= orders.end * WHOLE {
            break;
        }
        let tier = match cell.get() {
            Some(tier) => tier,
            None => {
                let built = previous.next(index, stop)?;
                cell.get_or_init(|| built)
            }
        };
        let [start, end] = [orders.start, orders.end].map(|orders| {
            let before = |entry: &Discriminant| entry.yield_before < orders * WHOLE;
            tier.admitted.partition_point(before)
        });
        stretch.extend(&tier.admitted[start..end]);
        previous = tier;
    }
    Ok(stretch)
}

impl Tier {
    fn next(&self, index: usize, stop: &AtomicBool) -> Result<Self, Stopped> {
        let limit = FIRST_LIMIT << index;
        let mut waiting = applicants(if index == 0 { 0 } else { limit / 2 }..limit, stop)?;
        waiting.extend(&self.waiting);
        let worst_rank = match limit {
            LIMIT => u32::MAX,
            _ => (super::knob("TIER", 8) as u32 * limit).isqrt(),
        };
        let mut admitted: Vec<_> = waiting
            .extract_if(.., |applicant| applicant.rank <= worst_rank)
            .collect();
        admitted.sort_unstable();
        let mut tier = Self {
            admitted: Vec::with_capacity(admitted.len()),
            waiting,
            yield_after: self.yield_after,
        };
        for applicant in admitted {
            poll(stop)?;
            let value = -(applicant.magnitude as i32);
            tier.admitted.push(Discriminant {
                value,
                factors: prime_discriminants(value),
                curve_cost: tower_cost(applicant.class_number) + point_cost(value),
                yield_before: tier.yield_after,
            });
            // One prime in 2h is a norm, and then there is an order for each unit.
            let units = match value {
                -3 => 6,
                -4 => 4,
                _ => 2,
            };
            tier.yield_after += units * WHOLE / u64::from(2 * applicant.class_number);
        }
        Ok(tier)
    }
}

/// About how many quarters of a modular power it takes to build and climb a tower.
fn tower_cost(class_number: u32) -> u32 {
    let equation = |degree| match degree {
        2 => 5,
        3 => 20,
        _ => 4 * degree * degree,
    };
    let building = class_number / super::knob("H1", 3) as u32
        + class_number * class_number / super::knob("H2", 200) as u32;
    prime_factors(class_number).map(equation).sum::<u32>() + building
}

/// The same for finding the twist and testing the point.
fn point_cost(value: i32) -> u32 {
    let inert = value.rem_euclid(3) == 2 && matches!(value.rem_euclid(7), 3 | 5 | 6);
    match value {
        -3 => 40,
        _ if inert && value != -4 => 63,
        _ => 42,
    }
}

fn applicants(magnitudes: Range<u32>, stop: &AtomicBool) -> Result<Vec<Applicant>, Stopped> {
    let class_numbers = class_numbers(magnitudes.clone(), stop)?;
    let largest_primes = largest_odd_primes(magnitudes.clone(), stop)?;
    let tower_costs: Vec<_> = (0..=MAX_CLASS_NUMBER.min(magnitudes.end.isqrt() * 2))
        .map(|h| {
            prime_factors(h)
                .all(|degree| degree <= MAX_DEGREE)
                .then(|| tower_cost(h))
        })
        .collect();
    let mut applicants = Vec::new();
    for (offset, magnitude) in magnitudes.enumerate() {
        poll(stop)?;
        let class_number = u32::from(class_numbers[offset / 2]);
        if let Some(prime) = largest_primes[offset]
            && has_fundamental_two_part(magnitude)
            && let Some(&Some(curve)) = tower_costs.get(class_number as usize)
        {
            let search = (super::knob("P", 64) as u32 * prime).isqrt();
            applicants.push(Applicant {
                rank: search.max(curve) + search.min(curve) * super::knob("MIX", 1) as u32 / 4,
                class_number,
                magnitude,
            });
        }
    }
    Ok(applicants)
}

/// Counts the reduced forms of all these discriminants at once. Only |D| ≡ 0 or 3 (mod 4) occur,
/// so the count for |D| stands at half its offset.
fn class_numbers(magnitudes: Range<u32>, stop: &AtomicBool) -> Result<Vec<u16>, Stopped> {
    let Range { start, end } = magnitudes;
    let mut counts = vec![0; magnitudes.len() / 2];
    for a in 1..=(end / 3).isqrt() {
        for b in 0..=a {
            poll(stop)?;
            // (a, −b, c) is reduced too, except on the edge of the fundamental domain.
            let signs = if b == 0 || b == a { 1 } else { 2 };
            let c = a.max((start + b * b).div_ceil(4 * a));
            let first = (4 * a * c - b * b - start) as usize / 2;
            for count in counts.iter_mut().skip(first).step_by(2 * a as usize) {
                *count += signs;
            }
            if let Some(count) = counts.get_mut(first).filter(|_| c == a) {
                *count -= signs - 1;
            }
        }
    }
    Ok(counts)
}

/// The largest odd prime in each number (or 1), unless the square of an odd prime divides it.
fn largest_odd_primes(numbers: Range<u32>, stop: &AtomicBool) -> Result<Vec<Option<u32>>, Stopped> {
    let odd_part = |n: u32| n.checked_shr(n.trailing_zeros());
    let mut rests: Vec<_> = numbers.clone().map(odd_part).collect();
    let offset = |p: u32| (numbers.start.next_multiple_of(p) - numbers.start) as usize;
    for p in primes(3..=numbers.end.isqrt().into()).map(|p| p as u32) {
        poll(stop)?;
        for rest in rests
            .iter_mut()
            .skip(offset(p * p))
            .step_by((p * p) as usize)
        {
            *rest = None;
        }
        for rest in rests.iter_mut().skip(offset(p)).step_by(p as usize) {
            *rest = rest.map(|rest| if rest == p { p } else { rest / p });
        }
    }
    Ok(rests)
}

fn has_fundamental_two_part(magnitude: u32) -> bool {
    magnitude % 4 == 3 || matches!(magnitude % 16, 4 | 8)
}

/// Whether this is a fundamental discriminant within the table's reach.
pub fn is_fundamental(value: i32) -> bool {
    let magnitude = value.unsigned_abs();
    value < 0
        && magnitude < LIMIT
        && has_fundamental_two_part(magnitude)
        && prime_factors(magnitude).all(|p| p == 2 || !(magnitude / p).is_multiple_of(p))
}

fn prime_discriminants(value: i32) -> Box<[i32]> {
    let mut factors: Vec<_> = prime_factors(value.unsigned_abs())
        .filter(|&p| p != 2)
        .map(|p| if p % 4 == 1 { p as i32 } else { -(p as i32) })
        .collect();
    factors.reverse();
    let even = value / factors.iter().product::<i32>();
    factors.extend((even != 1).then_some(even));
    factors.into()
}

/// The prime factors of a small positive number, in rising order and with repeats.
pub fn prime_factors(mut rest: u32) -> impl Iterator<Item = u32> {
    let mut divisor = 2;
    std::iter::from_fn(move || {
        while divisor * divisor <= rest && !rest.is_multiple_of(divisor) {
            divisor = (divisor + 1) | 1;
        }
        let factor = if divisor * divisor > rest {
            rest
        } else {
            divisor
        };
        (factor > 1).then(|| {
            rest /= factor;
            factor
        })
    })
}
