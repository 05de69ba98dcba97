//! The passes over digits around a transform. They are plain loops, compiled once for each set of
//! instructions, so the portable twin is the same source.

use rustfft::num_complex::Complex64 as Complex;

/// Adding and subtracting this rounds anything below 2⁵¹ to an integer.
const ROUNDER: f64 = (3u64 << 51) as f64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instructions(Set);

/// Private, so that only detection can name a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Instructions {
    pub const PORTABLE: Self = Self(Set::Portable);

    /// Those that this processor has, the fastest last.
    pub fn available() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let faster = [
            (Set::Avx2, is_x86_feature_detected!("avx2")),
            (Set::Avx512, is_x86_feature_detected!("avx512f")),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let faster: [(Set, bool); 0] = [];
        let faster = faster
            .into_iter()
            .filter(|set| set.1)
            .map(|set| Self(set.0));
        [Self::PORTABLE].into_iter().chain(faster).collect()
    }
}

macro_rules! passes {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block)*) => {
        #[allow(unsafe_code)]
        impl Instructions {$(
            $(#[$doc])*
            pub fn $name(self, $($argument: $type),*) $(-> $result)? {
                #[inline(always)]
                fn portable($($argument: $type),*) $(-> $result)? $body
                #[cfg(target_arch = "x86_64")]
                #[target_feature(enable = "avx2")]
                fn avx2($($argument: $type),*) $(-> $result)? {
                    portable($($argument),*)
                }
                #[cfg(target_arch = "x86_64")]
                #[target_feature(enable = "avx512f")]
                fn avx512($($argument: $type),*) $(-> $result)? {
                    portable($($argument),*)
                }
                match self.0 {
                    Set::Portable => portable($($argument),*),
                    #[cfg(target_arch = "x86_64")]
                    // SAFETY: only `available` makes this value, after it has detected AVX2.
                    Set::Avx2 => unsafe { avx2($($argument),*) },
                    #[cfg(target_arch = "x86_64")]
                    // SAFETY: only `available` makes this value, after it has detected AVX-512.
                    Set::Avx512 => unsafe { avx512($($argument),*) },
                }
            }
        )*}
    };
}

#[inline(always)]
fn round(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

/// The upper half of a magnitude's bits, which orders as the magnitude does, NaN above all.
#[inline(always)]
fn size(x: f64) -> u32 {
    (x.abs().to_bits() >> 32) as u32
}

passes! {
    /// Neighbouring digits as the two parts of a point.
    fn pack(points: &mut [Complex], digits: &[f64], weights: &[f64]) {
        let pairs = digits.as_chunks::<2>().0.iter().zip(weights.as_chunks::<2>().0);
        for (point, (digits, weights)) in points.iter_mut().zip(pairs) {
            *point = Complex::new(digits[0] * weights[0], digits[1] * weights[1]);
        }
    }

    /// Undoes [`Self::pack`] on conjugated points.
    fn unpack(digits: &mut [f64], points: &[Complex]) {
        for (digits, point) in digits.as_chunks_mut::<2>().0.iter_mut().zip(points) {
            *digits = [point.re, -point.im];
        }
    }

    /// Digits half the length apart as the two parts of a point, turned by its twist.
    fn fold(points: &mut [Complex], digits: &[f64], weights: &[f64], twists: [&[f64]; 2]) {
        let count = points.len();
        let (low, high) = (&digits[..count], &digits[count..][..count]);
        let (low_weights, high_weights) = (&weights[..count], &weights[count..][..count]);
        let (cosines, sines) = (&twists[0][..count], &twists[1][..count]);
        for at in 0..count {
            let point = Complex::new(low[at] * low_weights[at], high[at] * high_weights[at]);
            points[at] = point * Complex::new(cosines[at], sines[at]);
        }
    }

    /// Undoes [`Self::fold`] on conjugated points.
    fn unfold(digits: &mut [f64], points: &[Complex], twists: [&[f64]; 2]) {
        let count = points.len();
        let (low, high) = digits.split_at_mut(count);
        let (high, cosines, sines) = (&mut high[..count], &twists[0][..count], &twists[1][..count]);
        for at in 0..count {
            let point = points[at] * Complex::new(cosines[at], sines[at]);
            (low[at], high[at]) = (point.re, -point.im);
        }
    }

    /// The conjugate of a·b, which a forward transform takes back.
    fn multiply(out: &mut [Complex], a: &[Complex], b: &[Complex]) {
        for (out, (a, b)) in out.iter_mut().zip(a.iter().zip(b)) {
            *out = (a * b).conj();
        }
    }

    fn multiply_add(out: &mut [Complex], a: &[Complex], b: &[Complex]) {
        for (out, (a, b)) in out.iter_mut().zip(a.iter().zip(b)) {
            *out += (a * b).conj();
        }
    }

    /// As [`Self::multiply`], for packed digits. With Z = E + i·O for the even and the odd ones, the
    /// product is Zₐ·Z_b + (1 + u)·Oₐ·O_b, where u is the point's root of unity, and 2i·O is Z less
    /// the conjugate of its mirror image. `factors` holds −(1 + u)/4.
    fn multiply_packed(out: &mut [Complex], a: &[Complex], b: &[Complex], factors: [&[f64]; 2]) {
        let count = out.len();
        let (a, b, real, imaginary) = (&a[..count], &b[..count], &factors[0][..count], &factors[1][..count]);
        let product = |at: usize, mirror: usize| {
            let odd = (a[at] - a[mirror].conj()) * (b[at] - b[mirror].conj());
            (a[at] * b[at] + odd * Complex::new(real[at], imaginary[at])).conj()
        };
        out[0] = product(0, 0);
        for (at, out) in (1..count).zip(&mut out[1..]) {
            *out = product(at, count - at);
        }
    }

    /// Takes the weights off, rounds, and splits off the carries. Returns the largest distance from
    /// an integer, and the largest coefficient.
    fn round_and_split(digits: &mut [f64], carries: &mut [f64], unweights: &[f64], bases: [&[f32]; 2]) -> [f64; 2] {
        let count = digits.len();
        let (carries, unweights) = (&mut carries[..count], &unweights[..count]);
        let (bases, inverses, mut error, mut largest) = (&bases[0][..count], &bases[1][..count], 0, 0);
        for at in 0..count {
            let value = digits[at] * unweights[at];
            let whole = round(value);
            (error, largest) = (size(value - whole).max(error), size(value).max(largest));
            carries[at] = round(whole * f64::from(inverses[at]));
            digits[at] = whole - carries[at] * f64::from(bases[at]);
        }
        [error, largest].map(|size| f64::from_bits(u64::from(size) << 32))
    }

    /// Adds the carries, multiplies by a factor, and splits off new carries.
    fn carry(digits: &mut [f64], incoming: &[f64], outgoing: &mut [f64], factor: f64, bases: [&[f32]; 2]) {
        let count = digits.len();
        let (incoming, outgoing) = (&incoming[..count], &mut outgoing[..count]);
        let (bases, inverses) = (&bases[0][..count], &bases[1][..count]);
        for at in 0..count {
            let whole = (digits[at] + incoming[at]) * factor;
            outgoing[at] = round(whole * f64::from(inverses[at]));
            digits[at] = whole - outgoing[at] * f64::from(bases[at]);
        }
    }

    fn add(digits: &mut [f64], other: &[f64], sign: f64) {
        digits.iter_mut().zip(other).for_each(|(digit, other)| *digit += sign * other);
    }
}
