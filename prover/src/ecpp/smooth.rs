use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_traits::One;
use shorproof_arith::{Stopped, gcd, poll, primes};

fn product(numbers: &[u64]) -> BigUint {
    if numbers.len() <= 32 {
        return numbers.iter().product();
    }
    let (low, high) = numbers.split_at(numbers.len() / 2);
    product(low) * product(high)
}

/// Each positive number without its prime factors below 2^`bound_bits`.
pub fn rough_parts(
    numbers: &[&BigUint],
    bound_bits: u32,
    stop: &AtomicBool,
) -> Result<Vec<BigUint>, Stopped> {
    static PRIMORIALS: [OnceLock<BigUint>; 25] = [const { OnceLock::new() }; 25];
    let primorial = PRIMORIALS[bound_bits as usize]
        .get_or_init(|| product(&primes(2..=1 << bound_bits).collect::<Vec<_>>()));
    let rough = |&m: &&BigUint| {
        poll(stop)?;
        let (mut rest, mut common) = (m.clone(), gcd(m, &(primorial % m)));
        while !common.is_one() {
            rest /= &common;
            common = gcd(&common, &(&rest % &common));
        }
        Ok(rest)
    };
    numbers.iter().map(rough).collect()
}
