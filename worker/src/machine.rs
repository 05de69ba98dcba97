//! What this machine, or this container, gives a worker.

use std::num::NonZeroUsize;
use std::thread;

/// Every core that this process may use. A CPU quota is rounded up, so that none of it is wasted.
pub fn usable_threads() -> usize {
    // The standard library rounds a quota down. `num_cpus` rounds it up, but misses a parent cgroup's.
    let rounded_down = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    match num_cpus::get() {
        rounded_up if rounded_up == rounded_down + 1 => rounded_up,
        _ => rounded_down,
    }
}

pub fn host_name() -> Option<String> {
    sysinfo::System::host_name().ok()
}
