//! What a session promises to the code that drives it. The language itself is tested by the scripts
//! in `tests/scripts`.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::eval::{Task, World};
use super::value::FromValue;
use super::{Function, Interpreter, Session, Sink, Value, library, sources};
use crate::diagnostic::{Note, Result, Span};

#[derive(Default)]
struct Transcript(Vec<String>);

impl Sink for Transcript {
    fn show(&mut self, value: &Value, statement: &Span, _: &Session) -> Result<()> {
        self.0
            .push(format!("{} => {}", statement.text(), value.text()));
        Ok(())
    }

    fn note(&mut self, note: &Note, _: &Span) {
        self.0.push(note.message.clone());
    }
}

fn enter(session: &mut Session, text: &str) -> Result<Vec<String>> {
    let mut transcript = Transcript::default();
    session.run(&sources::typed("entry", text), &mut transcript)?;
    Ok(transcript.0)
}

#[test]
fn a_failed_entry_changes_nothing() {
    let mut session = Session::default();
    enter(&mut session, "let a = 1; f(x) = a + x; let a = 2").unwrap();
    assert!(enter(&mut session, "let a = 3; let b = 4; ln(-1)").is_err());
    let names: Vec<&str> = session.definitions().map(|(name, _)| name).collect();
    assert_eq!(names, ["f", "a"]);
    assert_eq!(enter(&mut session, "f(a)  # three").unwrap(), ["f(a) => 3"]);
}

#[test]
fn only_text_that_more_lines_could_mend_is_incomplete() {
    for open in [
        "model m {",
        "f(1,",
        "let x =",
        "1 +  # more",
        "if true",
        "if true then 1",
        "model m",
    ] {
        assert!(Session::is_incomplete(open), "{open}");
    }
    for ended in [
        "", "1", "1..", "let x", "\"abc", "(1]", "2l", "# (", "\"(\"",
    ] {
        assert!(!Session::is_incomplete(ended), "{ended}");
    }
}

#[test]
fn threads_share_one_interpreter() {
    let (world, task) = (World::default(), Task::default());
    let site = Span {
        source: sources::typed("entry", ""),
        start: 0,
        end: 0,
    };
    let interpreter = Interpreter::new(&world, &task, &site);
    let f = Function::from_value(&library::lookup("jensen_mortality").unwrap().unwrap()).unwrap();
    let each = |k: u32| {
        interpreter
            .apart(|own| own.call_number(&f, k.into()))
            .unwrap()
    };
    assert_eq!(
        (1..=100).into_par_iter().map(each).sum::<f64>(),
        1.5 * 5050.0
    );
}

#[test]
fn a_model_is_freed_with_its_session() {
    let source = sources::typed(
        "entry",
        "model m { let f(l) = l; let h = f; growth(l) = h(l) }; let g = m.h; g(m.growth(1))",
    );
    Session::default()
        .run(&source, &mut Transcript::default())
        .unwrap();
    assert_eq!(Arc::strong_count(&source), 1);
}

#[test]
fn mangled_scripts_end_in_a_result_or_a_placed_error() {
    let scripts = [
        include_str!("../../tests/scripts/language/expressions.sfm"),
        include_str!("../../tests/scripts/language/basics.sfm"),
        include_str!("../../tests/scripts/language/models.sfm"),
    ];
    let rounds = std::env::var("SFM_MANGLINGS").map_or(300, |count| count.parse().unwrap());
    (0..rounds).into_par_iter().for_each(|seed: u64| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let lines = scripts[seed as usize % scripts.len()]
            .lines()
            .filter(|line| !line.starts_with('#'));
        let text = lines.collect::<Vec<_>>().join("\n");
        let mut pieces: Vec<&str> = text
            .split_inclusive(|c: char| !c.is_alphanumeric())
            .collect();
        let odd = [
            "[]", "missing", "inf", "-", "0", "\"é\"", "{}", "l", "true", "²", "\n", "..", "sum",
        ];
        let (at, from) = (
            random.random_range(0..pieces.len()),
            random.random_range(0..pieces.len()),
        );
        let word = pieces[at].trim_end_matches(|c: char| !c.is_alphanumeric());
        let swapped = format!("{}{}", odd[from % odd.len()], &pieces[at][word.len()..]);
        pieces[at] = [pieces[from], "", &swapped, &swapped][random.random_range(0..4)];
        if let Err(error) = enter(&mut Session::default(), &pieces.concat()) {
            assert!(
                error.line().is_some() && !error.help().is_empty(),
                "seed {seed}: {error}"
            );
        }
    });
}
