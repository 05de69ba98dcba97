//! Verdicts and proofs of whole lists, against a sieve, PARI/GP and Math::Prime::Util.
//!
//! The ignored tests are the same at full size: `cargo test --release --test e2e proofs -- --ignored`.

use std::io::Write;
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Ran, gp, program, prove_and_verify, reference_data, run, shorproof};

const CLASSICAL: [&str; 2] = ["--factoring", "classical"];

pub fn random_primes(bits: u32, count: usize) -> Option<String> {
    gp(&format!(
        "setrand({bits}); for(i = 1, {count}, print(randomprime([2^{}, 2^{bits}])))",
        bits - 1
    ))
}

#[track_caller]
fn prove_all(primes: &str, options: &[&str]) -> (Ran, Vec<Value>) {
    let ran = prove_and_verify(primes, options);
    let records = ran.records();
    let listed = primes.lines().filter(|line| !line.starts_with('#'));
    assert_eq!(records.len(), listed.count());
    for record in &records {
        assert_eq!(record["verdict"], "prime", "{record}");
    }
    (ran, records)
}

fn total(records: &[Value], cost: &str) -> u64 {
    let each = records.iter().map(|record| record["cost"][cost].as_u64());
    each.sum::<Option<u64>>().unwrap()
}

fn top_theorem(record: &Value) -> &str {
    record["certificate"]["steps"][0]["by"].as_str().unwrap()
}

fn check_against_a_sieve(end: usize, options: &[&str]) {
    let mut verdicts = vec!["prime"; end + 1];
    verdicts[..2].fill("neither");
    for p in 2..=end.isqrt() {
        for multiple in (p * p..=end).step_by(p) {
            verdicts[multiple] = "composite";
        }
    }
    let list: String = (0..=end).map(|n| format!("{n}\n")).collect();
    let ran = prove_and_verify(&list, options);
    assert_eq!(ran.stdout.lines().count(), end + 1);
    for ((n, verdict), line) in verdicts.iter().enumerate().zip(ran.stdout.lines()) {
        let expected = format!(r#""n":"{n}","verdict":"{verdict}""#);
        assert!(line.contains(&expected), "{line}");
    }
}

#[test]
fn small_integers_get_a_sieves_verdict() {
    check_against_a_sieve(20_000, &[]);
    check_against_a_sieve(70_000, &CLASSICAL);
}

#[test]
#[ignore = "full size"]
fn every_integer_up_to_a_million_gets_a_sieves_verdict() {
    for mode in ["shor", "hybrid", "classical"] {
        check_against_a_sieve(1_000_000, &["--factoring", mode]);
    }
}

#[test]
fn pseudoprimes_are_composite_in_every_mode() {
    // Carmichael, ψ₄, ψ₁₁, ψ₁₃, a Wieferich square, a Lucas pseudoprime, Fermat and Mersenne numbers.
    let mut list =
        "561\n3215031751\n3825123056546413051\n3317044064679887385961981\n3511^2\n5777\n\
                    2^128+1\n2^2048+1\n2^1277-1\n"
            .to_owned();
    if let Some(path) = reference_data("pseudoprimes.txt") {
        list += &std::fs::read_to_string(path).unwrap();
    }
    for mode in ["shor", "hybrid", "classical"] {
        let records = prove_and_verify(&list, &["--factoring", mode]).records();
        assert!(records.len() >= 9);
        for record in records {
            assert_eq!(record["verdict"], "composite", "{record}");
        }
    }
}

/// Exports every proof, and has Math::Prime::Util check each.
fn check_with_math_prime_util(ran: &Ran) {
    let Some(perl) = program("perl") else { return };
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().to_str().unwrap();
    let export = ["export", "-", "--to", "mpu", "--out", out];
    run(&mut shorproof(&export), &ran.stdout).exits(0);
    let script = r#"local $/; for (glob "$ARGV[0]/*") { open my $f, '<', $_ or die; print verify_prime(<$f>), "\n" }"#;
    let arguments = ["-MMath::Prime::Util=verify_prime", "-e", script, out];
    let verdicts = run(Command::new(perl).args(arguments), "").exits(0);
    assert_eq!(verdicts.stdout, "1\n".repeat(ran.stdout.lines().count()));
}

fn check_random_primes(lists: &[(u32, usize, &[&str])]) {
    for &(bits, count, options) in lists {
        let Some(primes) = random_primes(bits, count) else {
            return;
        };
        check_with_math_prime_util(&prove_all(&primes, options).0);
    }
}

#[test]
fn random_primes_are_proved_and_export() {
    check_random_primes(&[
        (64, 40, &[]),
        (80, 20, &[]),
        (128, 10, &[]),
        (96, 50, &CLASSICAL),
        (128, 50, &CLASSICAL),
    ]);
}

#[test]
#[ignore = "full size"]
fn thousands_of_random_primes_are_proved_and_export() {
    check_random_primes(&[
        (64, 10_000, &[]),
        (80, 1000, &[]),
        (128, 10_000, &CLASSICAL),
    ]);
}

fn check_the_simulator_alone(count: usize) {
    let Some(primes) = random_primes(24, count) else {
        return;
    };
    let options = ["--factoring", "shor", "--trial-bound", "16"];
    let (_, records) = prove_all(&primes, &options);
    assert_eq!(total(&records, "classical_splits"), 0);
    let simulated = records.iter().map(|record| &record["cost"]["shor_splits"]);
    assert!(2 * simulated.filter(|&splits| splits != 0).count() > count);

    let (_, partial) = prove_all(&primes, &[&options[..], &["--partial"]].concat());
    assert!(total(&partial, "shor_splits") < total(&records, "shor_splits"));
}

#[test]
fn the_simulator_alone_proves_24_bit_primes() {
    check_the_simulator_alone(60);
}

#[test]
#[ignore = "full size"]
fn the_simulator_alone_proves_a_thousand_24_bit_primes() {
    check_the_simulator_alone(1000);
}

#[test]
fn theorem_1_is_used_on_request() {
    for (options, theorem) in [(&[][..], "theorem2"), (&["--theorem", "1"], "theorem1")] {
        let (ran, records) = prove_all("2^61-1\n1000003\n73!+1", options);
        assert!(records.iter().all(|record| top_theorem(record) == theorem));
        check_with_math_prime_util(&ran);
    }
}

#[test]
fn a_written_form_hands_over_its_factors() {
    let forms = [
        ("3*2^2208+1", "proth"),
        ("2^1279-1", "lucas_lehmer"),
        ("5*2^1340-1", "morrison"),
        ("324!-1", "morrison"),
        ("991#-1", "morrison"),
        ("1021#+1", "bls5"),
        ("(3^541-1)/2", "bls5"),
        ("408*(10^15+37)^30+1", "pocklington"),
    ];
    let list = forms.map(|(form, _)| form).join("\n");
    let (_, records) = prove_all(&list, &CLASSICAL);
    for (record, (form, theorem)) in records.iter().zip(forms) {
        assert_eq!(top_theorem(record), theorem, "{form}");
    }
}

#[test]
#[ignore = "full size"]
fn the_reference_special_forms_are_proved() {
    for name in ["special-forms.txt", "special-forms-plus.txt"] {
        if let Some(path) = reference_data(name) {
            prove_all(&std::fs::read_to_string(path).unwrap(), &[]);
        }
    }
}

#[test]
fn a_hint_gives_a_proof_that_the_mode_could_not_find() {
    let (n, shor) = (
        "5444517870735015413168102627934153473999",
        ["--factoring", "shor"],
    );
    let undecided = run(shorproof(&["prove", n]).args(shor), "").exits(1);
    assert!(undecided.stdout.contains("qubits"), "{}", undecided.stdout);
    let mut hints = tempfile::NamedTempFile::new().unwrap();
    hints.write_all(b"2^61-1\n").unwrap();
    let path = hints.path().to_str().unwrap();
    let (_, records) = prove_all(n, &[shor[0], shor[1], "--hints", path, "--partial"]);
    assert_eq!(total(&records, "classical_splits"), 0);
}

#[test]
fn a_timeout_ends_each_kind_of_long_computation() {
    // Without the limit, each would take from many seconds to days.
    let jobs: [&[&str]; 6] = [
        &["prove", "2^216091-1"],
        &["prove", "3*2^303093+1"],
        &["prove", "145823#+1"],
        &["prove", "(10^86453-1)/9"],
        &["prove", "10^600+543", "--trial-bound", "4294967296"],
        &["factor", "2^1277-1"],
    ];
    for job in jobs {
        let started = Instant::now();
        let options = ["--timeout", "100ms", "--format", "jsonl", "--threads", "1"];
        let ran = run(shorproof(job).args(options), "").exits(1);
        assert!(ran.stdout.contains("--timeout"), "{:.300}", ran.stdout);
        assert!(started.elapsed() < Duration::from_secs(60), "{job:?}");
    }
}
