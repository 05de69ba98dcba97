//! Products and Montgomery reductions of limbs.
//!
//! Everything is built from one step, a row: add up to eight limbs times one limb to a window that
//! is held in registers, and shift the window's lowest limb out. A product is then strips of eight
//! limbs, which touch memory once a row and not once a multiplication. [`Rows`] has a portable
//! implementation and one in mulx, adcx and adox; [`Kernel`] picks between them at run time.

#[cfg(target_arch = "x86_64")]
mod adx;
mod karatsuba;
mod partial;
mod portable;
mod strips;

pub(crate) use partial::WRAPPED_FROM;
use portable::Portable;

/// The widest row: with its operands it fills the registers of x86-64.
const WIDEST: usize = 8;

trait Rows: Copy {
    /// Sets `window[..W]` to (window + a[..W]·b + addend) / 2⁶⁴ and returns the remainder.
    fn row<const W: usize>(self, window: &mut [u64], a: &[u64], b: u64, addend: u64) -> u64;

    /// Sets t to 2t + Σ aᵢ²·2¹²⁸ⁱ, where t is twice as long as a and the result fits.
    fn add_diagonal(self, t: &mut [u64], a: &[u64]);
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kernel {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Adx(adx::Adx),
}

macro_rules! with_rows {
    ($kernel:expr, |$rows:ident| $body:expr) => {
        match $kernel {
            Kernel::Portable => {
                let $rows = Portable;
                $body
            }
            #[cfg(target_arch = "x86_64")]
            Kernel::Adx($rows) => $body,
        }
    };
}

impl Kernel {
    /// The fastest that this processor has.
    #[inline]
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(adx) = adx::Adx::detect() {
            return Self::Adx(adx);
        }
        Self::Portable
    }

    /// Sets t to a·b by the schoolbook method. It must be zero, and as long as both together.
    fn schoolbook_mul(self, t: &mut [u64], a: &[u64], b: &[u64]) {
        with_rows!(self, |rows| strips::mul(rows, t, a, b));
    }

    /// As `schoolbook_mul`, but t takes only the low half.
    fn schoolbook_mul_low(self, t: &mut [u64], a: &[u64], b: &[u64]) {
        with_rows!(self, |rows| strips::mul_low(rows, t, a, b));
    }

    /// Sets t to a² by the schoolbook method. It must be zero, and twice as long.
    fn schoolbook_sqr(self, t: &mut [u64], a: &[u64]) {
        with_rows!(self, |rows| strips::sqr(rows, t, a));
    }

    /// Montgomery's reduction: for t < n·R, where R = 2^(64·len), leaves t / R mod n in the lower
    /// half of t. `factor` is −1 / n mod 2⁶⁴.
    pub fn reduce(self, t: &mut [u64], n: &[u64], factor: u64) {
        with_rows!(self, |rows| strips::reduce(rows, t, n, factor));
    }

    /// a·b / R mod n for `N` ≤ 8 limbs, unrolled.
    #[inline(always)]
    pub fn mul_fixed<const N: usize>(
        self,
        a: &[u64],
        b: &[u64],
        n: &[u64],
        factor: u64,
    ) -> [u64; N] {
        with_rows!(self, |rows| strips::mul_fixed(rows, a, b, n, factor))
    }

    /// a² / R mod n for `N` ≤ 8 limbs, unrolled.
    #[inline(always)]
    pub fn sqr_fixed<const N: usize>(self, a: &[u64], n: &[u64], factor: u64) -> [u64; N] {
        with_rows!(self, |rows| strips::sqr_fixed(rows, a, n, factor))
    }

    /// Adds a·b, of `N` ≤ 8 limbs each, to a sum in two halves. Returns the carry.
    #[inline(always)]
    pub fn accumulate<const N: usize>(
        self,
        [low, high]: [&mut [u64]; 2],
        a: &[u64],
        b: &[u64],
    ) -> bool {
        let window = with_rows!(self, |rows| strips::mul_strip::<_, N>(
            rows,
            &mut low[..N],
            a,
            &b[..N]
        ));
        crate::limbs::add(high, &window)
    }
}
