//! PEM Diffie-Hellman parameters: the p of each block. Text between blocks is commentary (RFC 7468).

use std::io;

use base64::prelude::{BASE64_STANDARD, Engine};
use der::Decode;
use der::asn1::{AnyRef, UintRef};
use num_bigint::BigUint;
use shorproof_shared::Candidate;
use shorproof_shared::limits::MAX_LINE_BYTES;

use super::{Layout, candidate, invalid};
use crate::expression::Dialect;
use crate::text::{Lines, trim};

/// Each is a DER sequence that opens with p.
const LABELS: [&str; 3] = ["DH PARAMETERS", "X9.42 DH PARAMETERS", "DSA PARAMETERS"];

pub struct Pem;

pub fn label(line: &str) -> Option<&str> {
    trim(line)
        .strip_prefix("-----BEGIN ")?
        .strip_suffix("-----")
}

impl Layout for Pem {
    fn dialect(&self) -> Dialect {
        Dialect::Ordinary
    }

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
    let integers = Vec::<AnyRef>::from_der(&der).unwrap_or_default();
    let integer = |at: usize| integers.get(at)?.decode_as::<UintRef>().ok();
    match (integer(0), integer(1)) {
        (Some(p), Some(_)) => Ok(BigUint::from_bytes_be(p.as_bytes())),
        _ => Err("the PEM block is not a DER sequence of p and g"),
    }
}
