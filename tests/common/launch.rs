//! Starting a program on several ranks, for the tests inside the crate and outside it.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

/// `program` on `ranks`, or without a launcher if that is 0. A hang ends in a failure. Open MPI keeps its
/// files in `scratch`, since launchers that share a folder race to delete it.
pub fn launch(ranks: usize, program: impl AsRef<OsStr>, scratch: &Path) -> Command {
    let mut command = Command::new("timeout");
    command.args(["--kill-after=5", "400"]);
    if ranks > 0 {
        let launcher = std::env::var("MPIEXEC").unwrap_or("mpirun".into());
        command.args(launcher.split_whitespace()).args(["-n", &ranks.to_string()]);
    }
    command.arg(program).env("TMPDIR", scratch).stdin(std::process::Stdio::null());
    for (name, value) in [
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
        ("OMPI_MCA_hwloc_base_binding_policy", "none"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self,vader"),
        ("OMPI_MCA_odls_base_sigkill_timeout", "0"),
        ("OMPI_MCA_ess_singleton_isolated", "1"),
    ] {
        command.env(name, value);
    }
    // SAFETY: it only reads the process's user.
    if unsafe { libc::geteuid() } == 0 {
        command.env("OMPI_ALLOW_RUN_AS_ROOT", "1").env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1");
    }
    command
}
