//! Class polynomials, as towers of equations of prime degree.
//!
//! The curves with complex multiplication by D have as j-invariants the roots of a polynomial whose
//! degree is the class number h. A root modulo N would cost about h² modular powers. But the Galois
//! group is the class group, which is abelian, so the field is a tower of extensions of prime
//! degree (Hanrot and Morain; Enge and Morain), and h = 48 takes one cubic and four square roots.
//!
//! The conjugates x of a small [`Invariant`] are computed in floating point and cut into cosets of
//! p. Each coset has a polynomial U(X) of degree p and a trace y. Interpolation over the cosets
//! gives W(X, Y) = Σ U(X)·Π(Y − y′), the product being over the other cosets. W has coefficients in
//! the integers of ℚ(√D), which rounding recovers, and W(X, y) is a multiple of U(X). The traces
//! are then treated as the conjugates were, until one is left.

mod complex;
mod eta;
mod form;
mod invariant;

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use num_bigint::{BigInt, Sign};
use shorproof_arith::{Ring, Stopped, poll};

use super::discriminants::{MAX_CLASS_NUMBER, prime_factors};
use super::roots;
use super::sqrt::SquareRoots;
use complex::Complex;
use form::Form;
use invariant::Invariant;

/// The cache starts afresh when it holds this many bytes.
const CACHE_BYTES: u64 = 64 << 20;

/// Bits carried beyond the size of the coefficients, apart from those that `exp` loses.
const GUARD_BITS: i64 = 56;

/// u and v in (u + v√D) / 2.
type Integer = [BigInt; 2];

/// W(X, Y), indexed by the power of X and then by that of Y.
type Storey = Vec<Vec<Integer>>;

pub struct Tower {
    pub invariant: Invariant,
    /// From the ground up.
    storeys: Vec<Storey>,
}

#[derive(Default)]
struct Cache {
    towers: HashMap<i32, Arc<Tower>>,
    bytes: u64,
}

/// The tower of a fundamental discriminant below −4, unless its class number is too large.
pub fn tower(discriminant: i32, stop: &AtomicBool) -> Result<Option<Arc<Tower>>, Stopped> {
    static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(Mutex::default);
    let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(tower) = cache().towers.get(&discriminant) {
        return Ok(Some(Arc::clone(tower)));
    }
    let Some(tower) = Tower::build(discriminant.into(), stop)?.map(Arc::new) else {
        return Ok(None);
    };
    let mut cache = cache();
    if cache.bytes > CACHE_BYTES {
        *cache = Cache::default();
    }
    cache.bytes += tower.bytes();
    cache.towers.insert(discriminant, Arc::clone(&tower));
    Ok(Some(tower))
}

impl Tower {
    fn build(discriminant: i64, stop: &AtomicBool) -> Result<Option<Self>, Stopped> {
        let classes = form::classes(discriminant, stop)?;
        if classes.len() > MAX_CLASS_NUMBER as usize {
            return Ok(None);
        }
        // The largest degree goes on top, where it leaves the fewest cosets to interpolate over.
        let mut degrees: Vec<_> = prime_factors(classes.len() as u32)
            .map(|p| p as usize)
            .collect();
        degrees.reverse();
        let classes = form::along_subgroups(&classes, &degrees);
        if degrees.is_empty() {
            degrees.push(1);
        }
        let invariant = Invariant::best(discriminant);
        let height = height(invariant, &classes, degrees[0]);
        for bits in [height, 2 * height + GUARD_BITS] {
            let precision = bits + bits.isqrt() + GUARD_BITS;
            let mut evaluate = invariant.evaluator(discriminant, precision);
            let conjugates = classes
                .iter()
                .map(|&class| poll(stop).map(|()| evaluate(class)))
                .collect::<Result<_, _>>()?;
            if let Some(storeys) = storeys(conjugates, &degrees, discriminant, stop)? {
                return Ok(Some(Self { invariant, storeys }));
            }
        }
        Ok(None)
    }

    fn bytes(&self) -> u64 {
        let parts = self.storeys.iter().flatten().flatten().flatten();
        parts.map(|part| 48 + part.bits() / 8).sum()
    }

    /// One conjugate of the invariant, modulo a prime that splits completely.
    pub fn conjugate<R: Ring>(
        &self,
        ring: &R,
        square_roots: &SquareRoots,
        root_of_discriminant: &R::Elem,
        stop: &AtomicBool,
    ) -> Result<Option<R::Elem>, Stopped> {
        let residue = |x: &BigInt| match x.sign() {
            Sign::Minus => ring.neg(&ring.element(x.magnitude())),
            Sign::NoSign => ring.zero(),
            Sign::Plus => ring.element(x.magnitude()),
        };
        let mut root = ring.zero();
        for storey in &self.storeys {
            let mut powers = vec![ring.one()];
            while powers.len() < storey[0].len() {
                poll(stop)?;
                powers.push(ring.mul(&powers[powers.len() - 1], &root));
            }
            let mut equation = Vec::new();
            for in_y in storey {
                poll(stop)?;
                let [u, v] = [0, 1].map(|part| {
                    let parts: Vec<_> = in_y.iter().map(|x| residue(&x[part])).collect();
                    ring.dot(parts.iter().zip(&powers))
                });
                equation.push(ring.add(&u, &ring.mul(&v, root_of_discriminant)));
            }
            match roots::root(ring, square_roots, equation, stop)? {
                Some(next) => root = next,
                None => return Ok(None),
            }
        }
        Ok(Some(root))
    }
}

/// About the most bits in any coefficient of the tower, whose top storey has this degree.
fn height(invariant: Invariant, classes: &[Form], degree: usize) -> i64 {
    let log_sum = |x: f64, y: f64| x.max(y) + (-(x - y).abs()).exp2().ln_1p() / 2f64.ln();
    let (mut traces, mut largest_excess) = (0.0, 0.0f64);
    for coset in classes.chunks(degree) {
        let (mut trace, mut norm) = (0.0, 0.0);
        for &class in coset {
            let size = invariant.log_size(class);
            (trace, norm) = (log_sum(trace, size), norm + log_sum(0.0, size));
        }
        traces += trace;
        largest_excess = largest_excess.max(norm - trace);
    }
    (traces + largest_excess) as i64
}

/// The storeys from the ground up, or `None` if the precision is too low to round them.
fn storeys(
    mut conjugates: Vec<Complex>,
    degrees: &[usize],
    discriminant: i64,
    stop: &AtomicBool,
) -> Result<Option<Vec<Storey>>, Stopped> {
    let root = Complex::imaginary_root(-discriminant, conjugates[0].precision());
    let two_by_root = root.inverse().times(2);
    let round = |x: &Complex| {
        Some([
            x.times(2).real_integer()?,
            (x * &two_by_root).real_integer()?,
        ])
    };
    let mut storeys = Vec::new();
    for &degree in degrees {
        let cosets: Vec<_> = conjugates.chunks(degree).map(with_roots).collect();
        let Some(traces) = distinct_traces(&cosets) else {
            return Ok(None);
        };
        let storey = interpolate(&cosets, &traces, stop)?
            .iter()
            .map(|in_y| in_y.iter().map(round).collect())
            .collect();
        let Some(storey) = storey else {
            return Ok(None);
        };
        storeys.insert(0, storey);
        conjugates = traces;
    }
    Ok(Some(storeys))
}

/// Multiplies a polynomial, the low terms first, by X − root.
fn add_root(polynomial: &mut Vec<Complex>, root: &Complex) {
    let mut lower = root.integer(0);
    for coefficient in polynomial.iter_mut() {
        let next = &lower - &(&*coefficient * root);
        lower = std::mem::replace(coefficient, next);
    }
    polynomial.push(lower);
}

fn with_roots(roots: &[Complex]) -> Vec<Complex> {
    let mut polynomial = vec![roots[0].integer(1)];
    for root in roots {
        add_root(&mut polynomial, root);
    }
    polynomial
}

/// One number for each coset, which together generate the next field down. These are the traces
/// (up to sign), unless two are equal: then multiples of the other coefficients are mixed in.
fn distinct_traces(cosets: &[Vec<Complex>]) -> Option<Vec<Complex>> {
    let apart =
        |x: &Complex, y: &Complex| (x - y).magnitude() > x.magnitude().max(0) - x.precision() / 2;
    (0..8).find_map(|weight| {
        let mix = |coset: &Vec<Complex>| {
            let lower = &coset[1..coset.len() - 1];
            let horner = |sum: Complex, next| &sum.times(weight) + next;
            lower.iter().fold(coset[0].clone(), horner)
        };
        let traces: Vec<_> = cosets.iter().map(mix).collect();
        (0..traces.len())
            .all(|i| traces[..i].iter().all(|other| apart(&traces[i], other)))
            .then_some(traces)
    })
}

/// W(X, Y), one coset at a time.
fn interpolate(
    cosets: &[Vec<Complex>],
    traces: &[Complex],
    stop: &AtomicBool,
) -> Result<Vec<Vec<Complex>>, Stopped> {
    let degree = cosets[0].len() - 1;
    let mut sums = vec![Vec::new(); degree];
    let mut product = vec![traces[0].integer(1)];
    for (coset, trace) in cosets.iter().zip(traces) {
        for (sum, coefficient) in sums.iter_mut().zip(coset) {
            poll(stop)?;
            add_root(sum, trace);
            for (term, factor) in sum.iter_mut().zip(&product) {
                *term = &*term + &(coefficient * factor);
            }
        }
        add_root(&mut product, trace);
    }
    // Each U is monic, so the leading coefficient of W is the derivative of the product.
    sums.push((1..).zip(&product[1..]).map(|(k, x)| x.times(k)).collect());
    Ok(sums)
}
