//! A pass as a job on a coordinator, from the first byte sent to the last result received.

use std::io::Cursor;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use anyhow::ensure;
use bytesize::ByteSize;
use shorproof_formats::list;
use shorproof_proto::jobs::Client;
use shorproof_proto::wire;
use shorproof_prover::shor::short_design;
use shorproof_shared::{CircuitChoice, JobId, Options};

use super::{Input, Pass, Request, Venue};
use crate::Workload;
use crate::measurement::{Place, TargetKind};
use crate::report::counted;

pub struct Cluster {
    client: Client,
    workers: Vec<wire::WorkerStatus>,
}

impl Cluster {
    pub fn new(client: Client, stop: Arc<AtomicBool>) -> anyhow::Result<Self> {
        let mut client = client.stop_flag(stop);
        let mut workers = client.cluster()?.workers;
        workers.retain(|worker| !worker.draining);
        ensure!(!workers.is_empty(), "no worker has joined the coordinator");
        Ok(Self { client, workers })
    }

    fn prove(&mut self, request: &Request, text: &str, out: &mut Vec<u8>) -> anyhow::Result<JobId> {
        let options = Options::default()
            .factoring(request.workload.factoring())
            .circuit(request.circuit)
            .seed(request.seed)
            .reuse(false);
        let candidates = list::read(Cursor::new(text.to_owned()), &Default::default(), None)
            .map(|candidate| candidate.map_err(anyhow::Error::from));
        let name = format!("bench {}", request.workload);
        let status = self.client.prove(&name, &options, candidates, |page| {
            out.extend_from_slice(&page.jsonl);
            Ok(())
        })?;
        Ok(status.job)
    }

    pub fn size(&self) -> String {
        format!(
            "{}, {} in all",
            counted(self.workers.len(), "worker"),
            counted(self.place().threads, "thread"),
        )
    }
}

impl Venue for Cluster {
    fn place(&self) -> Place {
        let threads = self.workers.iter().map(|worker| worker.threads as usize);
        Place {
            target: TargetKind::Cluster,
            threads: threads.sum(),
            workers: self.workers.len(),
        }
    }

    fn description(&self) -> String {
        let memory = ByteSize(self.workers.iter().map(|worker| worker.memory).sum());
        format!("a cluster, {}, {memory} for statevectors", self.size())
    }

    fn flags(&self, _: Workload) -> Vec<String> {
        vec!["--coordinator".into(), "URL".into()]
    }

    fn run(&mut self, request: &Request) -> anyhow::Result<Pass> {
        let (started, mut out) = (Instant::now(), Vec::new());
        let job = match request.input {
            Input::List(ref text) => Some(self.prove(request, text, &mut out)?),
            Input::Shots {
                modulus,
                count,
                shards,
            } => {
                let sparse = request.circuit == CircuitChoice::Short;
                let order = wire::OrderRequest {
                    phase_bits: sparse.then(|| short_design(modulus).phase_bits),
                    sparse,
                    modulus,
                    seed: request.seed,
                    shots: count,
                    shards,
                    ..Default::default()
                };
                self.client.order(order, |shot| {
                    serde_json::to_writer(&mut out, &shot)?;
                    out.push(b'\n');
                    anyhow::Ok(())
                })?;
                None
            }
        };
        let seconds = started.elapsed().as_secs_f64();
        if let Some(job) = job {
            self.client.delete(job)?;
        }
        Ok(Pass {
            seconds,
            jsonl: String::from_utf8(out)?,
            peak_memory: None,
        })
    }
}
