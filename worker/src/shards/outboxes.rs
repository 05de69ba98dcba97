//! The sending side: a short queue for each peer of a running gang, which that peer's call drains.

use std::collections::{HashMap, VecDeque};
use std::pin::Pin;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use prost::bytes::Bytes;
use shorproof_proto::wire::{PullRequest, ShardMessage, shards_server};
use shorproof_shared::Seat;
use shorproof_simulator::{EXCHANGE_VERSION, WINDOW};
use tokio::sync::{Notify, mpsc};
use tokio_stream::Stream;
use tonic::{Request, Response, Status};

/// Members get their leases at the same moment, on idle workers.
const START_PATIENCE: Duration = Duration::from_secs(5);

/// A call for a gang that ended longer ago is refused too, but only after [`START_PATIENCE`].
const ENDED_GANGS: usize = 256;

/// Messages travel in pieces of this size, so that the buffers of gRPC and HTTP/2 stay small and
/// alike. Whole messages of up to 2 MiB doubled the heap of a worker.
const PIECE: usize = 60 << 10;

pub type Outbox = mpsc::Sender<Bytes>;

/// The other end of an outbox.
pub struct Pieces {
    queue: mpsc::Receiver<Bytes>,
    rest: Bytes,
}

impl Stream for Pieces {
    type Item = Result<ShardMessage, Status>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Self::Item>> {
        while self.rest.is_empty() {
            match ready!(self.queue.poll_recv(context)) {
                Some(message) => self.rest = message,
                None => return Poll::Ready(None),
            }
        }
        let len = self.rest.len().min(PIECE);
        let data = self.rest.split_to(len);
        Poll::Ready(Some(Ok(ShardMessage { data })))
    }
}

#[derive(Default)]
pub struct Outboxes {
    gangs: Mutex<Gangs>,
    opened: Notify,
}

#[derive(Default)]
struct Gangs {
    running: HashMap<u64, Gang>,
    ended: VecDeque<u64>,
}

struct Gang {
    rank: usize,
    /// By the receiver's rank, until it calls.
    unclaimed: Vec<Option<mpsc::Receiver<Bytes>>>,
}

impl Outboxes {
    /// One for each rank.
    pub(super) fn open(&self, seat: &Seat) -> Vec<Outbox> {
        let queues = seat.members.iter().map(|_| mpsc::channel(WINDOW));
        let (outboxes, unclaimed) = queues.map(|(outbox, queue)| (outbox, Some(queue))).unzip();
        self.gangs().running.insert(
            seat.gang,
            Gang {
                rank: seat.rank,
                unclaimed,
            },
        );
        self.opened.notify_waiters();
        outboxes
    }

    /// Streams that have been claimed still deliver what they hold.
    pub(super) fn close(&self, gang: u64) {
        let mut gangs = self.gangs();
        gangs.running.remove(&gang);
        gangs.ended.truncate(ENDED_GANGS - 1);
        gangs.ended.push_front(gang);
    }

    fn gangs(&self) -> MutexGuard<'_, Gangs> {
        self.gangs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` if the gang has not started here.
    fn claim(&self, request: PullRequest) -> Option<Result<mpsc::Receiver<Bytes>, Status>> {
        let refuse =
            |why: &str| Status::failed_precondition(format!("gang {}: {why}", request.gang));
        if request.exchange_version != EXCHANGE_VERSION {
            return Some(Err(refuse(
                "its members run releases that cannot share a shot",
            )));
        }
        let mut gangs = self.gangs();
        if gangs.ended.contains(&request.gang) {
            return Some(Err(refuse("it has ended")));
        }
        let gang = gangs.running.get_mut(&request.gang)?;
        if gang.rank != request.sender as usize {
            return Some(Err(refuse(
                "this address reaches another member; check --advertise",
            )));
        }
        let queue = gang
            .unclaimed
            .get_mut(request.receiver as usize)
            .and_then(Option::take);
        Some(queue.ok_or_else(|| refuse("there is no such stream, or it is taken")))
    }
}

#[tonic::async_trait]
impl shards_server::Shards for Outboxes {
    type PullStream = Pieces;

    async fn pull(
        &self,
        request: Request<PullRequest>,
    ) -> Result<Response<Self::PullStream>, Status> {
        let request = request.into_inner();
        let claimed = tokio::time::timeout(START_PATIENCE, async {
            loop {
                let opened = self.opened.notified();
                match self.claim(request) {
                    Some(claimed) => return claimed,
                    None => opened.await,
                }
            }
        });
        let unknown = |_| Status::not_found(format!("gang {} is not running here", request.gang));
        Ok(Response::new(Pieces {
            queue: claimed.await.map_err(unknown)??,
            rest: Bytes::new(),
        }))
    }
}
