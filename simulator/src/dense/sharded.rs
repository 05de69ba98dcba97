//! A dense round on one shard of several.
//!
//! Each tile is packed and sent one step before it is needed, so the network works while the kernels
//! do. A shard's message to itself is packed like any other, and never leaves.

use bytes::{Bytes, BytesMut};

use super::Pass;
use super::route::{MAX_SHARE, Route, routes};
use super::tiling::Tiling;
use super::transpose::{BLOCK_ROWS, Packed, Transpose, Vectors};
use crate::exchange::Shard;
use crate::kernel::{LINE, prefetch};
use crate::{Amplitude, Error};

/// The amplitudes that one thread packs at a time.
const PACKING_TASK: usize = 1 << 14;

pub fn apply(
    pass: Pass,
    tiling: &Tiling,
    shard: &mut Shard,
    state: &[Amplitude],
    next: &mut [Amplitude],
) -> Result<(), Error> {
    let vectors = Vectors::new(state, next);
    let (mut in_flight, mut inbox, mut lent) = (None, Vec::new(), Vec::new());
    inbox.reserve_exact(state.len().min(MAX_SHARE as usize));
    for route in routes(tiling, shard.partition) {
        let own = send(pass, &route, shard, bytemuck::cast_slice(state), &mut lent)?;
        if let Some((route, own)) = in_flight.replace((route, own)) {
            receive(pass, &route, own, shard, &vectors, &mut inbox)?;
        }
    }
    in_flight.map_or(Ok(()), |(route, own)| {
        receive(pass, &route, own, shard, &vectors, &mut inbox)
    })
}

/// A buffer of at least `len` bytes: one whose messages have all gone, if there is one.
fn reclaim(lent: &mut Vec<Bytes>, len: usize, capacity: usize) -> BytesMut {
    let free = lent.iter().position(Bytes::is_unique);
    let mut buffer = free.map_or_else(
        || BytesMut::with_capacity(capacity),
        |index| lent.swap_remove(index).into(),
    );
    buffer.resize(buffer.len().max(len), 0);
    buffer
}

/// Sends this shard's columns of a tile, and returns the part that it keeps.
fn send(
    pass: Pass,
    route: &Route,
    shard: &mut Shard,
    state: &[Packed],
    lent: &mut Vec<Bytes>,
) -> Result<Bytes, Error> {
    let height = route.rows.len();
    let held = route
        .columns
        .iter()
        .filter(|column| column.shard == shard.rank);
    let columns: Vec<_> = held
        .map(|column| &state[column.offset..][..height])
        .collect();
    if columns.is_empty() {
        return Ok(Bytes::new());
    }
    let mut rows_for = vec![Vec::new(); shard.partition.count()];
    for (index, row) in route.rows.iter().enumerate() {
        rows_for[row.shard].push(index as u32);
    }
    let [len, capacity] = [height * columns.len(), state.len().min(MAX_SHARE as usize)]
        .map(|amplitudes| amplitudes * size_of::<Packed>());
    let mut outbox = reclaim(lent, len, capacity);

    let per_task = PACKING_TASK.div_ceil(height);
    let mut tasks: Vec<_> = columns
        .chunks(per_task)
        .map(|columns| (columns, Vec::new()))
        .collect();
    let mut unclaimed: &mut [Packed] = outbox.as_chunks_mut().0;
    for rows in rows_for.iter().filter(|rows| !rows.is_empty()) {
        let message;
        (message, unclaimed) = unclaimed.split_at_mut(rows.len() * columns.len());
        for ((_, parts), part) in tasks
            .iter_mut()
            .zip(message.chunks_mut(per_task * rows.len()))
        {
            parts.push((&rows[..], part));
        }
    }
    pass.each(tasks, state.len(), |(columns, mut parts)| {
        pack(columns, &mut parts)
    })?;

    let mut outbox = outbox.freeze();
    lent.push(outbox.clone());
    let bytes_for = |to| route.traffic(shard.rank, to) * size_of::<Packed>();
    let mut messages: Vec<_> = (0..rows_for.len())
        .map(|to| outbox.split_to(bytes_for(to)))
        .collect();
    for peer in shard.peers().filter(|&peer| route.rows_of[peer] > 0) {
        shard.send(peer, std::mem::take(&mut messages[peer]))?;
    }
    Ok(messages.swap_remove(shard.rank))
}

/// Deals each column out to the receivers' parts, by their lists of rows.
fn pack(columns: &[&[Packed]], parts: &mut [(&[u32], &mut [Packed])]) {
    for (index, column) in columns.iter().enumerate() {
        // One line of the next column is asked for with each line's worth of this one.
        let mut ahead = columns[(index + 1).min(columns.len() - 1)].as_ptr();
        for (rows, part) in parts.iter_mut() {
            let (lines, rest) = part[index * rows.len()..][..rows.len()].as_chunks_mut::<LINE>();
            let (row_lines, last_rows) = rows.as_chunks::<LINE>();
            for (line, rows) in lines.iter_mut().zip(row_lines) {
                prefetch(ahead);
                ahead = ahead.wrapping_add(LINE);
                for (packed, &row) in line.iter_mut().zip(rows) {
                    *packed = column[row as usize];
                }
            }
            for (packed, &row) in rest.iter_mut().zip(last_rows) {
                *packed = column[row as usize];
            }
        }
    }
}

/// Takes in the other shards' columns of a tile, and writes this shard's rows.
fn receive(
    pass: Pass,
    route: &Route,
    own: Bytes,
    shard: &mut Shard,
    vectors: &Vectors,
    inbox: &mut Vec<Packed>,
) -> Result<(), Error> {
    let held = route.rows.iter().filter(|row| row.shard == shard.rank);
    let targets: Vec<_> = held.map(|row| row.offset).collect();
    if targets.is_empty() {
        return Ok(());
    }
    let due = (route.columns.len() - route.columns_of[shard.rank]) * targets.len();
    inbox.resize(inbox.len().max(due), Packed::default());
    let mut unread = vec![own.as_chunks().0.chunks(targets.len()); shard.partition.count()];
    let mut unclaimed = &mut inbox[..];
    for peer in shard.peers().filter(|&peer| route.columns_of[peer] > 0) {
        let message;
        (message, unclaimed) = unclaimed.split_at_mut(route.traffic(peer, shard.rank));
        shard.receive(peer, message.as_flattened_mut())?;
        unread[peer] = message.chunks(targets.len());
    }
    let columns: Vec<&[Packed]> = route
        .columns
        .iter()
        .filter_map(|column| unread[column.shard].next())
        .collect();

    let height = targets.len().div_ceil(targets.len().div_ceil(BLOCK_ROWS));
    let bands = targets.chunks(height).zip((0..).step_by(height)).collect();
    pass.each(
        bands,
        vectors.len(),
        |(targets, first): (&[usize], usize)| {
            let columns = columns.iter().map(|column| &column[first..]);
            // SAFETY: the rows of a tile do not overlap.
            let work = unsafe { Transpose::new(vectors, pass.round.weight, targets, columns) };
            pass.kernel.run(work);
        },
    )
}
