//! What this process has used, as the operating system counts it.

use std::time::Duration;

/// In user and kernel mode, on all threads.
pub(super) fn cpu_time() -> Duration {
    cpu_time::ProcessTime::try_now().map_or(Duration::ZERO, |time| time.as_duration())
}

/// The resident set in bytes, which includes what the allocator wastes.
pub(super) fn memory() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}
