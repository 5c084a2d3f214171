//! Workbooks with merged cells, hidden sheets and other traps, written here from their XML.

use std::io::Write;

use serde_json::json;
use tempfile::TempDir;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::harness::{Run, sfm_in};

/// Runs `code` beside a zip archive of `parts`, which is called `name`.
fn with_archive(name: &str, parts: &[(&str, String)], code: &str) -> Run {
    let folder = TempDir::new().unwrap();
    let mut archive = ZipWriter::new(std::fs::File::create(folder.path().join(name)).unwrap());
    for (path, text) in parts {
        archive
            .start_file(*path, SimpleFileOptions::default())
            .unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap();
    sfm_in(folder.path(), &["--json", "eval", code])
}

/// An xlsx workbook with these `settings`, and for each sheet its attributes and its XML.
fn with_xlsx(settings: &str, sheets: &[(&str, String)], code: &str) -> Run {
    const KIND: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut listed, mut related, mut parts) = (String::new(), String::new(), Vec::new());
    for ((attributes, xml), (number, path)) in
        sheets.iter().zip([(1, "xl/s1.xml"), (2, "xl/s2.xml")])
    {
        listed += &format!(r#"<sheet {attributes} sheetId="{number}" r:id="r{number}"/>"#);
        related += &format!(
            r#"<Relationship Id="r{number}" Type="{KIND}/worksheet" Target="s{number}.xml"/>"#
        );
        parts.push((path, format!("<worksheet>{xml}</worksheet>")));
    }
    parts.extend([
        ("_rels/.rels", format!(r#"<Relationships><Relationship Id="r" Type="{KIND}/officeDocument" Target="xl/workbook.xml"/></Relationships>"#)),
        ("xl/workbook.xml", format!(r#"<workbook xmlns:r="{KIND}">{settings}<sheets>{listed}</sheets></workbook>"#)),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{related}</Relationships>")),
    ]);
    with_archive("book.xlsx", &parts, code)
}

/// Rows of cells. One that starts with `<` is XML already.
fn sheet_data(rows: &[&[&str]]) -> String {
    let cell = |(text, column): (&&str, char), row: usize| match *text {
        "" => String::new(),
        xml if xml.starts_with('<') => format!(r#"<c r="{column}{row}">{xml}</c>"#),
        number if number.parse::<f64>().is_ok() => {
            format!(r#"<c r="{column}{row}"><v>{number}</v></c>"#)
        }
        word => format!(r#"<c r="{column}{row}" t="inlineStr"><is><t>{word}</t></is></c>"#),
    };
    let row = |(cells, row): (&&[&str], usize)| {
        let cells: String = cells
            .iter()
            .zip('A'..)
            .map(|each| cell(each, row))
            .collect();
        format!(r#"<row r="{row}">{cells}</row>"#)
    };
    format!(
        "<sheetData>{}</sheetData>",
        rows.iter().zip(1..).map(row).collect::<String>()
    )
}

fn with_ods(rows: &str, code: &str) -> Run {
    let body = format!(
        r#"<office:spreadsheet><table:table table:name="S">{rows}</table:table></office:spreadsheet>"#
    );
    let parts = [
        (
            "mimetype",
            "application/vnd.oasis.opendocument.spreadsheet".to_owned(),
        ),
        (
            "META-INF/manifest.xml",
            "<manifest:manifest></manifest:manifest>".to_owned(),
        ),
        (
            "content.xml",
            format!(
                "<office:document-content><office:body>{body}</office:body></office:document-content>"
            ),
        ),
    ];
    with_archive("book.ods", &parts, code)
}

fn ods_word(attributes: &str, word: &str) -> String {
    format!(
        r#"<table:table-cell {attributes} office:value-type="string"><text:p>{word}</text:p></table:table-cell>"#
    )
}

fn ods_row(first: &str, number: u32) -> String {
    format!(
        r#"<table:table-row>{first}<table:table-cell office:value-type="float" office:value="{number}"/></table:table-row>"#
    )
}

#[test]
fn a_cell_merged_over_rows_holds_for_each_and_a_merged_title_stays_a_title() {
    let rows = sheet_data(&[
        &["Survey"],
        &["site", "size"],
        &["reef", "31"],
        &["", "48"],
        &["bay", "77"],
        &["", "80"],
    ]);
    let merges = r#"<mergeCells><mergeCell ref="A1:B1"/><mergeCell ref="A3:A4"/></mergeCells>"#;
    let run = with_xlsx(
        "",
        &[(r#"name="S""#, rows + merges)],
        r#"read("book.xlsx").site"#,
    );
    assert_eq!(run.values(), [json!(["reef", "reef", "bay", null])]);
    assert!(
        run.err.contains("merged") && run.err.contains("A3"),
        "{}",
        run.err
    );

    let header = format!(
        "<table:table-row>{}{}</table:table-row>",
        ods_word("", "site"),
        ods_word("", "size")
    );
    let reef = ods_row(&ods_word(r#"table:number-rows-spanned="2""#, "reef"), 31);
    let rows = [
        header,
        reef,
        ods_row("<table:covered-table-cell/>", 48),
        ods_row("<table:table-cell/>", 77),
    ];
    assert_eq!(
        with_ods(&rows.concat(), r#"read("book.ods").site"#).values(),
        [json!(["reef", "reef", null])]
    );
}

#[test]
fn formulas_that_were_never_worked_out_are_named() {
    for (formula, held) in [
        ("<f>A2*10</f><v/>", "no value"),
        ("<f>A2*10</f><v>0</v>", "hold 0"),
    ] {
        let rows = sheet_data(&[
            &["cm", "mm"],
            &["1", formula],
            &["2", formula],
            &["3", formula],
        ]);
        let run = with_xlsx("", &[(r#"name="S""#, rows)], r#"read("book.xlsx").cm"#);
        assert!(
            [held, "B2", "mm"].iter().all(|word| run.err.contains(word)),
            "{}",
            run.err
        );
    }
    let rows = sheet_data(&[
        &["cm", "mm"],
        &["1", "<f>A2*10</f><v>10</v>"],
        &["0", "<f>A3*10</f><v>0</v>"],
    ]);
    let run = with_xlsx("", &[(r#"name="S""#, rows)], r#"read("book.xlsx").mm"#);
    assert_eq!((run.values(), &*run.err), (vec![json!([10, 0])], ""));
}

#[test]
fn a_hidden_sheet_that_is_picked_by_number_is_named() {
    let sheets = [
        (
            r#"name="codes" state="hidden""#,
            sheet_data(&[&["size"], &["7"]]),
        ),
        (r#"name="data""#, sheet_data(&[&["size"], &["31"]])),
    ];
    let run = with_xlsx(
        "",
        &sheets,
        r#"[read("book.xlsx", sheet = 1).size, read("book.xlsx").size]"#,
    );
    assert_eq!(run.values(), [json!([[7], [31]])]);
    assert!(
        run.err.contains("hidden sheet") && run.err.contains("codes"),
        "{}",
        run.err
    );
}

#[test]
fn plain_numbers_as_dates_count_from_the_workbooks_own_day() {
    // 1 January 2020 is 116 years, with 29 leap days, after 1 January 1904.
    let sheet = [(
        r#"name="S""#,
        sheet_data(&[&["date", "size"], &["42369", "31"], &["42370", "48"]]),
    )];
    let code = r#"let t = read("book.xlsx"); days(t[t.size > 40].date) - days("2020-01-01")"#;
    assert_eq!(
        with_xlsx(r#"<workbookPr date1904="1"/>"#, &sheet, code).values(),
        [json!([1])]
    );
    assert_eq!(with_xlsx("", &sheet, code).values(), [json!([-1461])]);
}

#[test]
fn a_far_cell_in_an_ods_sheet_is_named_before_memory_is_taken() {
    let gap = r#"<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>"#;
    let rows = [
        &ods_row("", 1),
        gap,
        &ods_row(
            r#"<table:table-cell table:number-columns-repeated="27"/>"#,
            2,
        ),
    ];
    let run = with_ods(&rows.concat(), r#"read("book.ods")"#);
    assert!(
        run.err.contains("over-limit") && run.err.contains("AB900002"),
        "{}",
        run.err
    );
}

#[test]
fn a_saved_table_of_estimates_has_nothing_in_its_empty_cells() {
    let folder = TempDir::new().unwrap();
    let code = "model m { param K = 0.3; growth(l) = K * (100 - l); error_sd(l) = 1 }\n\
                save(fit(tag_data([20, 50], [41, 63], 1) ~ m), \"fit.csv\")";
    assert_eq!(sfm_in(folder.path(), &["eval", code]).failure(), None);
    let saved = std::fs::read_to_string(folder.path().join("fit.csv")).unwrap();
    assert!(saved.contains("\"K\"") && !saved.contains('\''), "{saved}");
}
