//! Shards: each holds a range of the amplitudes, and an [`Exchange`] carries bytes between them.

mod channels;
#[cfg(feature = "mpi")]
mod mpi;
mod partition;

use bytes::Bytes;

pub(crate) use self::channels::in_process;
#[cfg(feature = "mpi")]
pub use self::mpi::Mpi;
pub use self::partition::Partition;
use crate::Error;
use crate::tail::Share;

/// Ordered, reliable messages between the shards of one shot, named by rank.
pub trait Exchange {
    /// May block, but only while [`WINDOW`] or more messages to that shard are not yet received.
    fn send(&mut self, to: usize, message: Bytes) -> Result<(), Error>;

    /// Blocks until that shard's next message is here. Both ends know its length, which is not zero.
    fn receive(&mut self, from: usize, message: &mut [u8]) -> Result<(), Error>;

    /// Hears that this shard has finished the `head`, a `dense` round or the `tail`.
    fn finished(&mut self, _stage: &'static str) {}
}

/// A shard sends one tile ahead of the one that it waits for. So the shard that is furthest behind
/// has at most two messages out to any other, and can always go on.
pub const WINDOW: usize = 2;

/// Messages carry no indices, so their order and shape are part of the protocol: the schedule, the
/// tiles and the routes. This changes when they do, and only equal versions may share a shot.
pub const EXCHANGE_VERSION: u32 = 1;

/// One's own place among the shards.
pub struct Shard<'a> {
    pub(crate) partition: &'a Partition,
    pub(crate) rank: usize,
    exchange: Option<&'a mut dyn Exchange>,
}

impl<'a> Shard<'a> {
    pub fn new(
        partition: &'a Partition,
        rank: usize,
        exchange: &'a mut dyn Exchange,
    ) -> Result<Self, Error> {
        if rank >= partition.count() {
            return Err(Error::Partition);
        }
        Ok(Self {
            partition,
            rank,
            exchange: Some(exchange),
        })
    }

    /// The holder of a partition's only range.
    pub(crate) fn alone(partition: &'a Partition) -> Self {
        Self {
            partition,
            rank: 0,
            exchange: None,
        }
    }

    /// The others, from the next rank round, so that not all shards turn to the same one first.
    pub(crate) fn peers(&self) -> impl Iterator<Item = usize> + use<> {
        (self.rank + 1..self.partition.count()).chain(0..self.rank)
    }

    pub(crate) fn finished(&mut self, stage: &'static str) {
        if let Some(exchange) = &mut self.exchange {
            exchange.finished(stage);
        }
    }

    pub(crate) fn send(&mut self, to: usize, message: Bytes) -> Result<(), Error> {
        self.exchange
            .as_mut()
            .ok_or(Error::Partition)?
            .send(to, message)
    }

    pub(crate) fn receive(&mut self, from: usize, message: &mut [u8]) -> Result<(), Error> {
        let exchange = self.exchange.as_mut().ok_or(Error::Partition)?;
        exchange.receive(from, message)
    }

    /// Adds up one share from each shard, by way of the first, and gives all of them the total.
    pub(crate) fn total(&mut self, mut share: Share) -> Result<Share, Error> {
        if self.rank != 0 {
            self.send_share(0, share)?;
            return self.receive_share(0);
        }
        for peer in self.peers() {
            let other = self.receive_share(peer)?;
            share = Share::new(
                share.re.wrapping_add(other.re),
                share.im.wrapping_add(other.im),
            );
        }
        for peer in self.peers() {
            self.send_share(peer, share)?;
        }
        Ok(share)
    }

    fn send_share(&mut self, to: usize, share: Share) -> Result<(), Error> {
        self.send(to, Bytes::copy_from_slice(bytemuck::bytes_of(&share)))
    }

    fn receive_share(&mut self, from: usize) -> Result<Share, Error> {
        let mut share = Share::default();
        self.receive(from, bytemuck::bytes_of_mut(&mut share))?;
        Ok(share)
    }
}
