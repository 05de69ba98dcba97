//! A machine for containers: the image's files, a bridge between them, and names for them.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;
use std::rc::Rc;

use shorproof_testing::Sandbox;
use tempfile::TempDir;

use super::container::{Container, Mount};
use super::{output, repository};
use crate::support::{BINARY, program};

/// The node's own address on the bridge.
pub const GATEWAY: &str = "10.88.0.1";

/// The image's user, which `image.rs` checks.
pub const USER: &str = "65532:65532";

pub struct Node {
    pub sandbox: Rc<Sandbox>,
    folder: TempDir,
    containers: u8,
    names: BTreeMap<String, String>,
}

/// Does what the Dockerfile's first stage does, with the binary under test in place of a new build.
pub fn assemble_image() -> Option<TempDir> {
    program("strip")?;
    let folder = tempfile::tempdir().unwrap();
    let mut assemble = Command::new(repository("deploy/assemble-image"));
    output(assemble.arg(BINARY).arg(folder.path().join("image")));
    Some(folder)
}

impl Node {
    pub fn new() -> Option<Self> {
        program("curl")?;
        let mut node = Self {
            sandbox: Sandbox::new()?.into(),
            folder: assemble_image()?,
            containers: 0,
            names: BTreeMap::new(),
        };
        node.name("localhost", "127.0.0.1");
        node.sandbox.shell(&format!(
            "ip link add name pods up type bridge
             ip address add {GATEWAY}/24 dev pods
             mount --bind {} /etc/hosts",
            node.hosts().display()
        ));
        Some(node)
    }

    fn hosts(&self) -> PathBuf {
        self.folder.path().join("hosts")
    }

    /// Stands in for DNS, on the node and in every container.
    pub fn name(&mut self, name: &str, address: &str) {
        self.names.insert(name.into(), address.into());
        let lines = self.names.iter();
        let lines = lines.map(|(name, address)| format!("{address} {name}\n"));
        fs::write(self.hosts(), lines.collect::<String>()).unwrap();
    }

    /// A folder that any user may write, the same for the same name.
    pub fn volume(&self, name: &str) -> PathBuf {
        let path = self.folder.path().join("volumes").join(name);
        fs::create_dir_all(&path).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o777)).unwrap();
        path
    }

    /// A container on the bridge, and its address.
    pub fn container(&mut self, user: &str, mut mounts: Vec<Mount>) -> (Container, String) {
        mounts.push(Mount {
            source: self.hosts(),
            target: "/etc/hosts".into(),
            read_only: true,
        });
        let container = Container::new(&self.folder.path().join("image/root"), user, &mounts);
        self.containers += 1;
        let (number, pid) = (self.containers + 1, container.sandbox.pid());
        let address = format!("10.88.0.{number}");
        self.sandbox.shell(&format!(
            "ip link add name pod{number} up master pods type veth peer name eth0 netns {pid}"
        ));
        container.sandbox.shell(&format!(
            "ip address add {address}/24 dev eth0; ip link set eth0 up"
        ));
        (container, address)
    }

    pub fn curl(&self, url: &str) -> Command {
        super::curl(self.sandbox.command("curl"), url)
    }
}
