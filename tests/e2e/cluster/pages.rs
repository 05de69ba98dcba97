//! The dashboard where a cluster really runs: behind a proxy's path, over TLS, across a failover and
//! with a full disk.

use std::fs;

use shorproof_testing::{Postgres, free_port, inside_own_namespaces, system_program};

use super::access::certificate;
use super::disk::Disk;
use super::nginx::start_nginx;
use super::start_as;
use crate::dashboard::browser::{Browser, ENTER};
use crate::servers::{Cluster, coordinator, worker};

const TOKEN: (&str, &str) = ("SHORPROOF_TOKEN", "sesame");

fn submit(browser: &Browser, url: &str) {
    browser.open(url);
    browser.fill("token", &format!("{}{ENTER}", TOKEN.1));
    browser.fill("list", "1..100");
    browser.click("Prove");
    browser.shows("Results a second");
}

fn download_primes(browser: &Browser) {
    browser.shows("100 of 100");
    browser.click("Certificates");
    let primes = fs::read_to_string(browser.downloaded("job-1-prime.jsonl"));
    assert_eq!(primes.unwrap().lines().count(), 25);
    browser.assert_no_script_failed();
}

#[test]
fn under_a_proxys_path_the_page_follows_a_failover() {
    let programs = system_program("nginx").and_then(|_| Postgres::start().zip(Browser::start()));
    let Some((database, browser)) = programs else {
        return;
    };
    let heads = ["active", "standby"]
        .map(|role| start_as(role, coordinator(&database.url()).envs([TOKEN])));
    let servers = heads
        .each_ref()
        .map(|head| head.url("http").replace("http://", "server ") + " max_fails=0;");
    let (folder, port) = (tempfile::tempdir().unwrap(), free_port());
    let site = format!(
        "upstream heads {{ {} }} server {{ listen 127.0.0.1:{port}; location /tools/primes/ {{
           proxy_pass http://heads/; proxy_http_version 1.1; proxy_next_upstream error http_503 non_idempotent; }} }}",
        servers.concat()
    );
    let _nginx = start_nginx(folder.path(), &site, port);
    submit(&browser, &format!("http://127.0.0.1:{port}/tools/primes/"));
    heads[0].signal("KILL");
    browser.shows("Trying again");
    let _worker = start_as("joined", worker(&heads[1].url("grpc")).envs([TOKEN]));
    download_primes(&browser);
    assert!(!browser.shows("done").contains("Trying again"));
}

#[test]
fn the_page_works_over_tls() {
    let folder = tempfile::tempdir().unwrap();
    let Some(((chain, key), browser)) = certificate(folder.path(), "ours").zip(Browser::start())
    else {
        return;
    };
    let (chain, key) = (chain.to_str().unwrap(), key.to_str().unwrap());
    let tls = [
        TOKEN,
        ("SHORPROOF_TLS_CERT", chain),
        ("SHORPROOF_TLS_KEY", key),
        ("SHORPROOF_TLS_CA", chain),
    ];
    let cluster = Cluster::start_with(&[], &tls);
    let _worker = cluster.worker(&[]);
    assert!(cluster.http.starts_with("https:"));
    submit(&browser, &cluster.http);
    download_primes(&browser);
}

#[test]
fn with_a_full_disk_the_page_says_so_keeps_the_list_and_can_delete() {
    let browser = inside_own_namespaces().then(Browser::start);
    let Some(browser) = browser.flatten() else {
        return;
    };
    let disk = Disk::of(16);
    let head = disk.coordinator();
    browser.open(&head.url("http"));
    browser.fill("list", "10^18..10^18+60000");
    browser.click("Prove");
    browser.shows("waiting for a worker");
    disk.fill();
    let _worker = start_as("joined", &mut worker(&head.url("grpc")));
    browser.shows("Results cannot be stored: the store's disk is full");
    browser.click("Jobs");
    browser.fill("list", "2^100000+1..2^100000+3");
    browser.click("Prove");
    browser.shows("The store's disk is full");
    assert_eq!(
        browser.evaluate("document.forms[0].list.value"),
        "2^100000+1..2^100000+3"
    );
    browser.click("10^18");
    browser.evaluate("void (window.confirm = () => true)");
    browser.click("Delete");
    browser.shows("No jobs yet");
}
