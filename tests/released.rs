//! A program written against the first release. It must compile and run as it is.

#![cfg(feature = "cli")]
#![allow(deprecated)]

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use shorproof_coordinator::embedded::{self, Resources};
use shorproof_shared::{Candidate, Factoring, JobOptions, Method, Shape, Theorem, Verdict};

#[test]
fn a_list_runs_embedded() {
    let candidates = [1_000_303, 561, 1].map(|n: u32| {
        Ok(Candidate {
            file: None,
            line: 1,
            input: n.to_string(),
            value: Ok(n.into()),
            hints: Vec::new(),
        })
    });
    let method = Method {
        factoring: Factoring::Shor,
        max_qubits: None,
        partial: false,
        trial_bound: None,
        theorem: Theorem::Two,
        shape: Shape::Any,
        hints: Vec::new(),
        seed: 1,
    };
    let options = JobOptions {
        method,
        timeout: Duration::from_secs(60),
        reuse: true,
        factor: false,
    };
    let resources = Resources {
        threads: 1,
        memory: 1 << 28,
    };
    let (stop, mut seen) = (AtomicBool::new(false), Vec::new());
    embedded::run(
        candidates.into_iter(),
        options,
        resources,
        &stop,
        &mut |records| {
            seen.extend(records.into_iter().map(|record| match record.verdict {
                Verdict::Prime { certificate, cost } => {
                    format!("{} {}", certificate.n, cost.shor_splits)
                }
                Verdict::Composite {
                    evidence,
                    factorization,
                } => format!("{evidence:?} {factorization:?}"),
                Verdict::Neither => "neither".into(),
                Verdict::Invalid { reason } | Verdict::Undecided { reason } => reason,
            }));
            Ok(())
        },
    )
    .unwrap();
    assert_eq!(seen, ["1000303 1", "Factor(3) None", "neither"]);
}
