//! Several rounds multiplied out.
//!
//! A round applies 1 + w·U, where U multiplies the index by a constant. All such operators commute,
//! so k rounds are a sum of 2ᵏ terms, each a weight times one multiplication.

use num_complex::{Complex, Complex64};
use num_traits::{Float, NumAssign};

use crate::Amplitude;
use crate::modular::{Modulus, Multiplier};

/// Terms are handled this many at a time, in arrays that stay in the first-level cache.
pub const BLOCK: usize = 512;

/// The precision of weights: `f32` for the dense state, `f64` for the sparse one.
pub trait Real: Float + NumAssign + Default + From<f32> + Into<f64> {}

impl Real for f32 {}
impl Real for f64 {}

pub fn widen<F: Real>(weight: Complex<F>) -> Complex64 {
    Complex64::new(weight.re.into(), weight.im.into())
}

pub struct Terms<F = f32> {
    modulus: Modulus,
    pub points: Vec<u64>,
    pub weights: Vec<Complex<F>>,
}

impl<F: Real> Terms<F> {
    /// No rounds yet: `scale` times the identity, with room for `rounds`.
    pub fn new(modulus: Modulus, scale: F, rounds: u32) -> Self {
        let mut terms = Self {
            modulus,
            points: Vec::with_capacity(1 << rounds),
            weights: Vec::with_capacity(1 << rounds),
        };
        terms.points.push(1);
        terms.weights.push(Complex::from(scale));
        terms
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (u64, Complex<F>)> {
        self.points
            .iter()
            .copied()
            .zip(self.weights.iter().copied())
    }

    pub fn blocks(&self) -> impl Iterator<Item = (&[u64], &[Complex<F>])> {
        self.points.chunks(BLOCK).zip(self.weights.chunks(BLOCK))
    }

    /// Takes in one more round, which doubles the terms.
    pub fn include(&mut self, multiplier: u64, weight: Amplitude) {
        let len = self.len();
        self.points.resize(2 * len, 0);
        let (old, new) = self.points.split_at_mut(len);
        Multiplier::new(self.modulus, multiplier).offsets(old, 0, new);
        self.weights.extend_from_within(..);
        let weight = Complex::<F>::new(weight.re.into(), weight.im.into());
        for moved in &mut self.weights[len..] {
            *moved *= weight;
        }
    }

    /// Sorts the terms by point, and adds up those that share one.
    pub fn merge(&mut self) {
        let mut terms: Vec<_> = self.iter().collect();
        terms.sort_by_key(|&(point, _)| point);
        self.points.clear();
        self.weights.clear();
        for run in terms.chunk_by(|a, b| a.0 == b.0) {
            self.points.push(run[0].0);
            self.weights.push(run.iter().map(|term| term.1).sum());
        }
    }

    /// The weight of a point among merged terms.
    pub fn weight_at(&self, point: u64) -> Option<Complex<F>> {
        let index = self.points.binary_search(&point).ok()?;
        Some(self.weights[index])
    }
}
