//! The parts that live for one term as the active coordinator.

use std::sync::Arc;
use std::thread::JoinHandle;

use super::parts::Uploads;
use super::shots::Listeners;
use crate::Error;
use crate::keeper::{Keeper, Resume};
use crate::metrics::Metrics;
use crate::store::{Store, Term};
use shorproof_engine::Engine;
use shorproof_engine::scheduler::{Config, Output, Trust};

pub struct Active {
    pub engine: Engine,
    pub keeper: Keeper,
    pub store: Store,
    pub uploads: Uploads,
    pub(super) listeners: Arc<Listeners>,
    pub(super) metrics: Metrics,
}

impl Active {
    /// Takes up the store's running jobs. The keeper's thread ends when the engine is stopped.
    pub fn start(
        term: Term,
        config: Config,
        metrics: Metrics,
    ) -> Result<(Self, JoinHandle<Result<(), Error>>), Error> {
        let (to_keeper, outputs) = crossbeam_channel::unbounded();
        let listeners = Arc::<Listeners>::default();
        let audience = listeners.clone();
        let engine = Engine::start(config, move |output| match output {
            Output::Measured { job, number, shot } => audience.deliver(job, number, shot),
            output => drop(to_keeper.send(output)),
        })?;
        let store = term.store().clone();
        let started = engine
            .attach(1, 0, Trust::Referee)
            .map_err(Error::from)
            .and_then(|()| {
                Keeper::start(term, engine.clone(), outputs, Resume::All, metrics.clone())
            });
        let (keeper, thread) = started.inspect_err(|_| engine.stop())?;
        let active = Self {
            engine,
            keeper,
            store,
            uploads: Uploads::default(),
            listeners,
            metrics,
        };
        Ok((active, thread))
    }
}
