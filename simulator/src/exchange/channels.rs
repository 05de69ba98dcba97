//! Shards as threads of one process.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use bytes::Bytes;

use super::{Exchange, Partition, Shard, WINDOW};
use crate::Error;

/// Indexed by rank. A shard that ends drops its channels, which ends the waits of the others.
#[derive(Default)]
struct Channels {
    outgoing: Vec<SyncSender<Bytes>>,
    incoming: Vec<Receiver<Bytes>>,
}

impl Exchange for Channels {
    fn send(&mut self, to: usize, message: Bytes) -> Result<(), Error> {
        self.outgoing[to].send(message).map_err(|_| Error::Stopped)
    }

    fn receive(&mut self, from: usize, message: &mut [u8]) -> Result<(), Error> {
        message.copy_from_slice(&self.incoming[from].recv().map_err(|_| Error::Stopped)?);
        Ok(())
    }
}

/// Runs every shard on a thread of its own, and returns their results in rank order.
pub fn in_process<T: Send>(
    partition: &Partition,
    run: impl Fn(Shard) -> Result<T, Error> + Sync,
) -> Result<Vec<T>, Error> {
    let mut ends: Vec<_> = (0..partition.count())
        .map(|_| Channels::default())
        .collect();
    for from in 0..ends.len() {
        for to in 0..ends.len() {
            let (sender, receiver) = sync_channel(WINDOW);
            ends[from].outgoing.push(sender);
            ends[to].incoming.push(receiver);
        }
    }
    let results = std::thread::scope(|scope| {
        let start = |(rank, mut channels): (usize, Channels)| {
            let run = &run;
            std::thread::Builder::new()
                .spawn_scoped(scope, move || {
                    run(Shard::new(partition, rank, &mut channels)?)
                })
                .map_err(|error| Error::Exchange(format!("cannot start shard {rank}: {error}")))
        };
        let threads = ends
            .into_iter()
            .enumerate()
            .map(start)
            .collect::<Result<Vec<_>, _>>()?;
        let join = |thread: std::thread::ScopedJoinHandle<_>| {
            thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        Ok(threads
            .into_iter()
            .map(join)
            .collect::<Vec<Result<T, Error>>>())
    })?;
    // The shard that failed has the cause; the others only saw it go.
    let mut errors = results.iter().filter_map(|result| result.as_ref().err());
    match errors.find(|&error| *error != Error::Stopped) {
        Some(cause) => Err(cause.clone()),
        None => results.into_iter().collect(),
    }
}
