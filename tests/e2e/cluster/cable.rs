//! A connection that passes through the test, and can be cut with its sockets left open.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;

pub struct Cable {
    pub port: u16,
    /// What the client must send for the cut to come, and how many bytes from its start still pass.
    trigger: Mutex<Option<(&'static str, usize)>>,
    cuts_all: bool,
    is_cut: AtomicBool,
}

impl Cable {
    /// Without `cuts_all`, only the connection that sends the trigger is cut.
    pub fn to(far_port: u16, cuts_all: bool) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let cable = Arc::new(Self {
            port: listener.local_addr().unwrap().port(),
            trigger: Mutex::new(None),
            cuts_all,
            is_cut: AtomicBool::new(false),
        });
        let shared = cable.clone();
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                shared.connect(near, far_port).ok();
            }
        });
        cable
    }

    pub fn cut_at(&self, text: &'static str, passing: usize) {
        *self.trigger.lock().unwrap() = Some((text, passing));
    }

    pub fn is_cut(&self) -> bool {
        self.is_cut.load(SeqCst)
    }

    fn connect(self: &Arc<Self>, near: TcpStream, far_port: u16) -> io::Result<()> {
        let (far, own_cut) = (
            TcpStream::connect(("127.0.0.1", far_port))?,
            Arc::<AtomicBool>::default(),
        );
        for (from, to, is_outward) in [
            (near.try_clone()?, far.try_clone()?, true),
            (far, near, false),
        ] {
            to.set_nodelay(true)?;
            let (cable, own_cut) = (self.clone(), own_cut.clone());
            thread::spawn(move || match cable.copy(&from, &to, is_outward, &own_cut) {
                Ok(true) => std::mem::forget((from, to)),
                _ => drop(to.shutdown(Shutdown::Both)),
            });
        }
        Ok(())
    }

    /// Whether it ended with a cut.
    fn copy(
        &self,
        mut from: &TcpStream,
        mut to: &TcpStream,
        is_outward: bool,
        own_cut: &AtomicBool,
    ) -> io::Result<bool> {
        let mut buffer = vec![0; 1 << 16];
        loop {
            let length = from.read(&mut buffer).unwrap_or(0);
            if own_cut.load(SeqCst) || self.cuts_all && self.is_cut() {
                return Ok(true);
            }
            let bytes = &buffer[..length];
            let place = |text: &str| {
                bytes
                    .windows(text.len())
                    .position(|some| some == text.as_bytes())
            };
            let trigger = self
                .trigger
                .lock()
                .unwrap()
                .take_if(|(text, _)| is_outward && place(text).is_some());
            if let Some((text, passing)) = trigger {
                own_cut.store(true, SeqCst);
                self.is_cut.store(true, SeqCst);
                to.write_all(&bytes[..length.min(place(text).unwrap() + passing)])?;
                return Ok(true);
            }
            to.write_all(bytes)?;
            if length == 0 {
                return Ok(false);
            }
        }
    }
}
