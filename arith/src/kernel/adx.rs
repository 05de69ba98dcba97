//! Rows in mulx, adcx and adox.
//!
//! The low halves of the products ride one carry flag and the high halves the other, so a row is
//! three instructions a limb. Compilers do not emit the two chains, hence the assembly.
#![allow(unsafe_code)]

use std::arch::asm;

use super::Rows;

/// Proof that the processor has BMI2 and ADX.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Adx(());

impl Adx {
    #[inline]
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("adx")).then_some(Self(()))
    }
}

/// One row. Each step finishes the limb below it, and takes over its own limb's register for the
/// high half of its product: that is what shifts the window.
macro_rules! row {
    ($window:ident, $a:ident, $b:ident, $out:ident; $($i:literal: $below:ident $limb:ident),+; $top:ident) => {
        asm!(
            "xor {low:e}, {low:e}",
            $(
                concat!("adox {", stringify!($below), "}, {", stringify!($limb), "}"),
                concat!("mulx {", stringify!($limb), "}, {low}, [{a} + 8 * ", $i, "]"),
                concat!("adcx {", stringify!($below), "}, {low}"),
            )+
            "mov {low:e}, 0",
            concat!("adox {", stringify!($top), "}, {low}"),
            concat!("adcx {", stringify!($top), "}, {low}"),
            $($limb = inout(reg) $window[$i],)+
            out = inout(reg) $out,
            a = in(reg) $a.as_ptr(),
            low = out(reg) _,
            in("rdx") $b,
            options(pure, readonly, nostack),
        )
    };
}

impl Rows for Adx {
    #[inline(always)]
    fn row<const W: usize>(self, w: &mut [u64], a: &[u64], b: u64, addend: u64) -> u64 {
        let (a, mut out) = (&a[..W], addend);
        // SAFETY: `self` proves that the instructions exist. They read the `W` limbs of `a`, whose
        // length was just checked, and write only the registers that are declared.
        unsafe {
            match W {
                1 => row!(w, a, b, out; 0: out w0; w0),
                2 => row!(w, a, b, out; 0: out w0, 1: w0 w1; w1),
                3 => row!(w, a, b, out; 0: out w0, 1: w0 w1, 2: w1 w2; w2),
                4 => row!(w, a, b, out; 0: out w0, 1: w0 w1, 2: w1 w2, 3: w2 w3; w3),
                5 => row!(w, a, b, out; 0: out w0, 1: w0 w1, 2: w1 w2, 3: w2 w3, 4: w3 w4; w4),
                6 => row!(w, a, b, out; 0: out w0, 1: w0 w1, 2: w1 w2, 3: w2 w3, 4: w3 w4,
                    5: w4 w5; w5),
                7 => row!(w, a, b, out; 0: out w0, 1: w0 w1, 2: w1 w2, 3: w2 w3, 4: w3 w4,
                    5: w4 w5, 6: w5 w6; w6),
                8 => row!(w, a, b, out; 0: out w0, 1: w0 w1, 2: w1 w2, 3: w2 w3, 4: w3 w4,
                    5: w4 w5, 6: w5 w6, 7: w6 w7; w7),
                _ => unreachable!("no row is that wide"),
            }
        }
        out
    }

    #[inline(always)]
    fn add_diagonal(self, t: &mut [u64], a: &[u64]) {
        assert!(!a.is_empty() && t.len() == 2 * a.len());
        // SAFETY: `self` proves that the instructions exist. The loop runs `a.len()` ≥ 1 times, and
        // each time reads the next limb of `a` and rewrites the next two of `t`.
        unsafe {
            asm!(
                "xor {low:e}, {low:e}",
                "2:",
                "mov rdx, [{a}]",
                "mulx {high}, {low}, rdx",
                "mov rdx, [{t}]",
                "adcx rdx, rdx",
                "adox rdx, {low}",
                "mov [{t}], rdx",
                "mov rdx, [{t} + 8]",
                "adcx rdx, rdx",
                "adox rdx, {high}",
                "mov [{t} + 8], rdx",
                // lea and jrcxz leave both carries alone.
                "lea {a}, [{a} + 8]",
                "lea {t}, [{t} + 16]",
                "lea rcx, [rcx - 1]",
                "jrcxz 3f",
                "jmp 2b",
                "3:",
                a = inout(reg) a.as_ptr() => _,
                t = inout(reg) t.as_mut_ptr() => _,
                low = out(reg) _,
                high = out(reg) _,
                inout("rcx") a.len() => _,
                out("rdx") _,
                options(nostack),
            );
        }
    }
}
