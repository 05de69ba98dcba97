//! The client, with the first release's types.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use prost::bytes::Bytes;
use shorproof_shared::{Candidate, JobId, JobOptions, Record, Shot, Tally};

use super::{JobStatus, as_sent, recode, v1};
use crate::coordinators::Coordinators;
use crate::jobs;
pub use crate::jobs::{Error, random_key};

#[deprecated = "use `shorproof_shared::Submission`"]
#[derive(Clone, Debug)]
pub struct Submission {
    pub name: String,
    pub key: String,
    pub options: JobOptions,
}

#[deprecated = "use `jobs::Page`"]
pub struct Page {
    pub jsonl: Bytes,
    pub tally: Tally,
    pub next: u64,
    pub job: JobStatus,
}

impl Page {
    pub fn records(&self) -> impl Iterator<Item = Result<Record, Error>> {
        let records = serde_json::Deserializer::from_slice(&self.jsonl).into_iter();
        records.map(|record| record.map_err(|error| Error::Garbled(error.to_string())))
    }

    fn of(page: &jobs::Page) -> Self {
        Self {
            jsonl: page.jsonl.clone(),
            tally: page.tally,
            next: page.next,
            job: page.job.clone().into(),
        }
    }
}

#[deprecated = "use `jobs::Client`"]
pub struct Client(jobs::Client);

impl From<jobs::Client> for Client {
    fn from(client: jobs::Client) -> Self {
        Self(client)
    }
}

impl From<Client> for jobs::Client {
    fn from(client: Client) -> Self {
        client.0
    }
}

impl Client {
    pub fn new(coordinators: Coordinators) -> io::Result<Self> {
        jobs::Client::new(coordinators).map(Self)
    }

    pub fn reconnect_timeout(self, timeout: Option<Duration>) -> Self {
        Self(self.0.reconnect_timeout(timeout))
    }

    pub fn stop_flag(self, stop: Arc<AtomicBool>) -> Self {
        Self(self.0.stop_flag(stop))
    }

    pub fn on_notice(self, notify: impl Fn(&str) + Send + 'static) -> Self {
        Self(self.0.on_notice(notify))
    }

    pub fn status(&mut self, job: JobId) -> Result<JobStatus, Error> {
        self.0.status(job).map(Into::into)
    }

    pub fn jobs(&mut self, limit: usize) -> Result<Vec<JobStatus>, Error> {
        Ok(self.0.jobs(limit)?.into_iter().map(Into::into).collect())
    }

    pub fn cancel(&mut self, job: JobId) -> Result<JobStatus, Error> {
        self.0.cancel(job).map(Into::into)
    }

    pub fn delete(&mut self, job: JobId) -> Result<(), Error> {
        self.0.delete(job)
    }

    pub fn retry(&mut self, job: JobId, changes: &v1::Options) -> Result<JobStatus, Error> {
        self.0.retry(job, &recode(changes)).map(Into::into)
    }

    pub fn cluster(&mut self) -> Result<v1::ClusterStatus, Error> {
        self.0.cluster().map(|status| recode(&status))
    }

    pub fn submit<E: From<Error>>(
        &mut self,
        submission: &Submission,
        candidates: impl Iterator<Item = Result<Candidate, E>>,
    ) -> Result<JobStatus, E> {
        let Submission { name, key, options } = submission.clone();
        let submission = shorproof_shared::Submission::new(name, key, as_sent(&options));
        self.0.submit(&submission, candidates).map(Into::into)
    }

    pub fn results<E: From<Error>>(
        &mut self,
        request: v1::ResultsRequest,
        mut on_page: impl FnMut(&Page) -> Result<(), E>,
    ) -> Result<JobStatus, E> {
        let status = self
            .0
            .results(recode(&request), |page| on_page(&Page::of(page)));
        status.map(Into::into)
    }

    pub fn prove<E: From<Error>>(
        &mut self,
        name: &str,
        options: &JobOptions,
        candidates: impl Iterator<Item = Result<Candidate, E>>,
        mut on_page: impl FnMut(&Page) -> Result<(), E>,
    ) -> Result<JobStatus, E> {
        let on_page = |page: &jobs::Page| on_page(&Page::of(page));
        let status = self.0.prove(name, &as_sent(options), candidates, on_page);
        status.map(Into::into)
    }

    pub fn order<E: From<Error>>(
        &mut self,
        request: v1::OrderRequest,
        on_shot: impl FnMut(Shot) -> Result<(), E>,
    ) -> Result<(), E> {
        self.0.order(recode(&request), on_shot)
    }
}
