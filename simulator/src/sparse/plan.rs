//! Where a sparse shot's head ends and its tail begins, and what that costs.

use std::time::Duration;

use super::table::{BUCKET_BYTES, ENTRIES_PER_BUCKET};
use crate::OrderFinding;

/// A table this small, 22 KiB, is allowed whatever the memory.
const LEAST_HEAD: u32 = 10;

/// A key picks its bucket with 32 bits. This is a table of 174 GiB.
const MOST_HEAD: u32 = 33;

/// Nanoseconds for a term of the head and for a path of the tail, by the table's size: the figures
/// of `cargo bench -p shorproof-simulator -- paths`, rounded.
const PRICES: [(u64, f64, f64); 4] = [
    (1 << 20, 10.0, 1.8),
    (1 << 23, 11.0, 3.0),
    (1 << 26, 12.0, 4.5),
    (u64::MAX, 20.0, 10.0),
];

/// The part of either price that every shard pays for every term: its product.
const PRODUCT: f64 = 1.2;

/// The rounds of the head and the tail. They follow from the size of the modulus, the number of
/// rounds and the memory, and from nothing else.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SparsePlan {
    bits: u32,
    head: u32,
    tail: u32,
}

impl SparsePlan {
    /// The quickest plan for a modulus of so many bits whose table fits `memory` bytes.
    pub fn new(bits: u32, rounds: u32, memory: u64) -> Self {
        let with_head = |head| Self {
            bits,
            head,
            tail: rounds - head,
        };
        let least = with_head(LEAST_HEAD.min(rounds / 2));
        let plans = (least.head..=rounds.min(MOST_HEAD)).map(with_head);
        plans
            .take_while(|plan| plan.bytes() <= memory)
            .min_by(|a, b| a.nanoseconds(1, 1).total_cmp(&b.nanoseconds(1, 1)))
            .unwrap_or(least)
    }

    pub(crate) fn of(circuit: &OrderFinding, memory: u64) -> Self {
        Self::new(circuit.modulus.bits(), circuit.phase_bits(), memory)
    }

    pub(crate) fn with_head(self, head: u32) -> Self {
        let tail = self.head + self.tail - head;
        Self { head, tail, ..self }
    }

    pub fn head(self) -> u32 {
        self.head
    }

    pub fn tail(self) -> u32 {
        self.tail
    }

    /// Of the table, over all shards.
    pub fn bytes(self) -> u64 {
        self.buckets() * BUCKET_BYTES
    }

    /// A model of one shot's running time, with `threads` on each of `shards`.
    pub fn time(self, shards: u32, threads: u32) -> Duration {
        let seconds = self.nanoseconds(shards.max(1), threads.max(1)) / 1e9;
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
    }

    pub(crate) fn buckets(self) -> u64 {
        (1u64 << self.head.min(self.bits)).div_ceil(ENTRIES_PER_BUCKET)
    }

    fn nanoseconds(self, shards: u32, threads: u32) -> f64 {
        let held = self.bytes() / u64::from(shards);
        let (_, term, path) = PRICES[PRICES.partition_point(|&(most, ..)| most < held)];
        let (shards, threads) = (f64::from(shards), f64::from(threads));
        let [term, path] =
            [term, path].map(|price| (PRODUCT + (price - PRODUCT) / shards) / threads);
        libm::ldexp(term, self.head as i32) + libm::ldexp(path, self.tail as i32)
    }
}
