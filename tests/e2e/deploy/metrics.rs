//! The metrics, against Prometheus's own checker, the Grafana dashboard and the manual.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use super::api_server::CHART;
use super::{curl, items, output, repository, text, total};
use crate::servers::Cluster;
use crate::support::{program, run};

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_')
}

#[test]
fn metrics_pass_promtool_and_cover_the_dashboard() {
    let Some(promtool) = program("promtool") else {
        return;
    };
    let cluster = Cluster::start_with(&[], &[("SHORPROOF_TOKEN", "sesame")]);
    let workers = [(); 2].map(|()| cluster.worker(&["--http=127.0.0.1:0"]));
    cluster.run(&["prove", "561", "2^89-1"], "").exits(0);
    cluster
        .run(&["order", "1000001", "--shots=3", "--shards=2"], "")
        .exits(0);

    let mut scrapes = String::new();
    for http in [
        cluster.http.clone(),
        workers[0].url("http"),
        workers[1].url("http"),
    ] {
        let mut request = curl(Command::new("curl"), &format!("{http}/metrics"));
        assert!(run(&mut request, "").stderr.contains("401"));
        let scrape = output(request.args(["--oauth2-bearer", "sesame"]));
        run(Command::new(&promtool).args(["check", "metrics"]), &scrape).exits(0);
        scrapes += &scrape;
    }
    for (series, expected) in [
        (r#"shorproof_verdicts_total{verdict="prime"}"#, 1.0),
        (r#"shorproof_verdicts_total{verdict="composite"}"#, 1.0),
        (r#"shorproof_shot_seconds_count{qubits="21"}"#, 3.0),
        ("shorproof_worker_joined", 2.0),
    ] {
        assert_eq!(total(&scrapes, series), expected, "{series}");
    }
    let sent = total(&scrapes, r#"shorproof_shard_bytes_total{direction="sent"}"#);
    let received = total(
        &scrapes,
        r#"shorproof_shard_bytes_total{direction="received"}"#,
    );
    assert!(sent > 1e6 && sent == received, "{sent} {received}");

    let manual = fs::read_to_string(repository("docs/metrics.md")).unwrap();
    let documented = words(&manual).filter(|word| word.starts_with("shorproof_"));
    let types = scrapes
        .lines()
        .filter_map(|line| line.strip_prefix("# TYPE "));
    let served = types.filter_map(|line| words(line).next());
    assert_eq!(documented.collect::<BTreeSet<_>>(), served.collect());

    let dashboard = fs::read(repository(&format!("{CHART}/dashboards/shorproof.json"))).unwrap();
    let dashboard: Value = serde_json::from_slice(&dashboard).unwrap();
    let panels = items(&dashboard["panels"]).iter();
    let mut rules = Vec::new();
    for target in panels.flat_map(|panel| items(&panel["targets"])) {
        let query = text(&target["expr"]).replace("$__rate_interval", "1m");
        assert_series_exist(&query, &scrapes);
        rules.push(json!({"record": format!("panel{}", rules.len()), "expr": query}));
    }
    assert!(rules.len() >= 12);
    let file = cluster.folder.path().join("rules.yaml");
    fs::write(
        &file,
        json!({"groups": [{"name": "dashboard", "rules": rules}]}).to_string(),
    )
    .unwrap();
    output(Command::new(promtool).args(["check", "rules"]).arg(file));
}

/// Each metric in the query is served, with the labels that the query groups by.
#[track_caller]
fn assert_series_exist(query: &str, scrapes: &str) {
    let grouping = query
        .split_once("by (")
        .and_then(|(_, rest)| rest.split_once(')'));
    let labels = grouping.map_or(Vec::new(), |(labels, _)| labels.split(", ").collect());
    let metrics: Vec<_> = words(query)
        .filter(|word| word.starts_with("shorproof_"))
        .collect();
    assert!(!metrics.is_empty(), "{query}");
    for metric in metrics {
        let mut samples = scrapes
            .lines()
            .filter(|line| words(line).next() == Some(metric));
        let has_labels = |line: &str| {
            labels
                .iter()
                .all(|label| line.contains(&format!("{label}=")))
        };
        assert!(samples.any(has_labels), "{metric} in {query}");
    }
}
