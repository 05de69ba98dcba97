//! What a coordinator in a pod tells Kubernetes: which pod is active, for the clients' service, and
//! which workers are busy, so that idle ones are removed first.
//!
//! It writes through `pods/status`, which changes a pod's labels and annotations but never what it runs.

use std::collections::HashMap;
use std::error::Error;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{env, fs};

use axum::body::Body;
use axum::http::header::{AUTHORIZATION, CONTENT_TYPE, HOST};
use axum::http::{Request, StatusCode};
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};
use shorproof_proto::describe;
use shorproof_proto::tls::Trust;
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsConnector;

use crate::service::Service;

const ACCOUNT: &str = "/var/run/secrets/kubernetes.io/serviceaccount";

const ACTIVE_LABEL: &str = "shorproof-active";
const DELETION_COST: &str = "controller.kubernetes.io/pod-deletion-cost";

const ROLE_POLL: Duration = Duration::from_millis(200);
const PATIENCE: Duration = Duration::from_secs(5);

/// Every change is a write to the cluster's database, so workers are looked at only this often.
const WORKER_POLL: Duration = Duration::from_secs(5);
const MOST_CHANGES: usize = 50;

/// Goes on for as long as the process.
pub async fn report(pod: String, service: Service) {
    tokio::join!(report_role(&pod, &service), report_workers(&service));
}

async fn report_role(pod: &str, service: &Service) {
    let mut reported = None;
    loop {
        let is_active = service.active().is_ok();
        if reported != Some(is_active) {
            let label = json!({"labels": {ACTIVE_LABEL: is_active.to_string()}});
            reported = patch(pod, label).await.then_some(is_active);
        }
        sleep(if reported.is_some() {
            ROLE_POLL
        } else {
            PATIENCE
        })
        .await;
    }
}

async fn report_workers(service: &Service) {
    let mut reported = HashMap::new();
    loop {
        sleep(WORKER_POLL).await;
        let workers = service
            .snapshot()
            .await
            .unwrap_or_default()
            .workers
            .into_iter();
        let now: HashMap<_, _> = workers
            .map(|worker| (worker.name, worker.leases > 0))
            .collect();
        reported.retain(|name, was_busy| now.get(name) == Some(was_busy));
        let changed = Vec::from_iter(
            now.into_iter()
                .filter(|(name, _)| !reported.contains_key(name)),
        );
        for (name, is_busy) in changed.into_iter().take(MOST_CHANGES) {
            let cost = json!({"annotations": {DELETION_COST: u8::from(is_busy).to_string()}});
            if !patch(&name, cost).await {
                break;
            }
            reported.insert(name, is_busy);
        }
    }
}

/// Whether it is done. A worker from outside the cluster has no pod, and then there is nothing to do.
async fn patch(pod: &str, metadata: Value) -> bool {
    let is_name = |byte: u8| byte.is_ascii_alphanumeric() || b"-.".contains(&byte);
    if !pod.bytes().all(is_name) || !pod.starts_with(|first: char| first.is_ascii_alphanumeric()) {
        return true;
    }
    let cause = match timeout(PATIENCE, send(pod, json!({"metadata": metadata}))).await {
        Ok(Ok(StatusCode::OK | StatusCode::NOT_FOUND)) => return true,
        Ok(Ok(status)) => status.to_string(),
        Ok(Err(error)) => describe(&*error),
        Err(_) => "no answer".into(),
    };
    tracing::warn!(pod, cause, "cannot update a pod");
    false
}

async fn send(pod: &str, change: Value) -> Result<StatusCode, Box<dyn Error + Send + Sync>> {
    let account = Path::new(ACCOUNT);
    // The token is replaced now and then.
    let [token, namespace] =
        ["token", "namespace"].map(|name| fs::read_to_string(account.join(name)));
    let request = Request::patch(format!(
        "/api/v1/namespaces/{}/pods/{pod}/status",
        namespace?.trim()
    ))
    .header(HOST, "kubernetes.default.svc")
    .header(AUTHORIZATION, format!("Bearer {}", token?.trim()))
    .header(CONTENT_TYPE, "application/merge-patch+json")
    .body(Body::from(change.to_string()))?;
    let (host, port) = (
        env::var("KUBERNETES_SERVICE_HOST")?,
        env::var("KUBERNETES_SERVICE_PORT")?,
    );
    let stream = TcpStream::connect((&*host, port.parse()?)).await?;
    let tls = TlsConnector::from(Arc::new(
        Trust::load(&account.join("ca.crt"))?.rustls_config()?,
    ));
    let stream = TokioIo::new(tls.connect(host.try_into()?, stream).await?);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await?;
    tokio::spawn(connection);
    Ok(sender.send_request(request).await?.status())
}
