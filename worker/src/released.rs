//! Names that programs written against earlier releases use.

#![allow(deprecated)]

use std::sync::atomic::AtomicBool;

use shorproof_prover::{Halt, shor};
use shorproof_shared::{Discovery, Goal, Method, Seat};

use crate::shards::Shards;

pub mod executor {
    pub use shorproof_engine::machine::usable_memory;
    pub use shorproof_engine::released::{Executor, GangRunner};
}

pub mod machine {
    pub use shorproof_engine::machine::{host_name, usable_threads};
}

impl executor::GangRunner for Shards {
    fn run(
        &self,
        seat: &Seat,
        goal: &Goal,
        number: u32,
        method: &Method,
        stop: &AtomicBool,
    ) -> Result<Option<Discovery>, Halt> {
        let shoot = |layout: shorproof_simulator::Layout| {
            shor::shoot((goal, number), method.seed, None, layout, stop)
        };
        self.take_seat(seat, goal.register(), stop, &shoot)
    }
}
