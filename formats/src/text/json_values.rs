//! Cuts a stream of JSON into its entries, so that each is parsed alone and a broken one is lost alone.
//!
//! An entry is a top-level value, an element of a top-level array, or an element of the list that a
//! top-level object wraps: `{"primes": [2, 3]}`.

use std::io;

use super::{Line, Lines, MAX_ENTRY_BYTES, unreadable};

pub enum Item {
    Entry {
        line: u64,
        text: String,
    },
    /// The object so far, up to the colon before the array that it wraps.
    Wrapper {
        line: u64,
        opening: Vec<u8>,
    },
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Top,
    Array,
    WrappedArray,
    AfterWrappedArray,
}

pub struct Splitter {
    line: Line,
    at: usize,
    place: Place,
}

impl Splitter {
    pub fn new() -> Self {
        Self {
            line: Line {
                number: 0,
                text: String::new(),
                cut: true,
            },
            at: 0,
            place: Place::Top,
        }
    }

    /// `is_list` says whether the array under a key of a top-level object holds the entries.
    pub fn next(
        &mut self,
        lines: &mut Lines,
        is_list: &dyn Fn(&str) -> bool,
    ) -> io::Result<Option<Item>> {
        loop {
            if self.place == Place::AfterWrappedArray {
                self.place = Place::Top;
                if let wrapper @ Item::Wrapper { .. } =
                    self.value(lines, b"{\"\":0".to_vec(), 1, is_list)?
                {
                    return Ok(Some(wrapper));
                }
            }
            let Some(byte) = self.peek(lines)? else {
                return match self.place {
                    Place::Top => Ok(None),
                    _ => Err(unreadable(format!(
                        "line {}: the JSON array is not closed; is the file cut short?",
                        self.line.number
                    ))),
                };
            };
            let rest = &self.line.text.as_bytes()[self.at..];
            match (byte, self.place) {
                (b' ' | b'\t' | b'\n' | b',' | 0x1e, _) => {}
                _ if matches!(rest, [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..]) => {
                    self.at = self.line.text.len() - 1
                }
                (b'[', Place::Top) => self.place = Place::Array,
                (b']', Place::Array) => self.place = Place::Top,
                (b']', Place::WrappedArray) => self.place = Place::AfterWrappedArray,
                _ => {
                    return self
                        .value(lines, Vec::with_capacity(64), 0, is_list)
                        .map(Some);
                }
            }
            self.at += 1;
        }
    }

    /// Whether more of the input can be had without waiting.
    pub fn is_ready(&self, lines: &Lines) -> bool {
        self.at + 1 < self.line.text.len() || lines.is_ready()
    }

    /// The next byte; each line ends in one `\n`.
    fn peek(&mut self, lines: &mut Lines) -> io::Result<Option<u8>> {
        while self.at >= self.line.text.len() + usize::from(!self.line.cut) {
            let Some(line) = lines.next_piece()? else {
                return Ok(None);
            };
            (self.line, self.at) = (line, 0);
        }
        Ok(Some(
            self.line
                .text
                .as_bytes()
                .get(self.at)
                .copied()
                .unwrap_or(b'\n'),
        ))
    }

    fn value(
        &mut self,
        lines: &mut Lines,
        mut text: Vec<u8>,
        mut depth: usize,
        is_list: &dyn Fn(&str) -> bool,
    ) -> io::Result<Item> {
        let line = self.line.number;
        let (mut in_string, mut escaped, mut key) = (false, false, 0..0);
        while let Some(byte) = self.peek(lines)? {
            if self.at > 0 && !escaped && (in_string || depth > 0) {
                // Nothing else changes the state, so the run up to one of these is copied whole.
                let rest = &self.line.text.as_bytes()[self.at..];
                let run = match in_string {
                    true => memchr::memchr2(b'"', b'\\', rest),
                    false => rest.iter().position(|byte| b"\"[]{}".contains(byte)),
                };
                let run = run.unwrap_or(rest.len());
                if run > 0 && text.len() <= MAX_ENTRY_BYTES {
                    text.extend_from_slice(&rest[..run]);
                    self.at += run;
                    continue;
                }
            }
            let is_word = depth == 0 && !in_string && !text.is_empty();
            let starts_next_record = self.at == 0
                && byte == b'{'
                && depth > 0
                && text.trim_ascii_end().len() < text.len()
                && !text.trim_ascii_end().ends_with(b"[")
                && self.place == Place::Top;
            if is_word && matches!(byte, b',' | b']' | b'\n')
                || in_string && byte == b'\n'
                || starts_next_record
            {
                break;
            }
            self.at += 1;
            match byte {
                _ if escaped => escaped = false,
                b'\\' if in_string => escaped = true,
                b'"' if in_string => (in_string, key.end) = (false, text.len()),
                _ if in_string => {}
                b'"' => (in_string, key.start) = (true, text.len() + 1),
                b'[' if depth == 1
                    && self.place == Place::Top
                    && is_list(&String::from_utf8_lossy(&text[key.clone()])) =>
                {
                    self.place = Place::WrappedArray;
                    return Ok(Item::Wrapper {
                        line,
                        opening: text,
                    });
                }
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            text.push(byte);
            if depth == 0 && !in_string && matches!(byte, b']' | b'}') {
                break;
            }
            if text.len() > MAX_ENTRY_BYTES {
                return Err(unreadable(format!(
                    "line {line}: a JSON entry is too long: the limit is {MAX_ENTRY_BYTES} bytes"
                )));
            }
        }
        text.truncate(text.trim_ascii_end().len());
        let text = String::from_utf8(text)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
        Ok(Item::Entry { line, text })
    }
}
