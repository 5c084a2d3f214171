//! All the code that we show to users runs: in the docs, in the help, and in `examples/`.

use std::fs;

use crate::harness::{check_all, files_ending, folder_with_examples, root, sfm, sfm_in};

const REFERENCE: &str = "docs/reference.md";

/// The `sfm` blocks of a page, each with the number of its first line.
pub fn blocks(page: &str) -> Vec<(usize, String)> {
    let mut lines = (1..).zip(page.lines());
    let mut blocks = Vec::new();
    while let Some((fence, _)) = lines.find(|(_, line)| line.trim() == "```sfm") {
        let code = lines
            .by_ref()
            .map(|(_, line)| line)
            .take_while(|line| line.trim() != "```");
        blocks.push((fence + 1, code.map(|line| format!("{line}\n")).collect()));
    }
    blocks
}

/// Runs a script for people and, if asked, for programs too.
fn failure(script: &str, modes: &[&[&str]]) -> Option<String> {
    let folder = folder_with_examples();
    fs::write(folder.path().join("page.sfm"), script).unwrap();
    modes
        .iter()
        .find_map(|flags| sfm_in(folder.path(), &[&["run", "page.sfm"], *flags].concat()).failure())
}

#[test]
fn the_blocks_of_each_page_run_in_order() {
    let mut pages = files_ending("docs", "md");
    pages.push(root().join("README.md"));
    pages.retain(|page| page.exists() && !page.ends_with(REFERENCE));
    check_all(&pages, |page| {
        // Blank lines stand in for the prose, so that an error gives the page's own line.
        let mut script = String::new();
        for (line, code) in blocks(&fs::read_to_string(page).unwrap()) {
            script += &"\n".repeat(line - 1 - script.lines().count());
            script += &code;
        }
        Some(format!("{}: {}", page.display(), failure(&script, &[&[]])?))
    });
}

/// The anchor that a heading gets on a web page.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase();
    let words = words.replace(' ', "-");
    words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
}

#[test]
fn links_lead_to_a_file_and_a_heading() {
    let mut pages = files_ending("docs", "md");
    pages.push(root().join("README.md"));
    check_all(&pages, |page| {
        let leads = |link: &str| {
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let file = match file {
                "" => page.clone(),
                file => page.with_file_name(file),
            };
            let is_place = |line: &str| line.starts_with('#') && anchor(line) == place;
            file.exists()
                && (place.is_empty() || fs::read_to_string(file).unwrap().lines().any(is_place))
        };
        let text = fs::read_to_string(page).unwrap();
        let mut links = text.split("](").skip(1).flat_map(|s| s.split(')').next());
        let broken = links.find(|link| !link.starts_with("http") && !leads(link))?;
        Some(format!("{}: {broken}", page.display()))
    });
}

#[test]
fn every_function_has_an_example_that_runs() {
    let reference = sfm(&["doc", "--markdown"]).out;
    let entries: Vec<&str> = reference.split("\n### ").skip(1).collect();
    assert!(entries.len() > 50);
    check_all(&entries, |entry| {
        let name = entry.lines().next().unwrap();
        let (_, example) = blocks(entry).pop().unwrap();
        let fault = if entries
            .iter()
            .filter(|other| other.lines().next() == Some(name))
            .count()
            > 1
        {
            Some("defined twice".to_owned())
        } else if !example.contains(name) {
            Some("its example does not use it".to_owned())
        } else {
            failure(&example, &[&[], &["--json"]])
        };
        Some(format!("{name}: {}", fault?))
    });
}

#[test]
fn the_reference_is_current() {
    let page = fs::read_to_string(root().join(REFERENCE)).unwrap();
    assert!(
        page.lines().eq(sfm(&["doc", "--markdown"]).out.lines()),
        "{REFERENCE} is out of date: run `cargo run -- doc --markdown > {REFERENCE}`"
    );
}

#[test]
fn every_example_runs() {
    check_all(&files_ending("examples", "sfm"), |example| {
        let script = example.strip_prefix(root()).unwrap().to_str().unwrap();
        let mut arguments = vec!["run", script];
        if fs::read_to_string(example)
            .unwrap()
            .contains("\nlet replicates")
        {
            arguments.extend(["--set", "replicates=2"]);
        }
        Some(format!(
            "{script}: {}",
            sfm_in(folder_with_examples().path(), &arguments).failure()?
        ))
    });
}

#[test]
fn every_error_code_is_distinct_and_explained() {
    let listing = sfm(&["explain"]).out;
    let codes: Vec<&str> = listing
        .split("\n\n")
        .next()
        .unwrap()
        .split_whitespace()
        .collect();
    assert!(codes.contains(&"syntax"));
    check_all(&codes, |code| {
        let is_distinct = codes.iter().filter(|other| *other == code).count() == 1;
        (!is_distinct || sfm(&["explain", code]).out.len() < 50).then(|| code.to_string())
    });
}
