//! CSV that a spreadsheet neither runs nor rounds: a leading apostrophe marks such cells as text.

use std::fmt::Display;
use std::io::Write;

use num_bigint::BigUint;

use crate::text::put::{is_all, put, put_decimal, put_integer};
use crate::text::{is_integer, printable};

/// The digits that a spreadsheet's floats keep.
const EXACT_DIGITS: usize = 15;

#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Cell<'a> {
    Empty,
    /// Anything that a user may have written.
    Text(&'a str),
    /// Guarded if it is too long for a spreadsheet.
    Number(&'a BigUint),
    /// Digits with an optional sign, which no spreadsheet runs, written as they are.
    Integer(&'a str),
    Count(u64),
    /// A word of our own.
    Word(&'static str),
    /// A figure or a name of our own, without a comma or a quotation mark.
    Figure(&'a dyn Display),
}

impl<'a> Cell<'a> {
    /// The same for a script, which rounds nothing: an integer goes unguarded.
    #[inline]
    pub fn plain_if(self, is_plain: bool) -> Self {
        match self {
            Self::Number(number) if is_plain => Self::Figure(number),
            Self::Text(text) if is_plain && is_integer(text) => Self::Integer(text),
            other => other,
        }
    }

    pub fn optional(figure: &'a Option<impl Display>) -> Self {
        figure
            .as_ref()
            .map_or(Self::Empty, |figure| Self::Figure(figure))
    }
}

/// Appends a row with its line break.
pub fn put_row<'a>(out: &mut Vec<u8>, cells: impl IntoIterator<Item = Cell<'a>>) {
    put_cells(out, cells);
    out.push(b'\n');
}

#[inline]
pub(crate) fn put_cells<'a>(out: &mut Vec<u8>, cells: impl IntoIterator<Item = Cell<'a>>) {
    for (position, cell) in cells.into_iter().enumerate() {
        if position > 0 {
            out.push(b',');
        }
        match cell {
            Cell::Empty => {}
            Cell::Text(text) => put_text(out, text),
            Cell::Number(number) => put_number(out, number),
            Cell::Count(count) => put_integer(out, count),
            Cell::Word(word) | Cell::Integer(word) => put(out, word),
            Cell::Figure(figure) => write!(out, "{figure}").expect("a vector takes every write"),
        }
    }
}

fn put_number(out: &mut Vec<u8>, number: &BigUint) {
    if u64::try_from(number)
        .ok()
        .is_none_or(|number| number >= 10u64.pow(EXACT_DIGITS as u32))
    {
        out.push(b'\'');
    }
    put_decimal(out, number);
}

fn put_text(out: &mut Vec<u8>, text: &str) {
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
