//! Scripts that are very long, deep or greedy get an answer or a refusal, and never crash.

use serde_json::json;

use crate::harness::{check_all, on_script};

/// `first`, then `step(i)` for each `i` up to `count`, then `last`.
fn ladder(first: &str, count: usize, step: impl Fn(usize) -> String, last: &str) -> String {
    format!(
        "{first}\n{}\n{last}",
        (1..=count).map(step).collect::<Vec<_>>().join("\n")
    )
}

#[test]
fn long_scripts_are_not_deep() {
    let chain = format!("x{}", " + x".repeat(20_000));
    let branches: String = (1..5_000)
        .map(|i| format!("if x == {i} then {i} else "))
        .collect();
    let scripts = [
        (format!("let x = 1\n{chain}"), 20_001),
        (
            format!("model m {{ growth(x) = {chain} }}\nm.growth(1)"),
            20_001,
        ),
        (format!("let x = 4999\n{branches} 0"), 4_999),
        (
            ladder("let a = 0", 20_000, |_| "let a = a + 1".to_owned(), "a"),
            20_000,
        ),
        (
            ladder(
                "model m { const a0 = 1",
                40,
                |i| format!("let a{i} = a{0} + a{0} - 1", i - 1),
                "growth(l) = a40 }\nm.growth(0)",
            ),
            1,
        ),
        ("len((1..1e7) * 2)".to_owned(), 10_000_000),
    ];
    check_all(&scripts, |(script, answer)| {
        let run = on_script(script, &["--json"]);
        (run.values() != [json!(answer)]).then(|| format!("{script:.60}: {:.300}", run.err))
    });
}

#[test]
fn greedy_scripts_are_refused() {
    let deep = 50_000;
    let doubling = |last| {
        ladder(
            "f0(x) = x + 1",
            60,
            |i| format!("f{i}(x) = f{0}(f{0}(x))", i - 1),
            last,
        )
    };
    let scripts = [
        format!("{}1{}", "(".repeat(deep), ")".repeat(deep)),
        format!("{}1", "-".repeat(deep)),
        format!("{}true", "not ".repeat(deep)),
        format!("1{}", "^1".repeat(deep)),
        format!("x{}", ".a".repeat(deep)),
        format!(
            "{}1{}",
            "if true then ".repeat(deep),
            " else 0".repeat(deep)
        ),
        "1..1e12".to_owned(),
        "repeat(1..1e4, 1e9)".to_owned(),
        "let xs = 1..1e6\n[xs for x in xs]".to_owned(),
        ladder("let a = [1]", 200, |_| "let a = [a]".to_owned(), ""),
        ladder(
            "let a = {}",
            60,
            |_| "let a = {x = a, y = a}".to_owned(),
            "",
        ),
        ladder("f(x) = x", 6_000, |_| "f(x) = f(x)".to_owned(), "f(1)"),
        doubling("f60(1)"),
        doubling("model m { growth(l) = f60(l) }"),
    ];
    check_all(&scripts, |script| {
        let run = on_script(script, &["--json"]);
        (run.error()["code"] != "over-limit")
            .then(|| format!("{script:.60}: {:?} {:.300}", run.status, run.err))
    });
}
