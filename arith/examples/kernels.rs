//! Times a modular power beside num-bigint's at each size given in bits, as a Markdown table.
//!
//! `cargo run --release -p shorproof-arith --example kernels -- 128 256 1024`

use std::hint::black_box;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use num_bigint::BigUint;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shorproof_arith::batch::{self, Power};
use shorproof_arith::modpow;

/// The allocator of the `shorproof` binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

static GO: AtomicBool = AtomicBool::new(false);

/// Nanoseconds a call, in the best of several bursts.
fn time(mut work: impl FnMut()) -> f64 {
    let (start, mut calls, mut best) = (Instant::now(), 1, f64::MAX);
    while start.elapsed() < Duration::from_millis(20) {
        let burst = Instant::now();
        (0..calls).for_each(|_| work());
        best = best.min(burst.elapsed().as_secs_f64() * 1e9 / f64::from(calls));
        if burst.elapsed() < Duration::from_micros(20) {
            calls *= 2;
        }
    }
    best
}

fn row(bits: u64, random: &mut ChaCha8Rng) {
    let [base, exponent, modulus] = &[(); 3].map(|()| {
        let mut number =
            BigUint::new((0..=bits / 32).map(|_| random.random()).collect()) >> (32 - bits % 32);
        number.set_bit(0, true);
        number.set_bit(bits - 1, true);
        number
    });
    let power = Power {
        base,
        exponent,
        modulus,
    };
    let lanes = vec![power; batch::width(bits)];
    let [plain, own, in_lanes] = [
        time(|| drop(black_box(base.modpow(exponent, modulus)))),
        time(|| drop(black_box(modpow(base, exponent, modulus, &GO)))),
        time(|| drop(black_box(batch::powers(&lanes, &GO)))) / lanes.len() as f64,
    ]
    .map(|nanoseconds| nanoseconds / 1e3);
    let ratio = plain / own;
    println!("| {bits} | {plain:.2} | {own:.2} | {in_lanes:.2} | {ratio:.1} |");
}

fn main() {
    println!(
        "| Bits | num-bigint, µs | shorproof, µs | in lanes, µs each | num-bigint ÷ shorproof |"
    );
    println!("|{}", "---:|".repeat(5));
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for argument in std::env::args().skip(1) {
        match argument.parse() {
            Ok(bits @ 2..) => row(bits, &mut random),
            _ => eprintln!("{argument:?} is not a size of at least 2 bits"),
        }
    }
}
