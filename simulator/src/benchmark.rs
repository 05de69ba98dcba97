//! A dense round and a sparse tail beside their yardsticks, for whoever holds the clock.

#![allow(unsafe_code)]

use std::sync::atomic::AtomicBool;

use rand::RngCore;

use crate::dense::Pass;
use crate::hashing::{Span, key};
use crate::kernel::{Instructions, LINE, Work, fence};
use crate::memory::Buffer;
use crate::sampler::{Round, Sampler};
use crate::sparse::{self, Paths, Table};
use crate::{Amplitude, Error, Kernel, OrderFinding, Partition, Shard, SparsePlan};

static RUNNING: AtomicBool = AtomicBool::new(false);

const WEIGHT: Amplitude = Amplitude::new(0.6, -0.8);

/// A full register whose pages have all been touched.
pub struct Register {
    modulus: u64,
    kernel: Kernel,
    buffer: Buffer,
}

impl Register {
    pub fn new(modulus: u64, kernel: Kernel) -> Result<Self, Error> {
        let mut buffer = Buffer::new(OrderFinding::new(modulus, 1)?.modulus, modulus)?;
        let (state, next) = buffer.vectors();
        state.fill(WEIGHT);
        next.fill(WEIGHT);
        Ok(Self {
            modulus,
            kernel,
            buffer,
        })
    }

    /// One dense round as a shot runs it, on the ambient rayon pool.
    pub fn dense_round(&mut self, multiplier: u64) -> Result<(), Error> {
        let (pass, whole) = (self.pass(multiplier)?, Partition::even(self.modulus, 1));
        let (state, next) = self.buffer.vectors();
        pass.apply(&mut Shard::alone(&whole), state, next)
    }

    /// The same round, fetching each amplitude from where it lies.
    pub fn plain_gather(&mut self, multiplier: u64) -> Result<(), Error> {
        let pass = self.pass(multiplier)?;
        let (state, next) = self.buffer.vectors();
        pass.gather(state, next)
    }

    /// The same reads, sums and writes in address order, on one thread: what memory allows at best.
    pub fn streaming_pass(&mut self) {
        let (state, next) = self.buffer.vectors();
        self.kernel.run(Stream { state, next });
    }

    fn pass(&self, multiplier: u64) -> Result<Pass<'static>, Error> {
        let OrderFinding { modulus, base, .. } = OrderFinding::new(self.modulus, multiplier)?;
        let round = Round {
            multiplier: base,
            inverse: modulus.inverse(base),
            weight: WEIGHT,
        };
        Ok(Pass {
            modulus,
            kernel: self.kernel,
            round,
            stop: &RUNNING,
        })
    }
}

struct Stream<'a> {
    state: &'a [Amplitude],
    next: &'a mut [Amplitude],
}

impl Work for Stream<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Instructions>(self) {
        let lead = self
            .next
            .as_ptr()
            .align_offset(LINE * size_of::<Amplitude>())
            .min(self.next.len());
        let (stayed, next) = (
            self.state.as_chunks::<LINE>().0,
            self.next[lead..].as_chunks_mut::<LINE>().0,
        );
        let (front, back) = stayed.split_at(stayed.len() / 2);
        for ((out, stayed), moved) in next.iter_mut().zip(stayed).zip(back.iter().chain(front)) {
            // SAFETY: each is a whole line, `out` starts on a boundary, and the fence follows.
            unsafe { I::blend::<true>(out.as_mut_ptr(), stayed.as_ptr(), WEIGHT, moved.as_ptr()) };
        }
        fence();
    }
}

/// The memory of a sparse state with a head of a chosen length. Its pages have all been touched.
pub struct SparseState {
    circuit: OrderFinding,
    plan: SparsePlan,
    span: Span,
    buffer: Buffer,
}

impl SparseState {
    pub fn new(circuit: OrderFinding, head: u32) -> Result<Self, Error> {
        let plan = SparsePlan::of(&circuit, 0).with_head(head.min(circuit.phase_bits()));
        let span = Span::of(plan.buckets(), &Partition::even(1, 1), 0)?;
        let mut buffer = Buffer::of(circuit.modulus, Table::pairs(span.len), false)?;
        buffer.words().fill(1);
        Ok(Self {
            circuit,
            plan,
            span,
            buffer,
        })
    }

    pub fn bytes(&self) -> u64 {
        self.plan.bytes()
    }

    /// Runs the head, and returns the work of one round of the tail that sums 2^`rounds` paths.
    pub fn head(
        &mut self,
        rounds: u32,
        rng: &mut dyn RngCore,
    ) -> Result<impl FnMut(u64) -> bool + Send + use<'_>, Error> {
        let (circuit, buffer) = (&self.circuit, &mut self.buffer);
        let mut sampler = Sampler::new(circuit, rng);
        let (mut table, spare) = Table::new(self.span, buffer.words());
        sparse::head(circuit, self.plan, &mut sampler, &mut table, &RUNNING)?;
        let mut paths = Paths::new(circuit.modulus, circuit.kernel);
        for _ in 0..rounds.min(self.plan.tail()) {
            paths.include(sampler.round(|_| Ok(0.0.into()))?);
        }
        Ok(move |y| paths.share((&table, spare), y, &RUNNING) == Ok(Default::default()))
    }

    /// Sums `count` words from random places of the same memory. No read waits for another.
    pub fn random_reads(&mut self, count: u64) -> u64 {
        let words = &*self.buffer.words();
        let place = |index: u64| (u128::from(key(key(index))) * words.len() as u128) >> 64;
        (0..count).fold(0, |sum, index| sum ^ words[place(index) as usize])
    }
}
