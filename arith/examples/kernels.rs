//! Times the arithmetic at each size given in bits, and prints Markdown table rows.
//!
//! `cargo run --release -p shorproof-arith --example kernels -- 128 256 1024`

use std::hint::black_box;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use num_bigint::BigUint;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shorproof_arith::batch::{self, Power};
use shorproof_arith::{Ring, lanes, modpow, with_ring};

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

/// A product, a square, a sum and an inverse, each waiting for the last.
fn ring_times<R: Ring>(ring: &R, value: &BigUint) -> [f64; 4] {
    let factor = ring.element(value);
    let mut x = factor.clone();
    let times = [
        time(|| x = ring.mul(&x, &factor)),
        time(|| x = ring.sqr(&x)),
        time(|| x = ring.add(&x, &factor)),
        time(|| {
            x = ring.add(&x, &factor);
            black_box(ring.inverse(&x).is_ok());
        }),
    ];
    black_box(x);
    times
}

fn row(bits: u64, random: &mut ChaCha8Rng) {
    let [base, exponent, modulus] = &[(); 3].map(|()| {
        let mut number =
            BigUint::new((0..=bits / 32).map(|_| random.random()).collect()) >> (32 - bits % 32);
        number.set_bit(0, true);
        number.set_bit(bits - 1, true);
        number
    });
    let [product, square, sum, inverse] = with_ring!(modulus, |ring| ring_times(ring, base));
    let mut bank = lanes::bank(modulus, 2);
    bank.load(0, &[3; lanes::LANES]);
    bank.load(1, &[5; lanes::LANES]);
    let lane_product = time(|| bank.mul(0, 0, 1)) / bank.width() as f64;
    let width = batch::width(bits);
    let [power, lane_power, lane_fermat] = [
        time(|| drop(black_box(modpow(base, exponent, modulus, &GO)))),
        time(|| {
            drop(black_box(batch::powers(
                &vec![
                    Power {
                        base,
                        exponent,
                        modulus
                    };
                    width
                ],
                &GO,
            )))
        }) / width as f64,
        time(|| drop(black_box(batch::fermat_tests(&vec![modulus; width], &GO)))) / width as f64,
    ]
    .map(|nanoseconds| nanoseconds / 1e3);
    println!(
        "| {bits} | {product:.1} | {square:.1} | {sum:.1} | {inverse:.0} | {lane_product:.1} | {power:.2} | {lane_power:.2} | {lane_fermat:.2} |"
    );
}

fn main() {
    println!(
        "| bits | product, ns | square, ns | sum, ns | inverse, ns | product a lane, ns | power, µs | power a lane, µs | Fermat test a lane, µs |"
    );
    println!("|{}", "---:|".repeat(9));
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for argument in std::env::args().skip(1) {
        match argument.parse() {
            Ok(bits @ 2..) => row(bits, &mut random),
            _ => eprintln!("{argument:?} is not a size of at least 2 bits"),
        }
    }
}
