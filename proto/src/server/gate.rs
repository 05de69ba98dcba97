//! How many requests of each class may be under way, and how long each may wait for its client.
//!
//! A full class first turns out a request whose client has stalled, so such clients keep nobody out.
//! The newest of those that wait goes first, so a crowd that came earlier does not either.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::{Duration, Instant};

use tokio::sync::Notify;
use tokio::time::timeout;

use super::connections::{Busy, Connection, capacity, lock};

/// A request that has waited this long for its client gives way to a new one.
const STALLED: Duration = Duration::from_secs(1);

/// How long a request waits for a place, and how many may wait.
const LONGEST_WAIT: Duration = Duration::from_millis(1500);
const MOST_WAITING: usize = 64;

const POLL: Duration = Duration::from_millis(50);

/// The log tells of one kind of refusal no more often.
const REMINDER: Duration = Duration::from_secs(10);

/// Requests that share a bound.
#[derive(Clone, Copy, Debug)]
pub struct Class {
    name: &'static str,
    most: usize,
    deadline: Duration,
}

impl Class {
    /// A request ends when its client has neither sent nor taken anything for `deadline`.
    pub const fn new(name: &'static str, most: usize, deadline: Duration) -> Self {
        Self {
            name,
            most,
            deadline,
        }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "this server is busy with {most} {name}, the most that it takes at once; try again shortly"
)]
pub(super) struct Crowded {
    name: &'static str,
    most: usize,
}

/// One for all the ports of a process.
#[derive(Default)]
pub struct Gate {
    capacity: OnceLock<usize>,
    rooms: Mutex<BTreeMap<&'static str, Room>>,
    vacated: Arc<Notify>,
    refusals: Mutex<BTreeMap<&'static str, (u64, Instant)>>,
}

#[derive(Default)]
struct Room {
    inside: Vec<Weak<Pass>>,
    waiting: Vec<Weak<()>>,
}

/// A request's place in its class.
pub(super) struct Pass {
    busy: Busy,
    deadline: Duration,
    /// Since when its client has had to send, and to take.
    awaited: Mutex<[Option<Instant>; 2]>,
    /// Its place in a second class, if it has come to need one.
    pub further: OnceLock<Arc<Pass>>,
    vacated: Arc<Notify>,
}

impl Pass {
    pub fn await_request(&self, is_waiting: bool) {
        lock(&self.awaited)[0] = is_waiting.then(Instant::now);
        if let Some(further) = self.further.get() {
            further.await_request(is_waiting);
        }
    }

    pub fn await_response(&self, is_waiting: bool) {
        lock(&self.awaited)[1] = is_waiting.then(Instant::now);
    }

    fn stalled_for(&self) -> Duration {
        let since = lock(&self.awaited).iter().flatten().min().copied();
        since
            .filter(|_| self.busy.can_close())
            .map_or(Duration::ZERO, |since| since.elapsed())
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        self.vacated.notify_waiters();
    }
}

impl Gate {
    pub(super) fn capacity(&self) -> usize {
        *self.capacity.get_or_init(capacity)
    }

    pub(super) async fn enter(
        &self,
        class: Class,
        connection: &Arc<Connection>,
    ) -> Result<Arc<Pass>, Crowded> {
        // With few files to open, workers and probes still find room.
        let (name, most) = (class.name, class.most.min(self.capacity() / 4));
        let (ticket, started) = (Arc::new(()), Instant::now());
        let own = Arc::downgrade(&ticket);
        lock(&self.rooms)
            .entry(name)
            .or_default()
            .waiting
            .push(own.clone());
        while started.elapsed() < LONGEST_WAIT {
            let vacated = self.vacated.notified();
            {
                let mut rooms = lock(&self.rooms);
                let room = rooms.entry(name).or_default();
                room.waiting.retain(|other| other.strong_count() > 0);
                let newer = room
                    .waiting
                    .iter()
                    .rev()
                    .position(|other| other.ptr_eq(&own));
                let newer = newer.unwrap_or_default();
                if newer < most && self.make_room(room, most - newer) {
                    let pass = Arc::new(Pass {
                        busy: connection.clone().busy(false),
                        deadline: class.deadline,
                        awaited: Mutex::default(),
                        further: OnceLock::new(),
                        vacated: self.vacated.clone(),
                    });
                    room.inside.push(Arc::downgrade(&pass));
                    room.waiting.retain(|other| !other.ptr_eq(&own));
                    return Ok(pass);
                }
                if newer >= MOST_WAITING {
                    break;
                }
            }
            timeout(POLL, vacated).await.ok();
        }
        self.count_refusal(name);
        Err(Crowded { name, most })
    }

    /// Whether fewer than `most` are inside, once those that have stalled are turned out as needed.
    fn make_room(&self, room: &mut Room, most: usize) -> bool {
        room.inside.retain(|pass| pass.strong_count() > 0);
        while room.inside.len() >= most {
            let passes = room.inside.iter().enumerate();
            let stalls = passes.filter_map(|(at, pass)| Some((pass.upgrade()?.stalled_for(), at)));
            let Some((_, at)) = stalls.max().filter(|(stall, _)| *stall >= STALLED) else {
                return false;
            };
            self.turn_out(&room.inside.swap_remove(at));
        }
        true
    }

    fn turn_out(&self, pass: &Weak<Pass>) {
        if let Some(pass) = pass.upgrade() {
            pass.busy.close();
            self.count_refusal(Self::STALLED);
        }
    }

    pub(super) fn close_overdue(&self) {
        let is_overdue = |pass: &mut Weak<Pass>| {
            pass.upgrade()
                .is_none_or(|pass| pass.stalled_for() > pass.deadline)
        };
        for room in lock(&self.rooms).values_mut() {
            room.inside
                .extract_if(.., is_overdue)
                .for_each(|pass| self.turn_out(&pass));
        }
    }

    /// The reasons for a refusal, besides the names of the classes.
    pub const CONNECTIONS: &str = "connections";
    pub const STALLED: &str = "stalled";

    pub fn count_refusal(&self, reason: &'static str) {
        let mut refusals = lock(&self.refusals);
        let (count, logged) = refusals.entry(reason).or_insert((0, Instant::now()));
        *count += 1;
        if *count == 1 || logged.elapsed() >= REMINDER {
            *logged = Instant::now();
            tracing::warn!(reason, so_far = *count, "turning clients away");
        }
    }

    pub fn refusals(&self) -> Vec<(&'static str, u64)> {
        lock(&self.refusals)
            .iter()
            .map(|(&reason, &(count, _))| (reason, count))
            .collect()
    }
}
