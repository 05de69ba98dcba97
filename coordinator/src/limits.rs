//! The classes of requests, whose bounds keep a coordinator's memory within one.

use std::time::Duration;

use axum::extract::Request;
use axum::http::Method;
use shorproof_proto::server::{Class, Gate};

/// Each has a thread, and a few megabytes.
pub const UPLOADS: Class = Class::new("uploads", 32, Duration::from_secs(120));

/// Each holds two pages of results, of about 256 KiB.
const READERS: Class = Class::new("readers", 200, Duration::from_secs(60));

const CALLS: Class = Class::new("calls", 64, Duration::from_secs(60));
const PROBES: Class = Class::new("probes", 32, Duration::from_secs(60));

/// Reflection and health watches, which tools leave open beside their real calls.
const WATCHES: Class = Class::new("watches", 64, Duration::MAX);

/// A submission that is refused because too many jobs are running.
pub const JOBS: &str = "jobs";

/// The labels of the refusals' counter.
pub fn reasons() -> impl Iterator<Item = &'static str> {
    let classes = [UPLOADS, READERS, CALLS, PROBES, WATCHES].map(|class| class.name());
    classes
        .into_iter()
        .chain([JOBS, Gate::CONNECTIONS, Gate::STALLED])
}

/// Workers are of no class, so they always find room.
pub fn of_grpc(request: &Request) -> Option<Class> {
    Some(
        match request.uri().path().rsplit_once('/').unwrap_or_default() {
            ("/shorproof.v1.Workers", _) => return None,
            (_, "Submit" | "Upload" | "UploadPart") => UPLOADS,
            (_, "Results" | "Download" | "Order") => READERS,
            (_, "Check") => PROBES,
            (_, "Watch" | "ServerReflectionInfo") => WATCHES,
            _ => CALLS,
        },
    )
}

pub fn of_http(request: &Request) -> Option<Class> {
    Some(match request.uri().path().rsplit('/').next() {
        Some("jobs") if request.method() == Method::POST => UPLOADS,
        Some("results") => READERS,
        Some("metrics" | "demand") => PROBES,
        _ => CALLS,
    })
}
