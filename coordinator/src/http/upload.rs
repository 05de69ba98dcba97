//! A request's body, for a reader that blocks. It holds one chunk at a time.

use std::io::{self, Read};

use axum::body::{Body, BodyDataStream, Bytes};
use futures_util::StreamExt;
use tokio::runtime::Handle;

pub struct Upload {
    runtime: Handle,
    /// Until they end.
    chunks: Option<BodyDataStream>,
    chunk: Bytes,
}

impl Upload {
    pub fn new(body: Body) -> Self {
        Self {
            runtime: Handle::current(),
            chunks: Some(body.into_data_stream()),
            chunk: Bytes::new(),
        }
    }
}

impl Read for Upload {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.is_empty()
            && let Some(chunks) = &mut self.chunks
        {
            match self.runtime.block_on(chunks.next()) {
                Some(Ok(chunk)) => self.chunk = chunk,
                None => self.chunks = None,
                _ => return Err(io::Error::other("the upload broke off, so no job was made")),
            }
        }
        let count = buffer.len().min(self.chunk.len());
        buffer[..count].copy_from_slice(&self.chunk.split_to(count));
        Ok(count)
    }
}
