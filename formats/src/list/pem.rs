//! PEM Diffie-Hellman parameters: the p of each block. Text between blocks is commentary (RFC 7468).

use std::io;

use base64::prelude::{BASE64_STANDARD, Engine};
use num_bigint::BigUint;
use shorproof_shared::Candidate;
use shorproof_shared::limits::MAX_LINE_BYTES;

use super::{Layout, candidate, invalid};
use crate::expression::Dialect;
use crate::text::{Lines, trim};

/// Each is a DER sequence that opens with p.
const LABELS: [&str; 3] = ["DH PARAMETERS", "X9.42 DH PARAMETERS", "DSA PARAMETERS"];

const SEQUENCE: u8 = 0x30;
const INTEGER: u8 = 0x02;

pub struct Pem;

pub fn label(line: &str) -> Option<&str> {
    trim(line)
        .strip_prefix("-----BEGIN ")?
        .strip_suffix("-----")
}

impl Layout for Pem {
    fn next(&mut self, lines: &mut Lines) -> io::Result<Option<Candidate>> {
        while let Some(line) = lines.next()? {
            let prime = match label(&line.text) {
                Some(label) => body(lines)?.and_then(|body| prime(label, &body)),
                None if trim(&line.text).starts_with("-----") => {
                    Err("this PEM block has no intact BEGIN line")
                }
                None => continue,
            };
            return Ok(Some(match prime {
                Ok(prime) => candidate(line.number, format!("{prime:#X}"), Dialect::Ordinary),
                Err(cause) => invalid(line.number, trim(&line.text), cause),
            }));
        }
        Ok(None)
    }
}

fn body(lines: &mut Lines) -> io::Result<Result<String, &'static str>> {
    let mut body = String::new();
    while let Some(line) = lines.next()? {
        if trim(&line.text).starts_with("-----END ") {
            return Ok(if body.len() < MAX_LINE_BYTES {
                Ok(body)
            } else {
                Err("the PEM block is too long")
            });
        }
        if label(&line.text).is_some() {
            lines.unread(vec![line]);
            break;
        }
        if body.len() < MAX_LINE_BYTES {
            body.push_str(trim(&line.text));
        }
    }
    Ok(Err("the PEM block has no END line"))
}

fn prime(label: &str, body: &str) -> Result<BigUint, &'static str> {
    if !LABELS.contains(&label) {
        return Err("this PEM block does not hold DH parameters");
    }
    let der = BASE64_STANDARD
        .decode(body)
        .map_err(|_| "the PEM block is not valid base64")?;
    first_of_integers(&der)
        .map(BigUint::from_bytes_be)
        .ok_or("the PEM block is not a DER sequence of p and g")
}

fn first_of_integers(der: &[u8]) -> Option<&[u8]> {
    let (sequence, trailing) = element(der, SEQUENCE)?;
    let (prime, rest) = element(sequence, INTEGER)?;
    element(rest, INTEGER)?;
    (trailing.is_empty() && *prime.first()? < 0x80).then_some(prime)
}

/// The content of the DER element that opens `der`, and what follows it.
fn element(der: &[u8], tag: u8) -> Option<(&[u8], &[u8])> {
    let (&length, rest) = der.strip_prefix(&[tag])?.split_first()?;
    match length {
        ..=0x7f => rest.split_at_checked(length.into()),
        0x81..=0x83 => {
            let (length, rest) = rest.split_at_checked(usize::from(length & 0x7f))?;
            rest.split_at_checked(
                length
                    .iter()
                    .fold(0, |length, &byte| length << 8 | usize::from(byte)),
            )
        }
        _ => None,
    }
}
