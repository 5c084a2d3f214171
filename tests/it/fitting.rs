//! Fits as they are shown, saved and opened again.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{Run, root, sfm_in};

const SAVED: &str = "tests/files/fit_version_1.json";

const KEYED_FIT: &str = "model m extends line {
        param c[[1, 5]] = 5; const site = \"x\"; const kind = \"wild\"; const sd = 2
        random gain[[\"x\", \"y\"]] ~ normal(b, sd); const half = 1
        recruit_size = c[half]; growth(l) = gain[site]
    }
    let young = age_data(1..4, sizes[1..4]); let old = age_data(5..8, sizes[5..8])
    let f = fit(young ~ m, old ~ m(site = \"y\", half = 5), fix = \"s\")";

/// Runs `code` after the definitions of `line` and `ages`, in a folder that holds `fit.json`.
fn run(code: &str, saved: &str, flags: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("fit.json"), saved).unwrap();
    let line = fs::read_to_string(root().join("tests/scripts/fitting/line.sfm")).unwrap();
    sfm_in(folder.path(), &[flags, &["eval", &(line + code)]].concat())
}

fn version_1() -> String {
    fs::read_to_string(root().join(SAVED)).unwrap()
}

#[test]
fn a_shown_fit_says_what_went_in_and_what_ended_at_a_bound() {
    let code =
        "model capped extends line { param b = 9 in 0..9.5 }\nfit(ages ~ capped, fix = \"s\")";
    let shown = run(code, "", &[]);
    for words in [
        "converged, with 1 warning",
        "at its upper bound",
        "~ capped",
        "8 animals",
        "Held: s = 1",
    ] {
        assert!(shown.out.contains(words), "{words} is not in {}", shown.out);
    }
    assert!(shown.err.contains("b ended at its upper bound"));
}

#[test]
fn a_saved_fit_is_the_same_when_opened() {
    let fits = [
        "model m extends line { param c = 2; prior a ~ normal(5, 1); growth(l) = b * c }
         let f = fit(ages ~ m(b = 4), starts = 2)",
        "let sample = size_data([15, 35], bin = 2, count = [30, 10], from = 10)
         let f = fit(pulse_data(sample, 1..3) ~ line(a = 5, b = 10), fix = [\"a\", \"b\", \"s\"])",
        KEYED_FIT,
    ];
    for (fit, flags) in fits
        .iter()
        .flat_map(|fit| [(fit, &[][..]), (fit, &["--json"])])
    {
        let fresh = run(&format!("{fit}\nf"), "", flags);
        let opened = run(
            &format!("{fit}\nsave(f, \"f.json\")\nread(\"f.json\")"),
            "",
            flags,
        );
        assert_eq!(opened.failure(), None);
        assert_eq!(fresh.out, opened.out);
    }
}

#[test]
fn a_fit_in_csv_is_its_table() {
    let code =
        "save(read(\"fit.json\"), \"f.csv\")\nlet t = read(\"f.csv\")\nt.name\nround(t.estimate)";
    let values = run(code, &version_1(), &["--json"]).values();
    assert_eq!(values, [json!(["a", "b"]), json!([5, 10])]);
}

#[test]
fn a_version_1_fit_knows_its_data_in_any_order() {
    let code = "let odd = age_data([7, 5, 3, 1], sizes[[7, 5, 3, 1]])
                let even = age_data([2, 4, 6, 8], sizes[[2, 4, 6, 8]])
                compare(read(\"fit.json\"), fit(odd ~ line, even ~ line)).parameters";
    let compared = run(code, &version_1(), &["--json"]);
    assert_eq!(
        (compared.values(), compared.err.as_str()),
        (vec![json!([2, 3])], "")
    );
}

#[test]
fn a_version_2_fit_opens_with_its_keys_and_covariances() {
    let saved = fs::read_to_string(root().join("tests/files/fit_version_2.json")).unwrap();
    let code = format!(
        "{KEYED_FIT}\nlet old = read(\"fit.json\")\nkeys(old.estimate.gain)\nold.held.sd
         gap(p) = p.gain[\"x\"] - p.gain[\"y\"] + p.c[5]
         round([derive(old, gap).se / derive(f, gap).se, m(old).c[1] / m(f).c[1]], 3)"
    );
    let values = run(&code, &saved, &["--json"]).values();
    assert_eq!(values, [json!(["x", "y"]), json!(2), json!([1, 1])]);
}

#[test]
fn a_newer_or_damaged_fit_is_refused() {
    let changes = [
        ("/version", json!(3), "version 3"),
        ("/version", json!("one"), "`version`"),
        ("/nll", Value::Null, "`nll`"),
        ("/covariance", json!([[1, 0]]), "`covariance`"),
        ("/flat", json!([[1]]), "`flat`"),
        ("/parameters/0", json!(3), "damaged"),
        ("/parameters/1/se", json!(-1), "`se`"),
    ];
    for (place, value, words) in changes {
        let mut saved: Value = serde_json::from_str(&version_1()).unwrap();
        *saved.pointer_mut(place).unwrap() = value;
        let error = run("read(\"fit.json\")", &saved.to_string(), &["--json"]).error();
        assert_eq!(error["code"], "bad-saved-fit");
        assert!(
            error["message"].as_str().unwrap().contains(words),
            "{error}"
        );
    }
}

#[test]
fn scattered_starts_do_not_depend_on_threads() {
    let code = "model m { param x = -2 in -4..4; recruit_size = 4 + x / 2; growth(l) = 6 + x^2; error_sd(l) = 1 }
                fit(ages ~ m, starts = 12, seed = 3)";
    let [one, three] = ["1", "3"].map(|threads| run(code, "", &["--json", "--threads", threads]));
    assert_eq!(one.failure(), None);
    assert_eq!(one.out, three.out);
}
