//! The arrays of numbers that a program's source assigns, in C, Rust, Python, Go, Java and the like.

use super::layout::Rows;
use crate::Malformed;
use crate::text::{excerpt, is_digits};

#[derive(Default)]
pub struct Source {
    place: Place,
    in_comment: bool,
    /// The last bracket holds arguments, as in `range(2, 100)`. Those of R's `c` are an array.
    in_call: bool,
    /// The item that is being read.
    item: String,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Place {
    #[default]
    Code,
    /// After an `=`, and the brackets that are open since.
    Value(u32),
    /// The same, once a number and a comma have shown them to hold an array.
    Array(u32),
}

/// Whether an array is assigned in the first `above` rows.
pub fn has_array(rows: &[&str], above: usize) -> bool {
    let mut source = Source::default();
    let is_code = rows[..above].iter().any(|row| row.contains('='));
    is_code
        && rows
            .iter()
            .any(|row| source.expressions(row).is_ok_and(|found| !found.is_empty()))
}

/// A literal without its quotes or its type's suffix, or else an expression that all languages read alike.
fn number(item: &str) -> Result<String, Malformed> {
    const SUFFIXES: [&str; 16] = [
        "ull", "llu", "ul", "lu", "ll", "u", "l", "n", "u8", "u16", "u32", "u64", "u128", "usize",
        "i32", "i64",
    ];
    let bare = item.trim_matches(['"', '\'']);
    let lower = bare.to_ascii_lowercase();
    let unsuffixed = SUFFIXES
        .iter()
        .find_map(|suffix| lower.strip_suffix(suffix));
    let bare = bare[..unsuffixed.unwrap_or(bare).len()].trim_end_matches('_');
    if bare.contains('^') || bare.starts_with('0') && bare.len() > 1 && is_digits(bare) {
        return Err(format!("languages read `{}` in different ways", excerpt(item)).into());
    }
    Ok(if bare.starts_with(char::is_numeric) {
        bare
    } else {
        item
    }
    .into())
}

impl Rows for Source {
    fn expressions(&mut self, row: &str) -> Result<Vec<String>, Malformed> {
        let is_bare = is_digits(row.trim_end_matches(','));
        if self.place == Place::Code && !self.in_comment && is_bare {
            return Err("this number stands outside any array".into());
        }
        let (mut items, mut rest) = (Vec::new(), row);
        while let Some(c) = rest.chars().next() {
            if rest.starts_with(if self.in_comment { "*/" } else { "/*" }) {
                (self.in_comment, rest) = (!self.in_comment, &rest[2..]);
                continue;
            }
            rest = &rest[c.len_utf8()..];
            if !self.in_comment {
                items.extend(self.take(c).filter(|item| !item.is_empty()));
            }
        }
        if self.place == Place::Value(0) && !row.ends_with(['=', '\\']) {
            self.place = Place::Code;
        }
        self.item.push(' ');
        self.item.truncate(
            self.item
                .floor_char_boundary(shorproof_shared::limits::MAX_LINE_BYTES),
        );
        items.iter().map(|item| number(item)).collect()
    }
}

impl Source {
    /// The item that this character ends.
    fn take(&mut self, c: char) -> Option<String> {
        if !"=([{,)]}".contains(c) {
            self.item
                .extend((self.place != Place::Code && c != '\\').then_some(c));
            return None;
        }
        let item = std::mem::take(&mut self.item).trim().to_owned();
        let is_number = item
            .trim_start_matches(['"', '\''])
            .starts_with(char::is_numeric);
        let before = self.place;
        self.place = match (before, c) {
            (Place::Code, '=') => Place::Value(0),
            (Place::Value(depth), '(' | '[' | '{') => {
                self.in_call = c == '(' && !matches!(&*item, "" | "c");
                Place::Value(depth + 1)
            }
            (Place::Value(depth @ 1..), ',') if is_number && !self.in_call => Place::Array(depth),
            (Place::Value(depth @ 1..), ')' | ']' | '}') => Place::Value(depth - 1),
            (Place::Array(depth), '(' | '[' | '{') => Place::Array(depth + 1),
            (Place::Array(1), ')' | ']' | '}') => Place::Code,
            (Place::Array(depth), ')' | ']' | '}') => Place::Array(depth - 1),
            _ => before,
        };
        let is_item = matches!(before, Place::Array(_)) || matches!(self.place, Place::Array(_));
        is_item.then_some(item)
    }
}
