//! Work on a thread of its own, so that the caller's can be interrupted.

use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use shorproof_shared::run::Stop;

use crate::error::Error;
use crate::prover::{POLL, Prover};

/// Work that is stopped has this long to cancel its job or to save its results.
const LAST_WORDS: Duration = Duration::from_millis(500);

/// Dropping it stops the work.
pub struct Background<T> {
    items: Receiver<Result<T, Error>>,
    stop: Stop,
}

impl<T: Send + 'static> Background<T> {
    /// `work` gets the stop flag, and a function that passes on what it yields.
    pub fn start(
        work: impl FnOnce(&Stop, &dyn Fn(T)) -> Result<(), Error> + Send + 'static,
    ) -> Result<Self, Error> {
        let ((sender, items), stop) = (mpsc::channel(), Stop::default());
        let flag = stop.clone();
        thread::Builder::new()
            .name("shorproof".into())
            .spawn(move || {
                if let Err(error) = work(&flag, &|item| drop(sender.send(Ok(item)))) {
                    sender.send(Err(error)).ok();
                }
            })?;
        Ok(Self { items, stop })
    }

    /// Nothing, once the work has ended.
    pub fn next(&self, prover: &Prover) -> Result<Option<T>, Error> {
        loop {
            match self.items.recv_timeout(POLL) {
                Ok(item) => return item.map(Some),
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
                Err(RecvTimeoutError::Timeout) => prover.may_wait()?,
            }
        }
    }

    /// An item that is due.
    pub fn expect(&self, prover: &Prover) -> Result<T, Error> {
        self.next(prover)?
            .ok_or_else(|| Error::Failed("the work ended without its answer".into()))
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        let deadline = Instant::now() + LAST_WORDS;
        while self
            .items
            .recv_timeout(deadline.saturating_duration_since(Instant::now()))
            .is_ok()
        {}
    }
}
