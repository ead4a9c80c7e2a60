//! Has Gmsh mesh a `.geo` script.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use super::listing::{Listing, Origin, Positions};
use super::room::Room;
use super::{format, gmsh, refusal};
use crate::error::Result;

/// By these, a Gmsh that is linked to MPI would take itself for a rank of this job.
const LAUNCHER_PREFIXES: [&str; 3] = ["OMPI_", "PMIX_", "PMI_"];

/// Of Gmsh's errors, and of its warnings, so many are passed on.
const MOST_LINES: usize = 5;

/// `gmsh -3 SCRIPT`, but writing to `output`, and without the launcher's among the environment's `variables`.
pub fn command(
    program: &str,
    script: &Path,
    output: &Path,
    variables: impl Iterator<Item = OsString>,
) -> Command {
    let mut command = Command::new(program);
    // Joined to the current folder, a name that begins with a dash is no option.
    command.arg("-3").arg(Path::new(".").join(script)).arg("-o").arg(output).stdin(Stdio::null());
    for name in variables {
        if LAUNCHER_PREFIXES.iter().any(|prefix| name.as_encoded_bytes().starts_with(prefix.as_bytes())) {
            command.env_remove(name);
        }
    }
    command
}

/// The first distinct messages of a `level`. Gmsh's closing summary repeats them.
fn messages(log: &str, level: &str) -> Vec<String> {
    let of_level =
        log.lines().filter_map(|line| Some(line.strip_prefix(level)?.trim_start().strip_prefix(':')?.trim()));
    let mut messages = Vec::new();
    for message in of_level.take_while(|message| !message.starts_with("-----")) {
        if messages.len() < MOST_LINES && !messages.iter().any(|earlier| earlier == message) {
            messages.push(message.to_owned());
        }
    }
    messages
}

/// `program` is Gmsh.
pub fn parse<'a>(path: &'a Path, program: &str, periodic: bool, room: Room) -> Result<(Listing, Origin<'a>)> {
    let folder = tempfile::tempdir().map_err(|cause| {
        refusal(
            path,
            format!("there is no temporary folder for Gmsh to write to: {cause}. Set TMPDIR to one"),
        )
    })?;
    let output = folder.path().join("mesh.msh");
    let run = command(program, path, &output, std::env::vars_os().map(|(name, _)| name)).output().map_err(|cause| {
        let cause = match cause.kind() {
            ErrorKind::NotFound => "is not installed, or not on the PATH".into(),
            _ => format!("cannot be started: {cause}"),
        };
        let message = format!(
            "this is a Gmsh geometry script, and `gmsh` {cause}. Install Gmsh, or mesh the script elsewhere with \
             `gmsh -3 FILE` and name the .msh file that this writes"
        );
        refusal(path, message)
    })?;
    let log = String::from_utf8_lossy(&run.stderr) + String::from_utf8_lossy(&run.stdout);
    let errors = messages(&log, "Error");
    if !errors.is_empty() || !run.status.success() || !output.is_file() {
        let last = String::from_utf8_lossy(&run.stderr)
            .lines()
            .last()
            .map_or(String::new(), |line| format!(": {line:.200}"));
        let cause = if errors.is_empty() {
            format!("it ended with {} and no mesh{last}", run.status)
        } else {
            errors.join("; ")
        };
        return Err(refusal(
            path,
            format!("Gmsh could not mesh the script: {cause}. Correct it, and try it with `gmsh -3 FILE`"),
        ));
    }
    let bytes = format::load(&output, room)
        .map_err(|cause| refusal(path, format!("Gmsh has meshed it into {cause}")))?;
    let (mut listing, _) = gmsh::parse(path, &bytes, periodic, room)?;
    listing.warnings.extend(messages(&log, "Warning").iter().map(|warning| format!("Gmsh warns: {warning}")));
    Ok((listing, Origin { path, positions: Positions::Unknown }))
}
