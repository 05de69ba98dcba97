//! One shot's way from its measurement to the factors, as a course would write it out.

use num_bigint::BigUint;
use shorproof_prover::shor::convergents;
use shorproof_shared::Shot;
use shorproof_shared::run::OrderProblem;

pub fn steps(problem: &OrderProblem, shot: &Shot) -> String {
    let (modulus, base, measurement, bits) = (
        problem.modulus,
        shot.base,
        shot.measurement,
        shot.phase_bits,
    );
    let power = |exponent: u64| {
        let power = BigUint::from(base).modpow(&exponent.into(), &modulus.into());
        u64::try_from(power).unwrap_or_default()
    };
    let fractions = convergents(modulus, measurement, bits);
    let denominator = fractions.last().map_or(1, |last| last[1]);
    let fractions = Vec::from_iter(
        fractions
            .iter()
            .map(|[above, below]| format!("{above}/{below}")),
    );
    let phase = measurement as f64 / f64::from(bits).exp2();
    let tried = format!(
        "{base}^{denominator} ≡ {} (mod {modulus})",
        power(denominator)
    );
    let mut lines = vec![
        (
            "measurement",
            format!("{measurement} / 2^{bits} = {phase:.6}"),
        ),
        (
            "fraction",
            format!(
                "its convergents with a denominator below {modulus}: {}",
                fractions.join(", ")
            ),
        ),
    ];
    lines.push((
        "order",
        match shot.order {
            None => format!("{tried}, and no order follows; take another shot"),
            Some(order) if order == denominator => format!("{tried}, so the order is {order}"),
            Some(order) => format!(
                "{tried}; the searches go on to {base}^{order} ≡ 1, so the order is {order}"
            ),
        },
    ));
    match shot.order.map(|order| (order, power(order / 2))) {
        None => {}
        Some((order, _)) if order % 2 == 1 => lines.push((
            "factors",
            "none from an odd order; take another base".into(),
        )),
        Some((order, root)) if root == modulus - 1 => lines.push((
            "factors",
            format!("none, since {base}^{} ≡ −1; take another base", order / 2),
        )),
        Some((order, root)) => {
            let [below, above] = [root - 1, root + 1].map(|it| gcd(it, modulus));
            let gcds = format!(
                "gcd({}, {modulus}) = {below} and gcd({}, {modulus}) = {above}",
                root - 1,
                root + 1
            );
            lines.push(("gcd", format!("{base}^{} ≡ {root}, so {gcds}", order / 2)));
            lines.push((
                "factors",
                format!("{modulus} = {below} · {}", modulus / below),
            ));
        }
    }
    lines
        .iter()
        .map(|(name, text)| format!("  {name:<13}{text}\n"))
        .collect()
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
