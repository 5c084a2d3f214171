//! What `save` writes, `read` gives back; and what `read` has opened, `save` leaves alone.

use std::fs;

use calamine::{Data, Reader};
use serde_json::json;
use tempfile::TempDir;

use crate::harness::{check_all, on_script, sfm_in};

const TABLE: &str =
    r#"table(x = [1 / 3, missing, -inf, 1e-300], note = ["=1+1", "007", missing, "é, b"])"#;

const TEXTS: &str = r#"table(text = ["NA", "Inf", "-Inf", "'NA", "'7", " a ", "n/a", "TRUE", "<b>&", "_x0041_", "2020-03-25", "礁"])"#;

#[test]
fn saved_values_come_back_the_same() {
    let nested = format!("{{a = [{{b = true}}, {{b = inf}}], c = \"text\", d = [], t = {TABLE}}}");
    let cases = [
        (TABLE, "csv"),
        (TABLE, "json"),
        (TABLE, "xlsx"),
        (TEXTS, "xlsx"),
        (
            r##"table(tag = ["#1", "2", "total"], x = [1, 2, inf])"##,
            "xlsx",
        ),
        (r#"table(tag = ["007", "1e3", "1,5"])"#, "xlsx"),
        (
            "table(x = [missing, 1, missing], y = [missing, missing, missing])",
            "xlsx",
        ),
        (r#"table("2010" = [1], "NA" = [2], "Inf" = [3])"#, "xlsx"),
        ("table(x = [])", "xlsx"),
        (&nested, "json"),
        ("0.1 + 0.2", "JSON"),
    ];
    check_all(&cases, |(value, ending)| {
        let script = format!("let x = {value}\nsave(x, \"x.{ending}\")\nx\nread(\"x.{ending}\")");
        let run = on_script(script, &["--json", "run"]);
        let same = matches!(&run.values()[..], [saved, read] if saved == read);
        (!same).then(|| format!("{value} as {ending}: {}{}", run.out, run.err))
    });
}

#[test]
fn a_workbook_holds_numbers_as_numbers_and_text_as_it_is() {
    let folder = TempDir::new().unwrap();
    let script = format!("save({TABLE}, \"x.xlsx\")");
    assert_eq!(sfm_in(folder.path(), &["eval", &script]).failure(), None);
    let mut book = calamine::open_workbook_auto(folder.path().join("x.xlsx")).unwrap();
    let text = |text: &str| Data::String(text.to_owned());
    let wanted = [
        [text("x"), text("note")],
        [Data::Float(1.0 / 3.0), text("=1+1")],
        [Data::Empty, text("007")],
        [text("-Inf"), Data::Empty],
        [Data::Float(1e-300), text("é, b")],
    ];
    assert_eq!(
        Vec::from_iter(book.worksheet_range("Sheet1").unwrap().rows()),
        wanted
    );
    assert!(book.worksheet_formula("Sheet1").unwrap().is_empty());
}

#[test]
fn what_a_workbook_cannot_hold_is_refused_and_the_old_file_stays() {
    let long_text = format!("[\"{}\"]", "a".repeat(32_768));
    let cases = [
        ("1..1048576", "1,048,575 rows"),
        (&long_text, "column \"value\""),
    ];
    check_all(&cases, |(value, cause)| {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("x.xlsx"), "old").unwrap();
        fs::write(
            folder.path().join("s.sfm"),
            format!("save({value}, \"x.xlsx\")"),
        )
        .unwrap();
        let run = sfm_in(folder.path(), &["s.sfm", "--json"]);
        assert_eq!(fs::read(folder.path().join("x.xlsx")).unwrap(), b"old");
        (!run.error()["message"]
            .to_string()
            .replace('\\', "")
            .contains(cause))
        .then_some(run.err)
    });
}

#[test]
fn markdown_holds_the_table_that_is_shown() {
    let folder = TempDir::new().unwrap();
    let script = r#"
        model m { const F[2001..2002] = [0.25, 1 / 3]; param p = 0.5 in 0..1; observe k(n) ~ binomial(n, p) }
        save(table(name = ["L_inf", "a|b"], x = [missing, inf]), "table.md")
        save(m.F, "keyed.md")
        save(prior_draws(fit(table(k = [3], n = [10]) ~ m), draws = 20), "draws.md")"#;
    assert_eq!(sfm_in(folder.path(), &["eval", script]).failure(), None);
    let saved = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(
        saved("table.md"),
        "| name  |   x |\n| :---- | --: |\n| L_inf |     |\n| a\\|b  | inf |\n"
    );
    assert_eq!(
        saved("keyed.md"),
        "|  key |    value |\n| ---: | -------: |\n| 2001 |     0.25 |\n| 2002 | 0.333333 |\n"
    );
    assert_eq!(saved("draws.md").lines().count(), 3);
}

#[test]
fn a_saved_data_set_can_be_built_again() {
    let script = r#"
        save(size_data([3, 12, 14], bin = 5, rounded = 1), "bins.csv")
        let t = read("bins.csv")
        size_data(lower = t.lower, upper = t.upper, count = t.count)"#;
    let wanted = json!({"kind": "sizes", "n": 3, "lower": [0, 4.5, 9.5], "upper": [4.5, 9.5, 14.5], "count": [1, 0, 2]});
    assert_eq!(on_script(script, &["--json", "run"]).values(), [wanted]);
}

#[test]
fn data_that_were_read_are_safe_under_any_name() {
    const RAW: &str = "size\n12\n";
    let folder = TempDir::new().unwrap();
    let data = folder.path().join("données.csv");
    fs::write(&data, RAW).unwrap();
    fs::create_dir(folder.path().join("sub")).unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink(&data, folder.path().join("link.csv")).unwrap();
    let link = cfg!(unix).then_some("link.csv");
    for name in ["données.csv", "./sub/../données.csv"]
        .into_iter()
        .chain(link)
    {
        let script = format!("let t = read(\"données.csv\")\nsave([1], \"{name}\")");
        let run = sfm_in(folder.path(), &["--json", "eval", &script]);
        assert_eq!(run.error()["code"], "cannot-save", "{name}");
        assert_eq!(fs::read_to_string(&data).unwrap(), RAW);
    }
}

#[test]
fn what_has_no_form_in_a_file_is_refused() {
    let calls = [
        r#"save(sqrt, "x.json")"#,
        r#"save([[1], [2]], "x.csv")"#,
        r#"save([[1], [2]], "x.xlsx")"#,
        r#"save(sqrt, "x.md")"#,
        r#"save([1], "x.docx")"#,
        r#"save([1], "absent/x.csv")"#,
    ];
    check_all(&calls, |call| {
        let run = on_script(call, &["--json", "run"]);
        (run.error()["code"] != "cannot-save").then(|| format!("{call}: {}", run.err))
    });
}
