//! Network and mount namespaces, in which fixed ports and paths clash with nothing.

use std::ffi::OsStr;
use std::fs;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use super::output;
use crate::support::{program, skip};

/// It has no route to anywhere else.
pub struct Sandbox {
    /// Keeps the namespaces alive until its input is closed.
    holder: Child,
    nsenter: PathBuf,
}

impl Sandbox {
    pub fn new() -> Option<Self> {
        if fs::metadata("/proc/self").map_or(true, |process| process.uid() != 0) {
            skip("namespaces need root on Linux");
            return None;
        }
        let (nsenter, _) = (program("nsenter")?, program("ip")?);
        let hold = "ip link set lo up && echo && exec cat";
        let mut holder = Command::new(program("unshare")?)
            .args(["--net", "--mount", "sh", "-c", hold])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let is_up = holder.stdout.as_mut().unwrap().read_exact(&mut [0]).is_ok();
        let sandbox = Self { holder, nsenter };
        if !is_up {
            skip("this system allows no new namespaces");
        }
        is_up.then_some(sandbox)
    }

    pub fn pid(&self) -> u32 {
        self.holder.id()
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(&self.nsenter);
        command.arg(format!("--target={}", self.pid()));
        command.args(["--net", "--mount"]).arg(program);
        command
    }

    #[track_caller]
    pub fn shell(&self, script: &str) -> String {
        output(self.command("sh").args(["-ec", script]))
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        self.holder.wait().ok();
    }
}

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
