//! Factorials, primorials and PFGW's named sequences.

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive};
use shorproof_shared::wording::DIALECT;

use super::arithmetic::{Form, MAX_WORKING_BITS, Tree};
use super::{Dialect, Error, refuse, too_large};
use crate::text::excerpt;

/// The largest n in `p(n)`.
const MAX_PRIME_INDEX: u32 = 100_000;

/// n·(n − step)·(n − 2·step)…
pub fn factorial(n: &BigInt, step: &BigInt) -> Result<Tree, Error> {
    let (n, step) = (argument(n)?, argument(step)?);
    if step == 0 {
        return refuse("a multifactorial's step must be at least 1");
    }
    smooth((1..=n).rev().step_by(step as usize), n)
}

pub fn primorial(n: &BigInt) -> Result<Tree, Error> {
    let n = argument(n)?;
    // n# is about eⁿ.
    if f64::from(n) * 1.4 > MAX_WORKING_BITS as f64 {
        return Err(too_large());
    }
    smooth(primes_up_to(n), n)
}

pub fn function(name: &str, arguments: &[BigInt], dialect: Dialect) -> Result<Tree, Error> {
    let pfgw = dialect == Dialect::Pfgw;
    match (name.to_ascii_lowercase().as_str(), arguments) {
        ("m", [n]) if pfgw || name == "M" => Tree::power_minus_one(2, n),
        ("f", [_]) if !pfgw => refuse(format!(
            "F could mean Fermat or Fibonacci; write 2^2^n+1, or use {DIALECT} pfgw for Fibonacci"
        )),
        ("l" | "r" | "p" | "phi" | "c", _) if !pfgw => {
            refuse(format!("{name}(…) is PFGW's function; use {DIALECT} pfgw"))
        }
        ("f", [n]) => Ok(fibonacci_pair(n)?.0.into()),
        ("l", [n]) => fibonacci_pair(n).map(|(this, next)| (next * 2u32 - this).into()),
        ("r", [n]) => Tree::power_minus_one(10, n)?.divide(9.into(), dialect),
        ("p", [n]) => nth_prime(argument(n)?),
        ("phi", [n, x]) => cyclotomic(argument(n)?, x),
        ("c", [n, k]) => binomial(argument(n)?, argument(k)?),
        _ => Err(Error::Syntax(format!(
            "there is no function `{}` with {} argument(s)",
            excerpt(name),
            arguments.len()
        ))),
    }
}

pub fn is_small_prime(n: u64) -> bool {
    n > 1 && (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor))
}

fn argument(n: &BigInt) -> Result<u32, Error> {
    if n.is_negative() {
        return refuse("a factorial, primorial or function needs an argument of at least 0");
    }
    n.to_u32().ok_or_else(too_large)
}

fn smooth(factors: impl Iterator<Item = u32>, bound: u32) -> Result<Tree, Error> {
    Ok(Tree {
        value: product(factors)?,
        form: Form::Smooth(bound),
    })
}

fn product(factors: impl Iterator<Item = u32>) -> Result<BigInt, Error> {
    fn by_halves(factors: &[u32]) -> BigInt {
        if factors.len() <= 32 {
            return factors.iter().product();
        }
        let (low, high) = factors.split_at(factors.len() / 2);
        by_halves(low) * by_halves(high)
    }
    let (mut listed, mut bits) = (Vec::new(), 0.0);
    for factor in factors {
        bits += f64::from(factor).log2();
        if bits > MAX_WORKING_BITS as f64 {
            return Err(too_large());
        }
        listed.push(factor);
    }
    Ok(by_halves(&listed))
}

fn primes_up_to(bound: u32) -> impl Iterator<Item = u32> {
    let mut composite = vec![false; bound as usize + 1];
    (2..=bound).filter(move |&n| {
        let n = n as usize;
        if !composite[n] {
            composite
                .iter_mut()
                .skip(n.saturating_mul(n))
                .step_by(n)
                .for_each(|multiple| *multiple = true);
        }
        !composite[n]
    })
}

fn nth_prime(n: u32) -> Result<Tree, Error> {
    if !(1..=MAX_PRIME_INDEX).contains(&n) {
        return refuse(format!("p(n) needs n from 1 to {MAX_PRIME_INDEX}"));
    }
    // The 100,000th prime is 1,299,709.
    let prime = primes_up_to(13 * n)
        .nth(n as usize - 1)
        .ok_or_else(too_large)?;
    Ok(BigInt::from(prime).into())
}

/// F(n) and F(n+1), by doubling.
fn fibonacci_pair(n: &BigInt) -> Result<(BigInt, BigInt), Error> {
    let n = argument(n)?;
    if f64::from(n) * 0.7 > MAX_WORKING_BITS as f64 {
        return Err(too_large());
    }
    let (mut this, mut next) = (BigInt::ZERO, BigInt::one());
    for bit in (0..u32::BITS - n.leading_zeros()).rev() {
        let even = &this * (&next * 2u32 - &this);
        let odd = &this * &this + &next * &next;
        (this, next) = if n >> bit & 1 == 1 {
            (odd.clone(), even + odd)
        } else {
            (even, odd)
        };
    }
    Ok((this, next))
}

/// Φₙ(x), the product of (x^(n/d) − 1)^μ(d) over the divisors d of n.
fn cyclotomic(n: u32, x: &BigInt) -> Result<Tree, Error> {
    if n == 0 || x.bits() < 2 {
        return refuse("Phi(n,x) needs n of at least 1 and |x| of at least 2");
    }
    let power_minus_one = |exponent: u32| {
        Ok(Tree::from(x.clone())
            .power(&exponent.into())?
            .add(BigInt::one().into(), true))
    };
    let mut dividend: Tree = power_minus_one(n)?;
    let mut divisor = Tree::from(BigInt::one());
    let mut exponents = vec![(n, true)];
    for prime in primes_up_to(n).filter(|&prime| n.is_multiple_of(prime)) {
        for (exponent, above) in exponents.clone() {
            exponents.push((exponent / prime, !above));
            let factor = power_minus_one(exponent / prime)?;
            if above {
                divisor = divisor.multiply(factor)?;
            } else {
                dividend = dividend.multiply(factor)?;
            }
        }
    }
    dividend.divide(divisor.value, Dialect::Ordinary)
}

fn binomial(n: u32, k: u32) -> Result<Tree, Error> {
    let Some(rest) = n.checked_sub(k) else {
        return Ok(BigInt::ZERO.into());
    };
    let k = k.min(rest);
    let value = product((0..k).map(|below| n - below))? / product(1..=k)?;
    Ok(value.into())
}
