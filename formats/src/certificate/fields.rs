//! The named numbers of one step of a text certificate. Each must be given once, and used.

use std::collections::BTreeMap;

use num_bigint::{BigInt, BigUint};

use super::natural;
use crate::Malformed;
use crate::text::excerpt;

/// Reads a value, given its key as written.
type Notation = fn(&str, &str) -> Result<BigInt, Malformed>;

pub struct Fields<'a> {
    /// By name in capitals: the key as written, and the value.
    unused: BTreeMap<String, (&'a str, &'a str)>,
    notation: Notation,
}

impl<'a> Fields<'a> {
    pub fn new(notation: Notation) -> Self {
        Self {
            unused: BTreeMap::new(),
            notation,
        }
    }

    /// Primo's format 3 ends a key in `$` to say that its value is hex.
    pub fn add(&mut self, key: &'a str, value: &'a str) -> Result<(), &'static str> {
        match self
            .unused
            .insert(key.trim_end_matches('$').to_ascii_uppercase(), (key, value))
        {
            Some(_) => Err("repeats a key"),
            None => Ok(()),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.unused.contains_key(&name.to_ascii_uppercase())
    }

    pub fn integer(&mut self, name: &str) -> Result<BigInt, Malformed> {
        let missing = || format!("{name} is missing");
        let (key, value) = self
            .unused
            .remove(&name.to_ascii_uppercase())
            .ok_or_else(missing)?;
        (self.notation)(key, value).map_err(|cause| format!("{name}: {cause}").into())
    }

    pub fn natural(&mut self, name: &str) -> Result<BigUint, Malformed> {
        natural(self.integer(name)?, name)
    }

    /// Refuses a field that the step has no use for.
    pub fn finish(&self) -> Result<(), Malformed> {
        match self.unused.keys().next() {
            Some(name) => Err(format!("`{}` does not belong in it", excerpt(name)).into()),
            None => Ok(()),
        }
    }
}
