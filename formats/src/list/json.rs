//! JSON arrays and JSON Lines, of numbers, strings, rows or objects.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io;

use serde_json::value::RawValue;
use shorproof_shared::Candidate;
use shorproof_shared::wording::COLUMN;

use super::Reader;
use super::columns::{self, Choice, Column, same_name};
use super::json_members::{self, Members, is_nested, malformed, members, scalar, walk};
use super::layout::{Fields, Layout, invalid, valid};
use crate::Malformed;
use crate::expression::{Dialect, small_decimal};
use crate::text::json_values::{Item, Splitter};
use crate::text::{Lines, excerpt, unreadable};

/// Keys under which an object wraps its list, besides the usual names of a column.
const LIST_NAMES: [&str; 8] = [
    "data", "values", "items", "rows", "records", "results", "list", "entries",
];

const SAMPLE_ENTRIES: usize = 16;
const SAMPLE_KEYS: usize = 1000;

pub struct Json {
    reader: Reader,
    splitter: Splitter,
    /// Entries that were read to choose the keys.
    sampled: VecDeque<(u64, String)>,
    /// Empty until they are chosen.
    keys: Vec<Key>,
    /// The key of the list that an object wraps, if the user named it.
    wrapper: Option<String>,
    waiting: VecDeque<(Candidate, Fields)>,
    fields: Fields,
}

enum Key {
    /// A member of the entry, or else every one below it whose path ends so.
    Named(String),
    /// In arrays that are rows.
    Position(usize),
    Results,
}

pub fn opens(content: &str) -> bool {
    let inside = |bracket| {
        content
            .strip_prefix(bracket)
            .map(|rest: &str| rest.trim_start().chars().next())
    };
    matches!(inside('{'), Some(None | Some('"' | '}')))
        || matches!(
            inside('['),
            Some(None | Some('0'..='9' | '-' | '"' | '{' | '[' | ']' | 'n'))
        )
}

impl Json {
    pub fn new(reader: &Reader) -> Self {
        Self {
            reader: reader.clone(),
            splitter: Splitter::new(),
            sampled: VecDeque::new(),
            keys: Vec::new(),
            wrapper: None,
            waiting: VecDeque::new(),
            fields: Fields::new(),
        }
    }

    fn read_entry(&mut self, lines: &mut Lines) -> io::Result<Option<(u64, String)>> {
        let wanted = self.reader.column.as_deref();
        // A path starts at the top, and the cells beside a named list would be lost.
        let may_unwrap = self.keys.is_empty() && !wanted.is_some_and(|it| it.contains('.'));
        let is_named = |key: &str| match wanted {
            Some(wanted) => same_name(key, wanted) && !self.reader.keep_columns,
            None => columns::is_usual(key),
        };
        let is_list = |key: &str| {
            may_unwrap && (LIST_NAMES.iter().any(|name| same_name(key, name)) || is_named(key))
        };
        loop {
            match self.splitter.next(lines, &is_list)? {
                None => return Ok(None),
                Some(Item::Entry { line, text }) => return Ok(Some((line, text))),
                Some(Item::Wrapper { line, opening }) => {
                    let closed = String::from_utf8_lossy(&opening) + "null}";
                    let earlier = members(&closed).unwrap_or_default();
                    let mut keys = earlier.iter().rev().filter_map(|(key, _)| key.as_deref());
                    self.wrapper = keys.next().filter(|key| is_named(key)).map(Into::into);
                    if let Some(rival) = keys.find(|key| wanted.is_none() && columns::is_usual(key))
                    {
                        return Err(unreadable(format!(
                            "line {line}: the object has both a list and `{}`; choose a key with {COLUMN}",
                            excerpt(rival)
                        )));
                    }
                }
            }
        }
    }

    /// Chooses as for a table, from the first entry and those that are at hand after it.
    fn choose_keys(
        &mut self,
        line: u64,
        first: &Members,
        lines: &mut Lines,
    ) -> io::Result<Vec<Key>> {
        while self.sampled.len() < SAMPLE_ENTRIES && self.splitter.is_ready(lines) {
            let Some(entry) = self.read_entry(lines)? else {
                break;
            };
            self.sampled.push_back(entry);
        }
        let later = Vec::from_iter(
            self.sampled
                .iter()
                .filter_map(|(_, text)| members(text).ok()),
        );
        let wanted = Vec::from_iter(
            self.reader
                .column
                .iter()
                .flat_map(|names| names.split(','))
                .map(str::trim),
        );
        let mut unseen = wanted.clone();
        let mut found: Vec<(Option<String>, Vec<Cow<str>>)> = Vec::new();
        let mut add = |key: Option<String>, position: usize, value| {
            let is_same = |at: &usize| found[*at].0 == key && (key.is_some() || *at == position);
            let at = (0..found.len()).find(is_same).unwrap_or(found.len());
            found.extend((at == found.len() && at < SAMPLE_KEYS).then(|| (key, Vec::new())));
            if let Some((_, cells)) = found.get_mut(at).filter(|it| it.1.len() < SAMPLE_ENTRIES) {
                cells.extend(scalar(value).ok());
            }
        };
        for row in std::iter::once(first).chain(&later) {
            match row.first() {
                Some((None, _)) => (0..)
                    .zip(row)
                    .take(SAMPLE_KEYS)
                    .for_each(|(at, member)| add(None, at, member.1)),
                _ => walk(row, &mut |leaf| {
                    unseen.retain(|name| !leaf.is_named(name));
                    add(Some(leaf.path.join(".")), 0, leaf.value)
                }),
            }
        }
        let columns = Vec::from_iter(found.iter().map(|(heading, cells)| Column {
            heading: heading.as_deref(),
            cells: cells.iter().map(AsRef::as_ref).collect(),
        }));
        let key = |at: usize| {
            columns[at]
                .heading
                .map_or(Key::Position(at), |key| Key::Named(key.into()))
        };
        let is_below = |name: &&str| {
            !columns
                .iter()
                .any(|it| it.heading.is_some_and(|key| same_name(key, name)))
        };
        match columns::choose(&columns, &self.reader) {
            _ if unseen.is_empty() && wanted.iter().any(is_below) => Ok(wanted
                .into_iter()
                .map(|name| Key::Named(name.into()))
                .collect()),
            Ok(Choice::Columns(chosen)) => Ok(chosen.into_iter().map(key).collect()),
            Ok(Choice::Results { .. }) => Ok(vec![Key::Results]),
            Err(cause) => Err(unreadable(format!("line {line}: {cause}"))),
        }
    }

    /// An entry's candidates, in the order of the text.
    fn candidates(
        &self,
        line: u64,
        text: &str,
        members: &Members,
    ) -> VecDeque<(Candidate, Fields)> {
        let (mut found, notation) = (Vec::new(), self.reader.notation());
        let names = self.columns();
        let is_chosen = |name: &str| {
            let is_last = |path: &String| same_name(name, path.rsplit('.').next().unwrap_or(path));
            names
                .iter()
                .any(|path| is_last(path) || name.strip_prefix("column ") == Some(path))
        };
        for (key, name) in self.keys.iter().zip(&names) {
            let count = found.len();
            let mut take = |value: &RawValue, around: &[&Members]| {
                let offset = value.get().as_ptr().addr() - text.as_ptr().addr();
                let mut fields = Fields::new();
                if self.reader.keep_columns {
                    fields = json_members::fields(around, is_chosen);
                    fields.extend((names.len() > 1).then(|| ("column".into(), name.clone())));
                }
                let read = scalar(value).map(|it| notation.candidate(line, &it));
                found.push((offset * usize::from(around.len() > 1), read, fields));
            };
            let fault = match (key, member(members, name)) {
                (&Key::Position(at), _) => {
                    match members.get(at).filter(|member| member.0.is_none()) {
                        Some((_, value)) => {
                            take(value, &[members]);
                            Ok(())
                        }
                        None => Err("the entry is not a row like the first".into()),
                    }
                }
                (Key::Results, Ok(Some(input))) => scalar(input).map(|input| {
                    let n = member(members, "n")
                        .ok()
                        .flatten()
                        .and_then(|n| scalar(n).ok());
                    let result = columns::from_result(line, &input, n.as_deref(), notation.dialect);
                    found.push((0, Ok(result), Fields::new()));
                }),
                (_, Ok(Some(value))) if !is_nested(value) => {
                    take(value, &[members]);
                    Ok(())
                }
                (_, Ok(_)) => {
                    walk(members, &mut |leaf| {
                        if leaf.is_named(name) {
                            take(leaf.value, leaf.around);
                        }
                    });
                    Ok(())
                }
                (_, Err(twice)) => Err(twice),
            };
            if found.len() == count {
                let missing = format!("the entry has no `{}`", excerpt(name)).into();
                found.push((0, Err(fault.err().unwrap_or(missing)), Fields::new()));
            }
        }
        found.sort_by_key(|(offset, ..)| *offset);
        let (mut line, mut counted) = (line, 0);
        let placed = |(offset, read, fields): (usize, Result<Candidate, Malformed>, Fields)| {
            line += text[std::mem::replace(&mut counted, offset)..offset]
                .matches('\n')
                .count() as u64;
            let candidate = read.unwrap_or_else(|cause| invalid(line, text, cause));
            (Candidate { line, ..candidate }, fields)
        };
        found.into_iter().map(placed).collect()
    }
}

/// The member of exactly this name, or else of one like it.
fn member<'a>(members: &Members<'a>, name: &str) -> Result<Option<&'a RawValue>, Malformed> {
    for is_same in [|key: &str, name: &str| key == name, same_name] {
        let mut named = members
            .iter()
            .filter(|(key, _)| key.as_deref().is_some_and(|key| is_same(key, name)));
        match (named.next(), named.next()) {
            (Some(_), Some(_)) => {
                return Err(format!("the entry has `{}` twice", excerpt(name)).into());
            }
            (Some(only), _) => return Ok(Some(only.1)),
            _ => {}
        }
    }
    Ok(None)
}

impl Layout for Json {
    fn dialect(&self) -> Dialect {
        self.reader.dialect
    }

    fn fields(&self) -> Fields {
        self.fields.clone()
    }

    fn columns(&self) -> Vec<String> {
        let name = |key: &Key| match key {
            Key::Named(name) => name.clone(),
            Key::Position(at) => (at + 1).to_string(),
            Key::Results => "input".into(),
        };
        match &self.keys[..] {
            [] => self.wrapper.iter().cloned().collect(),
            keys => keys.iter().map(name).collect(),
        }
    }

    fn next(&mut self, lines: &mut Lines) -> io::Result<Option<Candidate>> {
        self.fields.clear();
        while self.waiting.is_empty() {
            let entry = match self.sampled.pop_front() {
                Some(entry) => Some(entry),
                None => self.read_entry(lines)?,
            };
            let Some((line, text)) = entry else {
                return Ok(None);
            };
            let notation = self.reader.notation();
            if let Some(value) =
                small_decimal(&text).filter(|_| !text.starts_with('0') && !notation.is_hex)
            {
                return Ok(Some(valid(line, text, value)));
            }
            if !text.starts_with(['{', '[']) {
                let value = serde_json::from_str(&text)
                    .map_err(malformed)
                    .and_then(scalar);
                let read = value.map(|value| notation.candidate(line, &value));
                return Ok(Some(
                    read.unwrap_or_else(|cause| invalid(line, &text, cause)),
                ));
            }
            let members = match members(&text) {
                Ok(members) => members,
                Err(error) => return Ok(Some(invalid(line, &text, malformed(error)))),
            };
            if self.keys.is_empty() {
                self.keys = self.choose_keys(line, &members, lines)?;
            }
            self.waiting = self.candidates(line, &text, &members);
        }
        Ok(self.waiting.pop_front().map(|(candidate, fields)| {
            self.fields = fields;
            candidate
        }))
    }
}
