//! Names that programs written against earlier releases use.

#![allow(deprecated)]

pub mod embedded {
    pub use shorproof_engine::local::Resources;
    pub use shorproof_engine::released::run;
}

pub mod engine {
    pub use shorproof_engine::released::Engine;
}

pub mod scheduler {
    pub use shorproof_engine::released::{Auditor, Command, Event, Memory, Order, Output};
    pub use shorproof_engine::scheduler::{
        Config, FEED, GangState, GangView, LiveProof, MAX_FEED_BYTES, OpenNumber, OpenTask,
        ProverAuditor, Scheduler, Shots, Snapshot, Trust, WorkerId, WorkerView, candidate_bytes,
    };
}

pub(crate) mod in_service {
    pub use crate::keeper::ResultPage as Instalment;
}

pub mod resumable {
    use std::io;
    use std::path::Path;
    use std::sync::atomic::AtomicBool;

    use shorproof_engine::local::{LocalRunner, Resources};
    use shorproof_engine::machine::Allowance;
    use shorproof_shared::{Candidate, CircuitChoice, JobOptions, Options};

    use crate::stored::StoredRunner;

    #[deprecated = "use `stored::StoredRunner`"]
    pub struct Request<'a> {
        pub store: &'a Path,
        pub options: JobOptions,
        pub is_seeded: bool,
        pub resources: Resources,
    }

    #[deprecated = "use `stored::StoredRunner`"]
    pub fn run(
        candidates: impl Iterator<Item = io::Result<Candidate>>,
        request: &Request,
        stop: &AtomicBool,
        sink: &mut dyn FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        // The default, so that the job which an earlier release stored is found.
        let options = Options::from(&request.options).circuit(CircuitChoice::default());
        let Resources { threads, memory } = request.resources;
        let local = LocalRunner::new(threads, Allowance::new(memory, None));
        let runner = StoredRunner::new(request.store.into(), request.is_seeded, local);
        let candidates = candidates.map(|candidate| candidate.map(Into::into));
        runner.run(candidates, &options, stop, &mut |batch| match batch {
            shorproof_shared::run::Batch::Lines(lines, _) => sink(lines),
            _ => Ok(()),
        })
    }
}
