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

/// The bytes that all ranks may use together, if each takes the same. `ALFVEN_NODE_MEMORY` overrides a node's
/// limit. Collective.
pub fn available_memory(comm: Comm) -> Result<f64> {
    let limit = comm.agree(match std::env::var("ALFVEN_NODE_MEMORY") {
        Ok(text) if !text.is_empty() => parse_gibibytes(&text).ok_or_else(|| {
            Error::input(format!(
                "ALFVEN_NODE_MEMORY is {text:?}. Give a number of GiB, such as 64, or unset it"
            ))
        }),
        _ => Ok(memory_limit().map_or(f64::INFINITY, |limit| limit as f64)),
    })?;
    Ok(comm.min(limit / comm.ranks_on_node() as f64) * comm.size as f64)
}
