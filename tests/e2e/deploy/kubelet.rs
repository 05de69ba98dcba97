//! Stands in for the kubelet: runs the API server's pods, with their commands, arguments, variables,
//! volumes and users unchanged, each at an address of its own on the image's read-only files.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use super::api_server::{ApiServer, NAMESPACE};
use super::container::{Container, Mount};
use super::node::{GATEWAY, Node};
use super::{items, output, text};
use crate::servers::{Server, eventually};
use crate::support::{Ran, run};

pub struct Kubelet {
    pub pods: BTreeMap<String, Pod>,
    pub api: ApiServer,
    pub node: Node,
}

pub struct Pod {
    pub process: Server,
    pub address: String,
    container: Container,
    spec: Value,
}

impl Pod {
    /// As `kubectl exec -i POD -- shorproof ARGS`.
    pub fn exec(&self, args: &[&str], stdin: &str) -> Ran {
        run(self.container.command(&["shorproof"]).args(args), stdin)
    }
}

impl Kubelet {
    pub fn start() -> Option<Self> {
        let node = Node::new()?;
        Some(Self {
            pods: BTreeMap::new(),
            api: ApiServer::start(node.sandbox.clone())?,
            node,
        })
    }

    /// Waits until the API server has `count` pods, runs the new ones, and waits until all are ready.
    pub fn run_pods(&mut self, count: usize) {
        let (pods, services): (Vec<_>, Vec<_>) = eventually("the pods", || {
            let objects = self.api.get("pods,services").into_iter();
            let found = objects.partition(|object| object["kind"] == "Pod");
            Some(found).filter(|(pods, _): &(Vec<_>, _)| pods.len() == count)
        });
        for pod in &pods {
            let name = text(&pod["metadata"]["name"]);
            if !self.pods.contains_key(name) {
                let running = self.run_pod(pod, &services);
                self.pods.insert(name.into(), running);
            }
        }
        for pod in self.pods.values() {
            for probe in ["startupProbe", "livenessProbe", "readinessProbe"] {
                let mut request = self.probe(pod, &pod.spec[probe]["httpGet"]);
                eventually(probe, || {
                    (run(&mut request, "").status == Some(0)).then_some(())
                });
            }
        }
    }

    /// Sends SIGTERM, expects a clean exit, and deletes the pod. Its controller makes another.
    pub fn evict(&mut self, name: &str) -> Pod {
        let mut pod = self.pods.remove(name).unwrap();
        pod.process.signal("TERM");
        assert_eq!(pod.process.wait(), Some(0));
        self.api.kubectl(&format!("delete pod {name} --wait=false"));
        pod
    }

    /// The file of a mounted secret, from a reference with its `name` and `key`.
    pub fn secret(&self, reference: &Value) -> PathBuf {
        let folder = self
            .node
            .volume(&format!("secret-{}", text(&reference["name"])));
        folder.join(text(&reference["key"]))
    }

    fn probe(&self, pod: &Pod, request: &Value) -> Command {
        let port = named(&pod.spec["ports"], &request["port"]);
        let (scheme, path) = (text(&request["scheme"]), text(&request["path"]));
        let url = format!("{scheme}://{}:{}{path}", pod.address, port["containerPort"]);
        // The kubelet sends no token and checks no certificate.
        let mut curl = self.node.curl(&url);
        curl.arg("--insecure");
        curl
    }

    fn run_pod(&mut self, pod: &Value, services: &[Value]) -> Pod {
        let [spec] = items(&pod["spec"]["containers"]) else {
            panic!("a pod has one container");
        };
        let mounts = items(&spec["volumeMounts"]).iter().map(|mount| Mount {
            source: self.volume(pod, named(&pod["spec"]["volumes"], &mount["name"])),
            target: text(&mount["mountPath"]).into(),
            read_only: mount["readOnly"] == true,
        });
        let mounts = mounts.collect();
        let security = &pod["spec"]["securityContext"];
        let user = format!("{}:{}", security["runAsUser"], security["runAsGroup"]);
        let (mut container, address) = self.node.container(&user, mounts);
        for name in services.iter().filter_map(|service| dns_name(service, pod)) {
            self.node.name(&name, &address);
        }

        let api = [
            ("KUBERNETES_SERVICE_HOST", GATEWAY),
            ("KUBERNETES_SERVICE_PORT", "6443"),
        ];
        container
            .variables
            .extend(api.map(|(name, value)| (name.into(), value.into())));
        for variable in items(&spec["env"]) {
            let from = &variable["valueFrom"];
            let value = match from["fieldRef"]["fieldPath"].as_str() {
                Some("metadata.name") => text(&pod["metadata"]["name"]).to_owned(),
                Some("status.podIP") => address.clone(),
                _ if from["resourceFieldRef"]["resource"] == "limits.cpu" => {
                    whole_cpus(text(&spec["resources"]["limits"]["cpu"])).to_string()
                }
                _ => text(&variable["value"]).to_owned(),
            };
            container
                .variables
                .push((text(&variable["name"]).into(), value));
        }
        let words = items(&spec["command"]).iter().chain(items(&spec["args"]));
        let words = words.map(|word| expand(text(word), &container.variables));
        Pod {
            process: Server::spawn(&mut container.command(&words.collect::<Vec<_>>())),
            address,
            container,
            spec: spec.clone(),
        }
    }

    fn volume(&self, pod: &Value, volume: &Value) -> PathBuf {
        if let Some(claim) = volume["persistentVolumeClaim"]["claimName"].as_str() {
            self.api.kubectl(&format!("get pvc {claim}"));
            return self.node.volume(&format!("claim-{claim}"));
        }
        if volume["projected"].is_object() {
            let account = text(&pod["spec"]["serviceAccountName"]);
            let folder = self
                .node
                .volume(&format!("account-{}", text(&pod["metadata"]["uid"])));
            fs::write(
                folder.join("token"),
                self.api.kubectl(&format!("create token {account}")),
            )
            .unwrap();
            fs::write(folder.join("namespace"), NAMESPACE).unwrap();
            fs::copy(self.api.authority(), folder.join("ca.crt")).unwrap();
            return folder;
        }
        let Some(name) = volume["secret"]["secretName"].as_str() else {
            assert!(volume["emptyDir"].is_object(), "{volume}");
            return self.node.volume(text(&pod["metadata"]["uid"]));
        };
        let folder = self.node.volume(&format!("secret-{name}"));
        if fs::read_dir(&folder).unwrap().next().is_none() {
            let data = self
                .api
                .kubectl(&format!("get secret {name} --output=jsonpath={{.data}}"));
            let data: BTreeMap<String, String> = serde_json::from_str(&data).unwrap();
            for (key, encoded) in data {
                let decoded = run(Command::new("base64").arg("-d"), encoded).exits(0);
                fs::write(folder.join(key), decoded.stdout).unwrap();
            }
        }
        folder
    }

    /// What a URL answers. The token and the authority are references to secrets.
    #[track_caller]
    pub fn fetch(&self, url: &str, token: &Value, authority: Option<&Value>) -> String {
        let mut curl = self.node.curl(url);
        let token = fs::read_to_string(self.secret(token)).unwrap();
        curl.args(["--oauth2-bearer", &token]);
        if let Some(authority) = authority {
            curl.arg("--cacert").arg(self.secret(authority));
        }
        output(&mut curl)
    }
}

#[track_caller]
fn named<'a>(list: &'a Value, name: &Value) -> &'a Value {
    let found = items(list).iter().find(|item| item["name"] == *name);
    found.expect("the name is declared")
}

/// The name under which a service leads to a pod. With no proxy here, its ports must be the pod's.
fn dns_name(service: &Value, pod: &Value) -> Option<String> {
    let mut selector = service["spec"]["selector"].as_object()?.iter();
    if !selector.all(|(label, value)| pod["metadata"]["labels"][label] == *value) {
        return None;
    }
    for port in items(&service["spec"]["ports"]) {
        let target = named(&pod["spec"]["containers"][0]["ports"], &port["targetPort"]);
        assert_eq!(port["port"], target["containerPort"]);
    }
    let name = text(&service["metadata"]["name"]);
    if service["spec"]["clusterIP"] != "None" {
        return Some(format!("{name}.{NAMESPACE}.svc"));
    }
    let host = pod["spec"]["hostname"].as_str()?;
    (pod["spec"]["subdomain"] == name).then(|| format!("{host}.{name}.{NAMESPACE}.svc"))
}

/// The downward API rounds up.
fn whole_cpus(quantity: &str) -> u32 {
    match quantity.strip_suffix('m') {
        Some(thousandths) => thousandths.parse::<u32>().unwrap().div_ceil(1000),
        None => quantity.parse().unwrap(),
    }
}

fn expand(word: &str, variables: &[(String, String)]) -> String {
    variables.iter().fold(word.into(), |word, (name, value)| {
        word.replace(&format!("$({name})"), value)
    })
}
