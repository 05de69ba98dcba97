//! JSON arrays and JSON Lines, of numbers, strings or objects. Numbers are read as text, never as floats.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::{fmt, io};

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use shorproof_shared::Candidate;
use shorproof_shared::wording::COLUMN;

use super::columns::{self, Choice, Column, same_name};
use super::{Layout, Options, candidate, invalid, valid};
use crate::Malformed;
use crate::expression::Dialect;
use crate::expression::small_decimal;
use crate::text::json_values::{Item, Splitter};
use crate::text::{Lines, excerpt, unreadable};

/// Keys under which an object wraps its list, besides the usual names of a column.
const LIST_NAMES: [&str; 8] = [
    "data", "values", "items", "rows", "records", "results", "list", "entries",
];

const SAMPLE_ENTRIES: usize = 16;

pub struct Json {
    options: Options,
    splitter: Splitter,
    /// Entries that were read to choose the key.
    sampled: VecDeque<(u64, String)>,
    key: Option<Key>,
}

enum Key {
    Named(String),
    /// In arrays that are rows.
    Position(usize),
    Results,
}

type Members<'a> = Vec<(Option<String>, &'a RawValue)>;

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
    pub fn new(options: &Options) -> Self {
        Self {
            options: options.clone(),
            splitter: Splitter::new(),
            sampled: VecDeque::new(),
            key: None,
        }
    }

    fn read_entry(&mut self, lines: &mut Lines) -> io::Result<Option<(u64, String)>> {
        let wanted = self.options.column.as_deref();
        let is_wrapper_name = |key: &str| LIST_NAMES.iter().any(|name| same_name(key, name));
        let is_list = |key: &str| {
            self.key.is_none()
                && (is_wrapper_name(key)
                    || wanted
                        .map_or_else(|| columns::is_usual(key), |wanted| same_name(key, wanted)))
        };
        loop {
            match self.splitter.next(lines, &is_list)? {
                None => return Ok(None),
                Some(Item::Entry { line, text }) => return Ok(Some((line, text))),
                Some(Item::Wrapper { line, opening }) => {
                    let closed = String::from_utf8_lossy(&opening) + "null}";
                    let earlier = members(&closed).unwrap_or_default();
                    let mut keys = earlier
                        .iter()
                        .rev()
                        .skip(1)
                        .filter_map(|(key, _)| key.as_deref());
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

    /// Chooses as for a table, from the first object and those that are at hand after it.
    fn choose_key(&mut self, line: u64, first: &Members, lines: &mut Lines) -> io::Result<Key> {
        while self.sampled.len() < SAMPLE_ENTRIES && self.splitter.is_ready(lines) {
            let Some(entry) = self.read_entry(lines)? else {
                break;
            };
            self.sampled.push_back(entry);
        }
        let later: Vec<Members> = self
            .sampled
            .iter()
            .filter_map(|(_, text)| members(text).ok())
            .collect();
        let mut found: Vec<(Option<&str>, Vec<Cow<str>>)> = Vec::new();
        for row in std::iter::once(first).chain(&later) {
            for (position, (key, value)) in row.iter().take(1000).enumerate() {
                let key = key.as_deref();
                let is_same = |at: usize| found[at].0 == key && (key.is_some() || at == position);
                let at = (0..found.len())
                    .find(|&at| is_same(at))
                    .unwrap_or(found.len());
                found.extend((at == found.len()).then(|| (key, Vec::new())));
                found[at].1.extend(scalar(value).ok());
            }
        }
        let columns: Vec<Column> = found
            .iter()
            .map(|(heading, cells)| Column {
                heading: *heading,
                cells: cells.iter().map(AsRef::as_ref).collect(),
            })
            .collect();
        match columns::choose(
            &columns,
            self.options.column.as_deref(),
            self.options.dialect,
        ) {
            Ok(Choice::One(at)) => Ok(columns[at]
                .heading
                .map_or(Key::Position(at), |key| Key::Named(key.to_owned()))),
            Ok(Choice::Results { .. }) => Ok(Key::Results),
            Err(cause) => Err(unreadable(format!("line {line}: {cause}"))),
        }
    }

    fn candidate(&self, line: u64, key: &Key, members: &Members) -> Result<Candidate, Malformed> {
        let named = |name: &str| {
            let with = |test: fn(&str, &str) -> bool| -> Vec<_> {
                members
                    .iter()
                    .filter(|(key, _)| key.as_deref().is_some_and(|key| test(key, name)))
                    .collect()
            };
            let exact = with(|key, name| key == name);
            match (if exact.is_empty() {
                with(same_name)
            } else {
                exact
            })[..]
            {
                [(_, value)] => scalar(value),
                [] => Err(format!("the entry has no `{}`", excerpt(name)).into()),
                _ => Err(format!("the entry has `{}` twice", excerpt(name)).into()),
            }
        };
        let text = match key {
            Key::Results => {
                return Ok(columns::from_result(
                    line,
                    &named("input")?,
                    named("n").ok().as_deref(),
                    self.options.dialect,
                ));
            }
            Key::Named(name) => named(name)?,
            Key::Position(at) => scalar(
                members
                    .get(*at)
                    .filter(|member| member.0.is_none())
                    .ok_or("the entry is not a row like the first")?
                    .1,
            )?,
        };
        Ok(candidate(line, text.into_owned(), self.options.dialect))
    }
}

impl Layout for Json {
    fn dialect(&self) -> Dialect {
        self.options.dialect
    }

    fn next(&mut self, lines: &mut Lines) -> io::Result<Option<Candidate>> {
        let entry = match self.sampled.pop_front() {
            Some(entry) => Some(entry),
            None => self.read_entry(lines)?,
        };
        let Some((line, text)) = entry else {
            return Ok(None);
        };
        if let Some(value) = small_decimal(&text).filter(|_| !text.starts_with('0')) {
            return Ok(Some(valid(line, text, value)));
        }
        let read = if !text.starts_with(['{', '[']) {
            let value = serde_json::from_str(&text)
                .map_err(malformed)
                .and_then(scalar);
            value.map(|value| candidate(line, value.into_owned(), self.options.dialect))
        } else {
            match members(&text) {
                Ok(members) => {
                    let key = match self.key.take() {
                        Some(key) => key,
                        None => self.choose_key(line, &members, lines)?,
                    };
                    let read = self.candidate(line, &key, &members);
                    self.key = Some(key);
                    read
                }
                Err(error) => Err(malformed(error)),
            }
        };
        Ok(Some(
            read.unwrap_or_else(|cause| invalid(line, &text, cause)),
        ))
    }
}

fn malformed(error: serde_json::Error) -> Malformed {
    format!("not valid JSON: {}", crate::record::json_cause(&error)).into()
}

/// The text of a string or a number.
fn scalar(value: &RawValue) -> Result<Cow<'_, str>, Malformed> {
    let text = value.get();
    match text.as_bytes().first() {
        Some(b'"') => serde_json::from_str::<String>(text)
            .map(|text| crate::text::trim(&text).to_owned().into())
            .map_err(malformed),
        Some(b'-' | b'0'..=b'9') => Ok(text.into()),
        _ => Err(format!("`{}` is neither a number nor a string", excerpt(text)).into()),
    }
}

/// An object's members in order, repeated keys included, or an array's elements.
fn members(text: &str) -> serde_json::Result<Members<'_>> {
    struct InOrder;
    impl<'a> Visitor<'a> for InOrder {
        type Value = Members<'a>;

        fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
            formatter.write_str("an object")
        }

        fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
            std::iter::from_fn(|| map.next_entry().transpose())
                .map(|member| member.map(|(key, value)| (Some(key), value)))
                .collect()
        }
    }
    if text.starts_with('[') {
        return Ok(serde_json::from_str::<Vec<&RawValue>>(text)?
            .into_iter()
            .map(|value| (None, value))
            .collect());
    }
    serde_json::Deserializer::from_str(text).deserialize_map(InOrder)
}
