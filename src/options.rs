//! Options that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use shorproof_engine::machine::usable_threads;
use shorproof_shared::{CircuitChoice, Factoring, Options, Shape, Theorem};

use crate::input::InputArgs;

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
        self.threads.map_or_else(usable_threads, usize::from)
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

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum FactoringArg {
    /// The simulator alone; what does not fit is left unfactored
    Shor,
    /// The simulator where a cofactor fits, classical methods above that
    Hybrid,
    /// Whatever is fastest
    Classical,
}

impl From<FactoringArg> for Factoring {
    fn from(arg: FactoringArg) -> Self {
        match arg {
            FactoringArg::Shor => Factoring::Shor,
            FactoringArg::Hybrid => Factoring::Hybrid,
            FactoringArg::Classical => Factoring::Classical,
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum CircuitArg {
    /// Semiclassical up to 16 bits, and short above
    Auto,
    /// The paper's 2n rounds on a dense state: 16·2ⁿ bytes
    Semiclassical,
    /// Several shots of n + 4 rounds on a sparse state, for up to 63 bits
    Short,
}

impl From<CircuitArg> for CircuitChoice {
    fn from(arg: CircuitArg) -> Self {
        match arg {
            CircuitArg::Auto => Self::Auto,
            CircuitArg::Semiclassical => Self::Semiclassical,
            CircuitArg::Short => Self::Short,
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ShapeArg {
    Any,
    Mpu,
    Pari,
    Primo,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Proof")]
pub struct JobArgs {
    /// How composite cofactors are split
    #[arg(long, value_enum, default_value = "hybrid")]
    factoring: FactoringArg,
    /// Which circuit finds the orders
    #[arg(long, value_enum, default_value = "auto")]
    circuit: CircuitArg,
    /// The largest register; an n-bit modulus takes n + 1 [default: 23 for hybrid, else what time and memory allow]
    #[arg(long, value_name = "Q")]
    max_qubits: Option<u32>,
    /// Stop splitting as soon as a theorem applies
    #[arg(long)]
    partial: bool,
    /// Divide by the primes up to K at every level [default: (ln N)²]
    #[arg(long, value_name = "K")]
    trial_bound: Option<u64>,
    /// For a fully factored N−1: one witness for all its primes (1), or one for each (2)
    #[arg(long, default_value_t = 2, value_name = "1|2", value_parser = clap::value_parser!(u8).range(1..=2))]
    theorem: u8,
    /// Use only the steps that this tool's certificates can express
    #[arg(long, value_enum, default_value = "any")]
    shape: ShapeArg,
    /// Running time, summed over a candidate's tasks, before it ends undecided (500ms, 30s, 2h)
    #[arg(long, default_value = "5m", value_name = "DURATION", value_parser = humantime::parse_duration)]
    timeout: Duration,
    /// Known factors of N−1 or N+1, one per line. Checked, never trusted
    #[arg(long, value_name = "FILE")]
    hints: Option<PathBuf>,
    /// Ignore what other jobs have found
    #[arg(long)]
    no_reuse: bool,
    #[command(flatten)]
    seed: SeedArg,
}

impl JobArgs {
    pub fn is_seeded(&self) -> bool {
        self.seed.seed.is_some()
    }

    pub fn options(&self, input: &InputArgs) -> anyhow::Result<Options> {
        let hints = self.hints.as_deref().map(|path| input.hints(path));
        let mut options = Options::default()
            .factoring(self.factoring.into())
            .circuit(self.circuit.into())
            .partial(self.partial)
            .theorem(if self.theorem == 1 {
                Theorem::One
            } else {
                Theorem::Two
            })
            .shape(match self.shape {
                ShapeArg::Any => Shape::Any,
                ShapeArg::Mpu => Shape::Mpu,
                ShapeArg::Pari => Shape::Pari,
                ShapeArg::Primo => Shape::Primo,
            })
            .hints(hints.transpose()?.unwrap_or_default())
            .seed(self.seed.or_random())
            .timeout(self.timeout)
            .reuse(!self.no_reuse);
        (options.max_qubits, options.trial_bound) = (self.max_qubits, self.trial_bound);
        options.validate().map_err(anyhow::Error::msg)?;
        Ok(options)
    }
}

/// Reads `512MiB`, `8GiB` and the like, as bytes.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let size = text.parse::<bytesize::ByteSize>();
    size.map(|size| size.0)
        .map_err(|_| "expected a size such as 512MiB or 8GiB")
}
