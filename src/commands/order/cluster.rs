//! Shots on a cluster's workers.

use anyhow::ensure;
use shorproof_proto::jobs::{Client, Error};
use shorproof_proto::wire::OrderRequest;

use super::problem::{CircuitArg, Problem};
use super::report::Report;

pub fn run(mut client: Client, problem: &Problem, report: &mut Report) -> anyhow::Result<()> {
    // Until there is an order: a few more than are likely to be needed, side by side.
    let at_once = problem.expected_shots().saturating_add(2);
    for first in (0..problem.shots).step_by(at_once as usize) {
        let request = OrderRequest {
            modulus: problem.modulus,
            base: Some(problem.base),
            textbook: problem.circuit == CircuitArg::Textbook,
            seed: problem.seed,
            first,
            shots: at_once.min(problem.shots - first),
            shards: problem.shards,
            phase_bits: Some(problem.phase_bits),
            sparse: problem.is_sparse,
            timeout_seconds: problem.timeout.map(|timeout| timeout.as_secs_f64()),
        };
        let ended = client.order(request, |shot| {
            ensure!(
                shot.phase_bits == problem.phase_bits,
                "the coordinator is of an earlier release, which runs only 2n rounds"
            );
            report.add(&[shot])?;
            ensure!(!report.is_done(), Error::Stopped);
            Ok(())
        });
        if report.is_done() {
            break;
        }
        ended?;
    }
    Ok(())
}
