//! CSV that a spreadsheet neither runs nor rounds: a leading apostrophe marks such cells as text.

use num_bigint::Sign;
use shorproof_shared::{Evidence, Record, Verdict};

use super::{is_all, put, put_decimal, put_integer};
use crate::printable;

pub const HEADER: &str =
    "line,input,n,verdict,factor,witness,shor_splits,classical_splits,shots,qubits,reason,file\n";

/// The digits that a spreadsheet's floats keep.
const EXACT_DIGITS: usize = 15;

pub fn write(record: &Record, out: &mut Vec<u8>) {
    put_integer(out, record.line);
    out.push(b',');
    put_text(out, &record.input);
    out.push(b',');
    match &record.n {
        Some(n) if n.sign() == Sign::Minus => put_text(out, &n.to_string()),
        Some(n) => put_number(out, n.magnitude()),
        None => {}
    }
    out.push(b',');
    put(out, record.verdict.name());
    match &record.verdict {
        Verdict::Prime { cost, .. } => {
            put(out, ",,");
            for count in [
                cost.shor_splits,
                cost.classical_splits,
                cost.shots,
                cost.qubits,
            ] {
                out.push(b',');
                put_integer(out, count);
            }
            out.push(b',');
        }
        Verdict::Composite { evidence, .. } => {
            let (before, number, after) = match evidence {
                Evidence::Factor(factor) => (",", factor, ",,,,,,"),
                Evidence::Witness(base) => (",,", base, ",,,,,"),
            };
            put(out, before);
            put_number(out, number);
            put(out, after);
        }
        Verdict::Neither => put(out, ",,,,,,,"),
        Verdict::Invalid { reason } | Verdict::Undecided { reason } => {
            put(out, ",,,,,,,");
            put_text(out, reason);
        }
    }
    out.push(b',');
    put_text(out, record.file.as_deref().unwrap_or_default());
}

fn put_number(out: &mut Vec<u8>, number: &num_bigint::BigUint) {
    if u64::try_from(number)
        .ok()
        .is_none_or(|number| number >= 10u64.pow(EXACT_DIGITS as u32))
    {
        out.push(b'\'');
    }
    put_decimal(out, number);
}

/// Appends one cell.
pub fn put_text(out: &mut Vec<u8>, text: &str) {
    if is_all(text, |byte| byte.is_ascii_digit()) {
        if text.len() > EXACT_DIGITS || text.len() > 1 && text.starts_with('0') {
            out.push(b'\'');
        }
        return put(out, text);
    }
    let text = printable(text);
    let is_formula = |text: &str| {
        text.trim_start_matches([' ', '"'])
            .starts_with(['=', '+', '-', '@', '\'', '＝', '＋', '－', '＠'])
    };
    let is_number_or_date = text
        .chars()
        .all(|c| c.is_ascii_digit() || " .,:/+-%()eE".contains(c));
    let mut cell = String::from(if is_formula(&text) || is_number_or_date {
        "'"
    } else {
        ""
    });
    // A spreadsheet that is set to semicolons starts a new cell after each, whatever the quotes.
    for (index, part) in text.split(';').enumerate() {
        if index > 0 {
            cell.push_str(if is_formula(part) { ";'" } else { ";" });
        }
        cell.push_str(part);
    }
    if cell.contains([',', ';', '"']) {
        cell = format!("\"{}\"", cell.replace('"', "\"\""));
    }
    put(out, &cell);
}
