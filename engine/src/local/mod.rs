//! A run in this process, with no store.

mod inline;
mod prefetch;
mod reorder;
mod resources;
mod shots;
mod stream;

use shorproof_shared::Options;
use shorproof_shared::run::{Error, List, OrderProblem, RecordSink, Runner, ShotSink, Stop};

pub use inline::{InlineRun, first_look};
pub use resources::Resources;
pub(crate) use stream::run;

use crate::machine::Allowance;
use crate::scheduler::{Config, Output};
use crate::{Device, Engine};

#[derive(Clone, Debug)]
pub struct LocalRunner {
    threads: usize,
    memory: Allowance,
    device: Option<Device>,
}

impl LocalRunner {
    pub fn new(threads: usize, memory: Allowance) -> Self {
        let threads = threads.max(1);
        Self {
            threads,
            memory,
            device: None,
        }
    }

    /// With a device in the simulator's place.
    #[must_use]
    pub fn on(self, device: Option<Device>) -> Self {
        Self { device, ..self }
    }

    pub fn has_device(&self) -> bool {
        self.device.is_some()
    }

    /// A device holds no state in this machine's memory.
    pub fn resources(&self) -> Resources {
        Resources {
            threads: self.threads,
            memory: if self.has_device() {
                u64::MAX
            } else {
                self.memory.bytes
            },
        }
    }

    /// An engine whose only worker is in this process.
    pub fn engine(&self, output: impl FnMut(Output) + Send + 'static) -> std::io::Result<Engine> {
        self.resources()
            .start_with(Config::default(), self.device.clone(), output)
    }
}

impl Runner for LocalRunner {
    fn prove(
        &mut self,
        list: List,
        options: &Options,
        stop: &Stop,
        sink: RecordSink,
    ) -> Result<(), Error> {
        let place = (self.resources(), self.device.clone());
        Ok(run(list, options.clone(), place, stop, sink)?)
    }

    fn measure(
        &mut self,
        problem: &OrderProblem,
        stop: &Stop,
        sink: ShotSink,
    ) -> Result<(), Error> {
        match &self.device {
            Some(device) => shots::measure_on(device, problem, stop, sink),
            None => shots::measure(problem, self.threads, self.memory, stop, sink),
        }
    }
}
