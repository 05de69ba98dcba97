//! Lists of candidates, recognised by their content and read as a stream.
//!
//! A bad entry becomes a candidate whose `value` says why. Only a file that cannot be read, or
//! whose layout is in doubt, is an error. A candidate's `input` is always an expression for its
//! value, also where the file spreads that over a template and a row.

mod abc;
mod abc2;
mod bfile;
mod columns;
mod detect;
mod json;
mod moduli;
mod pem;
mod plain;
mod range;
mod sieve;
mod table;
mod table_header;

use std::io::{self, Read};
use std::sync::Arc;

use num_bigint::BigInt;
use shorproof_shared::limits::MAX_LINE_BYTES;
use shorproof_shared::run::{List, Source};
use shorproof_shared::setting::{Setting, Settings};
use shorproof_shared::{Annotated, Candidate, choice, setting};

use crate::Malformed;
use crate::expression::{self, Dialect};
use crate::text::{self, Line, Lines, excerpt};

pub use range::Range;

choice! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Format {
        /// One number, expression or range on each line
        Plain = "plain",
        /// Several on a line, between spaces, commas or semicolons
        Words = "words",
        /// A table with any usual separator
        Table = "csv" | "tsv" | "table",
        /// A JSON array or JSON Lines
        Json = "json" | "jsonl",
        /// An OEIS b-file
        BFile = "bfile",
        /// PFGW's ABC, ABCD or ABC2
        Abc = "abc" | "abcd" | "abc2",
        /// NewPGen's sieve output
        NewPGen = "newpgen",
        /// srsieve's output
        Srsieve = "srsieve",
        /// OpenSSH moduli
        Moduli = "moduli",
        /// PEM Diffie-Hellman parameters
        Pem = "pem",
    }
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Recognised from the content when absent.
    pub format: Option<Format>,
    /// A table's column, by name or counted from 1, or the key of JSON objects.
    pub column: Option<String>,
    pub dialect: Dialect,
    /// The file is named like a table, so a word above a single column is its heading.
    pub has_table_name: bool,
}

impl Settings for Options {
    const SETTINGS: &[Setting<Self>] = &[
        setting!(input_format, format: Option<Format>, "The format of every list")
            .label("List format")
            .placeholder("FORMAT"),
        setting!(column, column: Option<String>,
            "The table's column or JSON key that holds the candidates: a name, or a position from 1")
            .label("Column")
            .placeholder("NAME"),
        setting!(dialect, dialect: Dialect, "How to read expressions; PFGW's own file formats imply pfgw")
            .label("Expressions"),
    ];
}

impl Options {
    /// These options, for a file of this name.
    pub fn for_file(&self, name: &str) -> Self {
        let name = name.to_lowercase();
        let is_ending = |ending| name.trim_end_matches(".gz").ends_with(ending);
        Self {
            has_table_name: [".csv", ".tsv"].into_iter().any(is_ending),
            ..self.clone()
        }
    }
}

/// Nothing is read until the first candidate is asked for.
pub fn read(
    bytes: impl Read + Send + 'static,
    options: &Options,
    file: Option<Arc<str>>,
) -> Candidates {
    Candidates {
        file,
        dialect: options.dialect,
        state: State::Unopened(Box::new(bytes), options.clone()),
    }
}

/// One expression, as a candidate.
pub fn argument(text: &str, line: u64, dialect: Dialect) -> Candidate {
    candidate(line, text.to_owned(), dialect)
}

/// An integer, as a candidate.
pub fn integer(value: BigInt, line: u64) -> Candidate {
    match expression::check_size(&value) {
        Ok(()) => valid(line, value.to_string(), value),
        Err(cause) => invalid(line, &format!("an integer of {} bits", value.bits()), cause),
    }
}

/// Holds a candidate that was read elsewhere against its text, which readers take its verdict to be about.
///
/// Text for another number makes it invalid. A label that is no expression misleads nobody, and stays.
pub fn confirm(mut candidate: Annotated<Candidate>) -> Annotated<Candidate> {
    let Ok(n) = &candidate.value else {
        return candidate;
    };
    let agrees =
        |dialect| expression::parse(&candidate.input, dialect).map(|read| read.value == *n);
    match agrees(candidate.annotations().dialect) {
        Ok(true) => {}
        _ if candidate.input.is_empty() => candidate.input = n.to_string(),
        // Clients and stores of the first release name no dialect.
        _ if agrees(Dialect::Pfgw) == Ok(true) => {
            return Annotated::in_dialect(candidate.into_inner(), Dialect::Pfgw);
        }
        Err(expression::Error::Syntax(_)) => {}
        _ => {
            let n = excerpt(&n.to_string());
            candidate.value = Err(format!("it is not {n}, the number that was stored for it"));
        }
    }
    candidate
}

/// The candidates of one list. It ends after an error.
pub struct Candidates {
    file: Option<Arc<str>>,
    dialect: Dialect,
    state: State,
}

enum State {
    Unopened(Box<dyn Read + Send>, Options),
    Open(Lines, Box<dyn Layout>),
    Ended,
}

/// One format's reader.
trait Layout: Send {
    fn next(&mut self, lines: &mut Lines) -> io::Result<Option<Candidate>>;

    fn dialect(&self) -> Dialect;

    fn skip_range(&mut self) -> u64 {
        0
    }
}

impl Candidates {
    /// How much of what was read from the stream has been used, from 0 to 1. The rest is buffered.
    pub fn share_used(&self) -> f64 {
        match &self.state {
            State::Open(lines, _) => lines.share_used(),
            _ => 1.0,
        }
    }

    /// The next candidate, with the dialect in which it was read.
    #[inline]
    pub fn next_annotated(&mut self) -> Option<io::Result<Annotated<Candidate>>> {
        match self.advance() {
            Ok(Some(mut candidate)) => {
                candidate.file.clone_from(&self.file);
                Some(Ok(Annotated::in_dialect(candidate, self.dialect)))
            }
            ended => {
                self.state = State::Ended;
                ended.err().map(Err)
            }
        }
    }

    /// As [`Source::skip_range`].
    pub fn skip_range(&mut self) -> u64 {
        match &mut self.state {
            State::Open(_, layout) => layout.skip_range(),
            _ => 0,
        }
    }

    pub fn into_list(self) -> List {
        Box::new(AsList(self))
    }

    #[inline]
    fn advance(&mut self) -> io::Result<Option<Candidate>> {
        if let State::Open(lines, layout) = &mut self.state {
            return layout.next(lines);
        }
        let State::Unopened(bytes, options) = std::mem::replace(&mut self.state, State::Ended)
        else {
            return Ok(None);
        };
        let mut lines = Lines::new(bytes)?;
        let layout = detect::layout(&mut lines, &options)?;
        self.dialect = layout.dialect();
        self.state = State::Open(lines, layout);
        self.advance()
    }
}

impl Iterator for Candidates {
    type Item = io::Result<Candidate>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some(self.next_annotated()?.map(Annotated::into_inner))
    }
}

struct AsList(Candidates);

impl Iterator for AsList {
    type Item = io::Result<Annotated<Candidate>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next_annotated()
    }
}

impl Source for AsList {
    fn skip_range(&mut self) -> u64 {
        self.0.skip_range()
    }
}

fn candidate(line: u64, input: String, dialect: Dialect) -> Candidate {
    match expression::parse(&input, dialect) {
        Ok(number) => Candidate {
            hints: number.hints,
            ..valid(line, input, number.value)
        },
        Err(error) => invalid(line, &input, error),
    }
}

#[inline]
fn valid(line: u64, input: String, value: BigInt) -> Candidate {
    Candidate {
        file: None,
        line,
        input,
        value: Ok(value),
        hints: Vec::new(),
    }
}

fn invalid(line: u64, input: &str, cause: impl ToString) -> Candidate {
    const LONGEST_KEPT: usize = 4096;
    let input = if input.len() > LONGEST_KEPT {
        excerpt(input)
    } else {
        input.to_owned()
    };
    Candidate {
        file: None,
        line,
        input,
        value: Err(cause.to_string()),
        hints: Vec::new(),
    }
}

fn too_long(line: u64, input: &str) -> Candidate {
    invalid(
        line,
        input,
        format!("the line is too long: the limit is {MAX_LINE_BYTES} bytes"),
    )
}

/// The next line that has content, without its comment. It is `cut` only if the content is.
fn next_row(lines: &mut Lines, dialect: Dialect) -> io::Result<Option<Line>> {
    while let Some(line) = lines.next()? {
        let row = without_comment(line, dialect);
        if row.cut || !row.text.is_empty() {
            return Ok(Some(row));
        }
    }
    Ok(None)
}

fn without_comment(line: Line, dialect: Dialect) -> Line {
    let mut content = text::content(&line.text);
    let whole = text::trim(&line.text);
    // Python's `15 // 3` is not 15. It stays whole, for the parser to refuse.
    if let Some(divisor) = whole[content.len()..].trim_start().strip_prefix("//")
        && dialect == Dialect::Ordinary
        && !content.is_empty()
        && expression::is_numeric(text::content(divisor), dialect)
    {
        content = whole;
    }
    if content.len() == line.text.len() {
        return line;
    }
    let cut = line.cut && content.len() == whole.len();
    Line {
        number: line.number,
        text: content.to_owned(),
        cut,
    }
}

/// A format in which every row stands for candidates of its own, or for none.
trait Rows: Send {
    /// `Err` makes the row one invalid candidate.
    fn expressions(&mut self, row: &str) -> Result<Vec<String>, Malformed>;
}

struct ByRow<R> {
    rows: R,
    dialect: Dialect,
    line: u64,
    waiting: std::vec::IntoIter<String>,
}

fn by_row(rows: impl Rows + 'static, dialect: Dialect) -> Box<dyn Layout> {
    Box::new(ByRow {
        rows,
        dialect,
        line: 0,
        waiting: Vec::new().into_iter(),
    })
}

impl<R: Rows> Layout for ByRow<R> {
    fn dialect(&self) -> Dialect {
        self.dialect
    }

    fn next(&mut self, lines: &mut Lines) -> io::Result<Option<Candidate>> {
        loop {
            if let Some(expression) = self.waiting.next() {
                return Ok(Some(candidate(self.line, expression, self.dialect)));
            }
            let Some(row) = next_row(lines, self.dialect)? else {
                return Ok(None);
            };
            if row.cut {
                return Ok(Some(too_long(row.number, &row.text)));
            }
            match self.rows.expressions(&row.text) {
                Ok(expressions) => {
                    (self.line, self.waiting) = (row.number, expressions.into_iter())
                }
                Err(cause) => return Ok(Some(invalid(row.number, &row.text, cause))),
            }
        }
    }
}
