use num_bigint::BigUint;
use num_traits::One;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::weighted::{capacity, lengths};
use super::{Instructions, MAX_FACTOR, Multiplier, Plan, SPARE_BITS};
use crate::word;

/// Those of the largest candidate.
const MOST_BITS: u64 = 332_193;

fn below(modulus: &BigUint, random: &mut ChaCha8Rng) -> BigUint {
    BigUint::new(
        (0..modulus.bits() / 32 + 1)
            .map(|_| random.random())
            .collect(),
    ) % modulus
}

/// x·y·3 and x²·1024, from the first transform whose round-off is within bounds. Says which that was.
fn check(
    modulus: &BigUint,
    plan: &Plan,
    [x, y]: [&BigUint; 2],
    instructions: Instructions,
) -> usize {
    let expected = (x * y * 3u32 % modulus, x * x * MAX_FACTOR % modulus);
    let with = |longer| {
        let mut multiplier = Multiplier::new(modulus, plan, longer, instructions);
        let (mut product, other) = (multiplier.digits(x), multiplier.digits(y));
        let mut square = product.clone();
        multiplier.multiply(&mut product, Some(&other), 3).ok()?;
        multiplier.multiply(&mut square, None, MAX_FACTOR).ok()?;
        Some((
            longer,
            (
                multiplier.value(&product).ok()?,
                multiplier.value(&square).ok()?,
            ),
        ))
    };
    let (longer, found) = (0..4).find_map(with).expect("a few steps longer is enough");
    assert!(
        found == expected,
        "{} bits on {instructions:?}",
        modulus.bits()
    );
    longer
}

/// Every balanced digit has its largest size, with one sign or with alternating ones.
fn worst(length: u64, n: u64, k: u64, period: u64) -> BigUint {
    let mut x = BigUint::ZERO;
    for j in 1..=length {
        let (start, end) = (((j - 1) * n).div_ceil(length), (j * n).div_ceil(length));
        match j % period {
            0 => (start..end - 1).for_each(|bit| x.set_bit(bit, true)),
            _ => x.set_bit(end - 1, true),
        }
    }
    x * k
}

#[test]
fn products_are_right_at_the_largest_size_of_every_length() {
    let (mut random, sets) = (ChaCha8Rng::seed_from_u64(18), Instructions::available());
    eprintln!("testing {sets:?}");
    let used = lengths().take_while(|&length| capacity(length, 1023) < MOST_BITS * 5 / 4);
    for (length, turn) in used.zip(0..) {
        for (k, is_plus) in [
            (1, false),
            (1, true),
            (3, turn % 2 == 0),
            (1023, turn % 2 == 1),
        ] {
            let n = capacity(length, k);
            if n > MOST_BITS * 5 / 4 {
                continue;
            }
            let even = BigUint::from(k) << n;
            let modulus = if is_plus { even + 1u32 } else { even - 1u32 };
            let (plan, x, y) = (
                Plan::new(&modulus),
                below(&modulus, &mut random),
                below(&modulus, &mut random),
            );
            for &instructions in &sets {
                assert_eq!(
                    check(&modulus, &plan, [&x, &y], instructions),
                    0,
                    "{length} {k}"
                );
            }
            let hard = [1, 2].map(|period| worst(length as u64, n, k, period));
            for x in hard.iter().chain([&(&modulus - 1u32)]) {
                check(&modulus, &plan, [x, x], sets[turn % sets.len()]);
            }
        }
    }
}

#[test]
fn so_they_are_for_a_modulus_of_no_form() {
    let (mut random, sets) = (ChaCha8Rng::seed_from_u64(19), Instructions::available());
    let used = lengths().take_while(|&length| capacity(length, 1) < MOST_BITS * 5 / 4);
    for (length, turn) in used.zip(0..) {
        let m = (0..=capacity(length, 1))
            .rev()
            .find(|&m| word::is_prime(m))
            .unwrap();
        let top = BigUint::one() << (m - SPARE_BITS - 1);
        let modulus = (below(&top, &mut random) + &top) | BigUint::one();
        let (plan, x, y) = (
            Plan::new(&modulus),
            below(&modulus, &mut random),
            below(&modulus, &mut random),
        );
        let instructions = sets[turn % sets.len()];
        assert_eq!(
            check(&modulus, &plan, [&x, &y], instructions),
            0,
            "{length}"
        );
        // The residue whose digits, in Montgomery's form, are the worst.
        let (mut multiplier, digits) = (
            Multiplier::new(&modulus, &plan, 1, instructions),
            worst(length as u64, m, 1, 1) % &top,
        );
        let digits = multiplier.main.digits(&digits);
        let hard = multiplier.value(&digits).unwrap();
        check(&modulus, &plan, [&hard, &(&modulus - 1u32)], instructions);
    }
}

#[test]
fn a_long_run_of_squares_stays_within_the_bound_at_the_largest_sizes() {
    let instructions = *Instructions::available().last().unwrap();
    for (length, k) in lengths()
        .take(36)
        .flat_map(|length| [1, 3, 45, 1023].map(|k| (length, k)))
    {
        let even = BigUint::from(k) << capacity(length, k);
        for modulus in [&even - 1u32, &even + 1u32] {
            let mut multiplier = Multiplier::new(&modulus, &Plan::new(&modulus), 0, instructions);
            let mut x = multiplier.digits(&7u32.into());
            assert!(
                (0..300).all(|_| multiplier.multiply(&mut x, None, 3).is_ok()),
                "{length} {k}"
            );
        }
    }
}
