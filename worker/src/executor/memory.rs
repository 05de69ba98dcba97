//! How much of this machine's memory statevectors may take.

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

/// For a system that does not tell.
const FALLBACK: u64 = 1 << 30;

/// The memory now available, or the cgroup's limit if that is lower, less 64 MiB and a sixteenth.
pub fn usable_memory() -> u64 {
    let Ok(mut system) = System::new() else {
        return FALLBACK;
    };
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let own_limits = sysinfo::get_current_pid().ok().and_then(|pid| {
        let nothing = ProcessRefreshKind::nothing().without_tasks();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, nothing);
        system.process(pid)?.cgroup_limits()
    });
    let limit = own_limits
        .or_else(|| system.cgroup_limits())
        .map_or(u64::MAX, |limits| limits.total_memory);
    let bytes = system.available_memory().min(limit);
    (bytes - bytes / 16).saturating_sub(64 << 20)
}
