//! The first look at many small candidates, whose tests run side by side.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_traits::ToPrimitive;
use shorproof_shared::{Factoring, Inquiry, Options, Progress, Proof, Step};

use crate::plan::prove;
use crate::{Halt, screen};

pub fn sweep(
    numbers: &[BigUint],
    options: &Options,
    stop: &AtomicBool,
) -> Result<Vec<Progress>, Halt> {
    let word = |n: &BigUint| n.to_u64().filter(|&word| word > 1);
    let mut words = Vec::with_capacity(numbers.len());
    words.extend(numbers.iter().filter_map(word));
    let mut screened = screen::words_evidence(&words);
    let mut answers = Vec::with_capacity(numbers.len());
    for n in numbers {
        answers.push(match word(n).and_then(|_| screened.next()) {
            Some(Some(evidence)) => Progress::Composite(evidence),
            Some(None) if options.factoring == Factoring::Classical => {
                let (n, proof, notes) = (n.clone(), Proof::Small, None);
                Progress::Steps(vec![Step { n, proof, notes }])
            }
            _ => {
                let inquiry = Inquiry {
                    n: n.clone(),
                    ..Inquiry::default()
                };
                prove(&inquiry, options, stop)?
            }
        });
    }
    Ok(answers)
}
