//! Runs every script under `tests/scripts`, and holds it to the answers in its comments. A new test
//! is a new file. Set `SFM_SCRIPTS` to run only those whose path holds that text.
//!
//! | comment | meaning |
//! |---|---|
//! | `#= JSON` | the next value shown; add `within 1e-6`, `within 0.1%` or a list of tolerances |
//! | `#! word, word` | the run fails on the line above, and the error's code, message or help has these words |
//! | `#! line 3: word` | the same, on another line, or with `line any:` on any |
//! | `#~ word, word` | some note or warning has these words. Without one, no result may be in doubt |
//! | `#---` | starts a separate case, whose lines count from here. All that is above the first one is shared |
//!
//! A file with none of these is not run, so that others can `use` it.

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::harness::{Run, check_all, files_ending, sfm_in};

const DIVIDER: &str = "#---";

struct Case {
    file: PathBuf,
    /// The file with the other cases blanked out, so that line numbers hold.
    text: String,
    /// The number of lines above the case.
    offset: usize,
}

#[test]
fn scripts_give_their_answers() {
    let wanted = std::env::var("SFM_SCRIPTS").unwrap_or_default();
    let files = files_ending("tests/scripts", "sfm").into_iter();
    let cases: Vec<Case> = files
        .filter(|file| file.to_string_lossy().contains(&wanted))
        .flat_map(cases_of)
        .collect();
    assert!(!cases.is_empty());
    check_all(&cases, |case| {
        Some(format!("{}: {}", case.file.display(), case.fault()?))
    });
}

fn cases_of(file: PathBuf) -> Vec<Case> {
    let text = fs::read_to_string(&file).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    if !lines.iter().any(|line| {
        ["#= ", "#! ", "#~ "]
            .iter()
            .any(|mark| line.starts_with(mark))
    }) {
        return Vec::new();
    }
    let starts: Vec<usize> = (0..lines.len())
        .filter(|&n| lines[n].starts_with(DIVIDER))
        .collect();
    let Some(&shared) = starts.first() else {
        return vec![Case {
            file,
            text,
            offset: 0,
        }];
    };
    let ends = starts[1..].iter().copied().chain([lines.len()]);
    let case = |(&start, end): (&usize, usize)| {
        let kept = (0..end).map(|n| {
            if n < shared || n > start {
                lines[n]
            } else {
                ""
            }
        });
        Case {
            file: file.clone(),
            text: kept.collect::<Vec<_>>().join("\n"),
            offset: start + 1,
        }
    };
    starts.iter().zip(ends).map(case).collect()
}

impl Case {
    fn marked<'a>(&'a self, mark: &'a str) -> impl Iterator<Item = (usize, &'a str)> {
        (1..)
            .zip(self.text.lines())
            .filter_map(move |(n, line)| Some((n, line.strip_prefix(mark)?)))
    }

    fn fault(&self) -> Option<String> {
        let folder = self.file.parent().unwrap();
        let run = match self.offset {
            0 => sfm_in(folder, &["--json", "run", self.file.to_str().unwrap()]),
            _ => sfm_in(folder, &["--json", "eval", &self.text]),
        };
        let ending = match self.marked("#! ").next() {
            Some((n, wanted)) => self
                .error_fault(n, wanted, &run)
                .map(|fault| format!("line {n}: {fault}")),
            None => run.failure(),
        };
        ending
            .or_else(|| self.value_fault(&run))
            .or_else(|| self.note_fault(&run))
    }

    fn error_fault(&self, comment: usize, wanted: &str, run: &Run) -> Option<String> {
        let (line, words) = match wanted
            .strip_prefix("line ")
            .and_then(|rest| rest.split_once(": "))
        {
            Some((line, words)) => (
                line.parse().ok().map(|line: usize| line + self.offset),
                words,
            ),
            None => (Some(comment - 1), wanted),
        };
        let error = run.error();
        let said = ["code", "message", "help"]
            .map(|field| error[field].as_str().unwrap_or(""))
            .join(" | ");
        if run.status != Some(1) {
            Some(format!("wanted exit 1, got {:?}: {}", run.status, run.err))
        } else if line.is_some_and(|line| error["line"] != line) {
            Some(format!(
                "wanted line {line:?}, got {}: {said}",
                error["line"]
            ))
        } else {
            words
                .split(", ")
                .find(|word| !said.contains(word))
                .map(|word| format!("`{word}` is not in: {said}"))
        }
    }

    fn value_fault(&self, run: &Run) -> Option<String> {
        let (shown, answers): (_, Vec<_>) = (run.values(), self.marked("#= ").collect());
        let differs = shown.iter().zip(&answers).find(|(got, (_, answer))| {
            let (want, within) = answer.rsplit_once(" within ").unwrap_or((answer, "1e-12"));
            let within = serde_json::from_str(within).unwrap_or_else(|_| Value::from(within));
            !matches(got, &serde_json::from_str(want).expect(want), &within)
        });
        match differs {
            Some((got, (n, answer))) => Some(format!("line {n}: wanted {answer}, got {got}")),
            None => (shown.len() != answers.len())
                .then(|| format!("{} values shown, {} wanted", shown.len(), answers.len())),
        }
    }

    fn note_fault(&self, run: &Run) -> Option<String> {
        let notes: Vec<Value> = run
            .err
            .lines()
            .filter_map(|line| serde_json::from_str(line).ok())
            .collect();
        let says = |note: &Value, words: &str| {
            words
                .split(", ")
                .all(|word| note["message"].as_str().unwrap_or("").contains(word))
        };
        if self.marked("#~ ").next().is_none() && notes.iter().any(|note| says(note, "may be off"))
        {
            return Some(format!("a result is in doubt: {}", run.err));
        }
        let (n, words) = self
            .marked("#~ ")
            .find(|(_, words)| !notes.iter().any(|note| says(note, words)))?;
        Some(format!("line {n}: no note has `{words}`: {}", run.err))
    }
}

fn matches(got: &Value, want: &Value, within: &Value) -> bool {
    match (got, want) {
        (Value::Array(got), Value::Array(want)) => {
            let item = |i: usize| matches(&got[i], &want[i], within.get(i).unwrap_or(within));
            got.len() == want.len() && (0..want.len()).all(item)
        }
        (Value::Object(got), Value::Object(want)) => {
            got.keys().eq(want.keys())
                && got
                    .values()
                    .zip(want.values())
                    .all(|(got, want)| matches(got, want, within))
        }
        (Value::Number(got), Value::Number(want)) => {
            let (got, want) = (got.as_f64().unwrap(), want.as_f64().unwrap());
            let percent = within
                .as_str()
                .map(|text| text.strip_suffix('%').expect(text).parse::<f64>().unwrap());
            (got - want).abs()
                <= percent.map_or_else(
                    || within.as_f64().unwrap(),
                    |percent| want.abs() * percent / 100.0,
                )
        }
        _ => got == want,
    }
}
