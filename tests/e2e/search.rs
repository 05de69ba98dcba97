//! Looking for primes: screening, filtering, a list that changes, and random ones.

use serde_json::Value;

use crate::support::{Ran, gp, run, shorproof};

fn jsonl(args: &[&str], stdin: &str) -> Ran {
    run(shorproof(args).arg("--format=jsonl"), stdin)
}

fn numbers(ran: &Ran) -> String {
    let line = |record: Value| format!("{}\n", record["n"].as_str().unwrap());
    ran.records().into_iter().map(line).collect()
}

#[test]
fn screening_leaves_the_primes_that_pari_finds_with_or_without_the_composites() {
    let range = "10^30..10^30+20000";
    let Some(expected) = gp("forprime(p=10^30,10^30+20000,print(p))") else {
        return;
    };
    let survivors = jsonl(&["prove", range, "--screen", "--only=undecided"], "").exits(0);
    assert_eq!(numbers(&survivors), expected);
    let count = expected.lines().count();
    let summary = format!(
        "0 prime, 19,{} composite, {count} probable prime",
        1001 - count
    );
    assert!(survivors.stderr.contains(&summary), "{}", survivors.stderr);

    let all = jsonl(&["prove", range, "--screen"], "").exits(0);
    let probable = all
        .records()
        .into_iter()
        .filter(|it| it["probable_prime"] == true);
    assert_eq!(Vec::from_iter(probable), survivors.records());
    let checked = run(&mut shorproof(&["verify"]), &all.stdout)
        .exits(1)
        .stderr;
    assert!(!checked.contains("FAILED"), "{checked}");
}

#[test]
fn the_exit_status_covers_what_is_not_written() {
    let ran = jsonl(&["prove", "--only=prime,neither"], "1..9\nx").exits(1);
    assert_eq!(numbers(&ran), "1\n2\n3\n5\n7\n");
    assert!(
        ran.stderr
            .contains("4 prime, 4 composite, 1 neither, 1 invalid"),
        "{ran:?}"
    );
}

#[test]
fn a_changed_list_takes_over_what_the_store_has_finished() {
    let folder = tempfile::tempdir().unwrap();
    let store = format!("--store={}", folder.path().join("s.db").display());
    let first = jsonl(&["prove", &store], "10^100+267\n2^521-1\n2^523-1")
        .exits(0)
        .records();
    // In no time, nothing new can be proved.
    let hurried = |more: &[&str]| {
        let args = [&["prove", &store, "--timeout=1ns"], more].concat();
        jsonl(&args, "2^523-1\n10^100+949\n10^100+267")
            .exits(1)
            .records()
    };
    let second = hurried(&[]);
    assert_eq!(second[0]["evidence"], first[2]["evidence"]);
    assert_eq!(
        (&second[2]["certificate"], &second[2]["line"]),
        (&first[0]["certificate"], &3.into())
    );
    for other in ["--no-reuse", "--factoring=shor", "--seed=1"] {
        assert_eq!(hurried(&[other])[2]["verdict"], "undecided");
    }
}

#[test]
fn generated_primes_have_their_length_differ_and_follow_only_a_given_seed() {
    for (bits, safe) in [(2, false), (9, true), (21, false), (65, true), (160, false)] {
        let (length, count) = (
            format!("--bits={bits}"),
            if bits == 2 { "--count=2" } else { "--count=5" },
        );
        let args = Vec::from_iter(
            ["generate", &length, count]
                .into_iter()
                .chain(safe.then_some("--safe")),
        );
        let ran = jsonl(&args, "").exits(0);
        run(&mut shorproof(&["verify"]), &ran.stdout).exits(0);
        assert!(
            ran.records()
                .iter()
                .all(|it| it["bits"] == bits && (it["safe"] == true) == safe)
        );
        let set = Vec::from_iter(numbers(&ran).lines().map(String::from)).join(",");
        let script = format!("print(#Set([p|p<-[{set}],isprime(p)&&#binary(p)=={bits}]))");
        assert!(gp(&script).is_none_or(|found| count.ends_with(found.trim())));
    }
    let drawn = |more: &[&str]| {
        let mut command = shorproof(&["generate", "--bits=100", "--count=3", "--format=jsonl"]);
        numbers(&run(command.args(more).env("SHORPROOF_SEED", "1"), "").exits(0))
    };
    assert_eq!(
        drawn(&["--seed=7", "--threads=1"]),
        drawn(&["--seed=7", "--threads=3"])
    );
    assert_ne!(drawn(&[]), drawn(&[]));
    assert!(
        jsonl(&["generate", "--bits=4", "--count=3"], "")
            .exits(2)
            .stderr
            .contains("at most 2")
    );
}
