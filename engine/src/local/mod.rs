//! A run in this process, with no store.

mod inline;
mod prefetch;
mod reorder;
mod resources;
mod shots;
mod stream;

use shorproof_shared::Options;
use shorproof_shared::run::{Batch, Error, List, OrderProblem, RecordSink, Runner, ShotSink, Stop};

pub use inline::{InlineRun, first_look};
pub use resources::Resources;
pub(crate) use stream::run;

use crate::machine::Allowance;

#[derive(Clone, Copy, Debug)]
pub struct LocalRunner {
    threads: usize,
    memory: Allowance,
}

impl LocalRunner {
    pub fn new(threads: usize, memory: Allowance) -> Self {
        let threads = threads.max(1);
        Self { threads, memory }
    }

    pub fn resources(self) -> Resources {
        Resources {
            threads: self.threads,
            memory: self.memory.bytes,
        }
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
        let sink = &mut |records| sink(Batch::Records(records));
        Ok(run(list, options.clone(), self.resources(), stop, sink)?)
    }

    fn measure(
        &mut self,
        problem: &OrderProblem,
        stop: &Stop,
        sink: ShotSink,
    ) -> Result<(), Error> {
        shots::measure(problem, self.threads, self.memory, stop, sink)
    }
}
