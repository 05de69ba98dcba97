//! The options that say how to read a list, and the stream of candidates that the arguments name.

pub mod claims;

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Context, bail, ensure};
use num_bigint::BigUint;
use shorproof_formats::expression::{self, Dialect};
use shorproof_formats::list::{self, Candidates, Range};
use shorproof_formats::{excerpt, printable, record};
use shorproof_shared::Candidate;
use shorproof_shared::limits::MAX_HINTS;

use crate::options::Format;

/// What a number given as an argument weighs against a file's bytes, for the progress bar.
const BYTES_PER_NUMBER: f64 = 16.0;

#[derive(clap::Args, Default)]
pub struct InputArgs {
    /// The table's column or JSON key that holds the candidates: a name, or a position from 1
    #[arg(long, value_name = "NAME")]
    column: Option<String>,

    /// How to read expressions; PFGW's own file formats imply pfgw
    #[arg(long, value_enum, default_value = "ordinary")]
    dialect: DialectName,

    /// The format of every list
    #[arg(long, value_enum, value_name = "FORMAT", default_value = "auto")]
    input_format: FormatName,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum DialectName {
    /// ^ groups to the right, / is exact
    #[default]
    Ordinary,
    /// ^ groups to the left, / truncates, . multiplies; F(n), L(n), R(n), Phi(n,x) and more
    Pfgw,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum FormatName {
    /// Recognise it from the content
    #[default]
    Auto,
    /// One number, expression or range on each line
    Plain,
    /// Several on a line, between spaces, commas or semicolons
    Words,
    /// A table with any usual separator
    #[value(aliases = ["tsv", "table"])]
    Csv,
    /// A JSON array or JSON Lines
    #[value(alias = "jsonl")]
    Json,
    /// An OEIS b-file
    Bfile,
    /// PFGW's ABC, ABCD or ABC2
    #[value(aliases = ["abcd", "abc2"])]
    Abc,
    /// NewPGen's sieve output
    Newpgen,
    /// srsieve's output
    Srsieve,
    /// OpenSSH moduli
    Moduli,
    /// PEM Diffie-Hellman parameters
    Pem,
}

impl From<Format> for record::Format {
    fn from(format: Format) -> Self {
        match format {
            Format::Text => Self::Text,
            Format::Jsonl => Self::Jsonl,
            Format::Csv => Self::Csv,
        }
    }
}

impl InputArgs {
    /// The candidates of `[NUMBER|FILE|-]...`, in order. It fails at once if a file cannot be opened.
    pub fn open(&self, arguments: &[OsString]) -> anyhow::Result<Input> {
        let sources = arguments
            .iter()
            .zip(1..)
            .map(|(argument, position)| self.source(argument, position));
        let mut waiting = sources.collect::<anyhow::Result<VecDeque<_>>>()?;
        if waiting.is_empty() {
            waiting.push_back(Source::List(None, None));
        }
        let total: Option<f64> = waiting.iter().map(Source::weight).sum();
        Ok(Input {
            options: self.options(),
            name_files: waiting.len() > 1,
            waiting,
            current: None,
            started_weight: 0.0,
            count: 0,
            progress: Progress {
                done: Arc::default(),
                total,
            },
        })
    }

    /// One expression, as a candidate.
    pub fn number(&self, text: &str) -> Candidate {
        list::argument(text, 1, self.dialect())
    }

    /// The factors in a `--hints` file. A line that is not one is reported and ignored.
    pub fn hints(&self, path: &Path) -> anyhow::Result<Vec<BigUint>> {
        let name = path_name(path);
        let options = list::Options {
            dialect: self.dialect(),
            ..Default::default()
        };
        let mut hints = Vec::new();
        for (index, entry) in list::read(open_file(path)?, &options, None).enumerate() {
            ensure!(
                index < MAX_HINTS,
                "{name}: --hints may hold at most {MAX_HINTS} factors"
            );
            let Candidate {
                line, input, value, ..
            } = entry.context(name.clone())?;
            let factor = |value: num_bigint::BigInt| {
                value
                    .to_biguint()
                    .filter(|value| value.bits() > 1)
                    .ok_or("a factor is at least 2".into())
            };
            match value.and_then(factor) {
                Ok(factor) => hints.push(factor),
                Err(cause) => eprintln!(
                    "shorproof: {name}, line {line}: ignoring the hint `{}`: {cause}",
                    excerpt(&input)
                ),
            }
        }
        Ok(hints)
    }

    fn dialect(&self) -> Dialect {
        match self.dialect {
            DialectName::Ordinary => Dialect::Ordinary,
            DialectName::Pfgw => Dialect::Pfgw,
        }
    }

    fn options(&self) -> list::Options {
        let format = match self.input_format {
            FormatName::Auto => None,
            FormatName::Plain => Some(list::Format::Plain),
            FormatName::Words => Some(list::Format::Words),
            FormatName::Csv => Some(list::Format::Table),
            FormatName::Json => Some(list::Format::Json),
            FormatName::Bfile => Some(list::Format::BFile),
            FormatName::Abc => Some(list::Format::Abc),
            FormatName::Newpgen => Some(list::Format::NewPGen),
            FormatName::Srsieve => Some(list::Format::Srsieve),
            FormatName::Moduli => Some(list::Format::Moduli),
            FormatName::Pem => Some(list::Format::Pem),
        };
        list::Options {
            format,
            column: self.column.clone(),
            dialect: self.dialect(),
        }
    }

    fn source(&self, argument: &OsStr, position: u64) -> anyhow::Result<Source> {
        if argument == "-" {
            return Ok(Source::List(None, None));
        }
        let (text, path) = (argument.to_string_lossy(), Path::new(argument));
        let number = || list::argument(&text, position, self.dialect());
        let error = match Range::parse(&text, position, self.dialect()) {
            Some(Ok(range)) => return Ok(Source::Range(range)),
            Some(Err(error)) => error,
            None => match expression::parse(&text, self.dialect()) {
                Ok(_) => return Ok(Source::Number(number())),
                Err(error) => error,
            },
        };
        match (path.metadata(), error) {
            (Err(_), expression::Error::Value(cause)) => Ok(Source::Number(Candidate {
                value: Err(cause),
                ..number()
            })),
            (Err(missing), expression::Error::Syntax(cause))
                if text.starts_with(|c: char| c.is_ascii_digit() || c == '(') =>
            {
                bail!(
                    "`{}` is neither a number ({cause}) nor a file ({missing})",
                    excerpt(&text)
                )
            }
            // A named pipe is opened only once.
            (Ok(metadata), _) if !metadata.is_file() && !metadata.is_dir() => {
                Ok(Source::List(Some(path.into()), None))
            }
            _ => Ok(Source::List(
                Some(path.into()),
                Some(open_file(path)?.metadata()?.len()),
            )),
        }
    }
}

pub fn open_file(path: &Path) -> anyhow::Result<File> {
    ensure!(
        !path.is_dir(),
        "{} is a folder, not a file",
        path_name(path)
    );
    File::open(path).with_context(|| format!("cannot read {}", path_name(path)))
}

pub fn path_name(path: &Path) -> String {
    printable(&path.to_string_lossy()).into_owned()
}

enum Source {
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
