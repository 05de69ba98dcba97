//! A job's options on the wire.

use std::time::Duration;

use serde::{Serialize, Serializer};
use serde_json::json;
use shorproof_shared::limits::MAX_HINTS;
use shorproof_shared::{Factoring, JobOptions, Shape, Theorem, decimal};

use crate::v1::{self, options};

const FACTORINGS: [(Factoring, options::Factoring); 3] = [
    (Factoring::Shor, options::Factoring::Shor),
    (Factoring::Hybrid, options::Factoring::Hybrid),
    (Factoring::Classical, options::Factoring::Classical),
];

const SHAPES: [(Shape, options::Shape); 4] = [
    (Shape::Any, options::Shape::Any),
    (Shape::Mpu, options::Shape::Mpu),
    (Shape::Pari, options::Shape::Pari),
    (Shape::Primo, options::Shape::Primo),
];

/// Zero, which is "unspecified", for a value that the table lacks.
pub(crate) fn to_wire<T: PartialEq, W: Copy + Into<i32>>(table: &[(T, W)], value: T) -> i32 {
    let row = table.iter().find(|row| row.0 == value);
    row.map_or(0, |row| row.1.into())
}

pub(crate) fn from_wire<T: Copy, W: Copy + Into<i32>>(
    table: &[(T, W)],
    code: i32,
) -> Result<Option<T>, String> {
    match table.iter().find(|row| row.1.into() == code) {
        None if code != 0 => Err(format!("{code} is not a value that this release knows")),
        row => Ok(row.map(|row| row.0)),
    }
}

impl From<Factoring> for options::Factoring {
    fn from(factoring: Factoring) -> Self {
        Self::try_from(to_wire(&FACTORINGS, factoring)).unwrap_or_default()
    }
}

impl From<&JobOptions> for v1::Options {
    fn from(options: &JobOptions) -> Self {
        let method = &options.method;
        Self {
            factoring: to_wire(&FACTORINGS, method.factoring),
            max_qubits: method.max_qubits,
            partial: Some(method.partial),
            trial_bound: method.trial_bound,
            theorem: Some(match method.theorem {
                Theorem::One => 1,
                Theorem::Two => 2,
            }),
            shape: to_wire(&SHAPES, method.shape),
            hints: method.hints.iter().map(ToString::to_string).collect(),
            seed: Some(method.seed),
            timeout_seconds: Some(options.timeout.as_secs_f64()),
            no_reuse: Some(!options.reuse),
            factor: Some(options.factor),
        }
    }
}

/// Writes options under the names of the flags, so that no script depends on their layout here.
pub(crate) fn as_flags<S: Serializer>(
    options: &JobOptions,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let (method, wire) = (&options.method, v1::Options::from(options));
    let flags = json!({
        "factoring": method.factoring,
        "max_qubits": method.max_qubits,
        "partial": method.partial,
        "trial_bound": method.trial_bound,
        "theorem": wire.theorem,
        "shape": method.shape,
        "seed": method.seed.to_string(),
        "timeout_seconds": wire.timeout_seconds,
        "no_reuse": wire.no_reuse,
        "factor": options.factor,
    });
    flags.serialize(serializer)
}

impl v1::Options {
    /// The options of a new job. Without a seed it gets a random one.
    pub fn or_defaults(&self) -> Result<JobOptions, String> {
        let mut defaults = JobOptions::default();
        defaults.method.seed = rand::random();
        self.over(defaults)
    }

    /// Replaces the options that are given here, adds the hints, and validates the whole.
    pub fn over(&self, mut options: JobOptions) -> Result<JobOptions, String> {
        let method = &mut options.method;
        method.factoring = from_wire(&FACTORINGS, self.factoring)?.unwrap_or(method.factoring);
        method.shape = from_wire(&SHAPES, self.shape)?.unwrap_or(method.shape);
        method.max_qubits = self.max_qubits.or(method.max_qubits);
        method.partial = self.partial.unwrap_or(method.partial);
        method.trial_bound = self.trial_bound.or(method.trial_bound);
        method.seed = self.seed.unwrap_or(method.seed);
        method.theorem = match self.theorem {
            None => method.theorem,
            Some(1) => Theorem::One,
            Some(2) => Theorem::Two,
            Some(_) => return Err("the theorem must be 1 or 2".into()),
        };
        // One more than the limit is enough for `validate` to refuse.
        for hint in self.hints.iter().take(MAX_HINTS + 1) {
            method.hints.push(decimal::parse(hint)?);
        }
        if let Some(seconds) = self.timeout_seconds {
            // The longest `Duration` rounds up, out of range, on its way to a double.
            options.timeout = Duration::try_from_secs_f64(seconds.clamp(0.0, 1e18))
                .map_err(|_| "the timeout must be a number of seconds")?;
        }
        options.reuse = self.no_reuse.map_or(options.reuse, |no_reuse| !no_reuse);
        options.factor = self.factor.unwrap_or(options.factor);
        options.validate()?;
        Ok(options)
    }
}

#[cfg(test)]
mod tests {
    use shorproof_shared::Method;

    use super::*;

    #[test]
    fn every_option_crosses_the_wire() {
        let options = JobOptions {
            method: Method {
                factoring: Factoring::Shor,
                max_qubits: Some(12),
                partial: true,
                trial_bound: Some(16),
                theorem: Theorem::One,
                shape: Shape::Primo,
                hints: vec![u128::MAX.into()],
                seed: u64::MAX,
            },
            timeout: Duration::from_millis(1100),
            reuse: false,
            factor: true,
        };
        assert_eq!(
            v1::Options::from(&options).or_defaults(),
            Ok(options.clone())
        );
        assert_eq!(v1::Options::default().over(options.clone()), Ok(options));
    }

    #[test]
    fn options_out_of_range_are_refused() {
        let spoilers: [fn(&mut v1::Options); 6] = [
            |options| options.factoring = 9,
            |options| options.theorem = Some(3),
            |options| options.trial_bound = Some(1),
            |options| options.timeout_seconds = Some(f64::NAN),
            |options| options.timeout_seconds = Some(-1.0),
            |options| options.hints = vec!["7x".into()],
        ];
        for spoil in spoilers {
            let mut options = v1::Options::default();
            spoil(&mut options);
            assert!(options.or_defaults().is_err(), "{options:?}");
        }
    }
}
