//! The sparse state against the exact distribution, the dense state, and itself.

use std::collections::BTreeMap;

use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::ThreadPoolBuilder;

use super::keys::{Keys, unpack};
use super::table::Sieve;
use super::*;
use crate::hashing::key;
use crate::kernel::{Instructions, Work};
use crate::modular::{Modulus, Multiplier};
use crate::terms::Terms;
use crate::tests::{
    DENSE, LARGE, RUNNING, SMALL, Shoot, assert_fits_only_with_correction, kernels,
};
use crate::{Layout, MAX_SPARSE_MODULUS, Partition};

const SPARSE: Shoot = |circuit, rng| {
    let shot = circuit.measure_sparse(u64::MAX, Layout::Whole, rng, &RUNNING);
    shot.unwrap()
};

fn short(modulus: u64, base: u64) -> OrderFinding {
    OrderFinding::with_rounds(modulus, base, Modulus(modulus).bits() + 4).unwrap()
}

fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

#[test]
fn the_short_circuit_fits_the_exact_distribution_on_every_kernel() {
    // The last has 20 bits, so its table is not the least, and its paths fill more than a block.
    let larger = [(1009 * 1013, 2, 11_592), (1_048_573, 4, 524_286)];
    for kernel in kernels() {
        for (modulus, base, order) in SMALL.into_iter().chain(LARGE).chain(larger) {
            let circuit = short(modulus, base).with_kernel(kernel);
            assert_fits_only_with_correction(circuit, order, 8000, SPARSE);
        }
    }
}

#[test]
fn dense_and_sparse_agree_for_one_seed() {
    // The last two: a tiny order, whose terms all meet, and residues in arithmetic progression.
    let awkward = [(2047 * 2047 + 2047 + 1, 2047, 3), (1 << 20, 3, 1 << 18)];
    for (modulus, base, _) in SMALL.into_iter().chain(LARGE).chain(awkward) {
        let bits = Modulus(modulus).bits();
        for rounds in [1, bits, bits + 4, (2 * bits).min(30)] {
            let circuit = OrderFinding::with_rounds(modulus, base, rounds).unwrap();
            for seed in 0..if bits < 20 { 40 } else { 4 } {
                let [dense, sparse] =
                    [DENSE, SPARSE].map(|shoot| shoot(circuit, &mut seeded(seed)));
                assert_eq!(dense, sparse, "{circuit:?}, seed {seed}");
            }
        }
    }
}

#[test]
fn no_kernel_thread_shard_or_memory_changes_a_measurement() {
    let pool = |threads| {
        ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
    };
    let (pools, kernels) = ([pool(1), pool(3)], kernels());
    for (modulus, base, rounds) in [
        (3, 2, 6),
        (60_491, 2, 20),
        (65_521 * 65_519, 3, 36),
        // With most memory, the filter is large enough for bins.
        (1_000_003 * 1_000_033, 5, 46),
        // Of order 61 and 2⁴: paths meet although the circuit is far too short for the modulus.
        ((1 << 61) - 1, 2, 30),
        (1 << 62, (1 << 58) + 1, 24),
    ] {
        let circuit = OrderFinding::with_rounds(modulus, base, rounds).unwrap();
        for seed in 0..if rounds < 40 { 3 } else { 1 } {
            let shoot = |circuit: OrderFinding, memory, layout: Layout| {
                let shot = circuit.measure_sparse(memory, layout, &mut seeded(seed), &RUNNING);
                shot.unwrap()
            };
            let expected = shoot(circuit, u64::MAX, Layout::Whole);
            for (kernel, pool) in kernels
                .iter()
                .flat_map(|&k| pools.iter().map(move |p| (k, p)))
            {
                let circuit = circuit.with_kernel(kernel);
                assert_eq!(
                    pool.install(|| shoot(circuit, u64::MAX, Layout::Whole)),
                    expected
                );
            }
            let uneven = Partition::new([0..0, 0..1, 1..700, 700..1000]).unwrap();
            for partition in [2, 5]
                .map(|count| Partition::even(modulus, count))
                .iter()
                .chain([&uneven])
            {
                assert_eq!(
                    shoot(circuit, u64::MAX, Layout::InProcess(partition)),
                    expected
                );
            }
            let scant = SparsePlan::of(&circuit, u64::MAX).bytes() / 8;
            assert_eq!(shoot(circuit, scant, Layout::Whole), expected);
        }
    }
}

#[test]
fn a_63_bit_modulus_lands_on_its_peaks() {
    // 2 has order 63 modulo 2⁶³ − 1.
    let circuit = OrderFinding::with_rounds(MAX_SPARSE_MODULUS, 2, 32).unwrap();
    for seed in 0..8 {
        let past_peak = SPARSE(circuit, &mut seeded(seed)) * 63 % (1 << 32);
        assert!(
            past_peak.min((1 << 32) - past_peak) < 100 * 63,
            "{past_peak}"
        );
    }
}

#[test]
fn less_memory_means_more_time_and_never_a_larger_table() {
    for bits in 2..=63 {
        let plans = [0, 1 << 20, 1 << 30, u64::MAX]
            .map(|bytes| (bytes, SparsePlan::new(bits, bits + 4, bytes)));
        for (bytes, plan) in plans {
            assert_eq!(plan.head() + plan.tail(), bits + 4);
            assert!(plan.bytes() <= bytes.max(24 << 10));
            assert_eq!(SparsePlan::new(bits, bits + 4, plan.bytes()), plan);
        }
        assert!(plans.is_sorted_by(|a, b| a.1.time(1, 1) >= b.1.time(1, 1)));
    }
}

#[test]
fn a_raised_flag_stops_a_shot_that_would_take_years() {
    let (circuit, stop) = (short(MAX_SPARSE_MODULUS, 3), AtomicBool::new(false));
    std::thread::scope(|scope| {
        let shot = scope.spawn(|| circuit.measure_sparse(0, Layout::Whole, &mut seeded(0), &stop));
        std::thread::sleep(std::time::Duration::from_millis(100));
        stop.store(true, std::sync::atomic::Ordering::Relaxed);
        assert_eq!(shot.join().unwrap(), Err(Error::Stopped));
    });
}

/// The keys of a block that fall to a span, by position.
struct Kept<'a>(Span, Multiplier, &'a [u64]);

impl Work for Kept<'_> {
    type Output = Vec<(u64, u64)>;

    #[inline(always)]
    fn run<I: Instructions>(self) -> Self::Output {
        let mut keys = Keys::new(self.0, self.2.len());
        let (keys, positions) = keys.of::<I>(self.1, self.2);
        positions
            .iter()
            .copied()
            .zip(keys.iter().copied())
            .collect()
    }
}

#[test]
fn every_kernel_gives_the_keys_of_wide_arithmetic() {
    let mut rng = seeded(63);
    for modulus in [
        3,
        (1 << 32) - 1,
        1 << 32,
        (1 << 52) + 1,
        1 << 62,
        MAX_SPARSE_MODULUS,
    ] {
        let mut points = vec![0, 1, modulus - 1];
        points.extend((0..100).map(|_| rng.random_range(0..modulus)));
        for (first, len) in [(0, 1000), (300, 400), (7, 0)] {
            let span = Span {
                all: 1000,
                first,
                len,
            };
            for &factor in &points[..10] {
                let product = |&point| u128::from(point) * u128::from(factor) % u128::from(modulus);
                let keys = (0..).zip(points.iter().map(|point| key(product(point) as u64)));
                let expected: Vec<_> = keys.filter(|&(_, key)| span.home(key) < len).collect();
                for kernel in kernels() {
                    let by = Multiplier::new(Modulus(modulus), factor);
                    assert_eq!(kernel.run(Kept(span, by, &points)), expected, "{kernel}");
                }
            }
        }
    }
}

#[test]
fn a_table_adds_the_terms_that_meet_and_loses_none_however_full() {
    let (modulus, mut rng) = (Modulus(100_003), seeded(5));
    let mut terms = |rounds| {
        let mut terms = Terms::<f64>::new(modulus, 1.0, rounds);
        (0..rounds).for_each(|_| terms.include(rng.random_range(1..modulus.0), 1.0.into()));
        terms
    };
    let (mut sparse, shifts) = (terms(9), terms(8));
    sparse.merge();
    let mut expected = BTreeMap::<u64, Complex64>::new();
    for ((a, weight), (b, _)) in sparse
        .iter()
        .flat_map(|a| shifts.iter().map(move |b| (a, b)))
    {
        *expected.entry(modulus.mul(a, b)).or_default() += weight;
    }
    let head = Head {
        modulus,
        sparse,
        shifts,
    };
    // Room for all the terms, for the distinct ones only, and for few.
    for len in [40_000, 20_000, 5000] {
        let span = Span {
            all: len,
            first: 0,
            len,
        };
        let mut words = vec![u64::MAX; 2 * Table::pairs(len) as usize];
        let (mut table, _) = Table::new(span, &mut words);
        fill::fill(&mut table, &head, 1.0, crate::Kernel::best(), &RUNNING).unwrap();
        let mut read = BTreeMap::new();
        for residue in 0..modulus.0 {
            table.find(&[key(residue)], &mut Sieve::new(1), |_, amplitude| {
                read.insert(residue, f64::from(unpack(amplitude).re).into());
            });
        }
        assert!(read == expected, "{len} buckets");
    }
}
