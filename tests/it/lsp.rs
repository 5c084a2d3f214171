//! `sfm lsp`, spoken to as an editor would.

use std::fs;
use std::io::{BufReader, Write};
use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{files_ending, files_under, program};

/// Far longer than any answer takes, even on a busy machine.
const DEADLINE: Duration = Duration::from_secs(60);
/// Marks the cursor in a test's script.
const CURSOR: char = '‸';

/// An editor with one script open, in a folder with a space in its name.
struct Editor {
    server: Child,
    messages: Receiver<Message>,
    folder: TempDir,
    uri: String,
    version: i32,
}

impl Editor {
    fn new() -> Self {
        let mut command = program();
        let piped = command
            .arg("lsp")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut server = piped.spawn().unwrap();
        let (mut out, (sender, messages)) =
            (BufReader::new(server.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            while let Ok(Some(message)) = Message::read(&mut out) {
                let _ = sender.send(message);
            }
        });
        let folder = TempDir::with_prefix("red urchin").unwrap();
        let uri = uri(&folder.path().join("main.sfm"));
        let mut editor = Self {
            server,
            messages,
            folder,
            uri,
            version: 0,
        };
        let hello = editor.ask("initialize", json!({ "capabilities": {} }));
        assert_eq!(hello["capabilities"]["hoverProvider"], true);
        editor.tell("initialized", json!({}));
        let document = json!({ "uri": editor.uri, "languageId": "sfm", "version": 0, "text": "" });
        editor.tell("textDocument/didOpen", json!({ "textDocument": document }));
        assert!(editor.diagnostics().is_empty());
        editor
    }

    fn send(&mut self, message: impl Into<Message>) {
        message
            .into()
            .write(self.server.stdin.as_mut().unwrap())
            .unwrap();
    }

    fn tell(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.to_owned(), params));
    }

    /// The answer, which must be the next message; or the code of the refusal.
    fn ask(&mut self, method: &str, params: Value) -> Value {
        self.send(Request::new(1.into(), method.to_owned(), params));
        match self.messages.recv_timeout(DEADLINE).unwrap() {
            Message::Response(answer) => answer
                .response_result
                .unwrap_or_else(|error| error.code.into()),
            other => panic!("{other:?}"),
        }
    }

    fn change(&mut self, text: &str) {
        self.version += 1;
        let document = json!({ "uri": self.uri, "version": self.version });
        self.tell(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [{ "text": text }] }),
        );
    }

    fn diagnostics(&mut self) -> Vec<Value> {
        match self.messages.recv_timeout(DEADLINE).unwrap() {
            Message::Notification(Notification { params, .. }) if params["uri"] == self.uri => {
                assert!(params["version"].is_null() || params["version"] == self.version);
                params["diagnostics"].as_array().unwrap().clone()
            }
            other => panic!("{other:?}"),
        }
    }

    fn check(&mut self, text: &str) -> Vec<Value> {
        self.change(text);
        self.diagnostics()
    }

    fn at_cursor(&mut self, method: &str, text: &str) -> Value {
        self.check(&text.replace(CURSOR, ""));
        let params =
            json!({ "textDocument": { "uri": self.uri }, "position": position(text, CURSOR) });
        self.ask(&format!("textDocument/{method}"), params)
    }

    fn offers(&mut self, text: &str) -> Vec<String> {
        let list = self.at_cursor("completion", text);
        let items = list["items"].as_array().unwrap().iter();
        items
            .map(|item| item["label"].as_str().unwrap().to_owned())
            .collect()
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.folder.path().join(name), text).unwrap();
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

fn uri(path: &Path) -> String {
    let path = path
        .to_str()
        .unwrap()
        .replace('\\', "/")
        .replace(' ', "%20");
    format!("file:///{}", path.trim_start_matches('/'))
}

fn position(text: &str, mark: char) -> Value {
    let before = text.split(mark).next().unwrap();
    let line = before.rsplit('\n').next().unwrap();
    json!({ "line": before.matches('\n').count(), "character": line.encode_utf16().count() })
}

/// The line and the code of each.
fn brief(diagnostics: &[Value]) -> Vec<(u64, &str)> {
    let line = |found: &Value| found["range"]["start"]["line"].as_u64().unwrap();
    let mut all = Vec::from_iter(
        diagnostics
            .iter()
            .map(|found| (line(found), found["code"].as_str().unwrap_or(""))),
    );
    all.sort();
    all
}

#[test]
fn each_fault_is_reported_once_and_nothing_is_blamed_for_it() {
    let script = "let a = 1 +* 2\n\
        let b = nowhere\n\
        model m {\n  growth(l) = 0.2 * (100 - l\n}\n\
        model n { growth(l) = absent }\n\
        f(x) = [1, 2][x]\n\
        model o extends n { mortality(l) = a + b }\n\
        [a, b, m.growth(1), n, o]\n\
        f(3)\nf(3)\n\
        let c = sqrt(4\n\
        let d = c + sqrt(1, 2)";
    let mut editor = Editor::new();
    let found = editor.check(script);
    let lines = Vec::from_iter(brief(&found).into_iter().map(|(line, _)| line));
    assert_eq!(lines, [0, 1, 3, 5, 6, 11, 12], "{found:#?}");
    assert!(
        found
            .iter()
            .all(|one| one["message"].as_str().unwrap().contains("\nhelp: "))
    );
    assert!(editor.check("1").is_empty());
}

#[test]
fn a_misspelt_name_is_placed_in_utf16_and_has_a_fix() {
    let mut editor = Editor::new();
    let found = editor.check("let width = 1\r\n\r\njoin(\"é🐟\", widht)\r\n");
    let range =
        json!({ "start": { "line": 2, "character": 12 }, "end": { "line": 2, "character": 17 } });
    assert_eq!(brief(&found), [(2, "unknown-name")]);
    assert_eq!(found[0]["range"], range);
    let params = json!({ "textDocument": { "uri": editor.uri }, "range": range, "context": { "diagnostics": found } });
    let fixes = editor.ask("textDocument/codeAction", params);
    assert_eq!(
        fixes[0]["edit"]["changes"][&editor.uri],
        json!([{ "range": range, "newText": "width" }])
    );
}

#[test]
fn nothing_is_read_written_or_fitted() {
    let mut editor = Editor::new();
    let script = "save([1], \"out.csv\")\nlet t = read(\"absent.csv\")\n\
        model m { param K = 1; let kept_too = save([1], \"in.csv\") }\nlet f = fit(t ~ m)\nm.kept_too.‸";
    assert!(editor.offers(script).is_empty());
    assert!(editor.check(&script.replace(".‸", "")).is_empty());
    assert!(files_under(editor.folder.path()).is_empty());
}

#[test]
fn the_examples_have_no_errors_and_a_slip_adds_one() {
    let mut editor = Editor::new();
    for example in files_ending("examples", "sfm") {
        editor.uri = uri(&example);
        let text = fs::read_to_string(&example).unwrap();
        let found = editor.check(&format!("{text}\nlet slip = * 2"));
        let errors = Vec::from_iter(found.into_iter().filter(|one| one["severity"] == 1));
        let last = text.matches('\n').count() as u64 + 1;
        assert_eq!(brief(&errors), [(last, "syntax")], "{}", example.display());
    }
}

#[test]
fn used_files_are_followed_and_checked_again_when_saved() {
    let mut editor = Editor::new();
    let forms = uri(&editor.folder.path().join("my forms.sfm"));
    editor.write("my forms.sfm", "\r\ndouble(x) = 2 * y");
    let found = editor.check("\nuse \"my forms.sfm\"\ndouble(1)");
    assert_eq!(brief(&found), [(1, "unknown-name")]);
    let place = &found[0]["relatedInformation"][0]["location"];
    assert_eq!(place["uri"], forms);
    assert_eq!(
        place["range"]["start"],
        json!({ "line": 1, "character": 16 })
    );

    editor.write("my forms.sfm", "\r\ndouble(x) = 2 * x");
    editor.tell(
        "textDocument/didSave",
        json!({ "textDocument": { "uri": forms } }),
    );
    assert!(editor.diagnostics().is_empty());
    for (script, line) in [
        ("use \"my forms.sfm\"\ndou‸ble(1)", 1),
        ("use \"my‸ forms.sfm\"", 0),
    ] {
        let place = editor.at_cursor("definition", script);
        assert_eq!(place["uri"], forms);
        assert_eq!(
            place["range"]["start"],
            json!({ "line": line, "character": 0 })
        );
    }
    assert_eq!(editor.offers("use \"my‸"), ["my forms.sfm"]);

    editor.write("my forms.sfm", "use \"my forms.sfm\"");
    assert_eq!(
        editor.at_cursor("definition", "use \"my forms.sfm\"\n‸x"),
        Value::Null
    );
}

#[test]
fn a_name_leads_to_the_declaration_in_reach() {
    const TARGET: char = '→';
    let mut editor = Editor::new();
    for script in [
        "let a = 1\nlet →a = 2\nlet a = ‸a\nlet a = 4",
        "let x = 1\nf(→x) = 2 * x‸",
        "let x = 1\n[[‸x for y in 1..2] for →x in 1..3]",
        "let →x = 1\n[[x for x in 1..2], ‸x]",
        "let K = 1\nmodel m {\n growth(l) = ‸K\n param →K = 2\n}",
        "let →K = 1\nmodel m { param K = 2 }\nm(K = ‸K)",
        "model m { param →K = 2 }\nmodel n extends m { prior ‸K ~ normal(1, 1) }",
        "model →m { }\nmodel n extends ‸m { }",
        "model m { vary →L ~ normal(9, 1) }\nlet n = m()\nn.‸L",
        "model m { const →F = 2 }\nm(‸F = 1)",
        "model m { let a = 1\n stage s { let →a = 2\n growth(l) = ‸a } }",
        "model m { stage s { →growth(l) = 1 } }\nm.s.‸growth(1)",
        "model m { stage →s { }\n stage u { }\n ‸s -> u: rate(l) = 1 }",
        "model m { observe weight(→l) ~ normal(‸l, 1) }",
        "let →a = 1\nlet b = (\nlet c = 0..‸a",
    ] {
        let place = editor.at_cursor("definition", &script.replace(TARGET, ""));
        assert_eq!(
            place["range"]["start"],
            position(&script.replace(CURSOR, ""), TARGET),
            "{script}"
        );
    }
    for script in [
        "let a = 1\n{‸a = 2}",
        "let a = {a = 1}\na.‸a",
        "‸sqrt(2)",
        "‸a\nlet a = 1",
    ] {
        assert_eq!(
            editor.at_cursor("definition", script),
            Value::Null,
            "{script}"
        );
    }
}

#[test]
fn hovering_gives_help_or_the_declaration() {
    let mut editor = Editor::new();
    for (script, wanted) in [
        ("fi‸t(", "The joint maximum likelihood fit"),
        ("model m { ‸vary L ~ normal(9, 1) }", "A trait that differs"),
        ("model m { ‸growth(l) = 1 }", "The rate of growth"),
        (
            "# Mine.\nlet fit = 2 # mm\n‸fit",
            "```sfm\n# Mine.\nlet fit = 2 # mm\n```",
        ),
        (
            "model m {\n  param K = 2 in 0..\n  growth(l) = ‸K\n}",
            "```sfm\nparam K = 2 in 0..\n```",
        ),
    ] {
        let help = editor.at_cursor("hover", script);
        let text = help["contents"]["value"].as_str().unwrap_or_default();
        assert!(text.contains(wanted), "{script}: {help}");
    }
    for script in ["# ‸fit", "\"‸fit\"", "{mean = 1}.‸mean"] {
        assert_eq!(editor.at_cursor("hover", script), Value::Null, "{script}");
    }
}

#[test]
fn completion_knows_names_fields_and_arguments() {
    let mut editor = Editor::new();
    let model = "model m { param K_max = 1; growth(l) = K_max }\n";
    for (script, wanted) in [
        (
            "let urchins = read(\"absent.csv\")\nurch‸",
            &["urchins"][..],
        ),
        ("m.K‸", &["K_max"]),
        ("m(‸)", &["K_max ="]),
        ("fit(1, start‸", &["starts ="]),
        (
            "model n extends m {\n mortality(l) = K_‸\n const K_min = 0\n}",
            &["K_max", "K_min"],
        ),
        ("model n {\n  recruit_s‸", &["recruit_size"]),
        ("recruit_s‸", &[]),
        ("f(length_cm) = 2 * length_‸", &["length_cm"]),
        ("0..‸", &[]),
        ("# fi‸", &[]),
    ] {
        assert_eq!(
            editor.offers(&format!("{model}{script}")),
            wanted,
            "{script}"
        );
    }
    let list = editor.at_cursor("completion", "join(\"🐟\", profi‸)");
    assert_eq!(
        list["items"][0]["textEdit"]["range"]["start"]["character"],
        11
    );
    let item = editor.ask("completionItem/resolve", list["items"][0].clone());
    assert!(
        item["documentation"]["value"]
            .as_str()
            .unwrap()
            .contains("profile likelihood")
    );
}

#[test]
fn every_stage_of_typing_gets_answers() {
    let script =
        "model mé {\r\n stage s { g(l) = [k for k in 1..2][1] } # 🐟\n}\nmé(a = “b”).s.g(1e-3)";
    let mut editor = Editor::new();
    for (end, _) in script.char_indices() {
        let typed = format!("{}{CURSOR}", &script[..end]);
        for method in ["hover", "definition"] {
            let answer = editor.at_cursor(method, &typed);
            assert!(answer.is_null() || answer["range"].is_object(), "{typed}");
        }
        assert!(editor.at_cursor("completion", &typed)["items"].is_array());
    }
}

#[test]
fn a_slow_statement_holds_nothing_up() {
    // Each statement would run to the limit on work.
    const SLOW: &str =
        "let slow = [sum([sum([i + j + k for k in 1..1000]) for j in 1..1000]) for i in 1..1000]\n";
    let mut editor = Editor::new();
    editor.change(&format!("{}sqrt(2)", SLOW.repeat(100)));
    let params = json!({ "textDocument": { "uri": editor.uri }, "position": { "line": 100, "character": 0 } });
    assert!(editor.ask("textDocument/hover", params).is_object());
    let found = editor.check(&format!("{SLOW}slow\nnowhere"));
    assert_eq!(brief(&found).len(), 2);
    assert_eq!(brief(&found)[1], (2, "unknown-name"));
}

#[test]
fn the_server_outlasts_bad_messages_and_ends_when_asked() {
    let mut editor = Editor::new();
    let input = editor.server.stdin.as_mut().unwrap();
    input.write_all(b"Content-Length: 3\r\n\r\n{{{").unwrap();
    let said = editor.messages.recv_timeout(DEADLINE).unwrap();
    assert!(matches!(said, Message::Notification(said) if said.method == "window/logMessage"));
    assert_eq!(editor.ask("textDocument/rename", json!({})), -32601);
    assert_eq!(editor.ask("textDocument/hover", json!([])), Value::Null);
    assert_eq!(editor.check("nowhere").len(), 1);
    editor.tell(
        "textDocument/didClose",
        json!({ "textDocument": { "uri": editor.uri } }),
    );
    assert!(editor.diagnostics().is_empty());
    assert_eq!(editor.ask("shutdown", Value::Null), Value::Null);
    editor.tell("exit", Value::Null);
    assert!(editor.server.wait().unwrap().success());

    let mut abandoned = Editor::new();
    abandoned.server.stdin.take();
    assert!(abandoned.server.wait().unwrap().success());
}
