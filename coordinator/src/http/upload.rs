//! A request's body as lists, for a reader that blocks. It holds one chunk at a time.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use axum::body::{Body, BodyDataStream, Bytes};
use futures_util::StreamExt;
use shorproof_formats::{excerpt, list};
use shorproof_proto::{compact, wire};
use tokio::runtime::Handle;

use super::workbooks;
use crate::Error;

/// A stretch of the body that holds one list.
pub struct Part {
    pub bytes: u64,
    pub name: String,
}

/// The last part takes whatever is left of the body.
pub fn candidates(
    body: Body,
    reader: list::Reader,
    parts: Vec<Part>,
) -> impl Iterator<Item = Result<wire::Candidate, Error>> + Send {
    let upload = Arc::new(Mutex::new(Upload {
        runtime: Handle::current(),
        chunks: Some(body.into_data_stream()),
        chunk: Bytes::new(),
        position: 0,
    }));
    let (count, mut end) = (parts.len(), 0u64);
    parts.into_iter().zip(1..).flat_map(move |(part, number)| {
        let start = end;
        end = start.saturating_add(if number < count { part.bytes } else { u64::MAX });
        let file = (count > 1).then(|| Arc::<str>::from(&*part.name));
        let place = file
            .as_deref()
            .map_or(String::new(), |name| excerpt(name) + ": ");
        let invalid = move |cause: io::Error| Error::Invalid(format!("{place}{cause}"));
        let (bytes, permits) = match workbooks::admit(Share(upload.clone(), start..end), &invalid) {
            Ok(admitted) => admitted,
            Err(refusal) => return Box::new(std::iter::once(Err(refusal))) as Candidates,
        };
        let list = reader.for_file(&part.name).read(bytes, file);
        Box::new(compact(list.into_list()).map(move |candidate| {
            let _until_the_list_ends = &permits;
            candidate.map_err(&invalid)
        }))
    })
}

type Candidates = Box<dyn Iterator<Item = Result<wire::Candidate, Error>> + Send>;

struct Upload {
    runtime: Handle,
    /// Until they end.
    chunks: Option<BodyDataStream>,
    chunk: Bytes,
    position: u64,
}

impl Upload {
    /// Empty only at the end.
    fn take(&mut self, most: u64) -> io::Result<Bytes> {
        while self.chunk.is_empty()
            && let Some(chunks) = &mut self.chunks
        {
            match self.runtime.block_on(chunks.next()) {
                Some(Ok(chunk)) => self.chunk = chunk,
                None => self.chunks = None,
                _ => return Err(io::Error::other("the upload broke off, so no job was made")),
            }
        }
        let count = most.min(self.chunk.len() as u64);
        self.position += count;
        Ok(self.chunk.split_to(count as usize))
    }
}

struct Share(Arc<Mutex<Upload>>, Range<u64>);

impl Read for Share {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (upload, range) = (
            &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner),
            &self.1,
        );
        let too_short = || io::Error::other("the body is shorter than its files");
        // The list before may have ended early.
        while upload.position < range.start {
            if upload.take(range.start - upload.position)?.is_empty() {
                return Err(too_short());
            }
        }
        let bytes = upload.take(
            range
                .end
                .saturating_sub(upload.position)
                .min(buffer.len() as u64),
        )?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}
