//! The options of a job, as a query string.

use shorproof_formats::list;
use shorproof_proto::wire;
use shorproof_shared::setting::{Chosen, Setting};
use shorproof_shared::{Options, Submission};

use crate::Error;

/// A query string's names and values.
pub type Pairs = Vec<(String, String)>;

#[derive(Default)]
pub struct Parameters {
    name: Option<String>,
    key: Option<String>,
    reading: Chosen<list::Reader>,
    options: Chosen<Options>,
}

impl Parameters {
    pub fn new(pairs: Pairs) -> Result<Self, Error> {
        let mut parameters = Self::default();
        for (position, (name, value)) in pairs.iter().enumerate() {
            match name.as_str() {
                _ if pairs[..position].iter().any(|earlier| earlier.0 == *name) => {
                    return Err(Error::Invalid(format!("`{name}` is given twice")));
                }
                "name" => parameters.name = Some(value.clone()),
                "key" => parameters.key = Some(value.clone()),
                _ if Setting::<list::Reader>::named(name).is_some() => {
                    parameters.reading.set(name, value)?
                }
                _ => parameters.options.set(name, value)?,
            }
        }
        Ok(parameters)
    }

    pub fn submission(&self) -> Result<Submission, Error> {
        Ok(Submission::new(
            self.name.clone().unwrap_or_default(),
            self.key.clone().unwrap_or_default(),
            wire::Options::from(&self.options).or_defaults()?,
        ))
    }

    pub fn reading(&self) -> list::Reader {
        self.reading
            .values()
            .for_file(self.name.as_deref().unwrap_or_default())
    }

    /// For a job whose list has been read already.
    pub fn changes(&self) -> Result<wire::Options, Error> {
        if self.name.is_some() || self.key.is_some() || !self.reading.is_empty() {
            let refusal = "a retry cannot change a job's name, its key or how its list is read";
            return Err(Error::Invalid(refusal.into()));
        }
        Ok((&self.options).into())
    }
}

/// The value that a parameter names, if it was given.
pub fn choose<T: Copy>(
    parameter: &str,
    given: &Option<String>,
    choices: &[(&str, T)],
) -> Result<Option<T>, Error> {
    let Some(given) = given else {
        return Ok(None);
    };
    match choices.iter().find(|choice| choice.0 == given) {
        Some(choice) => Ok(Some(choice.1)),
        None => {
            let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
            let names = names.join(", ");
            Err(Error::Invalid(format!(
                "{parameter} must be one of {names}"
            )))
        }
    }
}
