//! Options that several commands share.

use std::num::NonZeroUsize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Jsonl,
    Csv,
}

#[derive(clap::Args)]
pub struct FormatArg {
    /// What to write on standard output
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
}

#[derive(clap::Args)]
pub struct ThreadsArg {
    /// Compute threads [default: every core]
    #[arg(long, value_name = "T", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl ThreadsArg {
    pub fn count(&self) -> usize {
        self.threads.map_or_else(
            || std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            usize::from,
        )
    }
}

#[derive(clap::Args)]
pub struct SeedArg {
    /// One seed gives the same measurements at any number of threads or shards [default: random]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
}

impl SeedArg {
    pub fn or_random(&self) -> u64 {
        self.seed.unwrap_or_else(rand::random)
    }
}
