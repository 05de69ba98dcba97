//! N as a norm from ℚ(√D): 4N = t² + |D|·v². The curves then have N + 1 − t points, for each t.

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::Zero;
use shorproof_arith::{euclid_until, exact_sqrt};

/// Solves the norm equation for one N and many discriminants.
pub struct Norm<'a> {
    n: &'a BigUint,
    twice: BigUint,
    four_times: BigUint,
    /// ⌊2√N⌋.
    hasse: BigUint,
}

impl<'a> Norm<'a> {
    pub fn new(n: &'a BigUint) -> Self {
        let four_times: BigUint = n << 2;
        Self {
            n,
            twice: n << 1,
            hasse: four_times.sqrt(),
            four_times,
        }
    }

    /// Cornacchia's algorithm: from a square root of D modulo N, the orders of its curves, if any.
    pub fn orders(&self, discriminant: i32, root: BigUint) -> Vec<BigUint> {
        let same_parity = root.is_odd() == discriminant.is_odd();
        let root = if same_parity { root } else { self.n - root };
        let t = euclid_until(&self.twice, &root, &self.hasse);
        // Euclid leaves t² + |D|·v² = 4kN with 1 ≤ k < 1 + |D|/4, so k = 1 shows modulo D.
        let modulus = discriminant.unsigned_abs().into();
        if remainder(&t, modulus).pow(2) % modulus != remainder(&self.four_times, modulus) {
            return Vec::new();
        }
        let v = match discriminant {
            -3 | -4 => cofactor(&self.four_times, discriminant, &t),
            _ => Some(BigUint::ZERO),
        };
        v.map_or(Vec::new(), |v| orders(self.n, discriminant, &t, &v))
    }
}

pub fn remainder(n: &BigUint, divisor: u64) -> u64 {
    let step = |rest: u128, limb| (rest << 64 | u128::from(limb)) % u128::from(divisor);
    n.iter_u64_digits().rev().fold(0, step) as u64
}

/// The v > 0 that goes with t, if there is one.
pub fn cofactor(four_n: &BigUint, discriminant: i32, t: &BigUint) -> Option<BigUint> {
    let square = t * t;
    if square >= *four_n {
        return None;
    }
    let (quotient, rest) = (four_n - square).div_rem(&discriminant.unsigned_abs().into());
    rest.is_zero().then(|| exact_sqrt(&quotient))?
}

/// The orders of all the twists: six for D = −3, four for D = −4, and otherwise two, for
/// which v does not matter.
pub fn orders(n: &BigUint, discriminant: i32, t: &BigUint, v: &BigUint) -> Vec<BigUint> {
    let mut traces = vec![t.clone()];
    match discriminant {
        -3 => {
            let difference = BigInt::from(t.clone()) - BigInt::from(v * 3u32);
            traces.extend([(t + v * 3u32) >> 1, difference.magnitude() >> 1]);
        }
        -4 => traces.push(v << 1),
        _ => {}
    }
    let middle = n + 1u32;
    let both_signs = |t| [&middle - t, &middle + t];
    traces.iter().flat_map(both_signs).collect()
}
