//! What a faulty worker reports, and what a faulty disk returns.

use num_bigint::BigUint;
use rand::Rng;
use rand::seq::IndexedRandom;
use serde::Serialize;
use serde::de::DeserializeOwned;
use shorproof_shared::*;

/// The value with one digit changed, if it has any and can be read so.
pub fn garbled<T: Serialize + DeserializeOwned>(value: &T, random: &mut impl Rng) -> Option<T> {
    let mut json = serde_json::to_vec(value).unwrap();
    let digits = Vec::from_iter((0..json.len()).filter(|&at| json[at].is_ascii_digit()));
    json[*digits.choose(random)?] ^= 1;
    serde_json::from_slice(&json).ok()
}

/// A fact of any kind, that answers the task or not. A liar's checks accuse, since one that only
/// agreed would take two liars to matter.
pub fn lie(task: &Task, truth: Fact, random: &mut impl Rng) -> Fact {
    let number = match task {
        Task::Check(_) => return Fact::Checked(Some("a false accusation".into())),
        _ if random.random_bool(0.5) => return garbled(&truth, random).unwrap_or(truth),
        Task::Sweep(numbers) => numbers[0].clone(),
        Task::Prove(inquiry) => inquiry.n.clone(),
        Task::Attempt { .. } => 15u32.into(),
    };
    match (truth, random.random_range(0..8)) {
        (_, 0) => Fact::Checked(None),
        (_, 1) | (Fact::Attempted(_), 2) => Fact::Attempted(None),
        // The order is right, and its q divides it, but is not prime.
        (Fact::Attempted(Some(Discovery::CurveOrders(mut orders))), _) => {
            let CurveOrder { m, q, .. } = &mut orders[0];
            let cofactor = &*m / &*q;
            *q *= (2..1000u32)
                .find(|&p| &cofactor % p == BigUint::ZERO)
                .unwrap_or(1);
            Fact::Attempted(Some(Discovery::CurveOrders(orders)))
        }
        (Fact::Swept(_), _) => Fact::Swept(vec![false_progress(number, random)]),
        _ => Fact::Progress(false_progress(number, random)),
    }
}

fn false_progress(n: BigUint, random: &mut impl Rng) -> Progress {
    let small = |value: u32| BigUint::from(value);
    match random.random_range(0..6) {
        0 => Progress::Composite(Evidence::Witness(small(2))),
        1 => Progress::Composite(Evidence::Factor(small(3))),
        2 => Progress::Steps(vec![Step {
            n,
            proof: Proof::Small,
            notes: None,
        }]),
        3 => Progress::Factored(Box::new(Factored {
            primes: vec![small(3), n / 3u32],
            splits: Vec::new(),
            cost: Cost::default(),
        })),
        4 => Progress::Needs(Box::new(Needs {
            quests: vec![Quest {
                goal: Goal::Split(n),
                attempts: 0..1,
            }],
            ..Needs::default()
        })),
        _ => Progress::Stuck("a lie".into()),
    }
}
