//! Which column of a table, or key of an object, holds the candidates.

use shorproof_shared::Candidate;
use shorproof_shared::wording::{COLUMN, INPUT_FORMAT};

use super::{candidate, invalid};
use crate::Malformed;
use crate::expression::{self, Dialect};
use crate::text::{excerpt, is_digits, trim};

/// These win over any other usual name.
const SURE_NAMES: [&str; 3] = ["candidate", "candidates", "a(n)"];

const USUAL_NAMES: [&str; 21] = [
    "candidate",
    "candidates",
    "n",
    "number",
    "numbers",
    "num",
    "p",
    "prime",
    "primes",
    "prime number",
    "prime numbers",
    "probable prime",
    "prp",
    "value",
    "integer",
    "integers",
    "expression",
    "expr",
    "modulus",
    "a(n)",
    "input",
];

/// Whether two headings differ only in case and in what parts their words.
pub fn same_name(heading: &str, name: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        trim(text)
            .trim_end_matches(':')
            .chars()
            .filter(|c| !c.is_whitespace() && !matches!(c, '_' | '-'))
            .flat_map(char::to_lowercase)
    }
    letters(heading).eq(letters(name))
}

pub fn is_usual(heading: &str) -> bool {
    USUAL_NAMES.iter().any(|name| same_name(heading, name))
}

/// Strips the apostrophe or `="…"` that makes a spreadsheet keep a cell as text.
pub fn without_text_marker(cell: &str) -> &str {
    let formula = cell
        .strip_prefix("=\"")
        .and_then(|rest| rest.strip_suffix('"'));
    let marked = || {
        cell.strip_prefix('\'')
            .map(|rest| rest.strip_suffix('\'').unwrap_or(rest))
    };
    formula.or_else(marked).unwrap_or(cell)
}

/// Whether a cell speaks for its column being the candidates'. Times and labels such as `M1` do not.
pub fn is_numeric(cell: &str, dialect: Dialect) -> bool {
    let is_time = cell.len() <= 8 && cell.contains(':');
    !is_time && expression::is_numeric(without_text_marker(cell), dialect)
}

pub struct Column<'a> {
    pub heading: Option<&'a str>,
    /// From the first rows.
    pub cells: Vec<&'a str>,
}

impl Column<'_> {
    fn is_named(&self, name: &str) -> bool {
        self.heading.is_some_and(|heading| same_name(heading, name))
    }

    pub fn has_numbers(&self, dialect: Dialect) -> bool {
        self.cells.iter().any(|cell| is_numeric(cell, dialect))
    }

    /// Whether it reads 0, 1, 2, … or 1, 2, 3, …, as the `n` beside a sequence's terms does.
    fn counts_rows(&self) -> bool {
        (0..=1).any(|first| {
            self.cells
                .iter()
                .zip(first..)
                .all(|(cell, index)| cell.parse() == Ok::<u32, _>(index))
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Choice {
    One(usize),
    /// shorproof's own results.
    Results {
        input: usize,
        n: Option<usize>,
    },
}

impl Choice {
    pub fn position(self) -> usize {
        let (Self::One(at) | Self::Results { input: at, .. }) = self;
        at
    }
}

/// By the user's word, by a usual name, or as the only numeric one.
pub fn choose(
    columns: &[Column],
    wanted: Option<&str>,
    dialect: Dialect,
) -> Result<Choice, Malformed> {
    let matching = |test: &dyn Fn(&Column) -> bool| -> Vec<usize> {
        (0..columns.len())
            .filter(|&at| test(&columns[at]))
            .collect()
    };
    let named = |name: &str| matching(&|column| column.is_named(name));
    let refusal = |problem: &str| {
        Malformed::from(format!(
            "{problem}; choose one with {COLUMN}: {}",
            describe(columns)
        ))
    };
    if let Some(wanted) = wanted {
        let exact = matching(&|column| column.heading == Some(wanted));
        let position = wanted
            .parse()
            .ok()
            .filter(|at| is_digits(wanted) && (1..=columns.len()).contains(at));
        return match (&exact[..], &named(wanted)[..], position) {
            (&[only], ..) | (_, &[only], _) => Ok(Choice::One(only)),
            (_, [], Some(position)) => Ok(Choice::One(position - 1)),
            (_, [], None) => Err(refusal(&format!(
                "there is no column `{}`",
                excerpt(wanted)
            ))),
            _ => Err(refusal(&format!(
                "several columns are named `{}`",
                excerpt(wanted)
            ))),
        };
    }
    if let ([_], &[input], [_]) = (
        &named("line")[..],
        &named("input")[..],
        &named("verdict")[..],
    ) {
        return Ok(Choice::Results {
            input,
            n: named("n").first().copied(),
        });
    }
    let is_sure = |column: &Column| SURE_NAMES.iter().any(|name| column.is_named(name));
    if let &[only] = &matching(&is_sure)[..] {
        return Ok(Choice::One(only));
    }
    let numeric = matching(&|column| column.has_numbers(dialect));
    let usual = matching(&|column| column.heading.is_some_and(is_usual));
    let usual_numeric: Vec<usize> = usual
        .iter()
        .copied()
        .filter(|at| numeric.contains(at))
        .collect();
    // An `n` may be an index, or the exponent beside a `k`.
    let is_doubtful = |column: &Column| {
        numeric.len() > 1
            && (column.cells.len() > 1 && column.counts_rows()
                || column.is_named("n") && !named("k").is_empty())
    };
    match (&usual_numeric[..], &usual[..], &numeric[..]) {
        (&[only], ..) if !is_doubtful(&columns[only]) => Ok(Choice::One(only)),
        ([], &[only], _) if numeric.is_empty() || columns[only].cells.len() < 3 => {
            Ok(Choice::One(only))
        }
        ([], [], &[only]) if !is_index(&columns[only]) => Ok(Choice::One(only)),
        ([], [_, ..], &[only]) if !is_index(&columns[only]) && !columns[only].counts_rows() => {
            Ok(Choice::One(only))
        }
        (.., [] | [_]) => Err(refusal("no column seems to hold candidates")),
        _ if columns.iter().all(|column| column.heading.is_none()) => Err(refusal(&format!(
            "several columns could hold the candidates ({INPUT_FORMAT} words takes every cell)"
        ))),
        _ => Err(refusal("several columns could hold the candidates")),
    }
}

fn is_index(column: &Column) -> bool {
    ["id", "index", "row", "line", "rank"]
        .iter()
        .any(|name| column.is_named(name))
}

fn describe(columns: &[Column]) -> String {
    let name = |(column, position): (&Column, usize)| match (
        column.heading.filter(|heading| !heading.is_empty()),
        column.cells.first(),
    ) {
        (Some(heading), _) => format!("`{}`", excerpt(heading)),
        (None, Some(cell)) => format!("{position} (`{}`, …)", excerpt(cell)),
        (None, None) => position.to_string(),
    };
    columns
        .iter()
        .zip(1..=50)
        .map(name)
        .collect::<Vec<_>>()
        .join(", ")
}

/// An earlier result as a candidate. Its `n` decides; its `input` is kept, for the hints, if it agrees.
pub fn from_result(line: u64, input: &str, n: Option<&str>, dialect: Dialect) -> Candidate {
    let Some(n) = n.filter(|n| !n.is_empty()) else {
        return invalid(
            line,
            input,
            "this entry was invalid in the results that are being read",
        );
    };
    let by_value = candidate(line, n.to_owned(), Dialect::Ordinary);
    if input == n {
        return by_value;
    }
    let as_written = candidate(line, input.to_owned(), dialect);
    if as_written.value == by_value.value {
        as_written
    } else {
        by_value
    }
}
