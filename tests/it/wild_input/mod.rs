//! Random and mangled scripts and files end in a result or a clear error: never a panic, a hang or
//! an unexplained missing value.
//!
//! Each case has its own seed. `SFM_FUZZ=50` runs fifty times as many.

mod mangle;
mod models;

use std::fs::{self, File};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::Value;
use tempfile::TempDir;

use crate::documents::blocks;
use crate::harness::{
    Random, Run, check_seeds, files_ending, files_under, folder_with_examples, program, root,
};

/// Far longer than any small case needs, on any machine.
const HANG: Duration = Duration::from_secs(300);
/// A mangled script may fairly ask for days of work, so it is given up, and not failed, after this.
const PATIENCE: Duration = Duration::from_secs(2);

/// `None` if it had to be stopped.
fn run_within(limit: Duration, folder: &TempDir, script: &[u8], flags: &[&str]) -> Option<Run> {
    let [out, err] = ["out", "err"].map(|name| folder.path().join(name));
    fs::write(folder.path().join("case.sfm"), script).unwrap();
    let mut child = program()
        .current_dir(folder)
        .args(["run", "case.sfm", "--threads", "1"])
        .args(flags)
        .stdout(File::create(&out).unwrap())
        .stderr(File::create(&err).unwrap())
        .spawn()
        .unwrap();
    let began = Instant::now();
    while child.try_wait().unwrap().is_none() && began.elapsed() < limit {
        sleep(Duration::from_millis(2));
    }
    let has_ended = child.try_wait().unwrap().is_some();
    child.kill().unwrap();
    let status = child.wait().unwrap().code();
    has_ended.then(|| {
        let [out, err] = [out, err].map(|path| fs::read_to_string(path).unwrap());
        Run { status, out, err }
    })
}

fn crash(run: &Run) -> Option<String> {
    let is_orderly = run.status == Some(0) || run.status == Some(1) && !run.err.is_empty();
    run.failure().filter(|_| !is_orderly)
}

fn has_null(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(has_null),
        Value::Object(fields) => fields.values().any(has_null),
        other => other.is_null(),
    }
}

/// The project's scripts and the code in its docs. Lines that save are cut, so that no mangled path
/// is written to.
fn scripts() -> Vec<String> {
    let read = |file| fs::read_to_string(file).unwrap();
    let files = ["tests/scripts", "examples", "stdlib"].map(|folder| files_ending(folder, "sfm"));
    let pages = files_ending("docs", "md").into_iter().map(read);
    let snippets = pages.flat_map(|page| blocks(&page)).map(|(_, code)| code);
    let harmless = |script: String| {
        let lines = script.split_inclusive('\n');
        lines.filter(|line| !line.contains("save")).collect()
    };
    let all = files.concat().into_iter().map(read).chain(snippets);
    all.map(harmless).collect()
}

#[test]
fn mangled_scripts_never_crash() {
    let scripts = scripts();
    check_seeds(200, |random| {
        let script = mangle::script(scripts.choose(random).unwrap(), random);
        let flags: &[&str] = if random.random() { &["--json"] } else { &[] };
        let run = run_within(PATIENCE, &folder_with_examples(), &script, flags)?;
        Some(format!(
            "{}\n{}",
            crash(&run)?,
            String::from_utf8_lossy(&script)
        ))
    });
}

#[test]
fn mangled_files_never_crash() {
    const SCRIPT: &str = "let t = read(\"FILE\")\nt\n\
        model m {\n param K = 0.3 in 0..\n growth(l) = K * (130 - l)\n error_sd(l) = 3\n}\n\
        nll(tag_data(t[1], t[2], time = 1) ~ m)";
    let files = [
        files_under(&root().join("tests/files")),
        files_ending("examples", "csv"),
    ]
    .concat();
    check_seeds(150, |random| {
        let file = files.choose(random).unwrap();
        let name = file.file_name().unwrap().to_str().unwrap();
        let folder = TempDir::new().unwrap();
        let bytes = mangle::bytes(fs::read(file).unwrap(), random);
        fs::write(folder.path().join(name), bytes).unwrap();
        let run = run_within(HANG, &folder, SCRIPT.replace("FILE", name).as_bytes(), &[]);
        let fault = run.map_or(Some("hangs".to_owned()), |run| crash(&run))?;
        Some(format!("{name}: {fault}"))
    });
}

#[test]
fn wild_models_give_numbers_or_say_why_not() {
    check_seeds(120, |random| {
        let script = models::script(random);
        let folder = TempDir::new().unwrap();
        let fault = match run_within(HANG, &folder, script.as_bytes(), &["--json"]) {
            None => "hangs".to_owned(),
            Some(run) if run.error()["code"] == "syntax" => "is not a valid script".to_owned(),
            Some(run) if run.err.is_empty() && run.values().iter().any(has_null) => {
                format!("has a missing value and no note: {}", run.out)
            }
            Some(run) => crash(&run)?,
        };
        Some(format!("{fault}\n{script}"))
    });
}
