//! A request's body, for a reader that blocks. It holds one chunk at a time.

use std::io::{self, Read};
use std::time::Duration;

use axum::body::{Body, BodyDataStream, Bytes};
use futures_util::StreamExt;
use tokio::runtime::Handle;
use tokio::time::timeout;

/// A sender that is silent for this long has gone.
const LONGEST_SILENCE: Duration = Duration::from_secs(120);

/// A browser reads no answer before it has sent everything, so a refused list is read on for a while.
const LONGEST_DISCARD: Duration = Duration::from_secs(30);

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
            let next = async { timeout(LONGEST_SILENCE, chunks.next()).await };
            match self.runtime.block_on(next) {
                Ok(Some(Ok(chunk))) => self.chunk = chunk,
                Ok(None) => self.chunks = None,
                _ => return Err(io::Error::other("the upload broke off, so no job was made")),
            }
        }
        let count = buffer.len().min(self.chunk.len());
        buffer[..count].copy_from_slice(&self.chunk.split_to(count));
        Ok(count)
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        if let Some(mut chunks) = self.chunks.take() {
            let discard = async move { while let Some(Ok(_)) = chunks.next().await {} };
            self.runtime
                .spawn(async { timeout(LONGEST_DISCARD, discard).await });
        }
    }
}
