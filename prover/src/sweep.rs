//! The first look at many small candidates, whose tests run side by side.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_traits::ToPrimitive;
use shorproof_shared::{Factoring, Inquiry, Method, Progress, Proof, Step};

use crate::{Halt, prove, screen};

/// What [`prove`] answers for each number, as a candidate of which nothing is known.
pub fn sweep(
    numbers: &[BigUint],
    method: &Method,
    stop: &AtomicBool,
) -> Result<Vec<Progress>, Halt> {
    let word = |n: &BigUint| n.to_u64().filter(|&word| word > 1);
    let words: Vec<_> = numbers.iter().filter_map(word).collect();
    let mut screened = screen::words_evidence(&words).into_iter();
    let answer = |n: &BigUint| match word(n).and_then(|_| screened.next()) {
        Some(Some(evidence)) => Ok(Progress::Composite(evidence)),
        Some(None) if method.factoring == Factoring::Classical => {
            let (n, proof, notes) = (n.clone(), Proof::Small, None);
            Ok(Progress::Steps(vec![Step { n, proof, notes }]))
        }
        _ => {
            let n = n.clone();
            prove(
                &Inquiry {
                    n,
                    ..Inquiry::default()
                },
                method,
                stop,
            )
        }
    };
    numbers.iter().map(answer).collect()
}
