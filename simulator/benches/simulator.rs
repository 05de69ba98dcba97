//! `cargo bench -p shorproof-simulator [-- rounds|shots]`: the figures of docs/simulator.md.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::ThreadPoolBuilder;
use shorproof_simulator::benchmark::Register;
use shorproof_simulator::{Kernel, Layout, OrderFinding};

/// The largest prime below 2²⁶.
const MODULUS: u64 = (1 << 26) - 5;

fn main() {
    let chosen: Vec<_> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    for (name, run) in [("rounds", rounds as fn()), ("shots", shots)] {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            run();
        }
    }
}

fn seconds(threads: usize, run: impl FnOnce() + Send) -> f64 {
    let pool = ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap();
    pool.install(|| {
        let start = Instant::now();
        run();
        start.elapsed().as_secs_f64()
    })
}

/// A pass of a tenth of a second is easily disturbed.
fn best_seconds(threads: usize, mut run: impl FnMut() + Send) -> f64 {
    let times = (0..3).map(|_| seconds(threads, &mut run));
    times.fold(f64::INFINITY, f64::min)
}

fn rounds() {
    let mut rng = ChaCha8Rng::seed_from_u64(26);
    let random = (0..8).map(|_| ("random", rng.random_range(2..MODULUS)));
    let awkward = [
        ("2", 2),
        ("M − 1", MODULUS - 1),
        ("1/2", MODULUS.div_ceil(2)),
        ("near M/3", MODULUS / 3 + 7),
        ("37", 37),
        ("2¹³", 1 << 13),
        ("2²⁰", 1 << 20),
    ];
    let multipliers: Vec<_> = random.chain(awkward).collect();
    let mut register = Register::new(MODULUS, Kernel::best()).unwrap();
    let per_amplitude = 1e9 / MODULUS as f64;
    println!(
        "One round at M = {MODULUS}, {}, ns per amplitude\n",
        Kernel::best()
    );
    println!("| multiplier | dense | two threads | gather | stream |\n|---|---|---|---|---|");
    let mut mean = [0.0; 4];
    for &(name, multiplier) in &multipliers {
        let row = [
            best_seconds(1, || register.dense_round(multiplier).unwrap()),
            best_seconds(2, || register.dense_round(multiplier).unwrap()),
            seconds(1, || register.plain_gather(multiplier).unwrap()),
            best_seconds(1, || register.streaming_pass()),
        ]
        .map(|seconds| seconds * per_amplitude);
        println!(
            "| {name} | {:.2} | {:.2} | {:.2} | {:.2} |",
            row[0], row[1], row[2], row[3]
        );
        for (mean, time) in mean.iter_mut().zip(row) {
            *mean += time / multipliers.len() as f64;
        }
    }
    let [dense, two, gather, stream] = mean;
    println!("| mean | {dense:.2} | {two:.2} | {gather:.2} | {stream:.2} |\n");
    println!(
        "{:.1}× faster than the gather, {:.2}× the streaming pass, {:.2}× on two threads\n",
        gather / dense,
        dense / stream,
        dense / two
    );
}

fn shots() {
    println!(
        "| bits | µs per shot | ns per amplitude | two threads | portable kernel |\n|---|---|---|---|---|"
    );
    let portable = Kernel::available().next().unwrap();
    for bits in (10..=26).step_by(2) {
        let mut rng = ChaCha8Rng::seed_from_u64(bits);
        let drawn = std::iter::repeat_with(|| {
            let modulus = rng.random_range(1 << (bits - 1)..1 << bits) | 1;
            Some((
                modulus,
                OrderFinding::new(modulus, rng.random_range(2..modulus)).ok()?,
            ))
        });
        let circuits: Vec<_> = drawn
            .flatten()
            .take((1 << 25 >> bits).clamp(3, 2000))
            .collect();
        let time = |threads, kernel| {
            seconds(threads, || {
                let mut rng = ChaCha8Rng::seed_from_u64(0);
                for (_, circuit) in &circuits {
                    let circuit = circuit.with_kernel(kernel);
                    circuit
                        .measure(Layout::Whole, &mut rng, &AtomicBool::new(false))
                        .unwrap();
                }
            })
        };
        let best_of_two = |threads, kernel| time(threads, kernel).min(time(threads, kernel));
        let one = best_of_two(1, Kernel::best());
        let amplitudes: u64 = circuits.iter().map(|(modulus, _)| modulus).sum();
        println!(
            "| {bits} | {:.1} | {:.1} | {:.2}× | {:.2}× |",
            one * 1e6 / circuits.len() as f64,
            one * 1e9 / amplitudes as f64,
            one / best_of_two(2, Kernel::best()),
            one / best_of_two(1, portable),
        );
    }
}
