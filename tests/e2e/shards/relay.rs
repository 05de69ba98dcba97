//! Workers whose shard traffic passes through the test, which can count it and hold it up.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;

use crate::servers::{Cluster, Server, eventually};

#[derive(Default)]
pub struct Wire {
    flow: Mutex<Flow>,
    released: Condvar,
}

#[derive(Default)]
struct Flow {
    bytes: u64,
    held_at: Option<u64>,
}

impl Wire {
    /// Starts a worker that advertises a relay in place of its own port.
    pub fn worker(self: &Arc<Self>, cluster: &Cluster, options: &[&str]) -> Server {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let ports = ["--listen", "127.0.0.1:0", "--advertise", &address];
        let worker = cluster.worker(&[options, &ports].concat());
        let (port, wire) = (worker.url("shards").replace("http://", ""), self.clone());
        thread::spawn(move || {
            for caller in listener.incoming().flatten() {
                wire.connect(caller, &port).ok();
            }
        });
        worker
    }

    /// What has passed in both directions, HTTP/2 framing included.
    pub fn bytes(&self) -> u64 {
        self.flow.lock().unwrap().bytes
    }

    /// Starts some work, and returns once `bytes` more have passed. The rest waits for `release`.
    pub fn hold_after<T>(&self, bytes: u64, start: impl FnOnce() -> T) -> T {
        let limit = self.bytes() + bytes;
        self.flow.lock().unwrap().held_at = Some(limit);
        let started = start();
        eventually("traffic between shards", || {
            (self.bytes() >= limit).then_some(())
        });
        started
    }

    pub fn release(&self) {
        self.flow.lock().unwrap().held_at = None;
        self.released.notify_all();
    }

    fn connect(self: &Arc<Self>, near: TcpStream, port: &str) -> io::Result<()> {
        let far = TcpStream::connect(port)?;
        for (from, to) in [(near.try_clone()?, far.try_clone()?), (far, near)] {
            to.set_nodelay(true)?;
            let wire = self.clone();
            thread::spawn(move || {
                wire.copy(&from, &to).ok();
                to.shutdown(Shutdown::Write).ok();
            });
        }
        Ok(())
    }

    fn copy(&self, mut from: &TcpStream, mut to: &TcpStream) -> io::Result<()> {
        let mut buffer = vec![0; 1 << 16];
        while let len @ 1.. = from.read(&mut buffer)? {
            let is_held = |flow: &mut Flow| flow.held_at.is_some_and(|at| flow.bytes >= at);
            let flow = self.released.wait_while(self.flow.lock().unwrap(), is_held);
            flow.unwrap().bytes += len as u64;
            to.write_all(&buffer[..len])?;
        }
        Ok(())
    }
}
