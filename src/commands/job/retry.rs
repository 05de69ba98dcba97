//! `shorproof retry`.

use std::path::PathBuf;
use std::time::Duration;

use shorproof_proto::wire;
use shorproof_shared::{CircuitChoice, Factoring, JobId};

use super::report;
use crate::connection::ClusterArgs;
use crate::input::InputArgs;
use crate::options::{CircuitArg, FactoringArg, FormatArg};

const EXAMPLES: &str = "\
Examples:
  shorproof retry 7
  shorproof retry 7 --timeout 2h --factoring classical --hints factors.txt";

/// Run an ended job's undecided and unfinished candidates again, with more effort
///
/// The new results take the place of the undecided ones, in the same job. An option that is left
/// out stays as it was.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The id that `submit` printed
    job: JobId,
    /// Running time for each candidate [default: four times the last]
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    timeout: Option<Duration>,
    /// How composite cofactors are split
    #[arg(long, value_enum)]
    factoring: Option<FactoringArg>,
    /// Which circuit finds the orders
    #[arg(long, value_enum)]
    circuit: Option<CircuitArg>,
    /// The largest register
    #[arg(long, value_name = "Q")]
    max_qubits: Option<u32>,
    /// Divide by the primes up to K at every level
    #[arg(long, value_name = "K")]
    trial_bound: Option<u64>,
    /// More known factors, one per line
    #[arg(long, value_name = "FILE")]
    hints: Option<PathBuf>,
    #[command(flatten)]
    format: FormatArg,
    #[command(flatten)]
    cluster: ClusterArgs,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        let hints = self
            .hints
            .map(|path| InputArgs::default().hints(&path))
            .transpose()?;
        let mut changes = wire::Options {
            timeout_seconds: self.timeout.map(|timeout| timeout.as_secs_f64()),
            max_qubits: self.max_qubits,
            trial_bound: self.trial_bound,
            hints: hints.iter().flatten().map(ToString::to_string).collect(),
            ..Default::default()
        };
        if let Some(factoring) = self.factoring {
            changes.set_factoring(Factoring::from(factoring).into());
        }
        if let Some(circuit) = self.circuit {
            changes.set_circuit(CircuitChoice::from(circuit).into());
        }
        let status = self.cluster.client()?.retry(self.job, &changes)?;
        Ok(report::jobs(&[status], self.format.format)?)
    }
}
