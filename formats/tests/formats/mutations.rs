//! Each parser on seeded damage to its samples: a short, repeatable run of its fuzz target.

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use crate::{invariants, samples};

const TOKENS: [&str; 24] = [
    "0",
    "1",
    "9",
    "-",
    "^",
    "!",
    "#",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "\"",
    "\\",
    ",",
    ":",
    "$a",
    " ",
    "\n",
    "\r",
    "é",
    "\x1b",
    "18446744073709551616",
];

fn damage(bytes: &mut Vec<u8>, random: &mut ChaCha8Rng) {
    let start = random.random_range(0..=bytes.len());
    let end = bytes.len().min(start + random.random_range(0..12));
    let replacement: Vec<u8> = match random.random_range(0..4) {
        0 => Vec::new(),
        1 => bytes[start..end].repeat(2),
        2 => vec![random.random()],
        _ => [
            TOKENS.choose(random).unwrap().as_bytes(),
            &bytes[start..end],
        ]
        .concat(),
    };
    bytes.splice(start..end, replacement);
}

macro_rules! groups {
    ($($group:ident: $rounds:expr,)*) => {$(
        #[test]
        fn $group() {
            let (group, mut random) = (stringify!($group), ChaCha8Rng::seed_from_u64(8));
            for (_, sample) in samples(group).iter().cycle().take($rounds) {
                let mut bytes = sample.clone();
                (0..random.random_range(1..4)).for_each(|_| damage(&mut bytes, &mut random));
                invariants::check(group, &bytes);
            }
        }
    )*};
}

groups! {
    expression: 2000,
    plain: 300,
    table: 400,
    json: 600,
    sieve: 300,
    programs: 400,
    any: 400,
    measurements: 600,
    results: 200,
    foreign: 500,
}
