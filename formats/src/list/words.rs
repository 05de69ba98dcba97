//! Several entries on a line, of any length.

use std::io;

use shorproof_shared::Candidate;
use shorproof_shared::limits::MAX_LINE_BYTES;

use super::layout::{Fields, Layout, Notation, candidate, comment_field, too_long};
use crate::expression::{self, Dialect, in_threes, is_surely_grouped};
use crate::text::{self, Lines, is_digits};

const SAMPLE_WORDS: usize = 1000;

pub struct Words {
    dialect: Dialect,
    /// Digits in threes between commas are one entry, as they are in an argument.
    is_spaced: bool,
    line: u64,
    comment: String,
    waiting: std::vec::IntoIter<String>,
    /// The end of a long line's piece, whose word may go on in the next.
    unfinished: String,
}

impl Words {
    pub fn new(dialect: Dialect, is_spaced: bool) -> Self {
        Self {
            dialect,
            is_spaced,
            line: 0,
            comment: String::new(),
            waiting: Vec::new().into_iter(),
            unfinished: String::new(),
        }
    }
}

impl Layout for Words {
    fn dialect(&self) -> Dialect {
        self.dialect
    }

    fn fields(&self) -> Fields {
        comment_field(&self.comment)
    }

    fn next(&mut self, lines: &mut Lines) -> io::Result<Option<Candidate>> {
        loop {
            if let Some(word) = self.waiting.next() {
                return Ok(Some(candidate(self.line, word, self.dialect)));
            }
            let piece = if self.unfinished.is_empty() {
                lines.next()?
            } else {
                lines.next_piece()?
            };
            let Some(line) = piece else { return Ok(None) };
            self.line = line.number;
            self.comment.clear();
            if self.unfinished.is_empty() && !line.cut && is_digits(&line.text) {
                return Ok(Some(candidate(line.number, line.text, self.dialect)));
            }
            let whole = std::mem::take(&mut self.unfinished) + &line.text;
            let mut row = text::content(&whole);
            self.comment += text::comment(&whole);
            if line.cut && row.len() == text::trim(&whole).len() {
                match whole
                    .rfind(is_separator)
                    .filter(|at| whole.len() - at < MAX_LINE_BYTES)
                {
                    Some(at) => (row, self.unfinished) = (&whole[..at], whole[at..].into()),
                    None => return Ok(Some(too_long(line.number, row))),
                }
            }
            let words = if is_end(row) {
                Vec::new()
            } else {
                split(row, self.is_spaced)
            };
            self.waiting = Vec::from_iter(words.into_iter().map(str::to_owned)).into_iter();
        }
    }
}

fn is_separator(c: char) -> bool {
    c.is_ascii_whitespace() || matches!(c, ',' | ';')
}

/// The last line of the Prime Pages' lists.
fn is_end(row: &str) -> bool {
    row.eq_ignore_ascii_case("end.")
}

/// Splits outside brackets.
fn parts(text: &str, is_separator: fn(char) -> bool) -> impl Iterator<Item = &str> {
    let mut depth = 0u32;
    let ends_part = move |c: char| {
        depth = (depth + u32::from("([{".contains(c))).saturating_sub(")]}".contains(c).into());
        depth == 0 && is_separator(c)
    };
    text.split(ends_part).filter(|part| !part.is_empty())
}

/// What a tuple holds.
fn inside(word: &str) -> Option<&str> {
    let inside = word
        .strip_prefix(['(', '[', '{'])?
        .strip_suffix([')', ']', '}'])?;
    (inside.contains(',') && !inside.contains(['(', '[', '{'])).then_some(inside)
}

fn split(row: &str, is_spaced: bool) -> Vec<&str> {
    let is_operator = |word: &str| word.chars().all(|c| "+-*/^×−".contains(c));
    let spaced = || parts(row, |c| c.is_ascii_whitespace());
    if is_surely_grouped(row) || spaced().any(is_operator) {
        return vec![row];
    }
    let mut words = Vec::new();
    for word in spaced() {
        let bare = word.trim_end_matches([',', ';']);
        if is_surely_grouped(bare) || is_spaced && in_threes(bare, ',') {
            words.push(bare);
            continue;
        }
        for part in parts(word, is_separator) {
            match inside(part).filter(|inside| !is_surely_grouped(inside)) {
                Some(tuple) => words.extend(parts(tuple, is_separator)),
                None => words.push(part),
            }
        }
    }
    words
}

pub fn has_number_among_others(row: &str, notation: Notation) -> bool {
    let words = split(row, false);
    words.len() > 1 && words.iter().any(|word| notation.is_numeric(word))
}

/// How many rows of title stand above words that can be nothing but a list: tuples, or one rising
/// sequence that runs through the lines, as the columns of a table would not.
pub fn title_lines(rows: &[&str], notation: Notation) -> Option<usize> {
    let is_title = |row: &&&str| {
        let words = split(row, false);
        let numbers = words
            .iter()
            .filter(|word| word.starts_with(char::is_numeric));
        row.contains(char::is_alphabetic) && 2 * numbers.count() < words.len()
    };
    let titles = rows.iter().take_while(is_title).count();
    let body = Vec::from_iter(rows[titles..].iter().copied().filter(|row| !is_end(row)));
    let words = Vec::from_iter(body.iter().map(|row| split(row, false)));
    let could_be_grouped = |(row, words): (&&str, &Vec<&str>)| {
        let is_group = |word: &&str| is_digits(word) && (2..=3).contains(&word.len());
        in_threes(row, ' ')
            || !row.contains([' ', '('])
                && words.len() > 1
                && words[1..].iter().all(is_group)
                && words[words.len() - 1].len() == 3
    };
    let heads_columns = |title: &&str| {
        words
            .iter()
            .all(|row| row.len() == split(title, false).len())
    };
    let value = |word: &&str| Some(expression::parse(word, notation.dialect).ok()?.value);
    let sampled = words.iter().flatten().take(SAMPLE_WORDS);
    let values = sampled.map(value).collect::<Option<Vec<_>>>()?;
    let is_list = words.first()?.len() >= 3
        && words.iter().rev().skip(1).all(|row| row.len() > 1)
        && !body.iter().zip(&words).all(could_be_grouped)
        && !rows[..titles].last().is_some_and(heads_columns)
        && (values.is_sorted_by(|a, b| a < b)
            || body
                .iter()
                .all(|row| inside(row.trim_end_matches([',', ';'])).is_some()));
    is_list.then_some(titles)
}
