//! An engine on this machine alone.

use std::io;
use std::time::Duration;

use crate::scheduler::{Config, Output, Trust};
use crate::{Device, Engine};

/// What the job may use of this machine.
#[derive(Clone, Copy, Debug)]
pub struct Resources {
    pub threads: usize,
    /// Bytes for all statevectors together.
    pub memory: u64,
}

impl Resources {
    /// An engine whose only worker is in this process.
    pub fn engine(self, output: impl FnMut(Output) + Send + 'static) -> io::Result<Engine> {
        self.start_with(Config::default(), None, output)
    }

    /// No other worker will come.
    pub(super) fn config(self, config: Config) -> Config {
        Config {
            max_cluster_memory: Some(self.memory),
            gang_wait: Duration::ZERO,
            ..config
        }
    }

    pub(super) fn start_with(
        self,
        config: Config,
        device: Option<Device>,
        output: impl FnMut(Output) + Send + 'static,
    ) -> io::Result<Engine> {
        let engine = Engine::start(self.config(config), output)?;
        engine.attach_with(self.threads, self.memory, Trust::Local, device)?;
        Ok(engine)
    }
}
