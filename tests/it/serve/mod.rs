//! `sfm serve`, spoken to as a client would.

mod live;

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdin, ChildStdout, Stdio};

use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde_json::{Value as Json, json};
use tempfile::TempDir;

use crate::harness::program;

/// Replicates that would take hours.
const ENDLESS: &str = "model m { param K = 0.3 in 0..; growth(l) = K * (100 - l); error_sd(l) = 1 }
trial(seed) = fit(draw_tags(m, from = 10..80, time = 1, seed = seed) ~ m)
study(trial, m, replicates = 1000000)";

pub struct Client {
    child: Child,
    input: ChildStdin,
    output: Lines<BufReader<ChildStdout>>,
    pub folder: TempDir,
}

impl Client {
    pub fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let mut command = program();
        command.arg("serve").current_dir(folder.path());
        let mut child = (command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()).unwrap();
        let mut client = Self {
            input: child.stdin.take().unwrap(),
            output: BufReader::new(child.stdout.take().unwrap()).lines(),
            child,
            folder,
        };
        assert_eq!(client.next()["protocol"], 1);
        client
    }

    fn send(&mut self, line: impl std::fmt::Display) {
        self.input
            .write_all(format!("{line}\n").as_bytes())
            .unwrap();
    }

    fn next(&mut self) -> Json {
        serde_json::from_str(&self.output.next().unwrap().unwrap()).unwrap()
    }

    /// The events of the next request, with its `done` or `error` last.
    fn answer(&mut self) -> Vec<Json> {
        let mut events = vec![self.next()];
        while !["done", "error"].contains(&events[events.len() - 1]["type"].as_str().unwrap()) {
            events.push(self.next());
        }
        events.retain(|event| event["type"] != "changed");
        events
    }

    pub fn ask(&mut self, request: Json) -> Vec<Json> {
        self.send(request);
        self.answer()
    }

    fn first(&mut self, request: Json) -> Json {
        self.ask(request).remove(0)
    }

    fn text_of(&mut self, code: &str) -> Json {
        self.first(json!({ "op": "run", "code": code }))["text"].take()
    }
}

#[test]
fn a_session_lasts_and_a_failed_run_defines_nothing() {
    let mut client = Client::start();
    client.text_of("let x = 2");
    let events = client.ask(json!({ "id": "a", "op": "run", "code": "let x = 3\nx\n'é' ; nope" }));
    assert_eq!(
        (&events[0]["id"], &events[0]["text"]),
        (&json!("a"), &json!("3"))
    );
    let place = ["code", "line", "column", "end_column"].map(|name| events[2][name].clone());
    assert_eq!(json!(place), json!(["unknown-name", 3, 7, 11]));
    assert_eq!(client.text_of("x"), "2");
    assert_eq!(
        client.first(json!({ "op": "names" }))["names"],
        json!(["x"])
    );
}

#[test]
fn values_come_back_as_they_went() {
    let numbers = [
        0.1 + 0.2,
        -0.0,
        f64::INFINITY,
        -f64::INFINITY,
        f64::NAN,
        5e-324,
    ];
    let packed = BASE64_STANDARD.encode(numbers.map(f64::to_le_bytes).as_flattened());
    let texts = json!(["", "NA", null, "🐌\n\"", "1", "2020-02-30"]);
    let dates = json!(["2020-02-29", null, "1969-12-31"]);
    let picks = |all: &[u32]| {
        BASE64_STANDARD.encode(Vec::from_iter(all.iter().flat_map(|at| at.to_le_bytes())))
    };
    let table = json!({ "type": "table", "columns": [
        { "name": "a b", "type": "numbers", "packed": packed },
        { "name": "t", "type": "texts", "items": texts, "picks": picks(&[0, 1, 2, 3, 4, 5]) },
        { "name": "d", "type": "dates", "items": dates, "picks": picks(&[0, 1, 2, 1, 0, 1]) },
    ]});
    let values = [
        json!({ "type": "record", "fields": { "rows": table, "z": null, "a": true } }),
        json!({ "type": "texts", "items": ["2020-02-30"], "picks": picks(&[0, 0]) }),
        json!({ "type": "truths", "items": [true, null], "keys": ["north", "south"] }),
        json!({ "type": "list", "items": [0.1, "a", { "type": "number", "value": "-inf" }] }),
    ];
    let mut client = Client::start();
    for value in values {
        let put = client.first(json!({ "op": "put", "name": "v", "value": value }));
        assert_eq!(put["type"], "done", "{put}");
        assert_eq!(
            client.first(json!({ "op": "get", "name": "v" }))["value"],
            value
        );
    }
}

#[test]
fn a_kept_value_outlives_its_name_and_with_leaves_no_trace() {
    let mut client = Client::start();
    let keep = |client: &mut Client, mut request: Json| {
        (request["op"], request["keep"]) = ("run".into(), true.into());
        json!({ "type": "ref", "ref": client.first(request)["ref"] })
    };
    let triple = keep(&mut client, json!({ "code": "let a = 3; f(x) = a * x; f" }));
    let code = "let a = 10; g(x) = h(x) + a + b; g";
    let more = keep(
        &mut client,
        json!({ "code": code, "with": { "h": triple, "b": 100 } }),
    );
    assert_eq!(client.text_of("a"), "3");
    client.text_of("let a = 0; let f = 0; let b = 0; let h = 0");
    let call = json!({ "op": "run", "code": "g(2)", "with": { "g": more } });
    assert_eq!(client.first(call.clone())["text"], "116");
    client.ask(json!({ "op": "release", "refs": [more["ref"]] }));
    assert_eq!(client.first(call)["code"], "bad-request");
}

#[test]
fn bad_requests_are_refused_and_the_session_goes_on() {
    let mut client = Client::start();
    let put = |value: &str| format!(r#"{{"op":"put","name":"x","value":{value}}}"#);
    let column = r#"{"name":"a","type":"numbers","items":[1]}"#;
    let lines = [
        ("nonsense".to_owned(), "not JSON"),
        ("[1]".to_owned(), "no `op`"),
        (r#"{"op":"dance"}"#.to_owned(), "no request `dance`"),
        (r#"{"op":"run"}"#.to_owned(), "needs `code`"),
        (
            r#"{"op":"run","code":"1","as":["gif"]}"#.to_owned(),
            "forms: text",
        ),
        (
            r#"{"op":"put","name":"in","value":1}"#.to_owned(),
            "cannot be a name",
        ),
        (r#"{"op":"put","name":"x"}"#.to_owned(), "needs `value`"),
        (r#"{"op":"get","name":"absent"}"#.to_owned(), "not defined"),
        (put("[1]"), "needs a `type`"),
        (
            put(r#"{"type":"texts","items":["a"],"picks":"AQAAAA=="}"#),
            "`picks`",
        ),
        (
            put(&format!(
                r#"{{"type":"table","columns":[{column},{column}]}}"#
            )),
            "two columns",
        ),
        (put(r#"{"type":"numbers","packed":"AAAA"}"#), "`packed`"),
        (put(r#"{"type":"numbers","items":["one"]}"#), "`items`"),
        (
            put(r#"{"type":"numbers","items":[1,2],"keys":[2,1]}"#),
            "must rise",
        ),
        (
            put(r#"{"type":"numbers","items":[1,2],"keys":[2]}"#),
            "one key for each",
        ),
        (put(&"[".repeat(100_000)), "not JSON"),
    ];
    for (line, words) in lines {
        client.send(&line);
        let error = client.answer().remove(0);
        assert!(
            error["message"].as_str().unwrap().contains(words),
            "{error}"
        );
    }
    assert_eq!(client.text_of("1 + 1"), "2");
}

#[test]
fn an_interrupt_stops_what_was_asked_before_it_and_nothing_after() {
    let mut client = Client::start();
    client.send(json!({ "op": "run", "code": ENDLESS }));
    assert_eq!(client.next()["total"], 1_000_000);
    client.send(json!({ "op": "run", "code": "1" }));
    client.send(json!({ "op": "interrupt" }));
    client.send(json!({ "op": "run", "code": "2" }));
    for _ in 0..2 {
        assert_eq!(client.answer().pop().unwrap()["code"], "interrupted");
    }
    assert_eq!(client.answer()[0]["text"], "2");
}

#[test]
fn the_engine_ends_with_its_input_even_when_it_is_busy() {
    let mut client = Client::start();
    client.send(json!({ "op": "run", "code": ENDLESS }));
    assert_eq!(client.next()["type"], "progress");
    drop(client.input);
    assert!(client.child.wait().unwrap().success());
}

#[test]
fn a_rust_session_keeps_its_names_and_is_stopped_alone() {
    use sfm::{Session, Value};
    let (mut busy, mut other) = (Session::new().unwrap(), Session::new().unwrap());
    let sites = Value::Texts(vec![Some("a".into()), None]);
    let rows = Value::Table(vec![("site".into(), sites)]);
    busy.put("rows", rows.clone()).unwrap();
    let interrupter = busy.interrupter();
    std::thread::scope(|scope| {
        let running = scope.spawn(|| busy.run(ENDLESS));
        while !running.is_finished() {
            interrupter.interrupt();
            let sum = other.run("sum([i for i in 1..100000])").unwrap();
            assert_eq!(sum.shown[0].value(), Some(Value::Number(5_000_050_000.0)));
        }
        assert_eq!(running.join().unwrap().unwrap_err().code(), "interrupted");
    });
    assert_eq!(busy.get("rows").unwrap().value(), Some(rows));
    assert_eq!(busy.get("m").unwrap_err().code(), "unknown-name");
}
