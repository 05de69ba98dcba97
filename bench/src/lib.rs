//! The workloads and reports of shorproof bench.
