//! A script that is run as it is edited must always give what it would give from scratch.

use std::fs;

use rand::RngExt;
use rand::seq::IndexedRandom;
use serde_json::{Value as Json, json};

use super::Client;
use crate::harness::{Random, check_seeds};

fn statements(client: &mut Client, code: &str, moved: &Json) -> Vec<Json> {
    let mut events = client.ask(json!({ "op": "script", "code": code, "moved": moved }));
    assert_eq!(events.pop().unwrap()["type"], "done", "{code}");
    events
}

/// The lines of the statements that were not reused.
fn lines_run(client: &mut Client, code: &str, moved: &Json) -> Vec<u64> {
    let events = statements(client, code, moved);
    let run = events.iter().filter(|event| event["state"] == "running");
    run.map(|event| event["line"].as_u64().unwrap()).collect()
}

#[test]
fn only_what_a_change_reaches_runs_again() {
    let mut client = Client::start();
    let data = client.folder.path().join("data.csv");
    fs::write(&data, "x\n1\n").unwrap();
    let script = "let rows = read('data.csv')
model m { const K = 1; growth(l) = K }
model other { const K = 1; growth(l) = K }
f(x) = m.K * x
f(2)
rows.x
other.K";
    let (none, moved) = (
        json!([]),
        json!([{ "model": "m", "name": "K", "start": 1, "value": 2 }]),
    );
    assert_eq!(lines_run(&mut client, script, &none).len(), 7);
    assert_eq!(
        lines_run(&mut client, &format!("let new = 1\n{script}"), &none),
        [1]
    );
    assert_eq!(lines_run(&mut client, script, &moved), [2, 4, 5]);
    fs::write(&data, "x\n1\n2\n").unwrap();
    assert_eq!(client.next()["type"], "changed");
    assert_eq!(lines_run(&mut client, script, &moved), [1, 6]);
}

#[test]
fn an_error_in_a_reused_function_is_placed_where_that_now_stands() {
    let mut client = Client::start();
    statements(&mut client, "f(x) = x[5]", &Json::Null);
    let events = statements(&mut client, "1\n\n  f(x) = x[5]\nf([1])", &Json::Null);
    let error = &events[events.len() - 1]["error"];
    assert_eq!(
        (&error["line"], &error["code"]),
        (&json!(3), &json!("bad-index"))
    );
}

/// Statements that hide, capture, inherit and pass through files. `K=` marks what a slider moves.
const POOL: [&str; 20] = [
    "let a = 1",
    "let a = 2",
    "let a = a + 1",
    "let b = 10 * a",
    "f(x) = a * x",
    "f(x) = x + m.K",
    "let g = f",
    "g(3)",
    "f(2) + a",
    "b",
    "model m { param K=1 in 0..9; param Z = 2 * K; growth(l) = a * K * (9 - l); mortality(l) = Z }",
    "model m { const K=1; const Z = 3; growth(l) = f(1) + K; mortality(l) = Z }",
    "model child extends m { param start = Z + 1 }",
    "child.start * child.growth(1)",
    "steady(m, [0, 3, 6]).number",
    "save([a, 7], 'out.csv')",
    "let b = sum(read('out.csv').value)",
    "use 'more.sfm'",
    "let sum = max",
    "m",
];

#[test]
fn random_edits_and_drags_give_what_a_fresh_run_does() {
    check_seeds(6, |random| {
        let mut live = Client::start();
        let mut lines = [0, 3, 4, 6, 10, 12, 15, 16, 7, 8, 9, 13, 14]
            .map(|at| POOL[at])
            .to_vec();
        (0..25).find_map(|edit| {
            let (at, new) = (
                random.random_range(0..lines.len()),
                POOL.choose(random).unwrap(),
            );
            match random.random_range(0..4) {
                0 => lines.insert(at, new),
                1 if lines.len() > 8 => _ = lines.remove(at),
                2 => lines[at] = new,
                _ => {}
            }
            differs(&mut live, &lines.join("\n"), edit, random)
        })
    });
}

/// The fresh run has the slider's number typed in.
fn differs(live: &mut Client, script: &str, edit: usize, random: &mut Random) -> Option<String> {
    let (value, mut fresh) = (random.random_range(1..=3), Client::start());
    // Its length changes with its text, since its time may not.
    let more = format!("let a = 5{}; f(x) = a - x", " + 1".repeat(edit / 4));
    for client in [&*live, &fresh] {
        fs::write(client.folder.path().join("more.sfm"), &more).unwrap();
    }
    let moved = json!([{ "model": "m", "name": "K", "start": 1, "value": value }]);
    let typed = script.replace("K=1", &format!("K={value}"));
    let outcomes = |events: Vec<Json>| {
        let ended = events
            .into_iter()
            .filter(|event| event["state"] != "running");
        let outcome = |event: Json| {
            let error = &event["error"];
            json!([
                event["line"],
                event["state"],
                event["html"],
                error["code"],
                error["line"]
            ])
        };
        ended.map(outcome).collect::<Vec<_>>()
    };
    let got = outcomes(statements(live, script, &moved));
    let wanted = outcomes(statements(&mut fresh, &typed, &Json::Null));
    let first = got.iter().zip(&wanted).find(|(got, wanted)| got != wanted);
    (got != wanted).then(|| format!("K = {value}: {first:?} in\n{script}"))
}
