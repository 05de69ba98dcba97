//! Names that programs written against earlier releases use. Their messages are the same on the
//! wire as today's, less the fields added since, so one is read as the other.

#![allow(deprecated)]

pub mod client;
pub(crate) mod in_access;

use prost::Message;
use serde::{Serialize, Serializer};
pub use shorproof_shared::JobState;
use shorproof_shared::{
    Candidate, CircuitChoice, Factoring, JobId, JobOptions, Lease, Offer, Options, Report, Seat,
    Shot, Tally,
};

use crate::{Batches, wire};

#[deprecated = "use `wire`"]
pub mod v1 {
    pub use crate::wire::{PullRequest, ShardMessage, shards_client, shards_server};

    include!(concat!(env!("OUT_DIR"), "/released/shorproof.v1.rs"));
}

fn recode<T: Message + Default>(message: &impl Message) -> T {
    T::decode(&*message.encode_to_vec()).expect("a field's number never changes its type")
}

/// The conversions of today's messages, for those of the first release.
macro_rules! through_wire {
    ($($type:ty => $message:ident),*) => {$(
        impl From<$type> for v1::$message {
            fn from(value: $type) -> Self {
                recode(&wire::$message::from(value))
            }
        }
    )*};
    ($($message:ident -> $type:ty),*) => {$(
        impl From<v1::$message> for $type {
            fn from(message: v1::$message) -> Self {
                recode::<wire::$message>(&message).into()
            }
        }
    )*};
    ($($message:ident ? $type:ty),*) => {$(
        impl TryFrom<v1::$message> for $type {
            type Error = String;

            fn try_from(message: v1::$message) -> Result<Self, String> {
                Self::try_from(recode::<wire::$message>(&message)).map_err(|error| error.to_string())
            }
        }
    )*};
}

through_wire!(Tally => Tally, Candidate => Candidate, Shot => OrderShot, Offer => Hello, Report => Report, Seat => GangSeat);
through_wire!(Tally -> Tally, Candidate -> Candidate, GangSeat -> Seat);
through_wire!(OrderShot ? Shot, Hello ? Offer, Report ? Report);

impl From<Factoring> for v1::options::Factoring {
    fn from(factoring: Factoring) -> Self {
        Self::from_str_name(&factoring.name().to_uppercase()).unwrap_or_default()
    }
}

impl From<&JobOptions> for v1::Options {
    fn from(options: &JobOptions) -> Self {
        recode(&wire::Options::from(&Options::from(options)))
    }
}

impl v1::Options {
    pub fn or_defaults(&self) -> Result<JobOptions, String> {
        self.over((&Options::default().seed(rand::random())).into())
    }

    pub fn over(&self, options: JobOptions) -> Result<JobOptions, String> {
        let changed = recode::<wire::Options>(self).over((&options).into());
        Ok((&changed.map_err(|error| error.to_string())?).into())
    }
}

impl v1::Candidate {
    pub fn bits(&self) -> u64 {
        recode::<wire::Candidate>(self).bits()
    }

    pub fn check_limits(&self) -> Result<(), String> {
        let checked = recode::<wire::Candidate>(self).check_limits();
        checked.map_err(|error| error.to_string())
    }
}

#[deprecated = "use `wire::ToWorker::from_leases`"]
pub fn lease_messages(leases: Vec<Lease>) -> Vec<v1::ToWorker> {
    let messages = wire::ToWorker::from_leases(Lease::convert_all(leases), None);
    messages.iter().map(recode).collect()
}

impl v1::ToWorker {
    pub fn read_leases(&self) -> Result<Vec<Lease>, String> {
        let leases = recode::<wire::ToWorker>(self).read_leases(&mut Default::default());
        Ok(leases
            .map_err(|error| error.to_string())?
            .iter()
            .map(Into::into)
            .collect())
    }
}

#[deprecated = "use `Batches`"]
pub struct Packer<I>(pub I);

impl<I: Iterator<Item = Result<Candidate, E>>, E> Iterator for Packer<I> {
    type Item = Result<v1::Candidates, E>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(Batches(&mut self.0).next()?.map(|batch| recode(&batch)))
    }
}

#[deprecated = "use `shorproof_shared::JobStatus`"]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobStatus {
    pub job: JobId,
    pub name: String,
    pub state: JobState,
    pub candidates: u64,
    pub tally: Tally,
    pub options: JobOptions,
    pub submitted_ms: u64,
    pub ended_ms: Option<u64>,
    pub paused: Option<String>,
}

impl From<shorproof_shared::JobStatus> for JobStatus {
    fn from(status: shorproof_shared::JobStatus) -> Self {
        Self {
            job: status.job,
            name: status.name,
            state: status.state,
            candidates: status.candidates,
            tally: status.tally,
            options: (&status.options).into(),
            submitted_ms: status.submitted_ms,
            ended_ms: status.ended_ms,
            paused: status.paused,
        }
    }
}

impl From<JobStatus> for shorproof_shared::JobStatus {
    fn from(old: JobStatus) -> Self {
        let mut status = Self::new(old.job, old.name, old.state);
        (status.candidates, status.tally, status.paused) = (old.candidates, old.tally, old.paused);
        (status.submitted_ms, status.ended_ms) = (old.submitted_ms, old.ended_ms);
        status.options = as_sent(&old.options);
        status
    }
}

/// What a coordinator makes of these options: they name no circuit.
fn as_sent(options: &JobOptions) -> Options {
    Options::from(options).circuit(CircuitChoice::default())
}

impl Serialize for JobStatus {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        shorproof_shared::JobStatus::from(self.clone()).serialize(serializer)
    }
}

impl From<JobStatus> for v1::Job {
    fn from(status: JobStatus) -> Self {
        recode(&wire::Job::from(shorproof_shared::JobStatus::from(status)))
    }
}

impl TryFrom<v1::Job> for JobStatus {
    type Error = String;

    fn try_from(job: v1::Job) -> Result<Self, String> {
        let status = shorproof_shared::JobStatus::try_from(recode::<wire::Job>(&job));
        status.map(Into::into).map_err(|error| error.to_string())
    }
}
