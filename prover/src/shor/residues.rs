//! The little word-sized arithmetic that follows a shot.

pub fn power(base: u64, mut exponent: u64, modulus: u64) -> u64 {
    let mul = |a: u64, b: u64| match a.checked_mul(b) {
        Some(product) => product % modulus,
        None => (u128::from(a) * u128::from(b) % u128::from(modulus)) as u64,
    };
    let (mut square, mut result) = (base, 1);
    while exponent > 0 {
        if exponent & 1 == 1 {
            result = mul(result, square);
        }
        square = mul(square, square);
        exponent >>= 1;
    }
    result
}

/// The primes of an order, by trial division: √M steps, after a shot that took M.
pub fn prime_divisors(mut order: u64) -> Vec<u64> {
    let mut primes = Vec::new();
    let mut divisor = 2;
    while divisor * divisor <= order {
        if order.is_multiple_of(divisor) {
            primes.push(divisor);
            while order.is_multiple_of(divisor) {
                order /= divisor;
            }
        }
        divisor += 1 + divisor % 2;
    }
    primes.extend((order > 1).then_some(order));
    primes
}
