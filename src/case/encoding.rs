//! Reads a case file's text, however an editor saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Error, Result};

/// The longest case file, in bytes.
pub const MAX_BYTES: usize = 1 << 20;

/// What to say where U+FFFD, which stands for bytes that could not be decoded, matters.
pub const UNDECODABLE: &str = "this line is not valid UTF-8 or UTF-16. Save the file as UTF-8";

pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::input(format!("cannot read the case file {}: {cause}", path.display())))?;
    check_size(&path.display().to_string(), bytes.len())?;
    Ok(decode(&bytes))
}

pub fn check_size(label: &str, bytes: usize) -> Result<()> {
    if bytes > MAX_BYTES {
        return Err(Error::input(format!(
            "{label}: larger than the limit of 1 MiB for a case. If it is a mesh, name it as mesh.file in a case"
        )));
    }
    Ok(())
}

/// Lossy, so that a legacy code page does no harm in comments. `document` refuses it elsewhere.
fn decode(bytes: &[u8]) -> String {
    crate::text::from_utf16(bytes).unwrap_or_else(|| String::from_utf8_lossy(bytes).into_owned())
}

/// Without byte-order marks and DOS's end-of-file mark, and with every line ended by LF.
pub fn normalise(text: &str) -> String {
    text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}').replace("\r\n", "\n").replace('\r', "\n")
}
