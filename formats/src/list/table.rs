//! The rows of CSV and its relatives: RFC 4180 with any separator, and spaces around the quotes.
//!
//! The `csv` crate mends bad quoting without a word, so that `"1"2` would be 12 and a stray quote
//! would swallow the rows after it. Here both must be reported.

use std::io;

use shorproof_shared::Candidate;
use shorproof_shared::limits::MAX_LINE_BYTES;

use super::columns::{self, Choice, without_text_marker};
use super::{Layout, candidate, invalid, too_long, valid};
use crate::expression::{Dialect, small_literal};
use crate::text::{self, Line, Lines, is_digits, trim, unreadable};

/// A quote that stays open for longer is taken for a stray one.
const MAX_LINES_IN_ROW: usize = 100;

pub struct Table {
    pub separator: char,
    pub header: Option<Vec<String>>,
    pub width: usize,
    pub choice: Choice,
    pub dialect: Dialect,
}

/// A row's trimmed cells, or `None` while a quote is open. A space stands for any run of blanks.
pub fn cells(row: &str, separator: char) -> Option<Vec<String>> {
    let is_padding = |c: char| c != separator && c == ' ';
    let mut rest = if separator == ' ' { trim(row) } else { row };
    let mut cells = Vec::new();
    loop {
        let mut cell = String::new();
        rest = rest.trim_start_matches(is_padding);
        while let Some(quoted) = rest.strip_prefix('"') {
            let (inside, after) = quoted.split_once('"')?;
            cell.push_str(inside);
            cell.extend(after.starts_with('"').then_some('"'));
            rest = after;
        }
        let (unquoted, after) = rest
            .split_once(separator)
            .map_or((rest, None), |(cell, after)| (cell, Some(after)));
        // `"1"2` is not 12.
        cell.extend((!cell.is_empty() && !trim(unquoted).is_empty()).then_some('"'));
        cell.push_str(unquoted);
        cells.push(if trim(&cell).len() == cell.len() {
            cell
        } else {
            trim(&cell).to_owned()
        });
        match after {
            Some(after) if separator == ' ' => rest = after.trim_start(),
            Some(after) => rest = after,
            None => return Some(cells),
        }
    }
}

impl Table {
    /// Reads on while a quoted cell holds line breaks.
    fn row(&self, first: &Line, lines: &mut Lines) -> io::Result<Option<Vec<String>>> {
        if let Some(cells) = cells(&first.text, self.separator) {
            return Ok(Some(cells));
        }
        let (mut text, mut joined) = (first.text.clone(), Vec::new());
        while joined.len() < MAX_LINES_IN_ROW && text.len() < MAX_LINE_BYTES {
            let Some(line) = lines.next()? else { break };
            text.extend(["\n", &line.text]);
            joined.push(line);
            if let Some(cells) = cells(&text, self.separator) {
                // Two stray quotes would otherwise hide the rows between them.
                if cells.len() >= self.width && !self.hides_a_row(&text, &cells) {
                    return Ok(Some(cells));
                }
                break;
            }
        }
        lines.unread(joined);
        Ok(None)
    }

    /// Whether one of the joined lines, taken alone, is a row with another candidate.
    fn hides_a_row(&self, text: &str, joined: &[String]) -> bool {
        let at = self.choice.position();
        let mut rows = text
            .lines()
            .filter_map(|line| cells(&line.replace('"', ""), self.separator));
        rows.any(|cells| {
            cells.len() == self.width
                && cells[at] != joined[at]
                && columns::is_numeric(&cells[at], self.dialect)
        })
    }

    fn is_reordered_header(&self, cells: &[String]) -> bool {
        let is_among = |header: &Vec<String>| header.iter().all(|name| cells.contains(name));
        cells.len() == self.width && self.header.as_ref().is_some_and(is_among)
    }

    /// An unquoted `1,009` shifts the later cells, which may push only an empty one over the edge.
    fn has_extra_cells(&self, cells: &[String]) -> bool {
        let is_split = |pair: &[String]| {
            pair[0].len() <= 3 && pair[1].len() == 3 && pair.iter().all(|cell| is_digits(cell))
        };
        let is_shifted = || {
            cells
                .windows(2)
                .nth(self.choice.position())
                .is_some_and(is_split)
        };
        cells.len() > self.width
            && (cells[self.width..].iter().any(|cell| !cell.is_empty())
                || self.separator == ',' && is_shifted())
    }

    /// The fast path: a full row without quotes or remarks, and a short number in its place.
    fn simple_row(&self, line: &Line) -> Option<Candidate> {
        let (Choice::One(at), text) = (self.choice, &line.text) else {
            return None;
        };
        let separator = u8::try_from(self.separator)
            .ok()
            .filter(|&byte| byte != b' ')?;
        let bytes = text.as_bytes();
        if !bytes.first()?.is_ascii_digit() || memchr::memchr(b'"', bytes).is_some() {
            return None;
        }
        let mut cells = bytes.split(|&byte| byte == separator);
        let cell = str::from_utf8(cells.nth(at)?).ok()?;
        if at + 1 + cells.count() != self.width {
            return None;
        }
        Some(valid(line.number, cell.to_owned(), small_literal(cell)?))
    }

    fn candidate(&self, line: &Line, cells: &[String]) -> Candidate {
        let refuse = |cause: &str| invalid(line.number, trim(&line.text), cause);
        let cell = |at: usize| cells.get(at).map(|cell| without_text_marker(cell));
        if self.has_extra_cells(cells) {
            return refuse(
                "the row has more cells than the table has columns; a cell with a separator in it needs quotes",
            );
        }
        if ["total", "totals", "sum"]
            .iter()
            .any(|word| cells[0].eq_ignore_ascii_case(word))
        {
            return refuse("this is a row of totals, not a candidate");
        }
        match self.choice {
            Choice::Results { input, n } => columns::from_result(
                line.number,
                cell(input).unwrap_or_default(),
                n.and_then(cell),
                self.dialect,
            ),
            Choice::One(at) => match cell(at) {
                None | Some("") => refuse("the candidate's cell is empty"),
                Some(text) => candidate(line.number, text.to_owned(), self.dialect),
            },
        }
    }
}

impl Layout for Table {
    fn dialect(&self) -> Dialect {
        self.dialect
    }

    fn next(&mut self, lines: &mut Lines) -> io::Result<Option<Candidate>> {
        while let Some(line) = lines.next()? {
            if line.cut {
                return Ok(Some(too_long(line.number, &line.text)));
            }
            if let Some(candidate) = self.simple_row(&line) {
                return Ok(Some(candidate));
            }
            let is_remark = text::content(&line.text).is_empty();
            if is_remark
                && (trim(&line.text).starts_with("# ")
                    || cells(&line.text, self.separator)
                        .is_none_or(|cells| cells.len() != self.width))
            {
                continue;
            }
            match self.row(&line, lines)? {
                None => {
                    return Ok(Some(invalid(
                        line.number,
                        &line.text,
                        "a quote is not closed",
                    )));
                }
                Some(cells)
                    if cells.iter().all(String::is_empty)
                        || self.header.as_ref() == Some(&cells) => {}
                Some(cells) if self.is_reordered_header(&cells) => {
                    return Err(unreadable(format!(
                        "line {}: the header comes again, with its columns in another order",
                        line.number
                    )));
                }
                Some(cells) => return Ok(Some(self.candidate(&line, &cells))),
            }
        }
        Ok(None)
    }
}
