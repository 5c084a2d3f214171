//! `--report`, `--watch` and `sfm new`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use tempfile::TempDir;

use crate::harness::{Run, check_all, files_ending, files_under, program, root, sfm, sfm_in};

fn report(script: &str) -> (Run, String) {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("s.sfm"), script).unwrap();
    let run = sfm_in(folder.path(), &["s.sfm", "--report", "s.html"]);
    let page = fs::read_to_string(folder.path().join("s.html")).unwrap();
    (run, without_colours(&page))
}

fn without_colours(page: &str) -> String {
    let page = page.replace("</span>", "");
    let mut parts = page.split("<span ");
    let first = parts.next();
    let rest = parts.map(|part| part.split_once('>').unwrap().1);
    first.into_iter().chain(rest).collect()
}

fn assert_in_order(page: &str, parts: &[&str]) {
    let mut rest = page;
    for part in parts {
        rest = &rest[rest
            .find(part)
            .unwrap_or_else(|| panic!("{part} in {rest}"))..];
    }
}

#[test]
fn a_report_holds_prose_code_tables_notes_and_plots_in_order() {
    let (run, page) = report(
        "## Cod\n# Sizes <b>in</b> cm.\nlet a = 1 # kept\nlet b = 2; table(size = [a, b])\n\n\
         # Next.\nsum([1, missing])\nplot([1, 2], [3, 4])\n# The end.",
    );
    assert_eq!(run.failure(), None);
    assert_in_order(
        &page,
        &[
            "<h1>Cod</h1>",
            "<p>Sizes &lt;b&gt;in&lt;/b&gt; cm.</p>",
            ">let a = 1 # kept\nlet b = 2; table(size = [a, b])</pre>",
            "<th>size</th>",
            "<p>Next.</p>",
            "<aside class=\"note\">",
            "<svg",
            "<p>The end.</p>",
        ],
    );
}

#[test]
fn results_are_tables_and_paragraphs() {
    let (run, page) = report(
        "model m {\n param p = 0.5 in 0..1\n const F[2001..2002] = [7, 8]\n\
         growth(l) = 0.2 * (100 - l)\n mortality(l) = 0.4\n observe ripe(n) ~ binomial(n, p)\n}\n\
         fit(table(ripe = [3], n = [10]) ~ m)\nshape(m)\n{site = \"<reef>\", F = m.F}\nsize_data([1, 7], bin = 5)",
    );
    assert_eq!(run.failure(), None);
    assert_in_order(
        &page,
        &[
            ">Fit of 1 parameter: converged</p>",
            "<th>estimate</th><th>se</th>",
            // The binomial's estimate is 3 / 10, and its se is sqrt(0.3 * 0.7 / 10).
            ">p</td><td>0.3</td><td>0.145</td>",
            "<p>Data 1 ~ m",
            ">kind</th><td class=\"text\">mortality-dominated</td>",
            "</table></div>\n<p>",
            ">site</th><td class=\"text\">&lt;reef&gt;</td>",
            ">2002</th><td class=\"text\">8</td>",
            "<p>2 sizes",
            "<th>count</th>",
        ],
    );
    // One for the code of each result.
    assert_eq!(page.matches("<pre").count(), 4);
}

#[test]
fn a_failing_script_still_gives_its_report() {
    let (run, page) = report("6 * 7\nln(-1)\nunreached");
    assert_eq!(run.status, Some(1));
    assert_in_order(&page, &[">42<", "ln(-1)", "Error in s.sfm, line 2"]);
    assert!(!page.contains("unreached"));
    assert_in_order(
        &report("1\n2 +* 3").1,
        &["2 +* 3", "Error in s.sfm, line 2"],
    );
}

#[test]
fn a_report_never_replaces_the_script_or_its_data() {
    let folder = TempDir::new().unwrap();
    let files = [("s.html", "read(\"d.html\")"), ("d.html", "size\n1\n")];
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let status = |to| {
        sfm_in(folder.path(), &["run", "s.html", "--report", to])
            .status
            .unwrap()
    };
    assert_eq!(
        ["./s.html", "d.html", "d.csv", "no/r.html"].map(status),
        [1, 1, 2, 2]
    );
    for (name, text) in files {
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}

#[test]
fn watching_follows_the_script_and_its_files_through_errors() {
    let folder = TempDir::new().unwrap();
    let save_by_renaming = |name: &str, text: &str| {
        fs::write(folder.path().join("draft"), text).unwrap();
        fs::rename(folder.path().join("draft"), folder.path().join(name)).unwrap();
    };
    save_by_renaming("s.sfm", "1 +");
    let (reader, writer) = std::io::pipe().unwrap();
    let mut watcher = program()
        .current_dir(folder.path())
        .args(["run", "--watch", "s.sfm"])
        .stdin(Stdio::null())
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(reader).lines().map(Result::unwrap);
    let mut next_run = || {
        let run = lines
            .by_ref()
            .take_while(|line| !line.starts_with("watching"));
        run.collect::<String>()
    };
    let mut runs = vec![(next_run(), "syntax")];
    for (name, text, reply) in [
        (
            "s.sfm",
            "use \"k.sfm\"\nk * sum(read(\"d.csv\").x)",
            "cannot open",
        ),
        ("k.sfm", "let k = 2", "no file d.csv"),
        ("d.csv", "x\n21\n", "42"),
        ("d.csv", "x\n21\n100\n", "242"),
        ("k.sfm", "let k = 10", "1210"),
    ] {
        save_by_renaming(name, text);
        runs.push((next_run(), reply));
    }
    watcher.kill().unwrap();
    watcher.wait().unwrap();
    assert!(
        runs.iter().all(|(run, reply)| run.contains(reply)),
        "{runs:?}"
    );
}

#[test]
fn new_copies_each_example_with_its_data_and_overwrites_nothing() {
    let listing = sfm(&["new"]).out;
    let mut examples = files_ending("examples", "sfm");
    examples.retain(|file| file.parent() == Some(&root().join("examples")));
    assert!(!examples.is_empty());
    check_all(&examples, |example| {
        let (folder, text) = (
            TempDir::new().unwrap(),
            fs::read_to_string(example).unwrap(),
        );
        let name = example.file_stem().unwrap().to_str().unwrap();
        assert!(listing.contains(text.lines().next().unwrap().trim_start_matches(['#', ' '])));
        assert_eq!(sfm_in(folder.path(), &["new", name]).failure(), None);
        for data in files_under(&root().join("examples/data")) {
            let path = format!("data/{}", data.file_name().unwrap().display());
            if text.contains(&format!("\"{path}\"")) {
                assert_eq!(
                    fs::read(folder.path().join(path)).unwrap(),
                    fs::read(data).unwrap()
                );
            }
        }
        let copy = folder.path().join(example.file_name().unwrap());
        assert_eq!(fs::read_to_string(&copy).unwrap(), text);
        fs::write(&copy, "mine").unwrap();
        assert_eq!(sfm_in(folder.path(), &["new", name]).status, Some(1));
        (fs::read_to_string(&copy).unwrap() != "mine").then(|| format!("{name} was overwritten"))
    });
}

#[test]
fn a_flag_that_would_do_nothing_is_bad_usage() {
    for arguments in [
        &["--watch"][..],
        &["doc", "-i"],
        &["check", "s.sfm", "--report", "r.html"],
        &["new", "unicorn"],
    ] {
        assert_eq!(sfm(arguments).status, Some(2), "{arguments:?}");
    }
}
