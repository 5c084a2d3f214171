//! Running the program, and finding the files to run it on.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rand::SeedableRng;
pub use rand_chacha::ChaCha8Rng as Random;
use rayon::prelude::*;
use serde_json::Value;
use tempfile::TempDir;

pub struct Run {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Run {
    /// The values that a run with `--json` showed.
    pub fn values(&self) -> Vec<Value> {
        self.out
            .lines()
            .map(|line| serde_json::from_str(line).expect(line))
            .collect()
    }

    /// The error that ended a run with `--json`.
    pub fn error(&self) -> Value {
        serde_json::from_str(self.err.lines().last().unwrap_or("")).unwrap_or_default()
    }

    pub fn failure(&self) -> Option<String> {
        (self.status != Some(0)).then(|| format!("exit {:?}: {}", self.status, self.err))
    }
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// `SFM_PROGRAM` puts another in its place, such as one built for another system.
pub fn program() -> Command {
    Command::new(std::env::var_os("SFM_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_sfm").into()))
}

pub fn sfm_in(folder: &Path, arguments: &[&str]) -> Run {
    piped(folder, arguments, "")
}

/// Runs the program with `input`, which must be short, as its standard input.
pub fn piped(folder: &Path, arguments: &[&str], input: &str) -> Run {
    let mut child = program()
        .current_dir(folder)
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run {
        status: output.status.code(),
        out,
        err,
    }
}

pub fn sfm(arguments: &[&str]) -> Run {
    sfm_in(root(), arguments)
}

/// Runs `arguments` on a script with these bytes, in a folder of its own.
pub fn on_script(script: impl AsRef<[u8]>, arguments: &[&str]) -> Run {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("script.sfm"), script).unwrap();
    sfm_in(folder.path(), &[arguments, &["script.sfm"]].concat())
}

/// All files under a folder, in order; none if there is no such folder.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = entries
        .flat_map(|path| {
            if path.is_dir() {
                files_under(&path)
            } else {
                vec![path]
            }
        })
        .collect();
    files.sort();
    files
}

pub fn files_ending(folder: &str, extension: &str) -> Vec<PathBuf> {
    let mut files = files_under(&root().join(folder));
    files.retain(|file| file.extension().is_some_and(|found| found == extension));
    files
}

/// A temporary folder that holds a copy of `examples/`.
pub fn folder_with_examples() -> TempDir {
    let folder = TempDir::new().unwrap();
    for file in files_under(&root().join("examples")) {
        let copy = folder.path().join(file.strip_prefix(root()).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(file, copy).unwrap();
    }
    folder
}

/// Tries every case, and then fails with all the faults found.
pub fn check_all<T: Sync>(cases: &[T], fault: impl Fn(&T) -> Option<String> + Sync) {
    let faults: Vec<String> = cases.par_iter().filter_map(&fault).collect();
    assert!(
        faults.is_empty(),
        "{} of {} failed:\n{}",
        faults.len(),
        cases.len(),
        faults.join("\n")
    );
}

/// Tries `count` seeds, or `SFM_FUZZ` times as many, from the seed `SFM_SEED` if that is set.
pub fn check_seeds(count: u64, fault: impl Fn(&mut Random) -> Option<String> + Sync) {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, times) = (setting("SFM_SEED", 0), setting("SFM_FUZZ", 1));
    check_all(&Vec::from_iter(first..first + count * times), |&seed| {
        let fault = fault(&mut Random::seed_from_u64(seed))?;
        Some(format!("seed {seed}: {fault}"))
    });
}
