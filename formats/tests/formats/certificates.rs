//! Certificates in: what is read, and what is refused.

use crate::invariants::{self, read_claims};
use crate::samples;

const MPU: &str = "[MPU - Primality Certificate]\nProof for:\n";
const PRIMO: &str = "[PRIMO - Primality Certificate]\nFormat=4\nTestCount=1\n[Candidate]\n";

/// 2⁶⁴ + 13, the least prime that no format takes on trust.
const LARGE: &str = "18446744073709551629";

#[track_caller]
fn refuses(text: &str, cause: &str) {
    let read = read_claims(text.as_bytes());
    let is_right = matches!(&read[..], [Err(found)] if found.contains(cause));
    assert!(is_right, "{text:.200}\n{read:?}");
}

#[test]
fn every_sample_is_verified_and_so_are_its_exports() {
    for group in ["results", "foreign"] {
        for (name, bytes) in samples(group) {
            let read = read_claims(&bytes);
            assert!(
                !read.is_empty() && read.iter().all(Result::is_ok),
                "{name}: {read:?}"
            );
            invariants::check(group, &bytes);
        }
    }
}

#[test]
fn each_certificate_of_a_joined_file_is_judged() {
    let verified = |text: String| -> Vec<bool> {
        read_claims(text.as_bytes())
            .iter()
            .map(Result::is_ok)
            .collect()
    };
    let headed = format!("2\na preamble\n{MPU}N 7\n{MPU}N {LARGE}\n{PRIMO}N=23\n[1]\nS=2\nB=$2\n");
    assert_eq!(verified(headed), [true, false, true]);
    assert_eq!(
        verified("7\n9\n[1009,\n [2, 3, 7]];\n".into()),
        [true, false, true]
    );
    let beheaded = format!("[MPU]\nProof for:\nN 9\n{MPU}N 7");
    assert_eq!(verified(beheaded), [false, true]);
    let neither = r#"{"line":1,"input":"1","n":"1","verdict":"neither"}"#;
    assert_eq!(verified(format!("line\n{neither}\n")), [false, true]);
    assert_eq!(
        verified(format!("[\n {neither},\n {neither}\n]")),
        [true, true]
    );
}

#[test]
fn certificates_are_read_as_people_keep_them() {
    let verified = |text: &str| -> Vec<bool> {
        read_claims(text.as_bytes())
            .iter()
            .map(Result::is_ok)
            .collect()
    };
    let block = |n: u32, q: u32, a: u32| format!("type pocklington\nn {n}\nq {q}\na {a}\n");
    let kept = format!(
        "{MPU}N 1019\n{}{}",
        block(1019, 509, 1019 + 2),
        block(2039, 1019, 7)
    );
    assert_eq!(verified(&kept), [true]);
    assert_eq!(
        verified(&format!("{}{MPU}N 9{MPU}N 7", kept.trim_end())),
        [true, false, true]
    );
    refuses(
        &format!("{MPU}N 1019\n{}", block(1019, 509, 1019 + 1)),
        "witness",
    );
    refuses(
        &format!("{MPU}N 101\n{}", block(1019, 509, 2)),
        "nothing rests",
    );
    assert_eq!(
        verified("\\\\ saved\nproof_1 = [1009, [2, 3, 7]];\nc=[561, [2, 5, 7]]\n"),
        [true, false]
    );

    let chains = samples("foreign")
        .into_iter()
        .filter_map(|(_, bytes)| String::from_utf8(bytes).ok());
    let mut chains = chains.filter(|text| text.starts_with("[[") && text.contains("]], ["));
    let chain = chains.next().unwrap();
    let links = chain.trim()[1..chain.trim().len() - 1].replace("]], [", "]]\n\n[");
    assert_eq!(verified(&format!("{links}\n{links}\n7\n")), [true; 3]);
    refuses(&links[..links.rfind('\n').unwrap()], "missing");
}

#[test]
fn a_record_must_agree_with_itself() {
    let record = |input: &str, n: &str, proved: &str| {
        let steps = format!(r#"[{{"n":"{proved}","by":"small"}}]"#);
        let certificate = format!(r#"{{"version":1,"n":"{proved}","steps":{steps}}}"#);
        let claim = format!(r#""verdict":"prime","certificate":{certificate}"#);
        format!(r#"{{"line":1,"input":"{input}","n":"{n}",{claim}}}"#)
    };
    assert!(read_claims(record("2^3-1", "7", "7").as_bytes())[0].is_ok());
    assert!(read_claims(record("", "7", "7").as_bytes())[0].is_ok());
    refuses(&record("9", "9", "7"), "another number");
    refuses(&record("2^3+1", "7", "7"), "is not its n");
    refuses(&record("nine", "7", "7"), "is not its n");
    refuses(&record("7", r#"9","n":"7"#, "7"), "duplicate field");
}

#[test]
fn false_pari_certificates_are_refused() {
    refuses("[561,[2,5,7]]", "the step for 561");
    refuses("[561,[2,5]]", "the step for 561");
    refuses("561", "not prime");
    refuses(LARGE, "is missing");
    refuses("[1009,[2,9]]", "the step for 9");
    refuses("[1019,[2,[509,2,503]]]", "another number");
    refuses("[1019,[2,[509,1018,509]]]", "shares a factor");
    refuses("[1019,[2,[509,0,509]]]", "below 2");
    refuses("[[10007,58,49,1,[9336,3179]]]", "does not divide");
    refuses("[[0,0,1,0,[0,0]]]", "fails");
    refuses("[1009,[2,3", "ends too soon");
    refuses("[1009,[2,3,7]] + 2", "unexpected `+ 2`");
}

#[test]
fn false_text_certificates_are_refused() {
    let mpu = |block: &str| format!("{MPU}N 1019\nType {block}");
    refuses(&format!("{MPU}N 7\nProof for:\nN 9"), "twice");
    refuses(
        &format!("{MPU}N 561\nType BLS5\nN 561\nQ[1] 5\nA[0] 5\n----"),
        "shares a factor",
    );
    refuses(&mpu("BLS5\nN 1019\nQ[1] 509"), "closing");
    refuses(
        &mpu("BLS5\nN 1019\nQ[2] 509\n----"),
        "`Q[2]` does not belong",
    );
    refuses(&mpu("BLS3\nN 1019\nQ 509"), "A is missing");
    refuses(&mpu("BLS3\nN 1019\nN 1019"), "line 6");
    refuses(&mpu("AKS\nN 1019"), "unknown");
    refuses(&format!("{PRIMO}N=$17\n"), "TestCount");
    refuses(&format!("{PRIMO}N=$17\n[2]\nS=2\nB=2"), "[1] was expected");
    refuses(&format!("{PRIMO}N=$17\n[1]\nS=0\nB=2"), "does not divide");
    refuses(&format!("{PRIMO}N=$17\n[1]\nS=11\nB=2"), "too small");
}

#[test]
fn huge_certificates_are_refused_before_the_work() {
    let ones = "F".repeat(83_000);
    let mersenne = (num_bigint::BigUint::from(1u32) << 100_003) - 1u32;
    let steps = format!(r#"[{{"n":"{mersenne}","by":"lucas_lehmer"}}]"#);
    refuses(
        &format!(r#"{{"version":1,"n":"{mersenne}","steps":{steps}}}"#),
        "--timeout",
    );
    refuses(&format!("[{mersenne},[2,3]]"), "--timeout");
    refuses(&format!("{PRIMO}N=${ones}\n[1]\nS=2\nB=2"), "--timeout");
    refuses(&format!("{PRIMO}N=${ones}{ones}"), "digits");
    refuses(&format!("{MPU}N {}", "7".repeat(2_000_000)), "digits");
    refuses(&"[".repeat(100_000), "nested");
    refuses(&r#"{"steps":"#.repeat(10_000), "not a valid");
}
