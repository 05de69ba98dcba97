//! One stream for each worker: its reports go to the scheduler, and the scheduler's messages to it.

use shorproof_proto::coordinators::explain;
use shorproof_proto::wire::{self, workers_server};
use shorproof_shared::{Offer, Report};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::Error;
use crate::service::Service;
use shorproof_engine::Engine;
use shorproof_engine::scheduler::{Event, ToWorker, WorkerId};

pub struct Workers(pub Service);

/// What waits here is bounded by the leases that one worker may hold.
type Outbox = mpsc::UnboundedSender<Result<wire::ToWorker, Status>>;

#[tonic::async_trait]
impl workers_server::Workers for Workers {
    type JoinStream = UnboundedReceiverStream<Result<wire::ToWorker, Status>>;

    async fn join(
        &self,
        request: Request<Streaming<wire::FromWorker>>,
    ) -> Result<Response<Self::JoinStream>, Status> {
        let engine = self.0.active()?.engine.clone();
        let mut inbound = request.into_inner();
        let hello = inbound.message().await?.and_then(|message| message.hello);
        let hello = hello.ok_or_else(|| Status::invalid_argument("a worker starts with Hello"))?;
        let revision = hello.abilities();
        let offer = Offer::try_from(hello).map_err(refusal)?;
        let name = offer.name.clone();
        tracing::info!(
            worker = name,
            threads = offer.threads,
            memory = offer.memory,
            "worker joined"
        );

        let (link, queue) = mpsc::unbounded_channel();
        let worker = engine.join(offer, revision, move |next| drop(link.send(next)));
        let (outbox, stream) = mpsc::unbounded_channel();
        tokio::spawn(async move {
            let ending = tokio::select! {
                ending = relay_reports(inbound, &engine, worker) => ending,
                ending = relay_messages(queue, &outbox) => Err(ending),
            };
            engine.send(Event::Left { worker });
            match ending {
                Ok(()) => tracing::info!(worker = name, "worker left"),
                Err(status) => {
                    tracing::warn!(worker = name, reason = explain(&status), "worker lost");
                    outbox.send(Err(status)).ok();
                }
            }
        });
        Ok(Response::new(UnboundedReceiverStream::new(stream)))
    }
}

async fn relay_reports(
    mut inbound: Streaming<wire::FromWorker>,
    engine: &Engine,
    worker: WorkerId,
) -> Result<(), Status> {
    while let Some(message) = inbound.message().await? {
        // First, so that the work it hands back is not leased to it again.
        if message.draining {
            engine.send(Event::Draining { worker });
        }
        let reports = message.reports.into_iter().map(Report::try_from);
        let reports = reports.collect::<Result<_, _>>().map_err(refusal)?;
        engine.send(Event::Reported { worker, reports });
    }
    Ok(())
}

async fn relay_messages(mut queue: mpsc::UnboundedReceiver<ToWorker>, outbox: &Outbox) -> Status {
    while let Some(next) = queue.recv().await {
        let messages = match next {
            ToWorker::Lease(leases) => wire::ToWorker::from_leases(leases),
            ToWorker::Revoke(revoked) => vec![wire::ToWorker {
                revoked,
                ..Default::default()
            }],
            ToWorker::Dismiss {
                reason,
                faulty: true,
            } => {
                return Status::permission_denied(format!("this worker is set aside: {reason}"));
            }
            ToWorker::Dismiss { reason, .. } => return Status::unavailable(reason),
            _ => continue,
        };
        for message in messages {
            outbox.send(Ok(message)).ok();
        }
    }
    Error::stopping().into()
}

fn refusal(error: shorproof_proto::MessageError) -> Status {
    Status::failed_precondition(error.to_string())
}
