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

    /// Cornacchia's algorithm: from a square root of D modulo N, the t ≥ 0 and v, if any.
    pub fn solve(&self, discriminant: i32, root: BigUint) -> Option<(BigUint, BigUint)> {
        let same_parity = root.is_odd() == discriminant.is_odd();
        let root = if same_parity { root } else { self.n - root };
        let t = euclid_until(&self.twice, &root, &self.hasse);
        let v = cofactor(&self.four_times, discriminant, &t)?;
        Some((t, v))
    }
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

/// The orders of all the twists: six for D = −3, four for D = −4, and otherwise two.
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
