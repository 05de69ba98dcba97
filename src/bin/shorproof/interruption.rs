//! Ctrl-C and SIGTERM, after which a command writes what it has finished.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

static TERMINATED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// A flag that either signal raises.
pub fn interruption() -> io::Result<Arc<AtomicBool>> {
    let stop = Arc::<AtomicBool>::default();
    // A second Ctrl-C does not wait for input or output that may be blocked. `timeout` sends SIGTERM twice.
    flag::register_conditional_shutdown(SIGINT, 128 + SIGINT, stop.clone())?;
    flag::register(SIGINT, stop.clone())?;
    flag::register(SIGTERM, TERMINATED.clone())?;
    flag::register(SIGTERM, stop.clone())?;
    Ok(stop)
}

/// What a shell reports for a command that the signal ended.
pub fn interrupted_status() -> u8 {
    128 + if TERMINATED.load(Ordering::Relaxed) {
        SIGTERM
    } else {
        SIGINT
    } as u8
}
