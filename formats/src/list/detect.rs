//! Recognises a list's format from its first lines.
//!
//! It uses the lines that have already arrived, and waits for more only while the format is in
//! doubt. So a slow stream of plain numbers is never held up.

use std::io;

use shorproof_shared::limits::MAX_LINE_BYTES;
use shorproof_shared::wording::INPUT_FORMAT;

use super::abc::{self, Abc};
use super::abc2::Abc2;
use super::bfile::{self, BFile};
use super::json::{self, Json};
use super::moduli::{self, Moduli};
use super::pem::{self, Pem};
use super::plain::{self, Plain, Words};
use super::sieve::{self, NewPGen, Srsieve};
use super::table_header::{Grid, Outline, SEPARATORS, declared_separator};
use super::{Format, Layout, Options, by_row, columns, next_row};
use crate::expression::{self, Dialect};
use crate::text::{Line, Lines, content, excerpt, trim, unreadable};

/// Enough for the text that `openssl dhparam -text` prints before an 8192-bit block.
const SAMPLE_LINES: usize = 100;

/// A header and enough rows to tell an index from the candidates.
const TABLE_ROWS: usize = 4;

struct Sample {
    lines: Vec<Line>,
    /// No more lines will be looked at.
    complete: bool,
}

enum Finding {
    Format(Format),
    /// A plain list, below a heading on this line.
    Heading(u64),
    Table(Outline),
}

pub fn layout(lines: &mut Lines, options: &Options) -> io::Result<Box<dyn Layout>> {
    if let Some(format) = options.format.filter(|&format| format != Format::Table) {
        return open(format, lines, options);
    }
    let mut sample = Sample {
        lines: Vec::new(),
        complete: false,
    };
    let finding = loop {
        sample.extend(lines)?;
        if let Some(finding) = sample.recognise(options) {
            break finding;
        }
    };
    if options.format.is_none() && !matches!(finding, Finding::Format(f) if f != Format::Plain) {
        sample.refuse_stray_header(options.dialect)?;
    }
    let (table, skipped) = match finding {
        Finding::Table(outline) => Grid::new(&sample.lines, options)
            .table(outline)
            .map(|(table, above)| (Some(table), above))
            .map_err(unreadable)?,
        Finding::Heading(line) => (None, line),
        Finding::Format(_) => (None, 0),
    };
    lines.unread(
        sample
            .lines
            .into_iter()
            .filter(|line| line.number > skipped)
            .collect(),
    );
    match (table, finding) {
        (Some(table), _) => Ok(Box::new(table)),
        (_, Finding::Format(format)) => open(format, lines, options),
        _ => open(Format::Plain, lines, options),
    }
}

fn open(format: Format, lines: &mut Lines, options: &Options) -> io::Result<Box<dyn Layout>> {
    Ok(match format {
        Format::Plain | Format::Table => Box::new(Plain::new(options.dialect)),
        Format::Words => by_row(Words, options.dialect),
        Format::Json => Box::new(Json::new(options)),
        Format::BFile => by_row(BFile::new(options.format.is_none()), Dialect::Ordinary),
        Format::Srsieve => by_row(Srsieve::default(), Dialect::Pfgw),
        Format::Moduli => by_row(Moduli, Dialect::Ordinary),
        Format::Pem => Box::new(Pem),
        Format::Abc | Format::NewPGen => {
            let header = next_row(lines, Dialect::Pfgw)?;
            if let Some(header) = &header {
                if format == Format::NewPGen {
                    NewPGen::check_header(&header.text).map_err(|cause| {
                        unreadable(format!(
                            "line {}: `{}`: {cause}",
                            header.number,
                            excerpt(&header.text)
                        ))
                    })?;
                } else if let Some(("ABC2", template)) = abc::header(&header.text) {
                    return Ok(Box::new(Abc2::new(header.number, template, lines)?));
                }
            }
            lines.unread(header.into_iter().collect());
            match format {
                Format::Abc => by_row(Abc::default(), Dialect::Pfgw),
                _ => by_row(NewPGen::default(), Dialect::Pfgw),
            }
        }
    })
}

impl Sample {
    /// Waits for one more line, and takes those that are at hand after it.
    fn extend(&mut self, lines: &mut Lines) -> io::Result<()> {
        loop {
            let Some(line) = lines.next()? else {
                self.complete = true;
                return Ok(());
            };
            let is_index_heading = ["#,", "#;", "#\t"]
                .iter()
                .any(|start| trim(&line.text).starts_with(start));
            let is_remark = content(&line.text).is_empty() && !is_index_heading;
            if !(self.lines.is_empty() && is_remark) {
                self.complete = line.cut;
                self.lines.push(line);
                let bytes: usize = self.lines.iter().map(|line| line.text.len()).sum();
                self.complete |= self.lines.len() >= SAMPLE_LINES
                    || bytes > MAX_LINE_BYTES / 4 && self.lines.len() > 3;
            }
            if self.complete || !self.lines.is_empty() && !lines.is_ready() {
                return Ok(());
            }
        }
    }

    fn rows(&self) -> impl Iterator<Item = &str> {
        self.lines
            .iter()
            .map(|line| content(&line.text))
            .filter(|row| !row.is_empty())
    }

    /// `None` asks for another line.
    fn recognise(&self, options: &Options) -> Option<Finding> {
        let plain = Finding::Format(Format::Plain);
        let Some(first) = self.rows().next() else {
            return self.complete.then_some(plain);
        };
        if options.format.is_none() {
            if let Some(format) = self.by_signature(first, options) {
                return Some(Finding::Format(format));
            }
            if options.column.is_none() && bfile::row(first).is_some() {
                match self.is_bfile() {
                    Some(true) => return Some(Finding::Format(Format::BFile)),
                    Some(false) => {}
                    None => return None,
                }
            }
        }
        if self.lines[0].cut {
            return Some(plain);
        }
        // How a table is read must not depend on how fast its first rows arrive.
        if !self.complete
            && self.rows().count() < TABLE_ROWS
            && self.rows().any(|row| row.contains(SEPARATORS))
        {
            return None;
        }
        let grid = Grid::new(&self.lines, options);
        if let Some(outline) = grid.under_known_name(self.complete) {
            return Some(Finding::Table(outline));
        }
        let first_entry = self
            .lines
            .iter()
            .position(|line| plain::is_entry(content(&line.text), options.dialect));
        let above_entries = &self.lines[..first_entry.unwrap_or(self.lines.len())];
        let is_settled = self.complete || first_entry.is_some();
        let is_heading = |line: &&Line| {
            let heading = content(&line.text).trim_matches([',', ';', '"']);
            options.column.as_deref().map_or_else(
                || columns::is_usual(heading),
                |wanted| {
                    columns::same_name(heading, wanted)
                        && !expression::is_numeric(heading, options.dialect)
                },
            )
        };
        if let Some(heading) = above_entries.iter().find(is_heading).filter(|_| is_settled) {
            return Some(Finding::Heading(heading.number));
        }
        let is_bad_entry = first.starts_with(|c: char| c.is_ascii_digit())
            && !first.contains([',', ';', '|', '\t', ' ']);
        if !is_settled && !is_bad_entry {
            return None;
        }
        let declared =
            declared_separator(&self.lines[0]).map(|_| Finding::Heading(self.lines[0].number));
        Some(
            grid.under_any_name()
                .map(Finding::Table)
                .or(declared)
                .unwrap_or(plain),
        )
    }

    /// Under a sieve's header that went unrecognised, each k or n would be taken for a candidate.
    fn refuse_stray_header(&self, dialect: Dialect) -> io::Result<()> {
        let rows = self
            .lines
            .iter()
            .map(|line| (line.number, content(&line.text)));
        let mut above = rows.take_while(|(_, row)| !plain::is_entry(row, dialect));
        let is_header = |row: &str| {
            row.contains("pmin=")
                || row.contains("ABC") && row.contains("$a")
                || sieve::newpgen_header(row).is_some()
        };
        match above.find(|(_, row)| is_header(row)) {
            Some((line, row)) => Err(unreadable(format!(
                "line {line}: `{}` looks like a sieve's header, but is damaged or does not open the file; mend it, or use {INPUT_FORMAT}",
                excerpt(row)
            ))),
            None => Ok(()),
        }
    }

    fn by_signature(&self, first: &str, options: &Options) -> Option<Format> {
        let has_pem = || {
            self.lines
                .iter()
                .any(|line| pem::label(&line.text).is_some())
                && !plain::is_entry(first, options.dialect)
        };
        match first {
            _ if json::opens(first) => Some(Format::Json),
            _ if abc::header(first).is_some() => Some(Format::Abc),
            _ if sieve::newpgen_header(first).is_some() => Some(Format::NewPGen),
            _ if first.starts_with("pmin=") || sieve::is_sequence(first) => Some(Format::Srsieve),
            _ if moduli::row(first).is_some() => Some(Format::Moduli),
            _ if has_pem() => Some(Format::Pem),
            _ => None,
        }
    }

    /// Whether the indices rise by one, over more rows than grouped digits would by chance.
    fn is_bfile(&self) -> Option<bool> {
        let rows: Vec<_> = self.rows().take(3).map(bfile::row).collect();
        let follows = |pair: &[Option<(i64, &str)>]| {
            pair[0]
                .zip(pair[1])
                .is_some_and(|(above, below)| above.0.checked_add(1) == Some(below.0))
        };
        let rises = rows.windows(2).all(follows);
        match rows.len() {
            _ if !rises => Some(false),
            3 => Some(true),
            _ if !self.complete => None,
            count => Some(count == 2 && rows.iter().flatten().any(|row| row.1.len() != 3)),
        }
    }
}
