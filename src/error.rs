//! The one error type: a finished message for the user, and whose fault it is.

use std::fmt;
use std::path::Path;

/// Decides the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The case, mesh or command line is at fault: exit status 2.
    Input,
    /// The run failed on good input: exit status 1.
    Run,
}

/// A failure, worded for the user: where it is, what is wrong, and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    from_library: bool,
}

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Input, message: message.into(), from_library: false }
    }

    pub(crate) fn run(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Run, message: message.into(), from_library: false }
    }

    /// A failure inside a library, which other ranks may not have met. Nothing collective may follow it, until
    /// the ranks have met at a `Finale`.
    pub(crate) fn library(message: impl Into<String>) -> Self {
        Self { from_library: true, ..Self::run(message) }
    }

    pub(crate) fn is_from_library(&self) -> bool {
        self.from_library
    }

    /// The same error, as the input's fault.
    pub(crate) fn into_input(self) -> Self {
        Self { kind: ErrorKind::Input, ..self }
    }

    /// The same error, with a line more.
    pub(crate) fn with_note(self, note: &str) -> Self {
        Self { message: format!("{}\n{note}", self.message), ..self }
    }

    /// A failure to write `path`.
    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::run(format!(
            "cannot write {}: {cause}. Check the free space, quota and permissions there",
            path.display()
        ))
    }

    pub(crate) fn exit_status(&self) -> i32 {
        match self.kind {
            ErrorKind::Run => 1,
            ErrorKind::Input => 2,
        }
    }

    /// Whether the input or the run is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
