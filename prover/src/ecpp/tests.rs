use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shorproof_arith::{is_probable_prime, smooth, trial};
use shorproof_shared::{Proof, Step, checker};

use super::*;

static GO: AtomicBool = AtomicBool::new(false);

/// What PARI/GP prints for a script, unless it is not installed.
fn gp(script: &str) -> Option<String> {
    let mut command = Command::new("gp");
    command.args(["-q", "-f", "-s", "256M"]);
    let Ok(mut child) = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn() else {
        assert!(std::env::var_os("CI").is_none(), "gp is not installed");
        writeln!(std::io::stderr(), "skipped: gp is not installed").ok();
        return None;
    };
    let mut input = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || input.write_all(script.as_bytes()).unwrap());
        child.wait_with_output().unwrap()
    });
    Some(String::from_utf8(output.stdout).unwrap())
}

fn is_prime(n: &BigUint) -> bool {
    trial::smallest_factor(n, 1000, &GO).unwrap().is_none() && is_probable_prime(n, &GO).unwrap()
}

fn random(bits: u64, source: &mut ChaCha8Rng) -> BigUint {
    let words = (0..bits.div_ceil(32)).map(|_| source.next_u32()).collect();
    let mut n = BigUint::new(words) >> (bits.next_multiple_of(32) - bits);
    n.set_bit(bits - 1, true);
    n
}

fn random_prime(bits: u64, source: &mut ChaCha8Rng) -> BigUint {
    std::iter::repeat_with(|| random(bits, source))
        .find(is_prime)
        .unwrap()
}

fn first_order(n: &BigUint) -> CurveOrder {
    (0..200)
        .find_map(|slice| find_orders(n, slice, &GO).unwrap().pop())
        .unwrap()
}

/// Builds the curve for an order, and has the independent checker accept it.
fn checked_curve(n: &BigUint, order: &CurveOrder) -> CurveProof {
    assert_eq!(audit_orders(n, std::slice::from_ref(order)), None);
    let curve = find_curve(n, order, &GO).unwrap();
    let curve = curve.unwrap_or_else(|| panic!("no curve modulo {n} for {order:?}"));
    let step = Step {
        n: n.clone(),
        proof: Proof::Curve(Box::new(curve.clone())),
        notes: None,
    };
    checker::check_step(&step).unwrap();
    curve
}

/// A random prime of about 80 bits that is a norm for the discriminant, and a usable order.
fn norm_with_order(discriminant: i32, source: &mut ChaCha8Rng) -> (BigUint, CurveOrder) {
    loop {
        let (t, v) = (random(41, source), random(30, source));
        let four_n = &t * &t + &v * &v * discriminant.unsigned_abs();
        let n = &four_n >> 2;
        if four_n.trailing_zeros() != Some(2) || !is_prime(&n) {
            continue;
        }
        let mut orders = norm::orders(&n, discriminant, &t, &v);
        let m = orders.swap_remove(source.next_u32() as usize % orders.len());
        let q = smooth::rough_parts(&[&m], 10, &GO).unwrap().remove(0);
        if q.bits() > 50 && q < m && is_prime(&q) {
            return (n, CurveOrder { discriminant, m, q });
        }
    }
}

#[test]
fn chains_of_curves_pass_the_checker() {
    let source = &mut ChaCha8Rng::seed_from_u64(1);
    for bits in [40, 64, 65, 100, 128, 129, 192, 256, 300, 521] {
        let mut n = random_prime(bits, source);
        while n.bits() > 32 {
            let order = first_order(&n);
            assert!(is_prime(&order.q));
            n = checked_curve(&n, &order).q;
        }
    }
}

#[test]
fn j_invariants_are_roots_of_the_polynomials_of_pari() {
    let source = &mut ChaCha8Rng::seed_from_u64(2);
    let discriminants: Vec<_> = (-1200..0)
        .filter(|&d| discriminants::is_fundamental(d))
        .collect();
    let mut script = String::new();
    for &d in &discriminants {
        let (n, order) = norm_with_order(d, source);
        let CurveProof { a, b, .. } = checked_curve(&n, &order);
        script += &format!("print(subst(polclass({d}), x, ellinit([{a}, {b}], {n}).j) == 0)\n");
    }
    if let Some(answers) = gp(&script) {
        assert_eq!(answers, "1\n".repeat(discriminants.len()));
    }
}
