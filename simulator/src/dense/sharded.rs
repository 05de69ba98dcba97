//! A dense round on one shard of several.
//!
//! Each tile is packed and sent one step before it is needed, so the network works while the kernels
//! do. A shard's message to itself is packed like any other, and never leaves.

use bytes::Bytes;

use super::route::{Route, routes};
use super::tiling::Tiling;
use super::transpose::{BLOCK_ROWS, Packed, Transpose, Vectors};
use super::{Pass, TASK};
use crate::exchange::Shard;
use crate::kernel::{LINE, prefetch};
use crate::{Amplitude, Error};

pub fn apply(
    pass: Pass,
    tiling: &Tiling,
    shard: &mut Shard,
    state: &[Amplitude],
    next: &mut [Amplitude],
) -> Result<(), Error> {
    let vectors = Vectors::new(state, next);
    let mut in_flight = None;
    for route in routes(tiling, shard.partition) {
        let own = send(pass, &route, shard, bytemuck::cast_slice(state))?;
        if let Some((route, own)) = in_flight.replace((route, own)) {
            receive(pass, &route, own, shard, &vectors)?;
        }
    }
    in_flight.map_or(Ok(()), |(route, own)| {
        receive(pass, &route, own, shard, &vectors)
    })
}

/// Sends this shard's columns of a tile, and returns the part that it keeps.
fn send(pass: Pass, route: &Route, shard: &mut Shard, state: &[Packed]) -> Result<Bytes, Error> {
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
    let mut messages: Vec<Vec<Packed>> = rows_for
        .iter()
        .map(|rows| bytemuck::zeroed_vec(rows.len() * columns.len()))
        .collect();

    let per_task = TASK.div_ceil(height);
    let mut tasks: Vec<_> = columns
        .chunks(per_task)
        .map(|columns| (columns, Vec::new()))
        .collect();
    for (rows, message) in rows_for
        .iter()
        .zip(&mut messages)
        .filter(|(rows, _)| !rows.is_empty())
    {
        for ((_, parts), part) in tasks
            .iter_mut()
            .zip(message.chunks_mut(per_task * rows.len()))
        {
            parts.push((&rows[..], part));
        }
    }
    pass.each(tasks, columns.len() * height, |(columns, mut parts)| {
        pack(columns, &mut parts)
    })?;

    let mut messages: Vec<_> = messages
        .into_iter()
        .map(|message| Bytes::from(message.into_flattened()))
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
                prefetch(ahead.cast());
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
) -> Result<(), Error> {
    let held = route.rows.iter().filter(|row| row.shard == shard.rank);
    let targets: Vec<_> = held.map(|row| row.offset).collect();
    if targets.is_empty() {
        return Ok(());
    }
    let mut messages = vec![Bytes::new(); shard.partition.count()];
    messages[shard.rank] = own;
    for peer in shard.peers() {
        let amplitudes = route.traffic(peer, shard.rank);
        if amplitudes > 0 {
            messages[peer] = shard.receive(peer, amplitudes * size_of::<Packed>())?;
        }
    }
    let mut unread: Vec<_> = messages
        .iter()
        .map(|message| message.as_chunks().0.chunks(targets.len()))
        .collect();
    let columns: Vec<&[Packed]> = route
        .columns
        .iter()
        .filter_map(|column| unread[column.shard].next())
        .collect();

    let height = targets.len().div_ceil(targets.len().div_ceil(BLOCK_ROWS));
    let bands = targets.chunks(height).zip((0..).step_by(height)).collect();
    pass.each(
        bands,
        targets.len() * columns.len(),
        |(targets, first): (&[usize], usize)| {
            // SAFETY: the rows of a tile do not overlap.
            let work =
                unsafe { Transpose::new(vectors, pass.round.weight, targets, &columns, first) };
            pass.kernel.run(work);
        },
    )
}
