//! How much memory this rank has used, and how much its node allows.

use std::fs::read_to_string;
use std::path::Path;

use super::Comm;
use crate::error::{Error, Result};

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

/// Gives the memory that has been freed back to the system. Large blocks would go back by themselves, but SuperLU_DIST,
/// which many a PETSc loads, turns that off for the whole process.
pub fn release_memory() {
    // SAFETY: it has no precondition, and leaves all memory that is in use alone.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0);
    }
}

/// The bytes that the job may use on this node: the machine's memory, or less under a control group
/// such as SLURM's or a container's.
fn memory_limit() -> Option<u64> {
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

/// Reads a positive number of GiB, as bytes.
pub fn parse_gibibytes(text: &str) -> Option<f64> {
    text.trim().parse::<f64>().ok().filter(|number| *number > 0.0).map(|number| number * f64::from(1 << 30))
}

/// The bytes that the job may use on this node. `ALFVEN_NODE_MEMORY` overrides the system's limit.
pub fn node_memory() -> Result<f64> {
    match std::env::var("ALFVEN_NODE_MEMORY") {
        Ok(text) if !text.is_empty() => parse_gibibytes(&text).ok_or_else(|| {
            Error::input(format!(
                "ALFVEN_NODE_MEMORY is {text:?}. Give a number of GiB, such as 64, or unset it"
            ))
        }),
        _ => Ok(memory_limit().map_or(f64::INFINITY, |limit| limit as f64)),
    }
}

/// The bytes that all ranks may use together, if each takes the same. Collective.
pub fn available_memory(comm: Comm) -> Result<f64> {
    let limit = comm.agree(node_memory())?;
    Ok(comm.min(limit / comm.ranks_on_node() as f64) * comm.size as f64)
}
