//! The candidates of all arguments as one stream, and how far it has been read.

use std::collections::VecDeque;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::Context;
use shorproof_formats::list::{self, Candidates, Range};
use shorproof_shared::Candidate;

use super::{open_file, path_name};

/// What a number given as an argument weighs against a file's bytes, for the progress bar.
const BYTES_PER_NUMBER: f64 = 16.0;

pub enum Source {
    Number(Candidate),
    Range(Range),
    /// A file or standard input, and its size if it has one.
    List(Option<PathBuf>, Option<u64>),
}

impl Source {
    fn weight(&self) -> Option<f64> {
        match self {
            Self::Number(_) => Some(BYTES_PER_NUMBER),
            Self::Range(range) => Some(range.remaining() as f64 * BYTES_PER_NUMBER),
            Self::List(_, size) => size.map(|size| size as f64),
        }
    }
}

enum Reading {
    Range(Range),
    List {
        name: String,
        candidates: Box<Candidates>,
        size: u64,
        bytes_read: Arc<AtomicU64>,
    },
}

/// The candidates of all arguments. It ends after an error.
pub struct Input {
    options: list::Options,
    name_files: bool,
    waiting: VecDeque<Source>,
    current: Option<Reading>,
    /// Of all sources up to and including the current one.
    started_weight: f64,
    count: u64,
    progress: Progress,
}

/// How far an [`Input`] has been read, for another thread.
#[derive(Clone)]
pub struct Progress {
    /// The bits of an `f64`.
    done: Arc<AtomicU64>,
    total: Option<f64>,
}

impl Progress {
    /// From 0 to 1; unknown when a source is a pipe.
    pub fn fraction(&self) -> Option<f64> {
        let total = self.total.filter(|&total| total > 0.0)?;
        Some((f64::from_bits(self.done.load(Relaxed)) / total).clamp(0.0, 1.0))
    }
}

impl Input {
    pub(super) fn new(sources: VecDeque<Source>, options: list::Options) -> Self {
        Self {
            options,
            name_files: sources.len() > 1,
            current: None,
            started_weight: 0.0,
            count: 0,
            progress: Progress {
                done: Arc::default(),
                total: sources.iter().map(Source::weight).sum(),
            },
            waiting: sources,
        }
    }

    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    fn advance(&mut self) -> anyhow::Result<Option<Candidate>> {
        loop {
            let next = match &mut self.current {
                Some(Reading::List {
                    name, candidates, ..
                }) => candidates
                    .next()
                    .transpose()
                    .with_context(|| name.clone())?,
                Some(Reading::Range(range)) => range.next(),
                None => None,
            };
            if next.is_some() {
                return Ok(next);
            }
            self.current = None;
            let Some(source) = self.waiting.pop_front() else {
                return Ok(None);
            };
            self.started_weight += source.weight().unwrap_or(0.0);
            self.current = Some(match source {
                Source::Number(candidate) => return Ok(Some(candidate)),
                Source::Range(range) => Reading::Range(range),
                Source::List(path, size) => self.start_list(path.as_deref(), size.unwrap_or(0))?,
            });
        }
    }

    fn start_list(&self, path: Option<&Path>, size: u64) -> anyhow::Result<Reading> {
        let mut options = self.options.clone();
        options.has_table_name = path.is_some_and(|path| {
            let name = path.to_string_lossy().to_lowercase();
            [".csv", ".tsv"]
                .iter()
                .any(|end| name.trim_end_matches(".gz").ends_with(end))
        });
        let bytes: Box<dyn Read + Send> = match path {
            Some(path) => Box::new(open_file(path)?),
            None => Box::new(io::stdin()),
        };
        // Someone who types expects an answer to each line, a mistyped first one too.
        if path.is_none() && io::stdin().is_terminal() && options.column.is_none() {
            options.format.get_or_insert(list::Format::Plain);
        }
        let file = self
            .name_files
            .then(|| path.map_or("-".into(), |path| path.to_string_lossy().into()));
        let bytes_read = Arc::<AtomicU64>::default();
        let candidates = Box::new(list::read(
            Counted(bytes, bytes_read.clone()),
            &options,
            file,
        ));
        Ok(Reading::List {
            name: path.map_or("standard input".into(), path_name),
            candidates,
            size,
            bytes_read,
        })
    }

    fn publish_progress(&self) {
        let unread = match &self.current {
            Some(Reading::List {
                candidates,
                size,
                bytes_read,
                ..
            }) => *size as f64 - bytes_read.load(Relaxed) as f64 * candidates.share_used(),
            Some(Reading::Range(range)) => range.remaining() as f64 * BYTES_PER_NUMBER,
            None => 0.0,
        };
        self.progress
            .done
            .store((self.started_weight - unread).to_bits(), Relaxed);
    }
}

impl Iterator for Input {
    type Item = anyhow::Result<Candidate>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.advance().transpose();
        self.count += 1;
        if matches!(next, Some(Err(_))) {
            self.waiting.clear();
        }
        if self.count < 4096 || self.count.is_multiple_of(64) || next.is_none() {
            self.publish_progress();
        }
        next
    }
}

struct Counted(Box<dyn Read + Send>, Arc<AtomicU64>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}
