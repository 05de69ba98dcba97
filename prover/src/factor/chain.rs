//! Lucas chains: multiplying a point when a sum needs the difference of its terms.
//!
//! This is Montgomery's PRAC (1992), cut to the four rules that do nearly all its work. Three
//! points are kept, A = aP, B = bP and C = (a − b)P, with two numbers such that the multiplier is
//! d·a + e·b. It starts from a = 2 and b = 1, and each rule shrinks d or e until both are 1. With
//! d / e near the golden ratio most steps are one sum, for about nine products a bit against the
//! binary ladder's eleven.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rule {
    /// Exchange A and B.
    Swap,
    /// (A, B, C) ← (A, A + B, B).
    Add,
    /// (A, B, C) ← (2A, A + B, C).
    AddAndDouble,
    /// (A, B, C) ← (2A, B, A + C).
    DoubleA,
    /// (A, B, C) ← (A, 2B, C − B).
    DoubleB,
}

/// A chain for an odd prime, which ends with A + B.
#[derive(Clone, Copy)]
pub(super) struct Chain {
    d: u32,
    e: u32,
}

impl Chain {
    /// The shortest of the chains that start near the golden ratio.
    pub fn new(prime: u32) -> Self {
        let golden = (f64::from(prime) / std::f64::consts::GOLDEN_RATIO) as u32;
        let cost = |rule| match rule {
            Rule::Swap => 0,
            Rule::Add => 1,
            _ => 2,
        };
        (golden.saturating_sub(5).max(prime / 2 + 1)..prime.min(golden + 7))
            .map(|r| Self {
                d: prime - r,
                e: 2 * r - prime,
            })
            .min_by_key(|chain| chain.map(cost).sum::<u32>())
            .expect("an odd prime has a number between its half and itself")
    }
}

impl Iterator for Chain {
    type Item = Rule;

    #[inline]
    fn next(&mut self) -> Option<Rule> {
        let Self { d, e } = *self;
        let (rule, d, e) = match () {
            () if d == e => return None,
            () if d < e => (Rule::Swap, e, d),
            () if d <= 4 * e => (Rule::Add, d - e, e),
            () if d % 2 == e % 2 => (Rule::AddAndDouble, (d - e) / 2, e),
            () if d % 2 == 0 => (Rule::DoubleA, d / 2, e),
            () => (Rule::DoubleB, d, e / 2),
        };
        *self = Self { d, e };
        Some(rule)
    }
}
