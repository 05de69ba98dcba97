use std::time::{Duration, Instant};

use shorproof_proto::access::Token;
use shorproof_proto::server::Port;
use shorproof_proto::v1::PullRequest;
use shorproof_proto::v1::shards_client::ShardsClient;
use shorproof_shared::{Circuit, Member};
use shorproof_simulator::{EXCHANGE_VERSION, Schedule};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tonic::Code;
use tonic::service::Routes;

use super::*;

static RUNNING: AtomicBool = AtomicBool::new(false);

type Outcome = Result<Option<Discovery>, Halt>;

/// Shard servers, each behind a relay that counts the bytes on the wire and can cut it.
struct Fleet {
    runtime: Runtime,
    workers: Vec<(Shards, String)>,
    wire: Arc<Wire>,
}

#[derive(Default)]
struct Wire {
    bytes: AtomicU64,
    /// Connections break once this many bytes have passed, unless it is zero.
    cut_at: AtomicU64,
}

async fn relay(
    mut from: OwnedReadHalf,
    mut to: OwnedWriteHalf,
    wire: Arc<Wire>,
) -> std::io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    loop {
        let len = from.read(&mut buffer).await?;
        let total = wire.bytes.fetch_add(len as u64, Ordering::Relaxed);
        if len == 0 || (1..total).contains(&wire.cut_at.load(Ordering::Relaxed)) {
            return Ok(());
        }
        to.write_all(&buffer[..len]).await?;
    }
}

impl Fleet {
    fn new(count: usize) -> Self {
        let (runtime, wire) = (Runtime::new().unwrap(), Arc::<Wire>::default());
        let access = Access {
            token: Some(Token::new("sesame").unwrap()),
            ..Access::default()
        };
        let start = async || {
            let (shards, port) = (
                Shards::new(access.clone()),
                Port::bind("0", &access).await.unwrap(),
            );
            let (inner, outer) = (
                port.address(),
                TcpListener::bind("127.0.0.1:0").await.unwrap(),
            );
            let (url, wire) = (
                format!("http://{}", outer.local_addr().unwrap()),
                wire.clone(),
            );
            tokio::spawn(port.serve_grpc(Routes::new(shards.service())));
            tokio::spawn(async move {
                while let Ok((near, _)) = outer.accept().await {
                    let [near, far] =
                        [near, TcpStream::connect(inner).await.unwrap()].map(|stream| {
                            stream.set_nodelay(true).unwrap();
                            stream.into_split()
                        });
                    tokio::spawn(relay(near.0, far.1, wire.clone()));
                    tokio::spawn(relay(far.0, near.1, wire.clone()));
                }
            });
            (shards, url)
        };
        let workers = (0..count).map(|_| runtime.block_on(start())).collect();
        Self {
            runtime,
            workers,
            wire,
        }
    }

    fn seat(&self, gang: u64, rank: usize, count: usize, modulus: u64) -> Seat {
        let partition = Partition::even(modulus, count);
        let member = |rank: usize| Member {
            address: self.workers[rank].1.clone(),
            amplitudes: partition.range(rank),
        };
        Seat {
            gang,
            rank,
            members: (0..count).map(member).collect(),
        }
    }

    fn member(
        &self,
        gang: u64,
        rank: usize,
        count: usize,
        modulus: u64,
        stop: &AtomicBool,
    ) -> Outcome {
        let seat = self.seat(gang, rank, count, modulus);
        self.workers[rank]
            .0
            .run(&seat, &goal(modulus), 0, &Method::default(), stop)
    }

    fn shoot(&self, gang: u64, count: usize, modulus: u64) -> Vec<Outcome> {
        std::thread::scope(|scope| {
            let start =
                |rank| scope.spawn(move || self.member(gang, rank, count, modulus, &RUNNING));
            let members: Vec<_> = (0..count).map(start).collect();
            members
                .into_iter()
                .map(|member| member.join().unwrap())
                .collect()
        })
    }
}

fn goal(modulus: u64) -> Goal {
    Goal::Measure {
        modulus,
        base: None,
        circuit: Circuit::Semiclassical,
    }
}

fn unsharded(modulus: u64) -> Outcome {
    shor::attempt(&goal(modulus), 0, &Method::default(), &RUNNING)
}

#[test]
fn every_gang_size_gives_the_same_measurement() {
    let fleet = Fleet::new(8);
    for modulus in [5, 3233, 1_022_117] {
        for count in [1, 2, 3, 5, 8] {
            assert_eq!(
                fleet.shoot(modulus * 10 + count as u64, count, modulus),
                vec![unsharded(modulus); count]
            );
        }
    }
}

#[test]
fn only_amplitudes_cross_the_wire() {
    let fleet = Fleet::new(5);
    for count in [2, 3, 5] {
        let before = fleet.wire.bytes.load(Ordering::Relaxed);
        let mut amplitude_rounds = 0;
        for modulus in [2_095_133, 2_989_441, 4_186_067] {
            assert!(
                fleet
                    .shoot(modulus * 10 + count as u64, count, modulus)
                    .iter()
                    .all(Result::is_ok)
            );
            amplitude_rounds += modulus * u64::from(Schedule::new(modulus).dense);
        }
        let bytes =
            (fleet.wire.bytes.load(Ordering::Relaxed) - before) as f64 / amplitude_rounds as f64;
        let bytes = bytes * count as f64 / (count - 1) as f64;
        println!("{count} shards: {bytes:.3}·(K−1)/K bytes per amplitude per dense round");
        assert!((7.5..=8.1).contains(&bytes), "{bytes}");
    }
    let total = |count: fn(&Shards) -> u64| {
        fleet
            .workers
            .iter()
            .map(|worker| count(&worker.0))
            .sum::<u64>()
    };
    assert_eq!(total(Shards::bytes_sent), total(Shards::bytes_received));
}

#[test]
fn a_broken_link_fails_every_member_and_a_new_gang_succeeds() {
    let (fleet, modulus) = (Fleet::new(3), 1_022_117);
    fleet.wire.cut_at.store(8 << 20, Ordering::Relaxed);
    for outcome in fleet.shoot(1, 3, modulus) {
        assert!(outcome.unwrap_err().to_string().starts_with("lost shard"));
    }
    fleet.wire.cut_at.store(0, Ordering::Relaxed);
    assert_eq!(fleet.shoot(2, 3, modulus), vec![unsharded(modulus); 3]);
}

#[test]
fn a_member_that_waits_for_a_stalled_peer_can_be_stopped() {
    let (fleet, stop) = (Fleet::new(2), AtomicBool::new(false));
    let _silent = fleet.workers[1].0.outboxes.open(&fleet.seat(1, 1, 2, 3233));
    let started = Instant::now();
    std::thread::scope(|scope| {
        let member = scope.spawn(|| fleet.member(1, 0, 2, 3233, &stop));
        std::thread::sleep(Duration::from_millis(100));
        stop.store(true, Ordering::Relaxed);
        assert_eq!(member.join().unwrap(), Err(Halt::Stopped));
    });
    assert!(started.elapsed() < Duration::from_secs(5));
}

#[test]
fn old_gangs_strangers_and_other_versions_are_refused() {
    let fleet = Fleet::new(2);
    assert!(fleet.shoot(1, 2, 3233).iter().all(Result::is_ok));
    let (shards, url) = &fleet.workers[0];
    let _running = shards.outboxes.open(&fleet.seat(2, 0, 2, 3233));
    let pull = |access: &Access, request| {
        let call = async {
            ShardsClient::new(access.channel(url).unwrap())
                .pull(request)
                .await
        };
        fleet
            .runtime
            .block_on(call)
            .map(drop)
            .map_err(|status| status.code())
    };

    let good = PullRequest {
        gang: 2,
        sender: 0,
        receiver: 1,
        exchange_version: EXCHANGE_VERSION,
    };
    assert_eq!(pull(&Access::default(), good), Err(Code::Unauthenticated));
    for bad in [
        PullRequest { gang: 1, ..good },
        PullRequest { sender: 1, ..good },
        PullRequest {
            receiver: 2,
            ..good
        },
        PullRequest {
            exchange_version: 0,
            ..good
        },
    ] {
        assert_eq!(
            pull(&shards.access, bad),
            Err(Code::FailedPrecondition),
            "{bad:?}"
        );
    }
    assert_eq!(pull(&shards.access, good), Ok(()));
    assert_eq!(pull(&shards.access, good), Err(Code::FailedPrecondition));
}
