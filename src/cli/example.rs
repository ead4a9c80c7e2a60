//! `alfven example`: the cases that come with the program.

use std::path::Path;

use crate::case::builtin;
use crate::error::{Error, Result};
use crate::formula::spelling::closest;
use crate::mesh::{BUILT_IN, built_in, script_of_built_in};

pub fn list() -> String {
    let summary = |name: &&str| {
        let first_line = builtin::text(name).and_then(|text| text.lines().next()).unwrap_or_default();
        format!("{name:<19}{}\n", first_line.trim_start_matches("# "))
    };
    builtin::NAMES.iter().map(summary).collect()
}

pub fn text(name: &str) -> Result<&'static str> {
    builtin::text(name).ok_or_else(|| {
        let meant =
            closest(name, builtin::NAMES.iter().copied()).map(|meant| format!(" Did you mean `{meant}`?"));
        Error::input(format!(
            "there is no built-in case `{name}`.{} There are {}",
            meant.unwrap_or_default(),
            builtin::NAMES.join(", ")
        ))
    })
}

/// Writes the case into a `folder`, with any mesh and the Gmsh script of that, and says so. It replaces no file.
pub fn write(name: &str, folder: &Path) -> Result<String> {
    let mut files = vec![(format!("{name}.toml"), text(name)?.replace(BUILT_IN, "").into_bytes())];
    let mesh = format!("{BUILT_IN}{name}.msh");
    files.extend(built_in(Path::new(&mesh)).map(|bytes| (format!("{name}.msh"), bytes)));
    files.extend(script_of_built_in(Path::new(&mesh)).map(|script| (format!("{name}.geo"), script.into())));
    if let Some(taken) = files.iter().map(|(name, _)| folder.join(name)).find(|path| path.exists()) {
        return Err(Error::input(format!(
            "{} exists. Move it away, or choose another --output",
            taken.display()
        )));
    }
    let mut written = std::iter::once(std::fs::create_dir_all(folder))
        .chain(files.iter().map(|(name, bytes)| std::fs::write(folder.join(name), bytes)));
    if let Some(Err(cause)) = written.find(|result| result.is_err()) {
        return Err(Error::input(format!(
            "cannot write to {}: {cause}. Choose another --output",
            folder.display()
        )));
    }
    let names: Vec<_> = files.iter().map(|(name, _)| name.as_str()).collect();
    Ok(format!("{} now has {}\n", folder.display(), names.join(", ")))
}
