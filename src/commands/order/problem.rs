//! What the user asked for, checked before anything is allocated or sent.

use std::sync::atomic::AtomicBool;

use anyhow::{Context, bail, ensure};
use bytesize::ByteSize;
use num_bigint::{BigInt, BigUint};
use num_traits::{Euclid, ToPrimitive};
use shorproof_formats::excerpt;
use shorproof_formats::expression::{self, Dialect};
use shorproof_prover::shor;
use shorproof_shared::checker::abbreviate;
use shorproof_shared::{BYTES_PER_AMPLITUDE, Circuit, Shot};
use shorproof_simulator::{Error, Layout, MAX_MODULUS, MAX_TEXTBOOK_BITS, OrderFinding};

use crate::options::SeedArg;

#[derive(Clone, Copy, clap::ValueEnum)]
enum CircuitArg {
    /// One recycled control qubit: n + 1 qubits for an n-bit modulus
    Semiclassical,
    /// Two registers and a Fourier transform: 3n qubits, for moduli below 4096
    Textbook,
}

#[derive(clap::Args)]
pub struct ProblemArgs {
    /// Any number or expression from 3 up
    #[arg(allow_negative_numbers = true)]
    modulus: String,
    /// The number whose order is wanted [default: drawn from the seed]
    #[arg(long, value_name = "A", allow_negative_numbers = true)]
    base: Option<String>,
    /// Runs of the circuit. As text, more than 20 are drawn as a histogram
    #[arg(long, default_value_t = 1, value_name = "S", value_parser = clap::value_parser!(u32).range(1..))]
    shots: u32,
    /// Divide the register into K ranges: threads here, or workers on a cluster
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..=65_536))]
    shards: Option<u32>,
    /// Both give the same distribution
    #[arg(long, value_enum, default_value = "semiclassical")]
    circuit: CircuitArg,
    /// Refuse a larger register [default: what memory allows]
    #[arg(long, value_name = "Q")]
    max_qubits: Option<u32>,
    #[command(flatten)]
    seed: SeedArg,
}

pub struct Problem {
    pub modulus: u64,
    /// Below the modulus, and prime to it.
    pub base: u64,
    pub circuit: Circuit,
    pub shots: u32,
    pub shards: Option<u32>,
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
        let circuit = match self.circuit {
            CircuitArg::Semiclassical => Circuit::Semiclassical,
            CircuitArg::Textbook => Circuit::Textbook,
        };
        ensure!(
            circuit == Circuit::Semiclassical || self.shards.unwrap_or(1) == 1,
            "the textbook circuit cannot be divided into shards"
        );
        let modulus = self.modulus(circuit)?;
        let base = match &self.base {
            Some(text) => unit(text, modulus)?,
            None => shor::shared_base(modulus, seed),
        };
        Ok(Problem {
            modulus,
            base,
            circuit,
            shots: self.shots,
            shards: self.shards,
            seed,
        })
    }

    fn modulus(&self, circuit: Circuit) -> anyhow::Result<u64> {
        let modulus = evaluate("modulus", &self.modulus)?.to_biguint();
        let Some(modulus) = modulus.filter(|modulus| *modulus >= 3u8.into()) else {
            let text = excerpt(&self.modulus);
            bail!("the modulus must be at least 3, not `{text}`");
        };
        let needs = || needs(&modulus, circuit);
        if let Some(limit) = self.max_qubits {
            let fits = qubits(&modulus, circuit) <= limit.into();
            ensure!(fits, "{}, and --max-qubits allows {limit}", needs());
        }
        let most_bits = match circuit {
            Circuit::Semiclassical => MAX_MODULUS.count_ones(),
            Circuit::Textbook => MAX_TEXTBOOK_BITS,
        };
        let fitting = modulus.to_u64().filter(|modulus| modulus >> most_bits == 0);
        fitting.with_context(|| {
            let (needs, name) = (needs(), name_of(circuit));
            format!("{needs}; the {name} circuit takes moduli of at most {most_bits} bits")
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
    if let Err(Error::CommonFactor { factor, .. }) = OrderFinding::new(modulus, residue) {
        let base = excerpt(text);
        bail!("the base {base} has the common factor {factor} with {modulus}, so it has no order");
    }
    Ok(residue)
}

fn name_of(circuit: Circuit) -> &'static str {
    match circuit {
        Circuit::Semiclassical => "semiclassical",
        Circuit::Textbook => "textbook",
    }
}

fn qubits(modulus: &BigUint, circuit: Circuit) -> u64 {
    match circuit {
        Circuit::Semiclassical => modulus.bits() + 1,
        Circuit::Textbook => 3 * modulus.bits(),
    }
}

fn bytes(modulus: &BigUint, circuit: Circuit) -> BigUint {
    match circuit {
        Circuit::Semiclassical => modulus * BYTES_PER_AMPLITUDE,
        Circuit::Textbook => BigUint::from(BYTES_PER_AMPLITUDE) << (2 * modulus.bits()),
    }
}

fn needs(modulus: &BigUint, circuit: Circuit) -> String {
    let bytes = bytes(modulus, circuit);
    let bytes = match bytes.to_u64() {
        Some(bytes) => format!("{bytes} bytes ({})", ByteSize(bytes)),
        None if bytes.bits() <= 100 => format!("{bytes} bytes"),
        None => format!("2^{} bytes or more", bytes.bits() - 1),
    };
    let (qubits, modulus) = (qubits(modulus, circuit), abbreviate(modulus));
    format!("order finding modulo {modulus} needs {qubits} qubits and {bytes}")
}

impl Problem {
    pub fn bytes(&self) -> u64 {
        let bytes = bytes(&self.modulus.into(), self.circuit);
        bytes.to_u64().unwrap_or(u64::MAX)
    }

    /// The start of a refusal.
    pub fn needs(&self) -> String {
        needs(&self.modulus.into(), self.circuit)
    }

    pub fn phase_bits(&self) -> u32 {
        2 * (self.modulus.ilog2() + 1)
    }

    pub fn title(&self) -> String {
        format!("Order finding for {} modulo {}", self.base, self.modulus)
    }

    /// With the title, enough to repeat the run.
    pub fn setting(&self) -> String {
        format!(
            "{} circuit, {} qubits, {} phase bits, seed {}",
            name_of(self.circuit),
            qubits(&self.modulus.into(), self.circuit),
            self.phase_bits(),
            self.seed
        )
    }

    /// Runs one shot on the ambient rayon pool.
    pub fn shoot(&self, layout: Layout, number: u32, stop: &AtomicBool) -> anyhow::Result<Shot> {
        let run = shor::Run {
            modulus: self.modulus,
            base: Some(self.base),
            circuit: self.circuit,
            seed: self.seed,
        };
        Ok(run.shot(layout, number, stop)?)
    }
}
