//! What the user asked for, checked before anything is allocated or sent.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use bytesize::ByteSize;
use num_bigint::{BigInt, BigUint};
use num_traits::{Euclid, ToPrimitive};
use shorproof_engine::scheduler::roughly;
use shorproof_formats::excerpt;
use shorproof_formats::expression::{self, Dialect};
use shorproof_prover::shor::{self, Experiment, Solver};
use shorproof_prover::timing;
use shorproof_shared::checker::abbreviate;
use shorproof_shared::{BYTES_PER_AMPLITUDE, Circuit, Shot, ShotDesign};
use shorproof_simulator::{
    Error, Layout, MAX_MODULUS, MAX_ROUNDS, MAX_SPARSE_MODULUS, MAX_TEXTBOOK_BITS, OrderFinding,
    SparsePlan,
};

use crate::options::SeedArg;

/// Less memory makes a sparse state slower without end, so it always has a time limit.
const SPARSE_TIMEOUT: Duration = Duration::from_secs(30 * 60);

/// Shots that go on until there is an order end here. Only too few `--phase-bits` get this far.
const MOST_OPEN_SHOTS: u32 = 120;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum CircuitArg {
    /// One recycled control qubit: n + 1 qubits and 2n rounds for an n-bit modulus
    Semiclassical,
    /// The same with n + 4 rounds, and several shots to an order: up to 63 bits
    Short,
    /// Two registers and a Fourier transform: 3n qubits, for moduli below 4096
    Textbook,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum StateArg {
    /// Every amplitude: 16 bytes times the modulus
    Dense,
    /// A table and paths: time × memory is about 2^T
    Sparse,
}

#[derive(clap::Args)]
pub struct ProblemArgs {
    /// Any number or expression from 3 up
    #[arg(allow_negative_numbers = true)]
    modulus: String,
    /// The number whose order is wanted [default: drawn from the seed]
    #[arg(long, value_name = "A", allow_negative_numbers = true)]
    base: Option<String>,
    /// Runs of the circuit. As text, more than 20 are drawn as a histogram [default: 1, or for short until there is an order]
    #[arg(long, value_name = "S", value_parser = clap::value_parser!(u32).range(1..))]
    shots: Option<u32>,
    /// Divide the register into K ranges: threads here, or workers on a cluster
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..=65_536))]
    shards: Option<u32>,
    /// With the same --phase-bits, all give the same distribution
    #[arg(long, value_enum, default_value = "semiclassical")]
    circuit: CircuitArg,
    /// The rounds of a shot, and so the bits of a measurement [default: 2n, or n + 4 for short]
    #[arg(long, value_name = "T", value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_ROUNDS)))]
    phase_bits: Option<u32>,
    /// How the state is held [default: sparse for short, else dense]
    #[arg(long, value_enum)]
    engine: Option<StateArg>,
    /// Refuse a larger register [default: what memory allows]
    #[arg(long, value_name = "Q")]
    max_qubits: Option<u32>,
    /// Stop after this long, and refuse sparse shots that would take longer [default: 30m for a sparse state]
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    timeout: Option<Duration>,
    #[command(flatten)]
    seed: SeedArg,
}

pub struct Problem {
    pub modulus: u64,
    /// Below the modulus, and prime to it.
    pub base: u64,
    pub circuit: CircuitArg,
    pub phase_bits: u32,
    pub is_sparse: bool,
    /// With `until_order`, the most that run.
    pub shots: u32,
    pub until_order: bool,
    pub shards: Option<u32>,
    pub timeout: Option<Duration>,
    pub seed: u64,
}

impl ProblemArgs {
    pub fn read(&self) -> anyhow::Result<Problem> {
        self.read_with_seed(self.seed())
    }

    pub fn seed(&self) -> u64 {
        self.seed.or_random()
    }

    pub fn read_with_seed(&self, seed: u64) -> anyhow::Result<Problem> {
        let (circuit, is_short) = (self.circuit, self.circuit == CircuitArg::Short);
        let is_sparse = self
            .engine
            .map_or(is_short, |state| state == StateArg::Sparse);
        if circuit == CircuitArg::Textbook {
            ensure!(
                self.shards.unwrap_or(1) == 1,
                "the textbook circuit cannot be divided into shards"
            );
            ensure!(!is_sparse, "the textbook circuit has no sparse state");
        }
        let modulus = self.modulus(is_sparse)?;
        let base = match &self.base {
            Some(text) => unit(text, modulus)?,
            None => shor::shared_base(modulus, seed),
        };
        let usual_rounds = match is_short {
            true => shor::short_design(modulus).phase_bits,
            false => 2 * (modulus.ilog2() + 1),
        };
        let problem = Problem {
            modulus,
            base,
            circuit,
            phase_bits: self.phase_bits.unwrap_or(usual_rounds),
            is_sparse,
            shots: self
                .shots
                .unwrap_or(if is_short { MOST_OPEN_SHOTS } else { 1 }),
            until_order: is_short && self.shots.is_none(),
            shards: self.shards,
            timeout: self.timeout.or(is_sparse.then_some(SPARSE_TIMEOUT)),
            seed,
        };
        problem.experiment(0)?;
        Ok(problem)
    }

    fn modulus(&self, is_sparse: bool) -> anyhow::Result<u64> {
        let modulus = evaluate("modulus", &self.modulus)?.to_biguint();
        let Some(modulus) = modulus.filter(|modulus| *modulus >= 3u8.into()) else {
            let text = excerpt(&self.modulus);
            bail!("the modulus must be at least 3, not `{text}`");
        };
        let size = Size {
            modulus: &modulus,
            circuit: self.circuit,
            phase_bits: self.phase_bits.map_or(2 * modulus.bits(), u64::from),
            is_sparse,
        };
        if let Some(limit) = self.max_qubits {
            ensure!(
                size.qubits() <= limit.into(),
                "{}, and --max-qubits allows {limit}",
                size.needs()
            );
        }
        let (most_bits, what) = match self.circuit {
            CircuitArg::Textbook => (MAX_TEXTBOOK_BITS, "the textbook circuit"),
            _ if is_sparse => (MAX_SPARSE_MODULUS.count_ones(), "a sparse state"),
            CircuitArg::Short => (MAX_MODULUS.count_ones(), "a dense state"),
            CircuitArg::Semiclassical => (MAX_MODULUS.count_ones(), "the semiclassical circuit"),
        };
        let fitting = modulus.to_u64().filter(|modulus| modulus >> most_bits == 0);
        fitting.with_context(|| {
            let (needs, advice) = (size.needs(), size.advice());
            format!("{needs}; {what} takes moduli of at most {most_bits} bits{advice}")
        })
    }
}

fn evaluate(what: &str, text: &str) -> anyhow::Result<BigInt> {
    let number = expression::parse(text, Dialect::default());
    Ok(number
        .with_context(|| format!("the {what} `{}`", excerpt(text)))?
        .value)
}

fn unit(text: &str, modulus: u64) -> anyhow::Result<u64> {
    let residue = evaluate("base", text)?.rem_euclid(&modulus.into());
    let residue = residue.to_u64().unwrap_or(0);
    if let Err(Error::CommonFactor { factor, .. }) = OrderFinding::with_rounds(modulus, residue, 1)
    {
        let base = excerpt(text);
        bail!("the base {base} has the common factor {factor} with {modulus}, so it has no order");
    }
    Ok(residue)
}

/// What a shot takes, for a modulus of any size.
struct Size<'a> {
    modulus: &'a BigUint,
    circuit: CircuitArg,
    phase_bits: u64,
    is_sparse: bool,
}

impl Size<'_> {
    fn qubits(&self) -> u64 {
        match self.circuit {
            CircuitArg::Textbook => self.modulus.bits() + self.phase_bits,
            _ => self.modulus.bits() + 1,
        }
    }

    fn dense_bytes(&self) -> BigUint {
        match self.circuit {
            CircuitArg::Textbook => BigUint::from(BYTES_PER_AMPLITUDE) << self.phase_bits,
            _ => self.modulus * BYTES_PER_AMPLITUDE,
        }
    }

    fn needs(&self) -> String {
        let bytes = self.dense_bytes();
        let bytes = match bytes.to_u64() {
            _ if self.is_sparse => String::new(),
            Some(bytes) => format!(" and {bytes} bytes ({})", ByteSize(bytes)),
            None if bytes.bits() <= 100 => format!(" and {bytes} bytes"),
            None => format!(" and 2^{} bytes or more", bytes.bits() - 1),
        };
        let (qubits, modulus) = (self.qubits(), abbreviate(self.modulus));
        format!("order finding modulo {modulus} needs {qubits} qubits{bytes}")
    }

    /// The end of a refusal.
    fn advice(&self) -> &'static str {
        match self.circuit {
            CircuitArg::Short if !self.is_sparse => "; --engine sparse needs far less",
            CircuitArg::Short => "",
            _ => "; --circuit short needs far less, and takes up to 63 bits",
        }
    }
}

impl Problem {
    fn size<T>(&self, ask: impl FnOnce(Size) -> T) -> T {
        ask(Size {
            modulus: &self.modulus.into(),
            circuit: self.circuit,
            phase_bits: self.phase_bits.into(),
            is_sparse: self.is_sparse,
        })
    }

    /// The start of a refusal.
    pub fn needs(&self) -> String {
        self.size(|size| size.needs())
    }

    /// The end of one.
    pub fn advice(&self) -> &'static str {
        self.size(|size| size.advice())
    }

    /// The bytes of one state, on all `shards` together, where they may take `allowed`. A dense
    /// one takes what it takes; a sparse one fits, and fails only if it would then take too long.
    pub fn bytes(&self, allowed: u64, shards: u32, threads: usize) -> anyhow::Result<u64> {
        let Some(timeout) = self.timeout.filter(|_| self.is_sparse) else {
            return Ok(self.size(|size| size.dense_bytes().to_u64().unwrap_or(u64::MAX)));
        };
        let plan = SparsePlan::new(self.modulus.ilog2() + 1, self.phase_bits, allowed);
        let (each, shots) = (plan.time(shards, threads as u32), self.expected_shots());
        ensure!(
            each.saturating_mul(shots) <= timeout,
            "{} and about {} in {} of memory ({} for each of {shots} shots), and --timeout allows {}{}",
            self.needs(),
            roughly(each.saturating_mul(shots)),
            ByteSize(plan.bytes()),
            roughly(each),
            humantime::format_duration(timeout),
            self.advice()
        );
        Ok(plan.bytes())
    }

    pub fn expected_shots(&self) -> u32 {
        match self.until_order {
            true => shor::typical_shots(self.modulus),
            false => self.shots,
        }
    }

    pub fn title(&self) -> String {
        format!("Order finding for {} modulo {}", self.base, self.modulus)
    }

    /// With the title, enough to repeat the run.
    pub fn setting(&self) -> String {
        let name = match self.circuit {
            CircuitArg::Semiclassical => "semiclassical",
            CircuitArg::Short => "short",
            CircuitArg::Textbook => "textbook",
        };
        let (qubits, bits) = (self.size(|size| size.qubits()), self.phase_bits);
        format!(
            "{name} circuit, {qubits} qubits, {bits} phase bits, seed {}",
            self.seed
        )
    }

    /// What takes the short circuit's shots together.
    pub fn cumulative(&self) -> Cumulative {
        let is_short = self.circuit == CircuitArg::Short;
        Cumulative {
            solver: is_short.then(|| Solver::new(self.modulus, self.base, self.phase_bits)),
            order: None,
        }
    }

    /// Runs one shot on the ambient rayon pool. A sparse state takes up to `bytes`.
    pub fn shoot(
        &self,
        bytes: u64,
        layout: Layout,
        number: u32,
        stop: &AtomicBool,
    ) -> anyhow::Result<Shot> {
        Ok(self.experiment(bytes)?.shot(layout, number, stop)?)
    }

    pub fn shot_time(&self, bytes: u64) -> Duration {
        match self.is_sparse {
            true => timing::shot(self.modulus, Some(self.design(bytes))),
            false => timing::shot(bytes / BYTES_PER_AMPLITUDE, None),
        }
    }

    fn design(&self, bytes: u64) -> ShotDesign {
        ShotDesign::new(self.phase_bits, self.is_sparse.then_some(bytes))
    }

    fn experiment(&self, bytes: u64) -> Result<Experiment, Error> {
        let circuit = match self.circuit {
            CircuitArg::Textbook => Circuit::Textbook,
            _ => Circuit::Semiclassical,
        };
        Experiment::new(
            self.modulus,
            Some(self.base),
            circuit,
            Some(self.design(bytes)),
            self.seed,
        )
    }
}

/// The order that the shots so far yield.
pub struct Cumulative {
    solver: Option<Solver>,
    pub order: Option<u64>,
}

impl Cumulative {
    /// Under the short circuit, gives the shot the order that it and those before it yield.
    pub fn add(&mut self, mut shot: Shot) -> Shot {
        match &mut self.solver {
            Some(solver) => {
                self.order = self.order.or_else(|| solver.add(shot.measurement));
                shot.order = self.order;
            }
            None => self.order = self.order.or(shot.order),
        }
        shot
    }
}
