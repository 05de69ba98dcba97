//! A container without an engine.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use shorproof_testing::Sandbox;

use crate::support::program;

pub struct Mount {
    pub source: PathBuf,
    pub target: String,
    pub read_only: bool,
}

/// A sandbox whose commands see only a read-only root and its mounts.
pub struct Container {
    pub sandbox: Sandbox,
    pub variables: Vec<(String, String)>,
    unshare: PathBuf,
    isolation: [String; 4],
}

impl Container {
    /// `user` is `UID:GID`.
    pub fn new(root: &Path, user: &str, mounts: &[Mount]) -> Self {
        let sandbox = Sandbox::new().unwrap();
        let root = root.display();
        let mut script = format!(
            "mkdir -p {root}/proc {root}/data
             mount --bind {root} {root}
             mount -t proc proc {root}/proc\n"
        );
        for mount in mounts {
            let (source, target) = (mount.source.display(), format!("{root}{}", mount.target));
            let make = if mount.source.is_dir() {
                "mkdir -p"
            } else {
                "touch"
            };
            let mode = if mount.read_only { "ro" } else { "rw" };
            script += &format!("{make} {target}; mount -o bind,{mode} {source} {target}\n");
        }
        sandbox.shell(&format!("{script} mount -o remount,bind,ro {root}"));
        let (uid, gid) = user.split_once(':').unwrap();
        Self {
            sandbox,
            variables: vec![("PATH".into(), "/usr/local/bin".into())],
            unshare: program("unshare").unwrap(),
            isolation: [
                format!("--root={root}"),
                "--wd=/data".into(),
                format!("--setuid={uid}"),
                format!("--setgid={gid}"),
            ],
        }
    }

    pub fn command(&self, words: &[impl AsRef<OsStr>]) -> Command {
        let mut command = self.sandbox.command(&self.unshare);
        command.env_clear().envs(self.variables.clone());
        command.args(&self.isolation).args(words);
        command
    }
}
