//! Lists the files under `examples/`, so that `sfm new` carries them all with no list kept by hand.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=examples");
    let mut names = files_under(Path::new("examples"), "")?;
    names.retain(|name| !name.ends_with(".rs"));
    names.sort();
    let entry = |name: &String| {
        let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/examples/\", {name:?})");
        format!("({name:?}, include_bytes!({path})),\n")
    };
    let entries: String = names.iter().map(entry).collect();
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    fs::write(out.join("examples.rs"), format!("&[\n{entries}]\n"))
}

/// Each file's path from `folder`, after `prefix`, with `/` on any system.
fn files_under(folder: &Path, prefix: &str) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        match entry.path().is_dir() {
            _ if name.starts_with('.') => {}
            true => names.extend(files_under(&entry.path(), &format!("{prefix}{name}/"))?),
            false => names.push(format!("{prefix}{name}")),
        }
    }
    Ok(names)
}
