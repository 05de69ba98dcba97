//! The multiplier on plain bits, and the counts against the written text.

use std::collections::HashMap;

use num_bigint::BigUint;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::arithmetic::{Block, Sink, Wire};
use crate::{Circuit, Control, Counts, Error, Version};

/// Each bit of a word belongs to another input.
struct Bits<'a>(&'a BigUint, Vec<u128>);

impl Sink for Bits<'_> {
    fn flip(&mut self, wires: &[Wire]) {
        let (target, controls) = wires.split_last().unwrap();
        assert!(!controls.contains(target));
        self.1[*target as usize] ^= controls
            .iter()
            .fold(!0, |all, &at| all & self.1[at as usize]);
    }

    fn call(&mut self, block: Block, wires: &[Wire]) {
        block.build(self.0, wires, self);
    }
}

/// Runs up to 64 inputs, each with the control off and on.
fn assert_multiplies(modulus: &BigUint, by: &BigUint, inputs: &[BigUint]) {
    let Some(inverse) = by.modinv(modulus) else {
        return;
    };
    let n = modulus.bits();
    let state = |when_on: &dyn Fn(&BigUint) -> BigUint| {
        let values = Vec::from_iter(inputs.iter().flat_map(|x| [x.clone(), when_on(x)]));
        let word = |bit| {
            (0..)
                .zip(&values)
                .map(|(lane, x)| u128::from(x.bit(bit)) << lane)
                .sum()
        };
        let control = (u128::MAX / 3) << 1;
        Vec::from_iter([control].into_iter().chain((0..2 * n + 2).map(word)))
    };
    let mut bits = Bits(modulus, state(&Clone::clone));
    let block = Block::Multiply {
        by: by.clone(),
        inverse,
    };
    bits.call(block, &Vec::from_iter(0..2 * n as Wire + 3));
    assert!(
        bits.1 == state(&|x| x * by % modulus),
        "{by} modulo {modulus}"
    );
}

#[test]
fn every_small_product_is_right_and_leaves_the_ancillas_clean() {
    for modulus in 3..=64u32 {
        let all = Vec::from_iter((0..modulus).map(BigUint::from));
        all.iter()
            .for_each(|by| assert_multiplies(&modulus.into(), by, &all));
    }
}

#[test]
fn so_are_seeded_products_of_up_to_256_bits() {
    let mut random = ChaCha8Rng::seed_from_u64(17);
    for bits in [7u32, 8, 9, 17, 31, 64, 65, 127, 256] {
        let mut draw = || BigUint::from_bytes_le(&random.random::<[u8; 32]>()) >> (256 - bits);
        let modulus: BigUint = draw() | (BigUint::from(1u32) << (bits - 1));
        let inputs = Vec::from_iter((0..63).map(|_| draw() % &modulus).chain([&modulus - 1u32]));
        let by = inputs
            .iter()
            .find(|by| by.modinv(&modulus).is_some())
            .unwrap();
        assert_multiplies(&modulus, by, &inputs);
    }
}

/// Expands a text of version 2, with the Toffoli depth that each qubit has reached.
#[derive(Default)]
struct Expansion<'a> {
    gates: HashMap<&'a str, (Vec<&'a str>, Vec<&'a str>)>,
    depths: HashMap<&'a str, u64>,
    toffoli: u64,
}

impl<'a> Expansion<'a> {
    fn run(&mut self, line: &'a str, bound: &HashMap<&'a str, &'a str>) {
        let (gate, wires) = line.trim().trim_end_matches(';').split_once(' ').unwrap();
        let wires = Vec::from_iter(
            wires
                .split(',')
                .map(|wire| *bound.get(wire).unwrap_or(&wire)),
        );
        if let Some((names, body)) = self.gates.get(gate).cloned() {
            assert_eq!(names.len(), wires.len());
            let bound = names.into_iter().zip(wires).collect();
            body.into_iter().for_each(|line| self.run(line, &bound));
        } else if ["x", "cx", "ccx", "h"].contains(&gate) {
            let before = wires
                .iter()
                .map(|wire| *self.depths.entry(wire).or_default())
                .max();
            let after = before.unwrap() + u64::from(gate == "ccx");
            self.depths
                .extend(wires.into_iter().map(|wire| (wire, after)));
            self.toffoli += u64::from(gate == "ccx");
        }
    }
}

#[test]
fn the_counts_are_those_of_the_written_circuit() {
    for (modulus, base, rounds) in [
        (3u32, 2u32, 4),
        (7, 3, 6),
        (8, 3, 2),
        (21, 2, 5),
        (1003, 18, 2),
        (65_537, 3, 1),
    ] {
        for control in [Control::Recycled, Control::Register] {
            let (circuit, mut text) = (
                Circuit::new(modulus.into(), &base.into(), rounds, control),
                Vec::new(),
            );
            circuit.unwrap().write(Version::Two, &mut text).unwrap();
            let (mut lines, mut expansion) =
                (str::from_utf8(&text).unwrap().lines(), Expansion::default());
            while let Some(line) = lines.next() {
                match Vec::from_iter(line.split(' '))[..] {
                    ["gate", name, wires, _] => {
                        let body = lines.by_ref().take_while(|line| *line != "}").collect();
                        expansion
                            .gates
                            .insert(name, (wires.split(',').collect(), body));
                    }
                    _ => expansion.run(line, &HashMap::new()),
                }
            }
            let counted = Counts {
                logical_qubits: expansion.depths.len() as u64,
                toffoli: expansion.toffoli,
                depth: expansion.depths.into_values().max().unwrap(),
            };
            assert_eq!(
                Counts::of(u64::from(modulus.ilog2() + 1), rounds, control),
                Some(counted)
            );
        }
    }
}

#[test]
fn what_cannot_be_written_is_refused() {
    let refusal = |modulus: BigUint, rounds| {
        Circuit::new(modulus, &6u32.into(), rounds, Control::Recycled).err()
    };
    assert_eq!(refusal(21u32.into(), 4), Some(Error::CommonFactor));
    assert_eq!(refusal((u64::MAX >> 1).into(), 126), None);
    assert_eq!(refusal((u128::MAX >> 1).into(), 254), Some(Error::TooLarge));
}
