//! Every way in which a claim can fail.

use num_bigint::BigUint;

use crate::CERTIFICATE_VERSION;

/// Why a record, a certificate or a piece of evidence was rejected.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Flaw {
    #[error("the step for {} ({theorem}) fails: {condition}", abbreviate(.n))]
    Step {
        n: BigUint,
        theorem: &'static str,
        condition: Condition,
    },
    #[error("the certificate has version {0}; this release reads 1 to {CERTIFICATE_VERSION}")]
    UnknownVersion(u32),
    #[error("the certificate is for another number, {}", abbreviate(.0))]
    OtherNumber(BigUint),
    #[error("the step for {} is missing", abbreviate(.0))]
    MissingStep(BigUint),
    #[error("there are two steps for {}", abbreviate(.0))]
    DuplicateStep(BigUint),
    #[error("nothing rests on the step for {}", abbreviate(.0))]
    StrayStep(BigUint),
    #[error("the steps form a cycle: the proof of {} rests on itself", abbreviate(.0))]
    Cycle(BigUint),
    #[error("the record has a verdict but no number")]
    NoNumber,
    #[error("a number below 2 is neither prime nor composite")]
    BelowTwo,
    #[error("the verdict is `neither`, but the number is at least 2")]
    NotBelowTwo,
    #[error("the evidence must lie strictly between 1 and the number")]
    EvidenceOutOfRange,
    #[error("the factor does not divide the number")]
    NotAFactor,
    #[error("the number is a strong probable prime to the base given as its witness")]
    NotAWitness,
    #[error("the factors do not multiply to the number")]
    WrongProduct,
}

/// The condition of a theorem that a step does not meet.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Condition {
    #[error("N is not below 2^64")]
    NotSmall,
    #[error("N is not prime")]
    SmallNotPrime,
    #[error("N must be odd and at least 3")]
    NotOdd,
    #[error("N is divisible by {0}")]
    Divisible(u32),
    #[error("N does not have the form {0}")]
    WrongForm(&'static str),

    #[error("{} is not a factor of {of} above 1", abbreviate(.p))]
    NotADivisor { p: BigUint, of: &'static str },
    #[error("the factor {} is listed twice, or overlaps another", abbreviate(.0))]
    RepeatedFactor(BigUint),
    #[error("the listed primes are not all the primes of N-1")]
    Incomplete,
    #[error("the factored part F is too small")]
    PartTooSmall,
    #[error("the factored part F is odd")]
    PartOdd,
    #[error("the factored part F shares a factor with (N-1)/F")]
    PartNotCoprime,
    #[error("the test for a square shows that N is a product of two factors")]
    Square,
    #[error("q must be odd")]
    EvenQ,
    #[error("q is below the theorem's bound")]
    SmallQ,

    #[error("the witness {} is not strictly between 1 and N", abbreviate(.0))]
    WitnessOutOfRange(BigUint),
    #[error("a^(N-1) is not 1 for the witness a = {}", abbreviate(.0))]
    Fermat(BigUint),
    #[error("a^((N-1)/p) is 1 for p = {} and its witness a", abbreviate(.0))]
    PowerIsOne(BigUint),
    #[error("a^((N-1)/p) - 1 shares a factor with N for p = {} and its witness a", abbreviate(.0))]
    PowerNotCoprime(BigUint),
    #[error("a^((N-1)/2) is not -1 for the witness a")]
    HalfPower,
    #[error("a^((N-1)/2q) is -1 for the witness a")]
    EarlyHalfPower,

    #[error("the Jacobi symbol of the Lucas sequence's discriminant is not -1")]
    Jacobi,
    #[error("the Lucas term V((N+1)/2) is not 0")]
    HalfTerm,
    #[error("the Lucas term V((N+1)/2q) is 0")]
    EarlyHalfTerm,
    #[error("the Lucas term V(N+1) is not 2")]
    FullTerm,
    #[error("V((N+1)/p) - 2 shares a factor with N for p = {}", abbreviate(.0))]
    TermNotCoprime(BigUint),
    #[error("the Lucas-Lehmer sequence does not end in 0")]
    LucasLehmer,

    #[error("N is divisible by 3")]
    DivisibleByThree,
    #[error("the curve is singular: 4a^3 + 27b^2 shares a factor with N")]
    SingularCurve,
    #[error("the point is not on the curve")]
    PointOffCurve,
    #[error("the order m is outside Hasse's interval")]
    OutsideHasse,
    #[error("the curve arithmetic meets a non-invertible value: {} divides N", abbreviate(.0))]
    NotInvertible(BigUint),
    #[error("(m/q)P, or a multiple of P on the way to it, is the point at infinity")]
    EarlyInfinity,
    #[error("(m/q)P does not have order q")]
    WrongOrder,
}

pub(super) fn require<E>(holds: bool, otherwise: E) -> Result<(), E> {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// A number for a message: whole up to 80 digits, and beyond that its two ends and its length.
pub fn abbreviate(n: &BigUint) -> String {
    let digits = n.to_string();
    match digits.len() {
        ..=80 => digits,
        length => format!(
            "{}...{} ({length} digits)",
            &digits[..12],
            &digits[length - 12..]
        ),
    }
}
