//! Commands, flags, exit statuses, and scripts as editors save them.

use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::harness::{on_script, program, sfm};

#[test]
fn a_file_runs_with_or_without_the_command() {
    for arguments in [
        &["run"][..],
        &[],
        &["--threads", "1"],
        &["run", "--threads", "2"],
    ] {
        assert_eq!(
            on_script("let x = 3\nx * 2\n\"done\"", arguments).out,
            "6\ndone\n"
        );
    }
    assert_eq!(sfm(&["eval", "-2^2", "--json"]).out, "-4\n");
}

#[test]
fn exit_statuses_tell_bad_scripts_from_bad_usage() {
    let statuses = [
        &["eval", "1"][..],
        &["eval", "x"],
        &["run", "nowhere.sfm"],
        &["run"],
        &["--fast"],
        &["rnu"],
        &["doc", "sqr"],
    ];
    assert_eq!(
        statuses.map(|arguments| sfm(arguments).status.unwrap()),
        [0, 1, 1, 2, 2, 2, 2]
    );
}

#[test]
fn an_error_is_the_last_line_of_standard_error() {
    let run = on_script("sum([1, missing])\n\nln(-1)", &["--json"]);
    assert_eq!((run.values(), run.err.lines().count()), (vec![json!(1)], 2));
    let error = run.error();
    assert_eq!(
        [&error["code"], &error["file"], &error["line"]],
        [&json!("not-a-number"), &json!("script.sfm"), &json!(3)]
    );
}

#[test]
fn errors_quote_their_place_wherever_it_is() {
    for (script, line) in [
        ("let μ = 1\nμ + é", "μ + é"),
        ("1 +", "1 +"),
        ("(", "("),
        ("let x =\n\n", "let x ="),
        ("\t1 ² 3", "1 ² 3"),
    ] {
        let run = on_script(script, &[]);
        assert_eq!(run.status, Some(1), "{}", run.err);
        assert!(
            run.err.contains(line) && run.err.contains("script.sfm:") && run.err.contains("help:"),
            "{}",
            run.err
        );
    }
    let long = on_script(format!("{}x", "1 + ".repeat(30_000)), &[]);
    assert!(
        long.err.contains("`x` is not defined (script.sfm, line 1)"),
        "{}",
        long.err
    );
}

#[test]
fn set_replaces_the_first_let() {
    let script =
        "let F = 1 / undefined\nlet F = 10 * F\nlet site = \"a\"\nlet bins = 0\n[F, site, bins]";
    let run = on_script(
        script,
        &[
            "run",
            "--json",
            "--set",
            "F=0.5",
            "--set",
            "site=2012",
            "--set",
            "bins=0..4 by 2",
        ],
    );
    assert_eq!(run.values(), [json!([5, "2012", [0, 2, 4]])]);
    for setting in ["G=1", "F", "F=1 +", "F=1; 2"] {
        assert_eq!(
            on_script("let F = 1", &["--set", setting]).status,
            Some(2),
            "{setting}"
        );
    }
}

#[test]
fn check_finds_errors_and_shows_nothing() {
    let clean = on_script("model m { growth(l) = 1 }\nm.growth(3)", &["check"]);
    assert_eq!((clean.status, clean.out.as_str()), (Some(0), ""));
    let faulty = [
        "f(x) = if x > 0 then 1 else y",
        "f(x) = sqrt(x, 2)",
        "model m { param K = 3 in 0..1 }",
        "model m { }\nf(x) = m(K = x)",
    ];
    for script in faulty {
        assert_eq!(on_script(script, &["check"]).status, Some(1), "{script}");
    }
}

#[test]
fn scripts_may_be_saved_in_any_usual_way() {
    let script = "# température\r\nlet année = \"été\"\r\n[année, 1 +\r\n 2]\r\n";
    let utf16: Vec<u8> = format!("\u{feff}{script}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let windows: Vec<u8> = script.chars().map(|c| c as u8).collect();
    let old_mac = script.replace("\r\n", "\r").into_bytes();
    for bytes in [
        format!("\u{feff}{script}").into_bytes(),
        utf16,
        windows,
        old_mac,
    ] {
        assert_eq!(on_script(bytes, &["--json"]).values(), [json!(["été", 3])]);
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let mut child = program()
        .args(["eval", "--json", "1..1e6; 1 / undefined"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 10])
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn doc_describes_functions_forms_and_words() {
    for (name, text) in [
        ("interp", "interp(x, xs, ys)"),
        ("gompertz", "K * l * ln(L / l)"),
        ("model", "recruit_size"),
        ("stage", "->"),
        ("if", "then"),
        ("use", "another script"),
    ] {
        assert!(sfm(&["doc", name]).out.contains(text), "{name}");
    }
}

#[test]
fn values_are_shown_for_people() {
    let model = "model m { param K = 0.3 in 0..; growth(l) = K  # flat\n}; m(K = 1 / 3)";
    let shown = [
        (
            "{a = 1 / 3, long = [1, missing]}",
            "a     0.333333\nlong  [1, missing]\n",
        ),
        (
            "1..1000",
            "[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, ..., 998, 999, 1000] (1000 items)\n",
        ),
        (
            model,
            "model m {\n  param K = 0.333333 in 0..\n  growth(l) = K\n}\n",
        ),
    ];
    for (code, text) in shown {
        assert_eq!(sfm(&["eval", code]).out, text);
    }
}
