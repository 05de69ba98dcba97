//! The sending side: a short queue for each peer of a running gang, which that peer's call drains.

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use shorproof_proto::v1::{PullRequest, ShardMessage, shards_server};
use shorproof_shared::Seat;
use shorproof_simulator::{EXCHANGE_VERSION, WINDOW};
use tokio::sync::{Notify, mpsc};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status};

/// Members get their leases at the same moment, on idle workers.
const START_PATIENCE: Duration = Duration::from_secs(5);

/// A call for a gang that ended longer ago is refused too, but only after [`START_PATIENCE`].
const ENDED_GANGS: usize = 256;

type Item = Result<ShardMessage, Status>;
pub type Outbox = mpsc::Sender<Item>;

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
    unclaimed: Vec<Option<mpsc::Receiver<Item>>>,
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
    fn claim(&self, request: PullRequest) -> Option<Result<mpsc::Receiver<Item>, Status>> {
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
    type PullStream = ReceiverStream<Item>;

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
        Ok(Response::new(ReceiverStream::new(
            claimed.await.map_err(unknown)??,
        )))
    }
}
