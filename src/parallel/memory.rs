//! How much memory this rank has used, and how much its node allows.

use std::fs::read_to_string;
use std::path::Path;

use super::Comm;

/// The value of a line such as `MemTotal: 123 kB`, in bytes.
fn kilobytes(file: &str, name: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(name))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// The most memory that this process has held, in bytes; 0 where the system does not tell.
pub fn peak_memory() -> u64 {
    kilobytes("/proc/self/status", "VmHWM:").unwrap_or(0)
}

/// The bytes that the job may use on this node: the machine's memory, or less under a control group
/// such as SLURM's or a container's. `ALFVEN_NODE_MEMORY`, in GiB, overrides it.
fn memory_limit() -> Option<u64> {
    if let Some(gibibytes) =
        std::env::var("ALFVEN_NODE_MEMORY").ok().and_then(|text| text.parse::<f64>().ok())
    {
        return Some((gibibytes * f64::from(1 << 30)) as u64);
    }
    let mut limit = kilobytes("/proc/meminfo", "MemTotal:")?;
    for line in read_to_string("/proc/self/cgroup").unwrap_or_default().lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let text = read_to_string(Path::new(root).join(group).join(file)).unwrap_or_default();
            limit = limit.min(text.trim().parse().unwrap_or(u64::MAX));
        }
    }
    Some(limit)
}

/// The bytes that all ranks may use together, if each takes the same. Collective.
pub fn available_memory(comm: Comm) -> f64 {
    comm.min(memory_limit().map_or(f64::INFINITY, |limit| limit as f64) / comm.ranks_on_node() as f64)
        * comm.size as f64
}
