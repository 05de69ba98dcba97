//! The square roots of small primes modulo N, from which those of discriminants are multiplied.
//!
//! A process keeps the pools of its latest moduli, so that the slices of one level share theirs.
//! A pool only saves time: no result depends on what it holds.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use num_bigint::BigUint;
use shorproof_arith::{Ring, Stopped, batch};

use super::sqrt::SquareRoots;

/// How many moduli keep their pools.
const KEPT: usize = 128;

pub struct Pool {
    pub square_roots: SquareRoots,
    roots: Mutex<BTreeMap<u32, BigUint>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pool {
    /// The pool of an odd modulus above 1.
    pub fn of(n: &BigUint) -> Arc<Self> {
        static LATEST: Mutex<VecDeque<Arc<Pool>>> = Mutex::new(VecDeque::new());
        let mut latest = lock(&LATEST);
        let known = latest
            .iter()
            .position(|pool| pool.square_roots.modulus() == n)
            .and_then(|place| latest.remove(place));
        let pool = known.unwrap_or_else(|| {
            Arc::new(Self {
                square_roots: SquareRoots::new(n),
                roots: Mutex::default(),
            })
        });
        latest.truncate(KEPT - 1);
        latest.push_front(Arc::clone(&pool));
        pool
    }

    /// [`SquareRoots::of_small`] of each number. Missing roots are computed in the order given and
    /// shared at once, so two threads that start from opposite ends halve the work.
    pub fn roots<R: Ring>(
        &self,
        ring: &R,
        numbers: &[u32],
        stop: &AtomicBool,
    ) -> Result<Option<BTreeMap<u32, R::Elem>>, Stopped> {
        let width = batch::width(ring.modulus().bits());
        loop {
            let known = lock(&self.roots);
            let missing = numbers.iter().filter(|k| !known.contains_key(k));
            let missing: Vec<_> = missing.take(width).copied().collect();
            if missing.is_empty() {
                let entry = |k: &u32| (*k, ring.element(&known[k]));
                return Ok(Some(numbers.iter().map(entry).collect()));
            }
            drop(known);
            super::count(3, missing.len());
            let Some(roots) = self.square_roots.of_small(ring, &missing, stop)? else {
                return Ok(None);
            };
            let values = roots.iter().map(|root| ring.value(root));
            lock(&self.roots).extend(missing.into_iter().zip(values));
        }
    }
}
