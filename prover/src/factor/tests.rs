use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use num_bigint::BigUint;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shorproof_arith::lanes::LANES;
use shorproof_arith::{Stopped, is_probable_prime, primes, with_ring, word};
use shorproof_shared::{Split, SplitMethod};

use super::plan::Plan;
use super::schedule::LEVELS;
use super::{ecm, p_minus_1, slice, slice_reach, slice_time};

static GO: AtomicBool = AtomicBool::new(false);

fn prime(bits: u32, random: &mut ChaCha8Rng) -> BigUint {
    loop {
        let mut n =
            BigUint::new((0..=bits / 32).map(|_| random.random()).collect()) >> (32 - bits % 32);
        n.set_bit(u64::from(bits) - 1, true);
        if is_probable_prime(&n, &GO).unwrap() {
            return n;
        }
    }
}

/// The first slice that splits m, and its split, which is checked.
fn first_split(m: &BigUint, slices: u32) -> Option<(u32, Split)> {
    let (number, split) =
        (0..slices).find_map(|number| Some((number, slice(m, number, 1, &GO).unwrap()?)))?;
    assert!(split.of == *m && split.into.iter().product::<BigUint>() == *m);
    assert!(split.into.len() > 1 && split.into.is_sorted() && split.into[0].bits() > 1);
    Some((number, split))
}

#[test]
fn every_small_composite_splits_and_no_prime_does() {
    for m in 0..20_000u64 {
        let is_composite = m > 1 && !word::is_prime(m);
        assert_eq!(
            first_split(&m.into(), if is_composite { 3 } else { 1 }).is_some(),
            is_composite,
            "{m}"
        );
    }
}

#[test]
fn factors_are_found_at_every_size_of_number() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (small, large) in [
        (18, 20),
        (21, 22),
        (32, 32),
        (44, 44),
        (30, 84),
        (36, 110),
        (30, 200),
        (28, 600),
    ] {
        let factors = [small, large].map(|bits| prime(bits, &mut random));
        let (_, split) = first_split(&factors.iter().product(), 40).expect("a split");
        assert!(factors.iter().all(|factor| split.into.contains(factor)));
    }
}

#[test]
fn a_late_slice_tells_tiny_factors_apart() {
    for range in [3..=200, 65_000..=65_200] {
        let m: BigUint = primes(range).product();
        assert!(slice(&m, 6, 1, &GO).unwrap().is_some());
    }
}

#[test]
fn a_perfect_power_splits_by_its_root() {
    let root = prime(90, &mut ChaCha8Rng::seed_from_u64(2));
    let (_, split) = first_split(&root.pow(3), 1).unwrap();
    assert_eq!(
        (split.into, split.method),
        (vec![root; 3], SplitMethod::Root)
    );
}

#[test]
fn p_minus_1_finds_every_prime_that_its_bounds_promise() {
    let large = prime(100, &mut ChaCha8Rng::seed_from_u64(3));
    let (level, plan) = (&LEVELS[2], Plan::of(2, &GO).unwrap());
    let mut found = 0;
    for last in primes(level.b1 + 1..=level.b2) {
        let Some(p) = (1..=level.b1)
            .map(|k| k * last + 1)
            .find(|&p| word::is_prime(p))
        else {
            continue;
        };
        let m = &large * p;
        assert_eq!(
            with_ring!(&m, |ring| p_minus_1::run(ring, plan, &GO)),
            Ok(p.into())
        );
        found += 1;
    }
    assert!(found > 600);
}

/// The order of the group that holds Suyama's point modulo p, by counting points.
fn curve_order(sigma: u64, p: u64) -> u64 {
    let inverse = |x: u64| u64::try_from(BigUint::from(x).modinv(&p.into()).unwrap()).unwrap();
    let cube = |x: u64| x * x % p * x % p;
    let (u, v) = ((sigma * sigma - 5) % p, 4 * sigma % p);
    let a = (cube(v + p - u) * (3 * u + v) % p * inverse(4 * cube(u) * v % p) + p - 2) % p;
    let side = |x: u64| word::jacobi((x * x + a * x + 1) % p * x % p, p);
    let twist = side(cube(u) * inverse(cube(v)) % p);
    (p + 1).strict_add_signed((0..p).map(|x| i64::from(twist * side(x))).sum())
}

#[test]
fn a_curve_finds_every_prime_that_its_bounds_promise() {
    let large = prime(80, &mut ChaCha8Rng::seed_from_u64(4));
    let (level, plan) = (&LEVELS[0], Plan::of(0, &GO).unwrap());
    let (mut by_stage_two, mut missed) = (0, 0);
    for (sigma, p) in (6..).zip(primes(20_000..=22_500)) {
        let order = curve_order(sigma, p);
        assert_eq!(order % 12, 0);
        let left = plan
            .prime_powers
            .iter()
            .fold(order, |left, &power| left / word::gcd(left, power.into()));
        let found = ecm::run(&(&large * p), [sigma as u32; LANES], plan, &GO).unwrap();
        if left == 1 || (word::is_prime(left) && (level.b1..=level.b2).contains(&left)) {
            assert_eq!(
                found,
                vec![BigUint::from(p); LANES],
                "σ = {sigma}, order {order}"
            );
            by_stage_two += u32::from(left > 1);
        }
        missed += u32::from(found.is_empty());
    }
    assert!(by_stage_two > 50 && missed > 10, "{by_stage_two} {missed}");
}

#[test]
fn a_slice_depends_only_on_its_arguments() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let m: BigUint = [24, 25, 26, 27, 70]
        .map(|bits| prime(bits, &mut random))
        .iter()
        .product();
    let outcomes = || {
        (0..12)
            .map(|seed| slice(&m, 0, seed, &GO).unwrap())
            .collect::<Vec<_>>()
    };
    let first = outcomes();
    assert_eq!(first, outcomes());
    assert!(first.iter().any(|outcome| *outcome != first[0]));
    assert_eq!(slice(&m, 300, 0, &AtomicBool::new(true)), Err(Stopped));
}

#[test]
fn effort_rises_and_stays_bounded() {
    for bits in [64, 128, 1024, 16_384] {
        assert!(slice_time(bits, 0) < slice_time(bits, 3));
        assert!(
            (0..500)
                .chain([u32::MAX])
                .all(|number| slice_time(bits, number) < Duration::from_secs(8))
        );
    }
    assert!((0..500).chain([u32::MAX]).map(slice_reach).is_sorted());
}

/// Prints how often the slices up to each one find a factor of the size that it claims to reach,
/// and its time beside the model's.
#[test]
#[ignore = "a measurement: run it with --release"]
fn the_reach_of_each_level() {
    let mut random = ChaCha8Rng::seed_from_u64(6);
    for number in [0, 1, 2, 3, 5, 7, 10, 15, 25] {
        let (reach, trials) = (slice_reach(number), if number < 10 { 200 } else { 30 });
        let found = (0..trials)
            .filter(|_| {
                first_split(
                    &(prime(reach, &mut random) * prime(80, &mut random)),
                    number + 1,
                )
                .is_some()
            })
            .count();
        print!("slice {number}: {found} of {trials} at {reach} bits;");
        for bits in [80, 112, 128, 256, 1024]
            .into_iter()
            .filter(|&bits| number < 10 || bits < 200)
        {
            let m = prime(bits, &mut random);
            let time = |seed| {
                let start = Instant::now();
                assert_eq!(slice(&m, number, seed, &GO), Ok(None));
                start.elapsed()
            };
            print!(
                " {bits}: {:.0?} ({:.0?})",
                (0..5).map(time).min().unwrap(),
                slice_time(bits.into(), number)
            );
        }
        println!();
        assert!(4 * found > trials);
    }
}

#[test]
fn the_slices_within_an_allowance_are_those_whose_times_add_up_to_it() {
    for bits in [12, 40, 41, 64, 100, 256, 4096] {
        for allowance in [0, 30, 6000, 900_000].map(std::time::Duration::from_micros) {
            let count = super::slices_within(bits, allowance);
            let total = |count| (0..count).map(|number| slice_time(bits, number)).sum();
            assert!(
                (total(count)..total(count + 1)).contains(&allowance),
                "{bits} bits"
            );
        }
    }
}
