//! The workers and the queue now, and the throughput lately.

use std::collections::VecDeque;
use std::time::{Duration, SystemTime};

use axum::Json;
use axum::extract::State;
use axum::routing::{MethodRouter, get};
use serde::Serialize;
use tokio::sync::watch;
use tokio::time::{Instant, sleep};

use super::failure::Answer;
use crate::metrics::Metrics;
use crate::service::Service;
use shorproof_engine::scheduler::Snapshot;

const SECONDS_KEPT: usize = 120;

#[derive(Serialize)]
struct Cluster {
    /// So that a page need not trust its own clock.
    now_ms: u128,
    /// Results stored in each second, the newest last.
    throughput: VecDeque<u64>,
    #[serde(flatten)]
    snapshot: Snapshot,
}

pub fn route(metrics: Metrics) -> MethodRouter<Service> {
    let (sender, history) = watch::channel(VecDeque::new());
    tokio::spawn(record_throughput(metrics, sender));
    get(async move |State(service): State<Service>| -> Answer<_> {
        let snapshot = service.snapshot().await?;
        Ok(Json(Cluster {
            now_ms: SystemTime::UNIX_EPOCH
                .elapsed()
                .unwrap_or_default()
                .as_millis(),
            throughput: history.borrow().clone(),
            snapshot,
        }))
    })
}

async fn record_throughput(metrics: Metrics, history: watch::Sender<VecDeque<u64>>) {
    let (mut counted, mut then) = (metrics.results(), Instant::now());
    while !history.is_closed() {
        sleep(Duration::from_secs(1)).await;
        let (count, now) = (metrics.results(), Instant::now());
        // On a busy machine a sleep runs long.
        let rate = (count - counted) as f64 / (now - then).as_secs_f64();
        (counted, then) = (count, now);
        history.send_modify(|rates| {
            rates.drain(..rates.len().saturating_sub(SECONDS_KEPT - 1));
            rates.push_back(rate.round() as u64);
        });
    }
}
