//! Shards as the ranks of an MPI job.

#![allow(unsafe_code)]

use std::collections::VecDeque;

use bytes::Bytes;
use mpi::environment::Universe;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::{Exchange, WINDOW};
use crate::Error;

/// A send that has begun, with the bytes that it reads.
struct Sending {
    request: Request<'static, [u8]>,
    _message: Bytes,
}

/// This process's membership of the job. Dropping it waits for all ranks.
pub struct Mpi {
    sending: Vec<VecDeque<Sending>>,
    world: SimpleCommunicator,
    _universe: Universe,
}

impl Mpi {
    /// Joins the job. A process can do so once, and only the calling thread talks to MPI.
    pub fn join() -> Result<Self, Error> {
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
            .ok_or_else(|| Error::Exchange("MPI is already initialised".into()))?;
        let world = universe.world();
        let sending = (0..world.size()).map(|_| VecDeque::new()).collect();
        Ok(Self {
            sending,
            world,
            _universe: universe,
        })
    }

    pub fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    pub fn count(&self) -> usize {
        self.sending.len()
    }

    /// How many ranks share this machine's memory. Every rank must call it.
    pub fn count_here(&self) -> usize {
        self.world.split_shared(0).size() as usize
    }

    /// The least of all ranks' values. Every rank must call it.
    pub fn least(&self, value: u64) -> u64 {
        let mut values = vec![0; self.count()];
        self.world.all_gather_into(&value, &mut values[..]);
        values.into_iter().fold(value, u64::min)
    }

    /// Ends all ranks, which would otherwise wait for this one for ever.
    pub fn abort(&self, status: u8) -> ! {
        self.world.abort(status.into())
    }
}

impl Exchange for Mpi {
    fn send(&mut self, to: usize, message: Bytes) -> Result<(), Error> {
        let queue = &mut self.sending[to];
        if queue.len() == WINDOW
            && let Some(oldest) = queue.pop_front()
        {
            oldest.request.wait();
        }
        // SAFETY: the contents of a `Bytes` do not move, and it is kept until the request has ended.
        let bytes: &'static [u8] =
            unsafe { std::slice::from_raw_parts(message.as_ptr(), message.len()) };
        let request = self
            .world
            .process_at_rank(to as i32)
            .immediate_send(StaticScope, bytes);
        queue.push_back(Sending {
            request,
            _message: message,
        });
        Ok(())
    }

    fn receive(&mut self, from: usize, message: &mut [u8]) -> Result<(), Error> {
        let sender = self.world.process_at_rank(from as i32);
        sender.receive_into(message);
        Ok(())
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        for sending in self.sending.drain(..).flatten() {
            sending.request.wait();
        }
    }
}
