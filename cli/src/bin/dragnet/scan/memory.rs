//! Keeps the open streams within the memory that the process can get.
//!
//! A failed allocation aborts the process, and the kernel kills one that takes too much. Ending the
//! oldest streams early loses far less.

use dragnet_cli::input::streams::{Limits, Reassembler};
use std::{fs, hint, path::Path};

/// What an open stream takes besides the library's state: its entries in the tables of each thread.
const STREAM_BYTES: usize = 2 << 10;

/// How many more streams may open before the free memory is measured again.
const STREAMS_BETWEEN_LOOKS: usize = 2048;

/// The limits of one capture's streams.
pub struct Budget {
    pub limits: Limits,
    asked: usize,
    /// No stream is added once less than this is free.
    reserve: usize,
    next_look: usize,
}

impl Budget {
    /// The streams get half of what is free, and the bytes behind their holes an eighth.
    pub fn new(asked: Limits, state_bytes: usize) -> Self {
        let free = free_bytes();
        let streams = asked.streams.min(free / 2 / (state_bytes + STREAM_BYTES)).max(1);
        let limits = Limits { streams, held_by_all: asked.held_by_all.min(free / 8), ..asked };
        Self { limits, asked: asked.streams, reserve: free / 4, next_look: STREAMS_BETWEEN_LOOKS }
    }

    /// Lowers the limit if the streams take more than was foreseen, as they do when many rules match.
    pub fn watch(&mut self, reassembler: &mut Reassembler) {
        let open = reassembler.open_streams();
        if open >= self.next_look {
            self.next_look = open + STREAMS_BETWEEN_LOOKS;
            if free_bytes() < self.reserve {
                self.limits.streams = open;
                reassembler.set_limits(self.limits);
            }
        }
    }

    /// The most open streams, if that is fewer than the user has asked for.
    pub fn lowered_limit(&self) -> Option<usize> {
        Some(self.limits.streams).filter(|&limit| limit < self.asked)
    }
}

/// What the machine, the control group and `ulimit` all leave, to within a quarter.
fn free_bytes() -> usize {
    let machine =
        number(Path::new("/proc/meminfo"), "MemAvailable:").map(|kb| kb.saturating_mul(1024));
    let mut free = machine.into_iter().chain(free_in_groups()).min().unwrap_or(usize::MAX / 2);
    // Memory that is reserved and never touched costs nothing, and counts against `ulimit`.
    let can_reserve = |bytes| {
        let mut probe = Vec::<u8>::new();
        probe.try_reserve_exact(bytes).is_ok() && hint::black_box(&mut probe).capacity() >= bytes
    };
    while !can_reserve(free) {
        free = free / 4 * 3;
    }
    free
}

/// The least that any of Linux's control groups around this process leaves.
fn free_in_groups() -> Option<usize> {
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let of_line = |line: &str| {
        let (root, path, limit, used) = match line.split_once(':')?.1.split_once(":/")? {
            ("", path) => ("/sys/fs/cgroup", path, "memory.max", "anon "),
            ("memory", path) => {
                ("/sys/fs/cgroup/memory", path, "memory.limit_in_bytes", "total_rss ")
            }
            _ => return None,
        };
        let free = |group: &Path| {
            let group = Path::new(root).join(group);
            let used = number(&group.join("memory.stat"), used).unwrap_or(0);
            Some(number(&group.join(limit), "")?.saturating_sub(used))
        };
        Path::new(path).ancestors().filter_map(free).min()
    };
    groups.lines().filter_map(of_line).min()
}

/// The number after the label on the first line of the file that starts with it.
fn number(file: &Path, label: &str) -> Option<usize> {
    let text = fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}
