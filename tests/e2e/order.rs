//! `shorproof order` in one process.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::servers::Server;
use crate::support::{Ran, gp, run, shorproof};

/// Runs `order` with these words as its arguments.
pub fn order(words: &str) -> Ran {
    run(shorproof(&["order"]).args(words.split(' ')), "")
}

#[track_caller]
pub fn shots(words: &str) -> Vec<Value> {
    order(&format!("{words} --format jsonl")).exits(0).records()
}

#[track_caller]
pub fn refusal(words: &str) -> String {
    let ran = order(words).exits(2);
    assert_eq!(ran.stdout, "");
    ran.stderr
}

#[test]
fn each_format_has_one_row_for_a_shot() {
    let problem = "21 --base 2 --shots 12 --seed 1";
    let records = shots(problem);
    let csv = order(&format!("{problem} --format csv")).exits(0).stdout;
    let text = order(problem).exits(0).stdout;
    assert!(csv.starts_with("modulus,base,phase_bits,measurement,order\n"));
    assert!(text.contains("The order is 6, from "), "{text}");
    assert_eq!((records.len(), csv.lines().count()), (12, 13));

    let rows = csv.lines().skip(1).zip(text.lines().skip(3));
    for (record, (csv, text)) in records.iter().zip(rows) {
        let measurement = record["measurement"].as_str().unwrap();
        let order = record["order"].as_str();
        assert_eq!(
            *record,
            json!({"modulus": "21", "base": "2", "phase_bits": 10, "measurement": measurement, "order": order})
        );
        assert_eq!(
            csv,
            format!("21,2,10,{measurement},{}", order.unwrap_or(""))
        );
        assert_eq!(text.split_whitespace().nth(1), Some(measurement));
    }
}

#[test]
fn any_modulus_gives_the_order_that_pari_finds_and_never_a_multiple() {
    let moduli = "3 4 6 8 9 15 16 97 100 1024 3233 6561 30030 65537 2^17 1022117";
    let (mut script, mut found) = (String::new(), String::new());
    for (seed, modulus) in moduli.split(' ').enumerate() {
        let records = shots(&format!("{modulus} --shots 24 --seed {seed}"));
        let mut orders: Vec<_> = records
            .iter()
            .filter_map(|shot| shot["order"].as_str())
            .collect();
        orders.dedup();
        found += &format!("{}\n", orders.join(" "));
        let base = records[0]["base"].as_str().unwrap();
        script += &format!("znorder(Mod({base}, {modulus}))\n");
    }
    if let Some(expected) = gp(&script) {
        assert_eq!(found, expected);
    }
}

#[test]
fn a_base_is_any_integer_that_is_prime_to_the_modulus() {
    assert_eq!(shots("21 --base 22")[0]["order"], "1");
    assert_eq!(shots("21 --base -1")[0]["base"], "20");
    assert!(refusal("21 --base 35").contains("common factor 7 "));
    assert!(refusal("100 --base 0").contains("common factor 100 "));
}

#[test]
fn threads_change_no_measurement() {
    for problem in [
        "3233 --shots 5000",
        "2205221 --shots 2",
        "55 --shots 50 --circuit textbook",
    ] {
        let on = |threads| shots(&format!("{problem} --seed 5 --threads {threads}"));
        assert!(on(1) == on(3), "{problem}");
    }
}

#[test]
fn the_textbook_circuit_measures_only_the_peaks_of_a_power_of_two() {
    let records = shots("15 --base 7 --circuit textbook --shots 200 --seed 1");
    let mut seen: Vec<_> = records
        .iter()
        .map(|shot| shot["measurement"].as_str().unwrap())
        .collect();
    seen.sort_unstable();
    seen.dedup();
    assert_eq!(seen, ["0", "128", "192", "64"]);
}

#[test]
fn a_register_that_does_not_fit_is_refused_with_its_qubits_and_bytes() {
    for (words, expected) in [
        (
            "2^46+15",
            "48 qubits and 1125899906842864 bytes (1.0 PiB), and this machine has",
        ),
        ("2^61-1", "62 qubits and 36893488147419103216 bytes"),
        ("2^9689-1", "9690 qubits and 2^9692 bytes or more"),
        (
            "2^24-3 --memory 96MiB",
            "25 qubits and 268435408 bytes (256.0 MiB), and --memory allows 96.0 MiB",
        ),
        (
            "3233 --max-qubits 12",
            "13 qubits and 51728 bytes (50.5 KiB), and --max-qubits allows 12",
        ),
        ("4097 --circuit textbook", "39 qubits and 1073741824 bytes"),
    ] {
        let said = refusal(words);
        assert!(said.contains(expected), "{said}");
    }
}

#[test]
fn a_wrong_call_says_what_is_wrong() {
    for (words, expected) in [
        ("2", "at least 3"),
        ("-15", "at least 3"),
        ("12x", "the modulus `12x`"),
        ("15 --base 2^", "the base `2^`"),
        ("15 --shots 0", "--shots"),
        ("15 --shards 0", "--shards"),
        ("15 --shards 1000", "at most 256 shards"),
        ("15 --shards 2 --circuit textbook", "cannot be divided"),
        (
            "15 --svg no-such-folder/a.svg",
            "cannot write no-such-folder/a.svg",
        ),
    ] {
        let said = refusal(words);
        assert!(said.contains(expected), "{words}: {said}");
    }
}

#[test]
fn many_shots_are_drawn_in_the_terminal_and_as_svg() {
    let problem = "15 --base 7 --shots 400 --seed 2";
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("histogram.svg");
    let mut command = shorproof(&["order", "--svg", path.to_str().unwrap()]);
    let text = run(command.args(problem.split(' ')), "").exits(0).stdout;
    let floor = text.lines().rfind(|line| line.contains('│')).unwrap();
    assert!(
        floor.ends_with(["█"; 4].join(&" ".repeat(15)).as_str()),
        "{text}"
    );

    let (svg, records) = (std::fs::read_to_string(path).unwrap(), shots(problem));
    assert_eq!(svg.matches("<rect ").count(), 4);
    for peak in ["0", "64", "128", "192"] {
        let count = records
            .iter()
            .filter(|shot| shot["measurement"] == peak)
            .count();
        assert!(svg.contains(&format!("<title>{count} at {peak}</title>")));
        assert!(text.contains(&format!("{count}  {peak:>11}")), "{text}");
    }
}

#[test]
fn a_long_run_ends_on_ctrl_c_or_a_closed_pipe() {
    let endless = || shorproof(&["order", "3233", "--shots", "4000000000", "--format", "csv"]);
    let start = || {
        let (reader, writer) = std::io::pipe().unwrap();
        let process = Server::spawn(endless().stdout(Stdio::from(writer)));
        let mut lines = BufReader::new(reader).lines().map(Result::unwrap);
        lines.next().unwrap();
        (process, lines)
    };
    let (mut process, lines) = start();
    process.signal("INT");
    assert!(lines.into_iter().all(|line| line.split(',').count() == 5));
    assert_eq!(process.wait(), Some(130));

    let (mut process, lines) = start();
    drop(lines);
    assert_eq!((process.wait(), process.log()), (Some(0), String::new()));
}
