//! Streaming a list to a coordinator. A copy goes to a temporary file, so that the upload can be
//! repeated even when the list came through a pipe; the key makes all the tries one job.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use prost::Message;
use shorproof_shared::{JobStatus, Submission};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use super::calls::read_status;
use super::{Client, Error, Patience};
use crate::{Batches, MAX_REQUEST_BYTES, wire};

pub fn random_key() -> String {
    format!("{:032x}", rand::random::<u128>())
}

impl Client {
    /// Returns once the list is durable. An error in the list leaves no job.
    pub fn submit<E: From<Error>>(
        &mut self,
        submission: &Submission,
        candidates: impl Iterator<Item = Result<impl Into<wire::Candidate>, E>>,
    ) -> Result<JobStatus, E> {
        let header = wire::UploadRequest {
            options: Some((&submission.options).into()),
            name: submission.name.clone(),
            key: submission.key.clone(),
            ..Default::default()
        };
        if header.encoded_len() > MAX_REQUEST_BYTES {
            let refusal =
                format!("a job's options and hints may take at most {MAX_REQUEST_BYTES} bytes");
            return Err(Error::Refused(refusal).into());
        }
        // A wrong address or token shows before any input is read.
        self.cluster()?;

        let mut batches = Batches(candidates.fuse());
        let mut spool = Spool::new().map_err(Error::Spool)?;
        loop {
            match self.upload(header.clone(), &mut spool, &mut batches)? {
                Ok(job) => {
                    self.answered();
                    return Ok(read_status(job)?);
                }
                Err(status) => self.recover(&status, Patience::Endless)?,
            }
        }
    }

    fn upload<E: From<Error>>(
        &mut self,
        header: wire::UploadRequest,
        spool: &mut Spool,
        batches: &mut dyn Iterator<Item = Result<wire::Candidates, E>>,
    ) -> Result<Result<wire::Job, Status>, E> {
        let (sender, receiver) = mpsc::channel(2);
        let connection = self.connection();
        let mut call = self
            .runtime
            .spawn(async { connection?.upload(ReceiverStream::new(receiver)).await });
        spool.rewind().map_err(Error::Spool)?;
        let mut message = header;
        let answer = loop {
            let is_last = message.last;
            let early_answer = self.wait(async {
                tokio::select! {
                    biased;
                    answer = &mut call => Some(answer),
                    Ok(()) = sender.send(message) => None,
                }
            })?;
            if let Some(answer) = early_answer {
                break answer;
            }
            if is_last {
                drop(sender);
                break self.wait(call)?;
            }
            let mut candidates = spool.replay().map_err(Error::Spool)?;
            if candidates.is_none() {
                candidates = batches.next().transpose()?;
                if let Some(batch) = &candidates {
                    spool.append(batch).map_err(Error::Spool)?;
                }
            }
            message = wire::UploadRequest {
                last: candidates.is_none(),
                candidates,
                ..Default::default()
            };
        };
        let answer = answer.unwrap_or_else(|panic| Err(Status::internal(panic.to_string())));
        Ok(answer.map(tonic::Response::into_inner))
    }
}

struct Spool {
    file: File,
    lengths: Vec<usize>,
    position: usize,
}

impl Spool {
    fn new() -> io::Result<Self> {
        Ok(Self {
            file: tempfile::tempfile()?,
            lengths: Vec::new(),
            position: 0,
        })
    }

    fn rewind(&mut self) -> io::Result<()> {
        self.position = 0;
        self.file.rewind()
    }

    fn replay(&mut self) -> io::Result<Option<wire::Candidates>> {
        let Some(&length) = self.lengths.get(self.position) else {
            return Ok(None);
        };
        let mut bytes = vec![0; length];
        self.file.read_exact(&mut bytes)?;
        self.position += 1;
        Ok(Some(wire::Candidates::decode(&*bytes)?))
    }

    /// Only after everything has been replayed.
    fn append(&mut self, batch: &wire::Candidates) -> io::Result<()> {
        let bytes = batch.encode_to_vec();
        self.lengths.push(bytes.len());
        self.position += 1;
        self.file.write_all(&bytes)
    }
}
