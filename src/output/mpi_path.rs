//! Names for files that every MPI-IO library can take.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

/// Open MPI adds to a file's name in a buffer of 256 bytes, and does not check the length.
const LONGEST: usize = 200;

/// A name of a file, which holds while this lives.
pub struct MpiPath {
    pub name: PathBuf,
    _folder: Option<File>,
}

impl MpiPath {
    /// It is `path`, unless that is too long or has a colon, which ROMIO takes for the end of a file system's name. Then
    /// it leads through a descriptor of the file's folder.
    pub fn new(path: &Path) -> std::io::Result<Self> {
        let bytes = path.as_os_str().as_encoded_bytes();
        let is_awkward = bytes.len() > LONGEST || bytes.contains(&b':');
        match path.parent().zip(path.file_name()) {
            Some((folder, file)) if is_awkward && cfg!(target_os = "linux") => {
                let folder = File::open(folder)?;
                let name = Path::new("/proc/self/fd").join(folder.as_raw_fd().to_string()).join(file);
                Ok(Self { name, _folder: Some(folder) })
            }
            _ => Ok(Self { name: path.to_owned(), _folder: None }),
        }
    }
}
