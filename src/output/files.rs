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
pub const REGIONS: &str = "regions.csv";
pub const TABLES: [&str; 8] = [DIAGNOSTICS, PROBES, LINES, FLOW_RATES, FORCES, SECTIONS, INTEGRALS, REGIONS];
/// The columns of those that say when and where a row was measured.
pub const PLACES: [&str; 6] = ["step", "time", "name", "x", "y", "z"];
pub const SERIES: &str = "solution.xdmf";
pub const FIELDS: &str = "fields";
pub const SUMMARY: &str = "summary.json";
pub const CASE: &str = "case.toml";
pub const INPUTS: &str = "inputs";
pub const MESH_FILE: &str = "fields/mesh.h5";
pub const REPORT: &str = "report.html";
pub const EIGENVALUES: &str = "eigenvalues.csv";
pub const MODE_SERIES: &str = "modes.xdmf";
/// The modes that a run can start from, as a checkpoint holds states.
pub const MODES: [&str; 2] = ["modes.h5", "modes-previous.h5"];
/// What holds only for the last state.
pub const OF_MODES: [&str; 4] = [EIGENVALUES, MODE_SERIES, MODES[0], MODES[1]];
/// A sweep's table and its description, and what it keeps in a point's folder.
pub const SWEEP: &str = "sweep.csv";
pub const SWEEP_KEYS: &str = "sweep.json";
pub const POINT: &str = "point.json";
pub const ONSET: &str = "onset.json";
/// The folder that a finished run moves to, if it has no checkpoint and is to be restarted.
pub const SUPERSEDED: &str = "superseded";

/// The snapshot of a step.
pub fn step_file(step: u64) -> String {
    format!("{FIELDS}/step-{step:06}.h5")
}

pub fn mode_file(mode: u64) -> String {
    format!("{FIELDS}/mode-{mode:03}.h5")
}

/// Whether a run would write a file of this `name` in `fields`.
pub fn is_field_file(name: &str) -> bool {
    let number = name.split_once('-').and_then(|(_, rest)| rest.strip_suffix(".h5")?.parse().ok());
    let file = format!("{FIELDS}/{name}");
    file == MESH_FILE || number.is_some_and(|number| [step_file(number), mode_file(number)].contains(&file))
}
