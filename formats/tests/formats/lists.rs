//! Each layout gives its candidates, and each doubt a message.

use std::io::{self, Cursor, Read};

use shorproof_formats::list::{self, Format, Options};

/// Each candidate's value, or `line: cause`; and last, what stopped the file, if anything did.
pub fn entries(bytes: impl Read + Send + 'static, options: &Options) -> Vec<String> {
    let entries = list::read(bytes, options, None).map(|entry| match entry {
        Ok(candidate) => match candidate.value {
            Ok(value) => value.to_string(),
            Err(cause) => format!("{}: {cause}", candidate.line),
        },
        Err(error) => format!("stop: {error}"),
    });
    entries.collect()
}

/// An expectation such as `2: rounded` names the line, and a part of the cause.
#[track_caller]
fn expect(text: &str, options: &Options, expected: &[&str]) {
    let found = entries(Cursor::new(text.to_owned()), options);
    let agrees = |(found, expected): (&String, &&str)| match expected.split_once(": ") {
        Some((place, cause)) => found.starts_with(&format!("{place}: ")) && found.contains(cause),
        None => found == expected,
    };
    let is_right = found.len() == expected.len() && found.iter().zip(expected).all(agrees);
    assert!(is_right, "{found:#?}");
}

macro_rules! lists {
    ($($name:ident: $text:expr $(, $option:ident = $value:expr)? => $expected:expr;)*) => {$(
        #[test]
        fn $name() {
            let options = Options { $($option: $value,)? ..Options::default() };
            expect($text, &options, &$expected);
        }
    )*};
}

lists! {
    comments_and_blanks: "# a\n\n 7 # b\n5#\n11 // the 5th\n" => ["7", "30", "11"];
    a_bad_line_loses_only_itself: "12x\n7\nabc\n11" => ["1: `x`", "7", "3: not a number", "11"];
    two_bad_lines_are_no_header: "abc\n12x\n7" => ["1: not a number", "2: `x`", "7"];
    a_range: "10^3..10^3+2\n5..4" => ["1000", "1001", "1002", "2: ends before"];
    a_continued_number: "12\\\n  7\n5\\" => ["127", "3: no line follows"];
    wrapped_bytes: "  00:01:\n  00:01\n7" => ["65537", "7"];
    pythons_division: "15 // 3\n(2^5+1)//3 # x" => ["1: `//`", "2: `//`"];
    a_failed_formula: "prime\n#N/A\n7" => ["2: error value", "7"];
    a_code_fence: "```json\n[7, 11]\n```" => ["7", "11"];
    several_on_a_line: "3, 5, 7\n11" => ["1: several numbers", "11"];
    words_on_request: "3, 5 7\n11", format = Some(Format::Words) => ["3", "5", "7", "11"];
    grouped_digits_are_no_table: "1,009\n2,003\n3,001" => ["1009", "2003", "3001"];

    a_usual_name: "id,Number\n1,7\n2,\"1,009\"" => ["7", "1009"];
    the_only_numeric_column: "name|size\na|7\nb|11" => ["7", "11"];
    no_header: "a;7\nb;11" => ["7", "11"];
    a_sequences_terms: "n,a(n)\n5,7\n6,11" => ["7", "11"];
    two_numeric_columns: "x,y\n5,7\n6,11" => ["stop: --column: `x`, `y`"];
    an_index_named_n: "n,term\n1,127\n2,131" => ["stop: several columns"];
    an_exponent_named_n: "k,n\n3,189\n5,127" => ["stop: several columns"];
    numbered_rows: "1,127\n2,131\n3,137" => ["stop: several columns"];
    a_column_by_name: "x,y\n5,7", column = Some("Y".into()) => ["7"];
    a_column_by_position: "5 7\n6 11", column = Some("2".into()) => ["7", "11"];
    a_missing_column: "x,y\n5,7", column = Some("z".into()) => ["stop: no column `z`"];
    a_lone_heading_in_a_table: "size\n7", has_table_name = true => ["7"];
    a_lone_word_in_a_list: "size\n7" => ["1: not a number", "7"];
    a_rounded_cell: "id,n\n7,1.23457E+18\n9,7" => ["2: rounded", "7"];
    text_markers: "id,n\n7,'11\n9,\"=\"\"13\"\"\"" => ["11", "13"];
    an_unquoted_group: "id,n,note\n7,1,009,\n8,1,009,x\n9,7," => ["2: more cells", "3: more cells", "7"];
    a_line_break_in_a_cell: "note,n\n\"a\nb\",7\nc,11" => ["7", "11"];
    stray_quotes_hide_no_row: "note,n\n\"a,5\nb,7\nc\",11" => ["2: not closed", "7", "11"];
    text_after_a_quote: "note,n\na,\"1\"3\nb,7" => ["2: unexpected", "7"];
    a_second_table: "id,n\n1,97\n\nid,x,n\n2,5,7" => ["97", "4: more cells", "5: more cells"];
    a_reordered_header: "id,n\n1,97\nn,id\n7,2" => ["97", "stop: line 3"];
    numbers_above_the_header: "1,97\nid,n\n2,7" => ["stop: line 1"];
    a_total: "name,n\na,7\nTotal,7" => ["7", "3: totals"];

    a_json_array: "[18446744073709551629,\n\"2^7-1\", null, 1.5e20]" => ["18446744073709551629", "127", "2: null", "2: rounded"];
    json_objects: r#"[{"id": 5, "n": 7}, {"n": "11"}, {"id": 6}]"# => ["7", "11", "1: no `n`"];
    a_wrapped_array: r#"{"title": "x", "primes": [7, 11], "count": 2}"# => ["7", "11"];
    a_broken_json_line: "{\"n\": 7}\n{\"n\": 9\n{\"n\": 11}" => ["7", "2: not valid JSON", "11"];
    a_repeated_key: "{\"n\": 7}\n{\"n\": 9, \"n\": 11}" => ["7", "2: twice"];
    a_truncated_array: "[7,\n" => ["7", "stop: not closed"];
    our_own_results: r#"{"line":9,"input":"2^3-1","n":"7","verdict":"prime"}"# => ["7"];

    a_bfile: "# x\n5 127\n6 131\n7 -137\n9 139" => ["127", "131", "-137", "5: index"];
    abc: "ABC $a*2^$b$c // x\n3 5 +1\n5 4\n5 4 -1" => ["97", "3: 3 value(s)", "79"];
    abc_with_two_templates: "ABC $a*4+1 & $a*4-1\n3" => ["13", "11"];
    abcd: "ABCD 3*2^$a+1 [2]\n3\nABCD $a*2^$b-1 [5 4]\n2 -3" => ["13", "97", "79", "13"];
    abcd_after_a_bad_difference: "ABCD 3*2^$a+1 [2]\nx\n3" => ["13", "2: difference", "3: damaged"];
    abc2: "ABC2 $a*2^$b+1\na: from 1 to 3 step 2\nb: in { 4 5 }" => ["17", "49", "33", "97"];
    abc2_primes: "ABC2 $a#+$b\na: primes from 3 to 6\nb: from 1 downto 0" => ["7", "31", "6", "30"];
    newpgen_twins: "5:T:0:2:3\n3 6\n15" => ["193", "191", "3: two integers"];
    newpgen_dual_and_primorial: "5:P:1:2:32769\n3 4\n5:P:0:2:65\n2 5" => ["19", "61"];
    newpgen_disputed_mask: "5:P:0:2:17\n3 6" => ["stop: not supported"];
    srsieve: "pmin=5\n3*2^n+1\n5\n2^n-3\n5\n3*2^m+1\n6" => ["97", "29", "6: neither", "7: no usable"];
    a_title_above_a_sieve: "My sieve\npmin=5\n3*2^n+1\n5" => ["stop: line 2"];
    moduli: "20250101000000 2 6 100 7 2 E3\n20250101000000 2 6 100 11 2 E3" => ["227", "2: cut short"];
    pem: "-----BEGIN DH PARAMETERS-----\nMAcCAgP7AgEC\n-----END DH PARAMETERS-----" => ["1019"];
    pem_cut_short: "-----BEGIN DH PARAMETERS-----\nMAcCAgP7\n-----END DH PARAMETERS-----" => ["1: DER"];
    another_pem: "-----BEGIN PUBLIC KEY-----\nMAcCAgP7AgEC\n-----END PUBLIC KEY-----" => ["1: DH"];
    a_workbook: "PK\x03\x04" => ["stop: save the sheet as CSV"];
}

#[test]
fn a_long_line_is_refused_and_the_list_goes_on() {
    let text = format!("{}\n7\n", "1".repeat(3 << 20));
    expect(&text, &Options::default(), &["1: too long", "7"]);
}

#[test]
fn an_endless_line_is_refused_at_once() {
    let mut candidates = list::read(io::repeat(b'1'), &Options::default(), None);
    let refusal = candidates.next().unwrap().unwrap().value.unwrap_err();
    assert!(refusal.contains("too long"), "{refusal}");
}

#[test]
fn endless_lists_stream() {
    struct Repeat(std::iter::Cycle<std::str::Bytes<'static>>);
    impl Read for Repeat {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            buffer.fill_with(|| self.0.next().unwrap());
            Ok(buffer.len())
        }
    }
    for (head, row) in [
        ("", "97\n"),
        ("name,n\n", "a,97\n"),
        ("[", "97,"),
        ("{\"primes\":[\n", "{\"n\":97},\n"),
        ("ABC 3*2^$a+1\n", "5\n"),
    ] {
        let endless = Cursor::new(head).chain(Repeat(row.bytes().cycle()));
        let mut candidates = list::read(endless, &Options::default(), None);
        let later = candidates.nth(500).unwrap().unwrap();
        assert_eq!(later.value, Ok(97.into()), "{head}");
    }
}
