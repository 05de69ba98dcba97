//! `shorproof factor`.

use std::process::ExitCode;

use num_bigint::Sign;
use shorproof_formats::excerpt;
use shorproof_shared::run::{self, Batch};
use shorproof_shared::{Annotated, Candidate, Record, Verdict};

use crate::input::InputArgs;
use crate::job::JobArgs;
use crate::options::FormatArg;
use crate::output::{Printer, note};
use crate::runner::RunnerArgs;

const EXAMPLES: &str = "\
Examples:
  shorproof factor 2^64+1 1000001
  shorproof factor 16744463 --factoring shor --trial-bound 2
  seq 2 100 | shorproof factor
  shorproof factor 10^30+1 --format jsonl | shorproof verify";

/// Factor numbers completely, and prove each factor
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("input_format", |arg| arg.default_value("words")))]
pub struct Args {
    /// Numbers or expressions; none reads them from standard input
    #[arg(value_name = "NUMBER", allow_negative_numbers = true)]
    numbers: Vec<String>,
    #[command(flatten)]
    format: FormatArg,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    job: JobArgs,
    #[command(flatten)]
    runner: RunnerArgs,
}

impl Args {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let options = self.job.options(&self.input)?.factor(true);
        let list: Box<dyn Iterator<Item = std::io::Result<Annotated<Candidate>>> + Send> =
            if self.numbers.iter().all(|text| text == "-") {
                Box::new(self.input.open(&[])?)
            } else {
                let numbers = self
                    .numbers
                    .iter()
                    .zip(1..)
                    .map(|(text, line)| Ok(self.input.number(text, line)));
                Box::new(numbers.collect::<Vec<_>>().into_iter())
            };
        let list = run::list(list.map(|candidate| candidate.map(refuse_negative)));
        let mut printer = Printer::new(self.format.format, None);
        let sink = |batch: Batch| printer.write_with(batch, as_coreutils);
        let interrupted = self.runner.run(list, (&self.job, &options), sink)?;
        Ok(printer.finish_quietly(interrupted)?)
    }
}

fn refuse_negative(mut candidate: Annotated<Candidate>) -> Annotated<Candidate> {
    if candidate
        .value
        .as_ref()
        .is_ok_and(|n| n.sign() == Sign::Minus)
    {
        candidate.value = Err("a negative number has no factorisation into primes".into());
    }
    candidate
}

fn as_coreutils(record: &Annotated<Record>, out: &mut Vec<u8>) {
    let factors = match &record.verdict {
        Verdict::Invalid { reason } | Verdict::Undecided { reason } => {
            let reason = shorproof_formats::printable(reason);
            return note(&format!(
                "shorproof: `{}` was not factored: {reason}",
                excerpt(&record.input)
            ));
        }
        Verdict::Prime { certificate, .. } => format!(" {}", certificate.n),
        Verdict::Composite { factorization, .. } => {
            let factors = factorization.iter().flat_map(|found| &found.factors);
            factors
                .map(|factor| format!(" {}", factor.p).repeat(factor.exponent as usize))
                .collect()
        }
        Verdict::Neither => String::new(),
    };
    out.extend(
        record
            .n
            .iter()
            .flat_map(|n| format!("{n}:{factors}\n").into_bytes()),
    );
}
