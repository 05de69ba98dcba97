//! A shot's memory, on huge pages where the system gives them: two dense vectors, or a sparse table.
//!
//! Fresh pages cost as much as two dense rounds, and far more in a virtual machine. So states of
//! up to 64 MiB, the common ones, borrow mappings that earlier shots left behind. The pages that
//! the pool holds never exceed the most that shots have needed at once by more than [`SLACK`], so a
//! limit on those shots is a limit on the process.

use std::sync::{Mutex, MutexGuard, PoisonError};

use memmap2::MmapMut;

use crate::modular::Modulus;
use crate::{Amplitude, Error};

const MIB: usize = 1 << 20;
const HUGE_PAGE: usize = 2 * MIB;

/// Up to here the allocator has pages at hand, and a huge page would be mostly waste.
const MAX_HEAP: usize = MIB / 2;

/// The size of every pooled mapping. Only the part that was used takes memory.
const POOLED: usize = 64 * MIB;

const SLACK: usize = 16 * MIB;

static POOL: Mutex<Pool> = Mutex::new(Pool::new());

pub struct Buffer {
    len: usize,
    storage: Storage,
}

enum Storage {
    /// Words, so that no amplitude straddles two cache lines.
    Heap(Vec<u64>),
    Mapped(Loan),
}

impl Buffer {
    /// Two vectors of `len` amplitudes, with any contents.
    pub fn new(modulus: Modulus, len: u64) -> Result<Self, Error> {
        Self::of(modulus, len, len == modulus.0)
    }

    /// `len` pairs of words. A shard's memory, which is not `whole`, goes back to the system as
    /// soon as its gang ends.
    pub fn of(modulus: Modulus, len: u64, whole: bool) -> Result<Self, Error> {
        let bytes = 2 * len * size_of::<Amplitude>() as u64;
        let refusal = || Error::Memory {
            qubits: modulus.bits() + 1,
            bytes,
        };
        let size = usize::try_from(bytes).map_err(|_| refusal())?;
        let storage = if size <= MAX_HEAP {
            Storage::Heap(vec![0; 2 * len as usize])
        } else {
            let reusable = whole && size <= POOLED;
            Storage::Mapped(
                Loan::new(size.next_multiple_of(HUGE_PAGE), reusable).ok_or_else(refusal)?,
            )
        };
        Ok(Self {
            len: len as usize,
            storage,
        })
    }

    pub fn vectors(&mut self) -> (&mut [Amplitude], &mut [Amplitude]) {
        let len = self.len;
        bytemuck::cast_slice_mut(self.words()).split_at_mut(len)
    }

    pub fn words(&mut self) -> &mut [u64] {
        let words = match &mut self.storage {
            Storage::Heap(words) => words,
            Storage::Mapped(loan) => bytemuck::cast_slice_mut(loan.bytes()),
        };
        &mut words[..2 * self.len]
    }
}

struct Mapping {
    pages: MmapMut,
    /// The most bytes that any shot has used, from the first huge page on.
    resident: usize,
}

impl Mapping {
    fn new(capacity: usize) -> Option<Self> {
        let pages = MmapMut::map_anon(capacity.checked_add(HUGE_PAGE)?).ok()?;
        // Without huge pages a shot is only slower.
        #[cfg(target_os = "linux")]
        pages.advise(memmap2::Advice::HugePage).ok();
        Some(Self { pages, resident: 0 })
    }
}

struct Loan {
    mapping: Option<Mapping>,
    needed: usize,
    reusable: bool,
}

impl Loan {
    fn new(needed: usize, reusable: bool) -> Option<Self> {
        pool().lend(needed, reusable).map(|mapping| Self {
            mapping: Some(mapping),
            needed,
            reusable,
        })
    }

    fn bytes(&mut self) -> &mut [u8] {
        let pages = self
            .mapping
            .as_mut()
            .map_or(&mut [][..], |mapping| &mut mapping.pages);
        let skipped = pages.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        &mut pages[skipped..][..self.needed]
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        if let Some(mapping) = self.mapping.take() {
            let resident = mapping.resident;
            // A mapping that is not kept goes before the lock is taken: that can take a while.
            let kept = self.reusable.then_some(mapping);
            pool().take_back(self.needed, resident, kept);
        }
    }
}

fn pool() -> MutexGuard<'static, Pool> {
    POOL.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Pool {
    /// The oldest first.
    idle: Vec<Mapping>,
    /// Bytes that running shots need.
    needed: usize,
    most_needed: usize,
    /// Resident bytes that running shots hold and do not need.
    surplus: usize,
}

impl Pool {
    const fn new() -> Self {
        Self {
            idle: Vec::new(),
            needed: 0,
            most_needed: 0,
            surplus: 0,
        }
    }

    fn lend(&mut self, needed: usize, reusable: bool) -> Option<Mapping> {
        let mut mapping = if reusable {
            let room = needed + SLACK - self.surplus;
            let fitting = (0..self.idle.len()).filter(|&index| self.idle[index].resident <= room);
            match fitting.min_by_key(|&index| self.idle[index].resident.abs_diff(needed)) {
                Some(index) => self.idle.remove(index),
                None => Mapping::new(POOLED)?,
            }
        } else {
            self.idle.clear();
            Mapping::new(needed)?
        };
        mapping.resident = mapping.resident.max(needed);
        self.surplus += mapping.resident - needed;
        self.needed += needed;
        self.most_needed = self.most_needed.max(self.needed);
        while self.resident() > self.most_needed + SLACK {
            self.idle.remove(0);
        }
        Some(mapping)
    }

    fn take_back(&mut self, needed: usize, resident: usize, kept: Option<Mapping>) {
        self.needed -= needed;
        self.surplus -= resident - needed;
        self.idle.extend(kept);
    }

    fn resident(&self) -> usize {
        self.needed
            + self.surplus
            + self
                .idle
                .iter()
                .map(|mapping| mapping.resident)
                .sum::<usize>()
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn the_pool_reuses_mappings_and_stays_within_a_limit_on_its_shots() {
        const LIMIT: usize = 128 * MIB;
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let (mut pool, mut running) = (Pool::new(), Vec::<(usize, Mapping)>::new());
        let mut reused = 0;
        for _ in 0..2000 {
            let needed = rng.random_range(1..=1 << rng.clone().random_range(0..6)) * HUGE_PAGE;
            while running.len() == 3 || pool.needed + needed > LIMIT {
                let (needed, mapping) = running.swap_remove(rng.random_range(0..running.len()));
                pool.take_back(needed, mapping.resident, Some(mapping));
            }
            let mut mapping = pool.lend(needed, true).unwrap();
            reused += usize::from(std::mem::replace(&mut mapping.pages[0], 1));
            running.push((needed, mapping));
            let all = pool
                .idle
                .iter()
                .chain(running.iter().map(|(_, mapping)| mapping));
            assert!(all.map(|mapping| mapping.resident).sum::<usize>() <= LIMIT + SLACK);
        }
        assert!(reused > 1600, "{reused}");
    }

    #[test]
    fn an_impossible_register_is_refused_with_its_size() {
        let modulus = Modulus((1 << 48) - 1);
        let refusal = Buffer::new(modulus, modulus.0).err();
        assert_eq!(
            refusal,
            Some(Error::Memory {
                qubits: 49,
                bytes: 16 * modulus.0
            })
        );
    }
}
