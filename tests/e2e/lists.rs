//! Lists as people have them, through the binary.

use std::fs;
use std::io::Write;

use crate::support::{Ran, program, reference_data, run, shorproof};

fn prove(args: &[&str], stdin: impl AsRef<[u8]>) -> Ran {
    let options = ["prove", "--factoring", "classical", "--format", "jsonl"];
    run(shorproof(&options).args(args), stdin)
}

/// `n verdict` for each record.
fn answers(ran: &Ran) -> Vec<String> {
    let answer = |record: &serde_json::Value| {
        let text = |key: &str| record[key].as_str().unwrap_or("-").to_owned();
        format!("{} {}", text("n"), text("verdict"))
    };
    ran.records().iter().map(answer).collect()
}

#[test]
fn every_reference_list_gives_its_answers() {
    let Some(folder) = reference_data("lists") else {
        return;
    };
    let paths = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let lists: Vec<_> = paths
        .filter(|path| *path != path.with_extension("expected"))
        .collect();
    assert!(lists.len() > 20);
    for list in lists {
        let is_pfgw = list.ends_with("pfgw-dialect.txt");
        let dialect = if is_pfgw { "pfgw" } else { "ordinary" };
        let ran = prove(&[list.to_str().unwrap(), "--dialect", dialect], "").exits(0);
        let expected = fs::read_to_string(list.with_extension("expected")).unwrap();
        assert_eq!(
            answers(&ran),
            expected.lines().collect::<Vec<_>>(),
            "{list:?}"
        );
        run(&mut shorproof(&["verify"]), &ran.stdout).exits(0);
    }
}

#[test]
fn a_gzipped_utf16_table_is_read_from_standard_input() {
    let table = "\u{feff}Finds;\r\nname;Prime\r\né;2 147 483 647\r\n;\r\nb;3×2^5−1\r\n";
    let bytes: Vec<u8> = table.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(&bytes).unwrap();
    let ran = prove(&[], packed.finish().unwrap()).exits(0);
    assert_eq!(answers(&ran), ["2147483647 prime", "95 composite"]);
    assert_eq!(ran.records()[1]["line"], 5);
}

#[test]
fn a_doubtful_table_lists_its_columns_until_one_is_chosen() {
    let table = "x,y\n5,9\n7,11\n";
    let refused = prove(&[], table).exits(2);
    assert!(refused.stderr.contains("--column: `x`, `y`"), "{refused:?}");
    let chosen = prove(&["--column", "y"], table).exits(0);
    assert_eq!(answers(&chosen), ["9 composite", "11 prime"]);
}

#[test]
fn a_format_can_be_forced() {
    assert_eq!(answers(&prove(&[], "5 127\n").exits(1)), ["- invalid"]);
    let forced = prove(&["--input-format", "bfile"], "5 127\n").exits(0);
    assert_eq!(answers(&forced), ["127 prime"]);
}

#[test]
fn a_csv_file_may_have_one_column_of_any_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("finds.CSV");
    fs::write(&path, "size\n7\n").unwrap();
    let ran = prove(&[path.to_str().unwrap()], "").exits(0);
    assert_eq!(answers(&ran), ["7 prime"]);
}

#[test]
fn a_range_is_an_argument_or_a_line() {
    let ran = prove(&["10^18+2..10^18+3", "-"], "1..2\n").exits(0);
    let large = ["1000000000000000002 composite", "1000000000000000003 prime"];
    assert_eq!(answers(&ran), [large, ["1 neither", "2 prime"]].concat());
}

#[test]
fn our_own_results_are_lists() {
    let list = "2^89-1\n2305843009213693951\n-7\n1,009\n";
    let expected = answers(&prove(&[], list));
    for format in ["jsonl", "csv"] {
        let results = run(&mut shorproof(&["prove", "--format", format]), list).exits(0);
        assert_eq!(answers(&prove(&[], results.stdout).exits(0)), expected);
    }
}

#[test]
fn csv_output_is_neither_run_nor_rounded_by_a_spreadsheet() {
    let list = "2305843009213693951\n=1+1\n@SUM(A1)\n+2+3\n";
    let csv = run(&mut shorproof(&["prove", "--format", "csv"]), list).exits(1);
    let rows: Vec<_> = csv.stdout.lines().skip(1).collect();
    let starts = [
        "1,'2305843009213693951,'2305843009213693951,prime,",
        "2,'=1+1,,invalid,",
        "3,'@SUM(A1),,invalid,",
        "4,'+2+3,5,prime,",
    ];
    assert_eq!(rows.len(), starts.len());
    for (row, start) in rows.iter().zip(starts) {
        assert!(row.starts_with(start), "{row}");
    }
}

#[test]
fn completions_offer_the_commands_and_their_options() {
    for shell in ["bash", "zsh", "fish"] {
        let script = run(&mut shorproof(&["completions", shell]), "")
            .exits(0)
            .stdout;
        assert!(
            script.contains("verify") && script.contains("max-qubits"),
            "{shell}"
        );
    }
    let Some(bash) = program("bash") else { return };
    let script = run(&mut shorproof(&["completions", "bash"]), "").stdout
        + "COMP_WORDS=(shorproof prove --fac); COMP_CWORD=2\n"
        + "_shorproof shorproof --fac prove; echo \"${COMPREPLY[@]}\"";
    let offered = run(&mut std::process::Command::new(bash), script).exits(0);
    assert_eq!(offered.stdout, "--factoring\n");
}

#[test]
fn the_man_page_covers_every_command() {
    let page = run(&mut shorproof(&["man"]), "").exits(0).stdout;
    for part in [
        ".TH shorproof 1",
        ".SH PROVE",
        ".SH EXPORT",
        ".SH WORKER",
        r"\-\-trial\-bound",
    ] {
        assert!(page.contains(part), "{part}");
    }
    let folder = tempfile::tempdir().unwrap();
    run(shorproof(&["man", "--out"]).arg(folder.path()), "").exits(0);
    assert_eq!(
        fs::read_to_string(folder.path().join("shorproof.1")).unwrap(),
        page
    );
}
