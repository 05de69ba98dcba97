//! Finds a table's separator, its header and the titles above it, from its first lines.

use super::columns::{self, Column};
use super::table::{Table, cells};
use super::{Options, plain};
use crate::Malformed;
use crate::expression::is_surely_grouped;
use crate::text::{Line, content, trim};

/// In the order that settles a tie.
pub const SEPARATORS: [char; 4] = ['\t', ';', '|', ','];

/// The first lines, split on one separator.
pub struct Grid<'a> {
    separator: char,
    rows: Vec<Row<'a>>,
    options: &'a Options,
}

struct Row<'a> {
    line: &'a Line,
    cells: Vec<String>,
}

impl Row<'_> {
    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }
}

/// Where a table's parts are, as positions in the grid.
#[derive(Clone, Copy)]
pub struct Outline {
    header: Option<usize>,
    first_row: usize,
}

impl<'a> Grid<'a> {
    /// Splits on the separator that gives the most rows of one width.
    pub fn new(sample: &'a [Line], options: &'a Options) -> Self {
        let split = |separator| {
            let row = |line: &'a Line| {
                Some(Row {
                    line,
                    cells: cells(&line.text, separator)?,
                })
            };
            let is_heading_of_index = |line: &Line| {
                trim(&line.text)
                    .strip_prefix('#')
                    .is_some_and(|rest| rest.starts_with(separator) && separator != ' ')
            };
            let lines = sample
                .iter()
                .filter(|line| !content(&line.text).is_empty() || is_heading_of_index(line));
            Self {
                separator,
                rows: lines
                    .filter_map(row)
                    .filter(|row| row.filled() > 0)
                    .collect(),
                options,
            }
        };
        if let Some(separator) = sample.first().and_then(declared_separator) {
            let mut grid = split(separator);
            grid.rows.retain(|row| row.line.number != sample[0].number);
            return grid;
        }
        // Blanks part columns only on request: they also part words, and groups of digits.
        let blanks = options.column.is_some().then_some(' ');
        let grids = SEPARATORS.into_iter().chain(blanks).map(split);
        grids
            .rev()
            .max_by_key(Self::regularity)
            .unwrap_or_else(|| split(','))
    }

    fn regularity(&self) -> usize {
        let as_wide = |row: &Row| {
            self.rows
                .iter()
                .filter(|other| other.cells.len() == row.cells.len())
                .count()
        };
        let rows = self
            .rows
            .iter()
            .filter(|row| row.cells.len() > 1)
            .map(as_wide)
            .max()
            .unwrap_or(0);
        // Blanks are the last resort, and must part every row.
        if self.separator == ' ' && rows < self.rows.len() {
            0
        } else {
            rows
        }
    }

    fn is_number(&self, row: &Row, at: usize) -> bool {
        row.cells
            .get(at)
            .is_some_and(|cell| columns::is_numeric(cell, self.options.dialect))
    }

    fn has_number(&self, row: &Row) -> bool {
        (0..row.cells.len()).any(|at| self.is_number(row, at))
    }

    fn is_entry(&self, row: &Row) -> bool {
        plain::is_entry(content(&row.line.text), self.options.dialect)
    }

    /// A header that names the candidates' column, with numbers below that name.
    pub fn under_known_name(&self, at_end: bool) -> Option<Outline> {
        let is_known = |heading: &str| match &self.options.column {
            Some(wanted) => {
                columns::same_name(heading, wanted)
                    && !columns::is_numeric(heading, self.options.dialect)
            }
            None => columns::is_usual(heading),
        };
        let is_header = |&index: &usize| {
            let (row, below) = (&self.rows[index], &self.rows[index + 1..]);
            let heads_numbers = |at: usize| {
                below.iter().any(|row| self.is_number(row, at))
                    || at_end && below.is_empty() && !self.has_number(row)
            };
            row.cells.len() > 1
                && (0..row.cells.len()).any(|at| is_known(&row.cells[at]) && heads_numbers(at))
        };
        // The first with its numbers straight below, or else a second table could hide the first.
        let heads_next_row = |&index: &usize| {
            let (row, next) = (&self.rows[index], self.rows.get(index + 1));
            let heads = |at| next.is_some_and(|next| self.is_number(next, at));
            !self.has_number(row)
                && (0..row.cells.len()).any(|at| is_known(&row.cells[at]) && heads(at))
        };
        let headers = (0..self.rows.len()).filter(is_header);
        let fullest = || {
            headers
                .clone()
                .rev()
                .max_by_key(|&index| self.rows[index].filled())
        };
        let header = headers.clone().find(heads_next_row).or_else(fullest)?;
        self.outline(Some(header), header + 1, true)
    }

    /// Any other table: its header is the fullest row of words above the first row as full.
    pub fn under_any_name(&self) -> Option<Outline> {
        let mut header: Option<usize> = None;
        for (index, row) in self.rows.iter().enumerate() {
            let header_cells = header.map_or(0, |header| self.rows[header].filled());
            let is_words = !self.has_number(row);
            if is_words && row.filled() > header_cells {
                header = Some(index);
            }
            let next_is_words = self
                .rows
                .get(index + 1)
                .is_some_and(|next| !self.has_number(next) && next.filled() > row.filled());
            if !is_words && !next_is_words {
                let header =
                    header.filter(|&header| self.rows[header].cells.len() >= row.cells.len());
                return self.outline(header, header.map_or(index, |header| header + 1), false);
            }
        }
        None
    }

    /// Refuses what is more likely a plain list with a few separators in it. `is_named` says
    /// that the header names the candidates' column.
    fn outline(&self, header: Option<usize>, first_row: usize, is_named: bool) -> Option<Outline> {
        let outline = Outline { header, first_row };
        let body = &self.rows[first_row..];
        if self.options.format.is_some() {
            return Some(outline);
        }
        let is_bare = |row: &Row| row.cells.len() == 1 && self.is_entry(row);
        let is_ragged = body
            .iter()
            .any(|row| row.cells.len() != body[0].cells.len());
        let all_entries = !body.is_empty() && body.iter().all(|row| self.is_entry(row));
        let is_grouped = body
            .iter()
            .any(|row| is_surely_grouped(content(&row.line.text)));
        let is_list = match header {
            Some(0) if self.is_lone_heading(&self.rows[0]) => false,
            Some(header) => {
                body.first().is_some_and(is_bare)
                    || !is_named && body.iter().any(is_bare)
                    || body.iter().filter(|row| row.cells.len() == 1).count() * 2 > body.len()
                    || all_entries && (is_ragged || is_grouped)
                    || self.rows[..header].iter().any(is_bare)
            }
            None if self.options.column.is_some() => false,
            None => {
                body.len() < 2
                    || body.iter().any(|row| row.cells.len() == 1)
                    || self.rows[..first_row].iter().any(is_bare)
                    || (all_entries || is_grouped)
                        && (is_ragged || is_grouped || !self.is_numbered(body))
            }
        };
        (!is_list).then_some(outline)
    }

    /// In a plain list the same word would be a bad entry; only the file's name tells them apart.
    fn is_lone_heading(&self, row: &Row) -> bool {
        self.options.has_table_name
            && matches!(&row.cells[..], [word] if word.starts_with(char::is_alphabetic))
    }

    /// `1,127`, `2,131`, `3,137`: more likely numbered rows than 1127, 2131 and 3137.
    fn is_numbered(&self, body: &[Row]) -> bool {
        let index = |row: &Row| {
            row.cells[0]
                .parse::<u32>()
                .ok()
                .filter(|_| row.filled() > 1)
                .map(u64::from)
        };
        body.windows(2).all(|pair| {
            index(&pair[0]).is_some_and(|index_above| index(&pair[1]) == Some(index_above + 1))
        })
    }

    /// The reader, and the number of the last line above the table's rows.
    pub fn table(&self, outline: Outline) -> Result<(Table, u64), Malformed> {
        let header = outline.header.map(|header| &self.rows[header]);
        let (titles, body) = self.rows.split_at(outline.first_row);
        let is_data = |row: &&Row| {
            row.cells.len() > 1 && (0..row.cells.len()).all(|at| self.is_number(row, at))
        };
        if let Some(row) = titles.iter().find(is_data) {
            let line = row.line.number;
            return Err(
                format!("line {line}: a row of numbers stands above the table's header").into(),
            );
        }
        let width = header.or(body.first()).map_or(1, |row| row.cells.len());
        let column = |at: usize| Column {
            heading: header.map(|header| header.cells[at].as_str()),
            cells: body
                .iter()
                .filter_map(|row| row.cells.get(at))
                .map(String::as_str)
                .filter(|cell| !cell.is_empty())
                .collect(),
        };
        let columns: Vec<Column> = (0..width).map(column).collect();
        let choice = columns::choose(
            &columns,
            self.options.column.as_deref(),
            self.options.dialect,
        )?;
        let above = header.map_or_else(
            || body.first().map_or(0, |row| row.line.number - 1),
            |header| header.line.number,
        );
        let header = header.map(|header| header.cells.clone());
        Ok((
            Table {
                separator: self.separator,
                header,
                width,
                choice,
                dialect: self.options.dialect,
            },
            above,
        ))
    }
}

/// Excel's `sep=;`.
pub fn declared_separator(line: &Line) -> Option<char> {
    let mut declared = line
        .text
        .trim_start_matches('"')
        .strip_prefix("sep=")?
        .chars();
    declared.next().filter(|&separator| separator != '"')
}
