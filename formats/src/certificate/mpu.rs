//! Math::Prime::Util's text: blocks of `KEY value` lines, each saying "N is prime if its Q are".

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use num_bigint::{BigInt, BigUint};
use shorproof_shared::{Certificate, Proof, Step, WitnessedPrime};

use super::fields::Fields;
use super::{
    Error, assemble, minus, needs_no_proof, obstacle, primo, reduce, signed_decimal, step,
};
use crate::Malformed;
use crate::text::{excerpt, trim};

pub const HEADER: &str = "[MPU - Primality Certificate]";

/// `vcert` overruns its arrays with more primes than these, besides 2, in one block.
const MOST_PRIMES: usize = 99;

pub fn write(certificate: &Certificate) -> Result<String, Error> {
    let n = &certificate.n;
    let mut text = format!("{HEADER}\nVersion 1.0\n\nProof for:\nN {n}\n");
    for step in &certificate.steps {
        let (kind, fields) = match block(step) {
            Ok(block) => block,
            Err(why) if !needs_no_proof(&step.n) => return Err(obstacle(step, why)),
            Err(_) if step.n == *n => ("Small", String::new()),
            Err(_) => continue,
        };
        text += &format!("\nType {kind}\nN {}\n{fields}", step.n);
    }
    Ok(text)
}

/// A block's type, and its lines after N.
fn block(step: &Step) -> Result<(&'static str, String), &'static str> {
    Ok(match &step.proof {
        _ if step.n.bits() <= 2 => return Err("leaves no room for a Q below N-1"),
        Proof::Theorem1 { primes, witness } if primes.len() <= MOST_PRIMES => (
            "Lucas",
            format!("{}A {witness}\n", numbered("Q", 1, primes)),
        ),
        Proof::Bls3 { q, witness } => ("BLS3", format!("Q {q}\nA {witness}\n")),
        Proof::Bls15 {
            q,
            lucas_p,
            lucas_q,
        } => ("BLS15", format!("Q {q}\nLP {lucas_p}\nLQ {lucas_q}\n")),
        Proof::Curve(curve) if curve.m == curve.q => {
            return Err("has a curve of prime order, which Math::Prime::Util does not take");
        }
        Proof::Curve(curve) => {
            let [a, b, x, y] = [&curve.a, &curve.b, &curve.x, &curve.y].map(|v| v % &step.n);
            let (m, q) = (&curve.m, &curve.q);
            (
                "ECPP",
                format!("A {a}\nB {b}\nM {m}\nQ {q}\nX {x}\nY {y}\n"),
            )
        }
        other => {
            let factors = minus::factors(other).ok_or("has no block in Math::Prime::Util")?;
            let factors = fit_for_bls5(&step.n, factors);
            let primes = numbered("Q", 1, factors[1..].iter().map(|factor| &factor.p));
            let witnesses = numbered("A", 0, factors.iter().map(|factor| &factor.witness));
            ("BLS5", format!("{primes}{witnesses}----\n"))
        }
    })
}

fn numbered<'a>(key: &str, first: usize, values: impl IntoIterator<Item = &'a BigUint>) -> String {
    let line = |(value, index)| format!("{key}[{index}] {value}\n");
    values.into_iter().zip(first..).map(line).collect()
}

/// The block opens with 2, takes no witness of −1, and should be short enough for `vcert`.
fn fit_for_bls5(n: &BigUint, mut factors: minus::Factors) -> minus::Factors {
    if !factors[0].p.bit(0) && factors[0].witness == n - 1u32 {
        factors.remove(0);
    }
    if factors.first().is_none_or(|factor| factor.p.bit(0)) {
        minus::complete(n, &mut factors);
    }
    if factors.len() > MOST_PRIMES + 1 {
        let mut largest = factors.clone();
        largest[1..].sort_by_cached_key(|factor| Reverse(minus::full_power(n, &factor.p)));
        largest.truncate(MOST_PRIMES + 1);
        if minus::exceed_cube_root(n, largest.iter().map(|factor| &factor.p)) {
            return largest;
        }
    }
    factors
}

struct Block<'a> {
    line: u64,
    kind: &'a str,
    fields: Fields<'a>,
    is_closed: bool,
}

/// Reads one certificate, whose header is on `first_line`.
pub fn read(text: &str, first_line: u64) -> Result<Certificate, Malformed> {
    let mut blocks = blocks(text, first_line)?.into_iter();
    let mut root = blocks.next().ok_or("there is no `Proof for:`")?;
    let n = root.fields.natural("N");
    let n = n.and_then(|n| root.fields.finish().map(|()| n));
    let n = n.map_err(|cause| format!("`Proof for:` on line {}: {cause}", root.line))?;
    let steps = blocks.map(|mut block| {
        let step = block.step();
        let step = step.and_then(|step| block.fields.finish().map(|()| step));
        step.map_err(|cause| format!("the block on line {}: {cause}", block.line))
    });
    Ok(assemble(n, steps.collect::<Result<_, _>>()?))
}

/// `Proof for:` and its N are the first block.
fn blocks(text: &str, first_line: u64) -> Result<Vec<Block<'_>>, Malformed> {
    let mut blocks: Vec<Block> = Vec::new();
    for (content, line) in text.lines().map(trim).zip(first_line..) {
        let fault =
            |cause: &str| Malformed::from(format!("line {line}: `{}` {cause}", excerpt(content)));
        let (key, value) = content.split_once([' ', '\t']).unwrap_or((content, ""));
        let opened = |kind| Block {
            line,
            kind,
            fields: Fields::new(|_, text| signed_decimal(text)),
            is_closed: false,
        };
        match (&*key.to_ascii_lowercase(), trim(value), blocks.last_mut()) {
            ("", ..) | ("base", "10", _) => {}
            _ if key.starts_with('#') => {}
            ("base", ..) => return Err(fault("is not supported: only base 10 is")),
            ("proof", "for:", None) => blocks.push(opened("")),
            ("proof", "for:", _) => return Err(fault("comes twice in one certificate")),
            ("type", _, None) => return Err(fault("comes before `Proof for:`")),
            ("type", kind, _) => blocks.push(opened(kind)),
            (.., None) => {}
            (.., Some(block)) if key.starts_with('-') => block.is_closed = true,
            (_, value, Some(block)) => block.fields.add(key, value).map_err(fault)?,
        }
    }
    Ok(blocks)
}

impl Block<'_> {
    fn step(&mut self) -> Result<Step, Malformed> {
        let fields = &mut self.fields;
        let n = fields.natural("N")?;
        let proof = match self.kind.to_ascii_uppercase().as_str() {
            "SMALL" => Proof::Small,
            "POCKLINGTON" => primo::pocklington(fields.natural("Q")?, fields.natural("A")?),
            "BLS3" => Proof::Bls3 {
                q: fields.natural("Q")?,
                witness: fields.natural("A")?,
            },
            "BLS5" if !self.is_closed => return Err("it lacks its closing `----`".into()),
            "BLS5" => bls5(fields)?,
            "LUCAS" => {
                let (mut primes, mut seen) = (primes(fields)?, HashSet::new());
                primes.retain(|p| seen.insert(p.clone()));
                let witness = fields.natural("A")?;
                Proof::Theorem1 { primes, witness }
            }
            "BLS15" => Proof::Bls15 {
                q: fields.natural("Q")?,
                lucas_p: fields.integer("LP")?,
                lucas_q: fields.integer("LQ")?,
            },
            "ECPP" => {
                let mut residue = |key| fields.integer(key).map(|v: BigInt| reduce(&v, &n));
                let (a, b, x, y) = (residue("A")?, residue("B")?, residue("X")?, residue("Y")?);
                let (m, q) = (fields.natural("M")?, fields.natural("Q")?);
                Proof::Curve(Box::new(shorproof_shared::CurveProof { a, b, m, q, x, y }))
            }
            "ECPP3" | "ECPP4" => {
                let (s, r) = (fields.natural("S")?, fields.natural("R")?);
                primo::curve(&n, s * &r, r, fields)?
            }
            _ => return Err(format!("the type `{}` is unknown", excerpt(self.kind)).into()),
        };
        Ok(step(n, proof))
    }
}

fn primes(fields: &mut Fields) -> Result<Vec<BigUint>, Malformed> {
    let mut keys = (1..).map(|index| format!("Q[{index}]"));
    let next = || {
        keys.next()
            .filter(|key| fields.has(key))
            .map(|key| fields.natural(&key))
    };
    std::iter::from_fn(next).collect()
}

/// `Q[0]` is 2, and so is a witness that is left out.
fn bls5(fields: &mut Fields) -> Result<Proof, Malformed> {
    let two = BigUint::from(2u32);
    let mut by_prime = BTreeMap::new();
    for (index, p) in std::iter::once(two.clone())
        .chain(primes(fields)?)
        .enumerate()
    {
        let key = format!("A[{index}]");
        let given = fields.has(&key).then(|| fields.natural(&key)).transpose()?;
        by_prime
            .entry(p)
            .or_insert(given.unwrap_or_else(|| two.clone()));
    }
    let factor = |(p, witness)| WitnessedPrime { p, witness };
    let factors = by_prime.into_iter().map(factor).collect();
    Ok(Proof::Bls5 { factors })
}
