//! The names of what a run leaves in its folder.

pub const CHECKPOINTS: [&str; 2] = ["checkpoint.h5", "checkpoint-previous.h5"];
pub const DAMAGED_CHECKPOINT: &str = "checkpoint-damaged.h5";
pub const DIAGNOSTICS: &str = "diagnostics.csv";
pub const PROBES: &str = "probes.csv";
pub const LINES: &str = "lines.csv";
pub const FLOW_RATES: &str = "flow_rates.csv";
pub const FORCES: &str = "forces.csv";
pub const SECTIONS: &str = "sections.csv";
pub const INTEGRALS: &str = "integrals.csv";
pub const TABLES: [&str; 7] = [DIAGNOSTICS, PROBES, LINES, FLOW_RATES, FORCES, SECTIONS, INTEGRALS];
pub const SERIES: &str = "solution.xdmf";
pub const FIELDS: &str = "fields";
pub const SUMMARY: &str = "summary.json";
pub const CASE: &str = "case.toml";
pub const MESH_FILE: &str = "fields/mesh.h5";
pub const REPORT: &str = "report.html";
/// The folder that a finished run moves to, if it has no checkpoint and is to be restarted.
pub const SUPERSEDED: &str = "superseded";

/// The snapshot of a step.
pub fn step_file(step: u64) -> String {
    format!("{FIELDS}/step-{step:06}.h5")
}

/// Whether a run would write a file of this `name` in `fields`.
pub fn is_field_file(name: &str) -> bool {
    let step = name.strip_prefix("step-").and_then(|rest| rest.strip_suffix(".h5")?.parse().ok());
    let file = format!("{FIELDS}/{name}");
    file == MESH_FILE || step.is_some_and(|step| step_file(step) == file)
}
