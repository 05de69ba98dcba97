//! Primo's INI text: one chain, in which each step reduces N to a single prime R.

use num_bigint::{BigInt, BigUint};
use shorproof_shared::checker::check_step;
use shorproof_shared::limits::{MAX_BITS, MAX_DIGITS};
use shorproof_shared::{Certificate, CurveProof, Proof, Step, WitnessedPrime};

use super::fields::Fields;
use super::{
    Error, Steps, assemble, exact_quotient, minus, needs_no_proof, obstacle, reduce,
    signed_decimal, step,
};
use crate::Malformed;
use crate::text::{excerpt, is_digits, trim};

pub const HEADER: &str = "[PRIMO - Primality Certificate]";

/// Writes format 4.
pub fn write(certificate: &Certificate) -> Result<String, Error> {
    let steps = Steps::of(certificate);
    let (mut n, mut count, mut sections) = (certificate.n.clone(), 0, String::new());
    while !needs_no_proof(&n) {
        let step = steps.get(&n)?;
        let fields;
        (n, fields) = section(step).map_err(|why| obstacle(step, why))?;
        count += 1;
        sections += &format!("\n[{count}]\n");
        for (key, value) in fields {
            let sign = if value < BigInt::ZERO { "-" } else { "" };
            sections += &format!("{key}={sign}${:X}\n", value.magnitude());
        }
    }
    let n = &certificate.n;
    Ok(format!(
        "{HEADER}\nFormat=4\nTestCount={count}\n\n[Candidate]\nN=${n:X}\n{sections}"
    ))
}

/// The next prime of the chain, and the fields that lead to it.
type Link = (BigUint, Vec<(char, BigInt)>);

fn section(step: &Step) -> Result<Link, &'static str> {
    let n = &step.n;
    let signed = |value: &BigUint| BigInt::from(value.clone());
    let centred = |value: &BigUint| signed(&((value + n / 2u32) % n)) - signed(&(n / 2u32));
    Ok(match &step.proof {
        // With T = x, L = y² is a square, so Primo's twist by L is the same curve.
        Proof::Curve(curve) => {
            let fields = vec![
                ('S', signed(&(&curve.m / &curve.q))),
                ('W', signed(n) + 1 - signed(&curve.m)),
                ('A', centred(&curve.a)),
                ('B', centred(&curve.b)),
                ('T', signed(&(&curve.x % n))),
            ];
            (curve.q.clone(), fields)
        }
        Proof::Bls15 { q, .. } => {
            let holds = |&lucas_q: &u16| {
                check_step(&super::step(n.clone(), bls15(q.clone(), lucas_q.into()))).is_ok()
            };
            let lucas_q = (2..=u16::MAX).find(holds);
            let lucas_q = lucas_q.ok_or("has no Lucas sequence of Primo's kind")?;
            let s = signed(&((n + 1u32) / q));
            (q.clone(), vec![('S', s), ('Q', lucas_q.into())])
        }
        other => {
            let mut factors = minus::factors(other).ok_or("has no counterpart in Primo")?;
            let WitnessedPrime { p, witness } = factors
                .pop()
                .filter(|largest| largest.p.pow(2) > *n)
                .ok_or("does not rest on one prime above the square root, as Primo's steps do")?;
            let s = signed(&((n - 1u32) / &p));
            (p, vec![('S', s), ('B', witness.into())])
        }
    })
}

struct Section<'a> {
    line: u64,
    name: &'a str,
    fields: Fields<'a>,
}

/// Reads one certificate of format 3 or 4, whose header is on `first_line`.
pub fn read(text: &str, first_line: u64) -> Result<Certificate, Malformed> {
    let mut sections = sections(text, first_line)?;
    let mut number = |section: &str, key| {
        let found = sections.iter_mut().find(|found| found.name == section);
        let found = found.ok_or(format!("there is no [{section}]"))?;
        found.fields.natural(key)
    };
    let title = HEADER.trim_matches(['[', ']']);
    let (format, count) = (number(title, "Format")?, number(title, "TestCount")?);
    let has_types = match u8::try_from(&format) {
        Ok(format @ (3 | 4)) => format == 3,
        _ => return Err("only Primo's formats 3 and 4 are supported".into()),
    };
    let root = number("Candidate", "N")?;

    sections.retain(|section| is_digits(section.name));
    if count != sections.len().into() {
        let found = sections.len();
        return Err(format!("TestCount is not {found}, the number of steps").into());
    }
    let (mut n, mut steps) = (root.clone(), Vec::new());
    for (section, position) in sections.iter_mut().zip(1u64..) {
        let proof = match section.name.parse() == Ok(position) {
            false => Err(format!("[{position}] was expected").into()),
            true if has_types => format3(&n, &mut section.fields),
            true => format4(&n, &mut section.fields),
        };
        let proof = proof.and_then(|proof| section.fields.finish().map(|()| proof));
        let proof = proof.map_err(|cause| format!("the step on line {}: {cause}", section.line))?;
        let next = proof.premises().first().map_or(&n, |&r| r).clone();
        steps.push(step(std::mem::replace(&mut n, next), proof));
    }
    Ok(assemble(root, steps))
}

/// Comments, running times and the signature are skipped.
fn sections(text: &str, first_line: u64) -> Result<Vec<Section<'_>>, Malformed> {
    let mut sections: Vec<Section> = Vec::new();
    for (content, line) in text.lines().map(trim).zip(first_line..) {
        let fault =
            |cause: &str| Malformed::from(format!("line {line}: `{}` {cause}", excerpt(content)));
        if let Some(name) = content.strip_prefix('[').and_then(|s| s.strip_suffix(']')) {
            let fields = Fields::new(notation);
            sections.push(Section { line, name, fields });
        } else if let Some(section) = sections.last_mut()
            && !content.is_empty()
            && !content.starts_with([';', '#'])
        {
            let is_step = is_digits(section.name);
            match content.split_once('=').map(|(k, v)| (trim(k), trim(v))) {
                Some((key, value))
                    if is_step || ["Format", "TestCount", "N", "N$"].contains(&key) =>
                {
                    section.fields.add(key, value).map_err(fault)?;
                }
                None if is_step => return Err(fault("is not KEY=value")),
                _ => {}
            }
        }
    }
    Ok(sections)
}

/// `N$=1F` in format 3; `N=$1F`, `N=0x1F` or `N=31` in format 4.
fn notation(key: &str, value: &str) -> Result<BigInt, Malformed> {
    let unsigned = value.strip_prefix('-').unwrap_or(value);
    let prefixed = unsigned.strip_prefix('$').or(unsigned.strip_prefix("0x"));
    let Some(hex) = prefixed.or(key.ends_with('$').then_some(unsigned)) else {
        return signed_decimal(value);
    };
    if hex.len() as u64 > MAX_BITS.div_ceil(4) {
        return Err(format!("a number has more than {MAX_DIGITS} digits").into());
    }
    let magnitude = BigInt::parse_bytes(hex.as_bytes(), 16)
        .filter(|_| hex.bytes().all(|digit| digit.is_ascii_hexdigit()))
        .ok_or_else(|| format!("`{}` is not a hex number", excerpt(value)))?;
    Ok(if value.starts_with('-') {
        -magnitude
    } else {
        magnitude
    })
}

fn format3(n: &BigUint, fields: &mut Fields) -> Result<Proof, Malformed> {
    let kind = u8::try_from(fields.natural("Type")?).ok();
    if kind == Some(0) {
        return Ok(Proof::Small);
    }
    let r = fields.natural("R")?;
    let product = fields.natural("S")? * &r;
    match kind {
        Some(1) if &product + 1u32 == *n => Ok(pocklington(r, fields.natural("B")?)),
        Some(2) if product == n + 1u32 => Ok(bls15(r, fields.integer("Q")?)),
        Some(1) => Err("S*R is not N-1".into()),
        Some(2) => Err("S*R is not N+1".into()),
        Some(3 | 4) if fields.has("J") == (kind == Some(4)) => curve(n, product, r, fields),
        _ => Err("its Type is unknown, or does not suit its keys".into()),
    }
}

fn format4(n: &BigUint, fields: &mut Fields) -> Result<Proof, Malformed> {
    let (signed, s) = (BigInt::from(n.clone()), fields.integer("S")?);
    if fields.has("W") {
        let r = exact_quotient(signed + 1 - fields.integer("W")?, &s, ["N+1-W", "S"])?;
        curve(n, s.magnitude() * &r, r, fields)
    } else if fields.has("Q") {
        let r = exact_quotient(signed + 1, &s, ["N+1", "S"])?;
        Ok(bls15(r, fields.integer("Q")?))
    } else {
        let r = exact_quotient(signed - 1, &s, ["N-1", "S"])?;
        Ok(pocklington(r, fields.natural("B")?))
    }
}

pub fn pocklington(p: BigUint, witness: BigUint) -> Proof {
    let factors = vec![WitnessedPrime { p, witness }];
    Proof::Pocklington { factors }
}

fn bls15(q: BigUint, lucas_q: BigInt) -> Proof {
    Proof::Bls15 {
        q,
        lucas_p: (1 + u8::from(lucas_q.bit(0))).into(),
        lucas_q,
    }
}

/// With L = T³ + AT + B, the point (TL, L²) on y² = x³ + AL²x + BL³. A and B may follow from J.
pub fn curve(n: &BigUint, m: BigUint, q: BigUint, fields: &mut Fields) -> Result<Proof, Malformed> {
    let residue = |value: BigInt| BigInt::from(reduce(&value, n));
    let (a, b) = if fields.has("J") {
        let j = residue(fields.integer("J")?);
        let rest: BigInt = 1728 - &j;
        let shared = residue(&j * &rest);
        (&shared * 3, shared * rest * 2)
    } else {
        (fields.integer("A")?, fields.integer("B")?)
    };
    let (a, b, t) = (residue(a), residue(b), residue(fields.integer("T")?));
    let l = residue((&t * &t + &a) * &t + &b);
    let l2 = residue(&l * &l);
    let [a, b, x, y] = [a * &l2, b * &l2 * &l, t * l, l2].map(|value| reduce(&value, n));
    Ok(Proof::Curve(Box::new(CurveProof { a, b, m, q, x, y })))
}
