//! What `save` writes, `read` gives back; and what `read` has opened, `save` leaves alone.

use std::fs;

use serde_json::json;
use tempfile::TempDir;

use crate::harness::{check_all, on_script, sfm_in};

const TABLE: &str =
    r#"table(x = [1 / 3, missing, -inf, 1e-300], note = ["=1+1", "007", missing, "é, b"])"#;

#[test]
fn saved_values_come_back_the_same() {
    let nested = format!("{{a = [{{b = true}}, {{b = inf}}], c = \"text\", d = [], t = {TABLE}}}");
    let cases = [
        (TABLE, "csv"),
        (TABLE, "json"),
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
        r#"save([1], "x.docx")"#,
        r#"save([1], "absent/x.csv")"#,
    ];
    check_all(&calls, |call| {
        let run = on_script(call, &["--json", "run"]);
        (run.error()["code"] != "cannot-save").then(|| format!("{call}: {}", run.err))
    });
}
