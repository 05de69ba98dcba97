//! Fundamental discriminants, as products of prime discriminants.

/// Every |D| is below this.
pub const LIMIT: u32 = 1 << 24;

/// No |D| below [`LIMIT`] has more prime discriminants.
const MOST_FACTORS: usize = 7;

/// A product of distinct prime discriminants: −4, ±8, and ±p ≡ 1 (mod 4).
#[derive(Clone, Copy)]
pub struct Product {
    pub value: i32,
    factors: [i32; MOST_FACTORS],
    count: usize,
}

impl Product {
    const EMPTY: Self = Self {
        value: 1,
        factors: [0; MOST_FACTORS],
        count: 0,
    };

    /// Factors a negative fundamental discriminant above −[`LIMIT`], the largest prime last.
    pub fn of(discriminant: i32) -> Option<Self> {
        let magnitude = discriminant.unsigned_abs();
        if discriminant >= 0 || magnitude >= LIMIT {
            return None;
        }
        let mut odd: Vec<_> = prime_factors(magnitude).filter_map(odd_factor).collect();
        odd.dedup();
        let even = match discriminant / odd.iter().product::<i32>() {
            1 => None,
            even @ (-4 | 8 | -8) => Some(even),
            _ => return None,
        };
        Some(even.into_iter().chain(odd).fold(Self::EMPTY, Self::times))
    }

    pub fn prime(factor: i32) -> Self {
        Self::EMPTY.times(factor)
    }

    pub fn factors(&self) -> &[i32] {
        &self.factors[..self.count]
    }

    fn times(mut self, factor: i32) -> Self {
        self.factors[self.count] = factor;
        self.count += 1;
        self.value *= factor;
        self
    }
}

/// Collects the negative discriminants above −`limit` that are `start` times some of `lesser`.
pub fn multiply_out(start: Product, lesser: &[i32], limit: u32, found: &mut Vec<Product>) {
    let size = u64::from(start.value.unsigned_abs());
    if start.value < 0 && size < limit.into() {
        found.push(start);
    }
    for (place, &factor) in lesser.iter().enumerate() {
        if size * u64::from(factor.unsigned_abs()) >= limit.into() {
            break;
        }
        if start.value % 2 != 0 || factor % 2 != 0 {
            multiply_out(start.times(factor), &lesser[..place], limit, found);
        }
    }
}

/// ±p ≡ 1 (mod 4), if p is odd.
pub fn odd_factor(p: u32) -> Option<i32> {
    match p % 4 {
        1 => Some(p as i32),
        3 => Some(-(p as i32)),
        _ => None,
    }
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
