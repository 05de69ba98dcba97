//! Names that programs written against earlier releases use.

#![allow(deprecated)]

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use shorproof_shared::{Discovery, Fact, Goal, Inquiry, Method, Progress, Task};

use crate::{Halt, TaskRunner};

type Attempted = Result<Option<Discovery>, Halt>;

#[deprecated = "use `TaskRunner::prove`"]
pub fn prove(inquiry: &Inquiry, method: &Method, stop: &AtomicBool) -> Result<Progress, Halt> {
    TaskRunner::new(&method.into(), stop).prove(inquiry)
}

#[deprecated = "use `TaskRunner::sweep`"]
pub fn sweep(
    numbers: &[BigUint],
    method: &Method,
    stop: &AtomicBool,
) -> Result<Vec<Progress>, Halt> {
    TaskRunner::new(&method.into(), stop).sweep(numbers)
}

#[deprecated = "use `TaskRunner::audit`"]
pub fn audit(
    task: &Task,
    fact: &Fact,
    method: &Method,
    stop: &AtomicBool,
) -> Result<Option<String>, Halt> {
    TaskRunner::new(&method.into(), stop).audit(task, fact)
}

#[deprecated = "use `TaskRunner::attempt`"]
pub fn attempt(goal: &Goal, number: u32, method: &Method, stop: &AtomicBool) -> Attempted {
    TaskRunner::new(&method.into(), stop).attempt(goal, number)
}

pub(crate) mod shots {
    use shorproof_shared::{Circuit, Shot};
    use shorproof_simulator::{Error, Layout};

    use super::*;
    use crate::shor::{Experiment, shoot};

    #[deprecated = "use `shoot`"]
    pub fn attempt(goal: &Goal, number: u32, method: &Method, stop: &AtomicBool) -> Attempted {
        attempt_on(Layout::Whole, goal, number, method, stop)
    }

    #[deprecated = "use `shoot`"]
    pub fn attempt_on(
        layout: Layout,
        goal: &Goal,
        number: u32,
        method: &Method,
        stop: &AtomicBool,
    ) -> Attempted {
        shoot((goal, number), method.seed, None, layout, stop)
    }

    #[deprecated = "use `Experiment`"]
    pub struct Run {
        pub modulus: u64,
        pub base: Option<u64>,
        pub circuit: Circuit,
        pub seed: u64,
    }

    impl Run {
        pub fn check(&self) -> Result<(), Error> {
            self.experiment().map(drop)
        }

        pub fn shot(&self, layout: Layout, number: u32, stop: &AtomicBool) -> Result<Shot, Halt> {
            self.experiment()?.shot(layout, number, stop)
        }

        fn experiment(&self) -> Result<Experiment, Error> {
            Experiment::new(self.modulus, self.base, self.circuit, None, self.seed)
        }
    }
}
