//! A job's options on the wire.

use std::time::Duration;

use shorproof_shared::limits::MAX_HINTS;
use shorproof_shared::{CircuitChoice, Factoring, Options, Shape, Theorem, decimal};

use crate::wire::{self, options};

const FACTORINGS: [(Factoring, options::Factoring); 3] = [
    (Factoring::Shor, options::Factoring::Shor),
    (Factoring::Hybrid, options::Factoring::Hybrid),
    (Factoring::Classical, options::Factoring::Classical),
];

const CIRCUITS: [(CircuitChoice, options::Circuit); 3] = [
    (CircuitChoice::Auto, options::Circuit::Auto),
    (
        CircuitChoice::Semiclassical,
        options::Circuit::Semiclassical,
    ),
    (CircuitChoice::Short, options::Circuit::Short),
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

impl From<CircuitChoice> for options::Circuit {
    fn from(circuit: CircuitChoice) -> Self {
        Self::try_from(to_wire(&CIRCUITS, circuit)).unwrap_or_default()
    }
}

impl From<&Options> for wire::Options {
    fn from(options: &Options) -> Self {
        Self {
            factoring: to_wire(&FACTORINGS, options.factoring),
            circuit: to_wire(&CIRCUITS, options.circuit),
            max_qubits: options.max_qubits,
            partial: Some(options.partial),
            trial_bound: options.trial_bound,
            theorem: Some(match options.theorem {
                Theorem::One => 1,
                Theorem::Two => 2,
            }),
            shape: to_wire(&SHAPES, options.shape),
            hints: options.hints.iter().map(ToString::to_string).collect(),
            seed: Some(options.seed),
            timeout_seconds: Some(options.timeout.as_secs_f64()),
            no_reuse: Some(!options.reuse),
            factor: Some(options.factor),
        }
    }
}

impl wire::Options {
    /// The options of a new job. Without a seed it gets a random one.
    pub fn or_defaults(&self) -> Result<Options, String> {
        self.over(Options::default().seed(rand::random()))
    }

    /// Replaces the options that are given here, adds the hints, and validates the whole.
    pub fn over(&self, mut options: Options) -> Result<Options, String> {
        options.circuit = from_wire(&CIRCUITS, self.circuit)?.unwrap_or(options.circuit);
        options.factoring = from_wire(&FACTORINGS, self.factoring)?.unwrap_or(options.factoring);
        options.shape = from_wire(&SHAPES, self.shape)?.unwrap_or(options.shape);
        options.max_qubits = self.max_qubits.or(options.max_qubits);
        options.partial = self.partial.unwrap_or(options.partial);
        options.trial_bound = self.trial_bound.or(options.trial_bound);
        options.seed = self.seed.unwrap_or(options.seed);
        options.theorem = match self.theorem {
            None => options.theorem,
            Some(1) => Theorem::One,
            Some(2) => Theorem::Two,
            Some(_) => return Err("the theorem must be 1 or 2".into()),
        };
        // One more than the limit is enough for `validate` to refuse.
        for hint in self.hints.iter().take(MAX_HINTS + 1) {
            options.hints.push(decimal::parse(hint)?);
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
    use super::*;

    #[test]
    fn every_option_crosses_the_wire() {
        let options = Options::default()
            .factoring(Factoring::Shor)
            .circuit(CircuitChoice::Short)
            .max_qubits(12)
            .partial(true)
            .trial_bound(16)
            .theorem(Theorem::One)
            .shape(Shape::Primo)
            .hints(vec![u128::MAX.into()])
            .seed(u64::MAX)
            .timeout(Duration::from_millis(1100))
            .reuse(false)
            .factor(true);
        assert_eq!(
            wire::Options::from(&options).or_defaults(),
            Ok(options.clone())
        );
        assert_eq!(wire::Options::default().over(options.clone()), Ok(options));
    }

    #[test]
    fn options_out_of_range_are_refused() {
        let spoilers: [fn(&mut wire::Options); 6] = [
            |options| options.factoring = 9,
            |options| options.theorem = Some(3),
            |options| options.trial_bound = Some(1),
            |options| options.timeout_seconds = Some(f64::NAN),
            |options| options.timeout_seconds = Some(-1.0),
            |options| options.hints = vec!["7x".into()],
        ];
        for spoil in spoilers {
            let mut options = wire::Options::default();
            spoil(&mut options);
            assert!(options.or_defaults().is_err(), "{options:?}");
        }
    }
}
