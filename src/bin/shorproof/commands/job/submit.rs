//! `shorproof submit`.

use std::ffi::OsString;
use std::io::{self, Write};

use shorproof_formats::excerpt;
use shorproof_proto::jobs::random_key;
use shorproof_shared::Submission;

use crate::connection::ClusterArgs;
use crate::input::InputArgs;
use crate::job::JobArgs;
use crate::output::note;

const EXAMPLES: &str = "\
Examples:
  job=$(shorproof submit list.txt)
  shorproof results $job --wait --format jsonl > results.jsonl
  shorproof submit 10^18..10^18+10^7 --factoring classical --key nightly-17";

/// Send a list to a cluster, and print the job's id once the list is durable
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Lists, numbers, expressions or ranges; none, or -, reads standard input
    #[arg(value_name = "FILE|NUMBER|-", allow_negative_numbers = true)]
    candidates: Vec<OsString>,
    /// A label for people [default: the first argument]
    #[arg(long)]
    name: Option<String>,
    /// Makes the command safe to repeat: the same key, list and options give the first job's id
    #[arg(long)]
    key: Option<String>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    job: JobArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        let first = self.candidates.first().filter(|first| *first != "-");
        let default_name = first.map_or("standard input".into(), |first| {
            excerpt(&first.to_string_lossy())
        });
        let submission = Submission::new(
            self.name.unwrap_or(default_name),
            self.key
                .filter(|key| !key.is_empty())
                .unwrap_or_else(random_key),
            self.job.options(&self.input)?,
        );
        let list = self.input.open(&self.candidates)?;
        let (readings, list) = (list.readings(), shorproof_proto::compact(Box::new(list)));
        let list = list.map(|candidate| candidate.map_err(anyhow::Error::from));
        let status = self.cluster.client()?.submit(&submission, list)?;
        readings.sentences().iter().for_each(|it| note(it));
        Ok(writeln!(io::stdout(), "{}", status.job)?)
    }
}
