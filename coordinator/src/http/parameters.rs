//! The options of `shorproof submit`, as a query string.

use serde::Deserialize;
use shorproof_formats::expression::Dialect;
use shorproof_formats::list::{self, Format};
use shorproof_proto::wire;
use shorproof_proto::wire::options::{Circuit, Factoring, Shape};
use shorproof_shared::Submission;

use crate::Error;

const FACTORINGS: [(&str, Factoring); 3] = [
    ("shor", Factoring::Shor),
    ("hybrid", Factoring::Hybrid),
    ("classical", Factoring::Classical),
];

const CIRCUITS: [(&str, Circuit); 3] = [
    ("auto", Circuit::Auto),
    ("semiclassical", Circuit::Semiclassical),
    ("short", Circuit::Short),
];

const SHAPES: [(&str, Shape); 4] = [
    ("any", Shape::Any),
    ("mpu", Shape::Mpu),
    ("pari", Shape::Pari),
    ("primo", Shape::Primo),
];

const DIALECTS: [(&str, Dialect); 2] = [("ordinary", Dialect::Ordinary), ("pfgw", Dialect::Pfgw)];

const FORMATS: [(&str, Option<Format>); 11] = [
    ("auto", None),
    ("plain", Some(Format::Plain)),
    ("words", Some(Format::Words)),
    ("csv", Some(Format::Table)),
    ("json", Some(Format::Json)),
    ("bfile", Some(Format::BFile)),
    ("abc", Some(Format::Abc)),
    ("newpgen", Some(Format::NewPGen)),
    ("srsieve", Some(Format::Srsieve)),
    ("moduli", Some(Format::Moduli)),
    ("pem", Some(Format::Pem)),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Parameters {
    name: Option<String>,
    key: Option<String>,
    input_format: Option<String>,
    column: Option<String>,
    dialect: Option<String>,
    factoring: Option<String>,
    circuit: Option<String>,
    max_qubits: Option<u32>,
    partial: Option<bool>,
    trial_bound: Option<u64>,
    theorem: Option<u32>,
    shape: Option<String>,
    timeout: Option<String>,
    /// Decimal numbers, between commas.
    hints: Option<String>,
    no_reuse: Option<bool>,
    seed: Option<u64>,
}

impl Parameters {
    pub fn submission(&self) -> Result<Submission, Error> {
        Ok(Submission::new(
            self.name.clone().unwrap_or_default(),
            self.key.clone().unwrap_or_default(),
            self.options()?.or_defaults().map_err(Error::Invalid)?,
        ))
    }

    pub fn reading(&self) -> Result<list::Options, Error> {
        let name = self.name.as_deref().unwrap_or_default().to_lowercase();
        Ok(list::Options {
            has_table_name: [".csv", ".tsv"]
                .iter()
                .any(|end| name.trim_end_matches(".gz").ends_with(end)),
            format: choose("input_format", &self.input_format, &FORMATS)?.flatten(),
            column: self.column.clone(),
            dialect: choose("dialect", &self.dialect, &DIALECTS)?.unwrap_or_default(),
        })
    }

    /// For a job whose list has been read already.
    pub fn changes(&self) -> Result<wire::Options, Error> {
        let fixed = [
            &self.name,
            &self.key,
            &self.input_format,
            &self.column,
            &self.dialect,
        ];
        if fixed.iter().any(|parameter| parameter.is_some()) {
            let refusal = "a retry cannot change a job's name, its key or how its list is read";
            return Err(Error::Invalid(refusal.into()));
        }
        self.options()
    }

    fn options(&self) -> Result<wire::Options, Error> {
        let timeout = self.timeout.as_deref().map(humantime::parse_duration);
        let timeout = timeout
            .transpose()
            .map_err(|_| Error::Invalid("timeout must be a duration such as 30s or 2h".into()))?;
        let hints = self
            .hints
            .iter()
            .flat_map(|hints| hints.split_terminator(','));
        Ok(wire::Options {
            factoring: choose("factoring", &self.factoring, &FACTORINGS)?.map_or(0, Into::into),
            circuit: choose("circuit", &self.circuit, &CIRCUITS)?.map_or(0, Into::into),
            max_qubits: self.max_qubits,
            partial: self.partial,
            trial_bound: self.trial_bound,
            theorem: self.theorem,
            shape: choose("shape", &self.shape, &SHAPES)?.map_or(0, Into::into),
            hints: hints.map(|hint| hint.trim().into()).collect(),
            seed: self.seed,
            timeout_seconds: timeout.map(|timeout| timeout.as_secs_f64()),
            no_reuse: self.no_reuse,
            factor: None,
        })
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
