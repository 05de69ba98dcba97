//! Microseconds for each step of a long power, by size and form: `long BITS...`.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use num_bigint::BigUint;
use shorproof_arith::{Ring, with_ring};

const STEPS: u32 = 8192;

fn main() {
    let (stop, exponent) = (
        AtomicBool::new(false),
        (BigUint::from(1u32) << STEPS) / 3u32,
    );
    println!("On transforms where they are used, and in brackets one exact square.");
    println!(
        "{:>8}{:>20}{:>20}{:>20}{:>20}",
        "bits", "3*2^n+1", "2^n-1", "1234567*2^n+1", "no form"
    );
    for bits in std::env::args()
        .skip(1)
        .filter_map(|bits| bits.parse::<u32>().ok())
    {
        let form = |k: u32| BigUint::from(k) << bits;
        let ordinary = BigUint::from(7u32).pow((f64::from(bits) / 7f64.log2()) as u32) + 4u32;
        print!("{bits:>8}");
        for n in [
            form(3) + 1u32,
            form(1) - 1u32,
            form(1_234_567) + 1u32,
            ordinary,
        ] {
            let [each, exact] = with_ring!(&n, |ring| {
                let started = Instant::now();
                let x = ring
                    .pow_small(3, &exponent, &stop)
                    .expect("nothing stops it");
                let each = started.elapsed() / STEPS;
                let started = Instant::now();
                std::hint::black_box((0..32).fold(x, |x, _| ring.sqr(&x)));
                [each, started.elapsed() / 32].map(|time| time.as_secs_f64() * 1e6)
            });
            print!("{:>20}", format!("{each:.1} ({exact:.1})"));
        }
        println!();
    }
}
