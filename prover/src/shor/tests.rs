use num_bigint::BigUint;
use shorproof_shared::{Split, SplitMethod};

use super::residues::{power, prime_divisors};
use super::*;

static RUNNING: AtomicBool = AtomicBool::new(false);

fn shoot(goal: &Goal, number: u32) -> Option<Discovery> {
    attempt(goal, number, &Method::default(), &RUNNING).unwrap()
}

fn measure(modulus: u64, base: Option<u64>, number: u32) -> Shot {
    let circuit = Circuit::Semiclassical;
    match shoot(
        &Goal::Measure {
            modulus,
            base,
            circuit,
        },
        number,
    ) {
        Some(Discovery::Measurement(shot)) => shot,
        other => panic!("{other:?}"),
    }
}

fn splits(modulus: u64, shots: u32) -> impl Iterator<Item = Split> {
    (0..shots).filter_map(
        move |number| match shoot(&Goal::FindOrder(modulus), number)? {
            Discovery::Split(split) => Some(split),
            other => panic!("{other:?}"),
        },
    )
}

fn is_prime(n: u64) -> bool {
    prime_divisors(n) == [n]
}

fn order_by_counting(modulus: u64, base: u64) -> u64 {
    let powers = std::iter::successors(Some(base), |power| Some(power * base % modulus));
    powers.take_while(|&power| power != 1).count() as u64 + 1
}

/// The composites left when random 24-bit primes less one are divided by the primes up to (ln N)².
fn cofactors(rng: &mut ChaCha8Rng, count: usize) -> Vec<u64> {
    let primes =
        std::iter::repeat_with(|| rng.random_range(1 << 23..1 << 24)).filter(|&n| is_prime(n));
    let cofactor = |n: u64| {
        let bound = (n as f64).ln().powi(2).ceil() as u64;
        (2..=bound).fold(n - 1, |mut rest, divisor| {
            while rest.is_multiple_of(divisor) {
                rest /= divisor;
            }
            rest
        })
    };
    primes
        .map(cofactor)
        .filter(|&m| m > 1 && !is_prime(m))
        .take(count)
        .collect()
}

#[test]
fn no_measurement_yields_anything_but_the_exact_order() {
    for modulus in 3..48u64 {
        let phase_bits = 2 * (modulus.ilog2() + 1);
        for base in (1..modulus).filter(|base| base.gcd(&modulus) == 1) {
            let expected = order_by_counting(modulus, base);
            let step = if phase_bits > 8 { 13 } else { 1 };
            for measurement in (0..1 << phase_bits).step_by(step) {
                let found = recover::order(modulus, base, measurement, phase_bits);
                assert!(
                    found.is_none_or(|order| order == expected),
                    "{base} mod {modulus}"
                );
            }
        }
    }
}

#[test]
fn a_peak_yields_the_order_at_48_bits_and_zero_does_not() {
    let (prime, base) = ((1 << 48) - 59, 3);
    let order = prime_divisors(prime - 1)
        .into_iter()
        .fold(prime - 1, |mut order, divisor| {
            while order.is_multiple_of(divisor) && power(base, order / divisor, prime) == 1 {
                order /= divisor;
            }
            order
        });
    let peak = (1_000_000 << 96) / u128::from(order);
    assert_eq!(recover::order(prime, base, peak + 40, 96), Some(order));
    assert_eq!(recover::order(15, 4, 0, 8), None);
}

#[test]
fn every_small_odd_composite_splits_often_enough_for_the_attempts() {
    for modulus in (9..700).step_by(2).filter(|&m| !is_prime(m)) {
        let found: Vec<_> = splits(modulus, 100).collect();
        // (1 − 0.36)⁶⁴ < 2⁻⁴⁰.
        assert!(found.len() >= 36, "{modulus}: {}", found.len());
        for split in found {
            assert_eq!(split.into.iter().product::<BigUint>(), modulus.into());
            assert!(split.into.len() > 1 && split.into[0] > 1u8.into());
            let shot = split.method.shot().unwrap();
            assert_eq!(shot.order, Some(order_by_counting(modulus, shot.base)));
        }
    }
}

#[test]
fn one_order_gives_every_factor_and_prime_powers_go_by_appendix_b() {
    let split = splits(23 * 47 * 59, 8).next().unwrap();
    assert_eq!(split.into, [23u8, 47, 59].map(BigUint::from));
    assert!(matches!(split.method, SplitMethod::Shor(_)));

    let split = splits(41 * 41 * 41, 8).next().unwrap();
    assert_eq!(split.into, [41u8; 3].map(BigUint::from));
    assert!(matches!(split.method, SplitMethod::ShorPrimePower(_)));
}

#[test]
fn one_shot_yields_the_order_nine_times_in_ten_and_noise_does_not() {
    let mut rng = ChaCha8Rng::seed_from_u64(24);
    let cofactors = cofactors(&mut rng, 300);
    let (mut from_shots, mut from_noise) = (0, 0);
    for &modulus in &cofactors {
        let shot = measure(modulus, Some(draw_base(modulus, &mut rng)), 0);
        from_shots += usize::from(shot.order.is_some());
        // Without an order there is no factor either: see `split::by_order`.
        let noise = rng.random_range(0..1 << shot.phase_bits);
        from_noise +=
            usize::from(recover::order(modulus, shot.base, noise, shot.phase_bits).is_some());
    }
    println!(
        "of {}: {from_shots} from shots, {from_noise} from noise",
        cofactors.len()
    );
    assert!(from_shots * 10 >= cofactors.len() * 9);
    assert!(from_noise * 10 < cofactors.len());
}

#[test]
fn shots_of_one_run_share_a_base_and_repeat_exactly() {
    let shots: Vec<_> = (0..8).map(|number| measure(3233, None, number)).collect();
    assert!(shots.iter().all(|shot| shot.base == shots[0].base));
    assert!(
        shots
            .iter()
            .any(|shot| shot.measurement != shots[0].measurement)
    );
    assert_eq!(shots[5], measure(3233, None, 5));
}

#[test]
fn bad_goals_and_the_stop_flag_halt() {
    let halt =
        |goal, stop| attempt(&goal, 0, &Method::default(), &AtomicBool::new(stop)).unwrap_err();
    assert_eq!(halt(Goal::FindOrder(3233), true), Halt::Stopped);
    for modulus in [0, 2, 1 << 48] {
        assert!(
            halt(Goal::FindOrder(modulus), false)
                .to_string()
                .contains("at least 3")
        );
    }
}
