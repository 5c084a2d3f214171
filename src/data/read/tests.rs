//! One small table saved in many ways, the files that must be refused, and random files.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::data::Decimal;
use crate::data::{Column, to_csv};

fn read_with(text: &str, options: &ReadOptions) -> Result<Table> {
    read_table(text.as_bytes(), "a.csv", options, &mut Vec::new())
}

/// A table on one line, such as `size: 12.5 NA | site: "A" "B"`.
fn outline(table: &Table) -> String {
    let column = |(name, column): (&str, &Column)| {
        let cells: Vec<String> = match column {
            Column::Numbers(numbers) => numbers.iter().map(f64::to_string).collect(),
            Column::Texts(texts) => texts
                .iter()
                .map(|text| {
                    text.as_ref()
                        .map_or("NaN".to_owned(), |text| format!("{text:?}"))
                })
                .collect(),
        };
        format!("{name}: {}", cells.join(" ").replace("NaN", "NA"))
    };
    table.columns().map(column).collect::<Vec<_>>().join(" | ")
}

fn read(text: &str) -> String {
    let table = read_with(text, &ReadOptions::default());
    table.map_or_else(
        |error| format!("{}: {error}", error.code()),
        |table| outline(&table),
    )
}

fn assert_all_read(cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter(|(text, wanted)| read(text) != *wanted);
    let wrong: Vec<String> = wrong
        .map(|(text, _)| format!("{text:?} gave {}", read(text)))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

const TABLE: &str = r#"site: "A" "B" "C" | size: 12.5 1300 NA | n: 1 2 3"#;

#[test]
fn one_table_saved_in_many_ways() {
    let files = [
        "site,size,n\nA,12.5,1\nB,1300,2\nC,,3",
        "\u{feff}site,size,n\r\nA,12.5,1\r\nB,1300,2\r\nC,NA,3\r\n\u{1a}",
        "site,size,n\rA,12.5,1\rB,1.3E+03,2\rC,#N/A,3\r",
        "site;size;n\nA;12,5;1\nB;1.300;2\nC;-;3\n",
        "site;size;n\nA;12.5;1\nB;1\u{a0}300;2\nC;n/a;3\n",
        "site\tsize\tn\nA\t12,5\t1\nB\t1300\t2\nC\t\t3\n",
        "site\t\tsize\tn\nA\t12.5\t1\nB\t\t1300\t2\nC\tNA\t\t\t3\n",
        "site|size|n\nA|12.5|1\nB|1300|2\nC|.|3\n",
        "site size n\nA 12,5 1\nB 1300 2\nC NA 3\n",
        "site   size  n\nA      12.5  1\nB      1300  2\nC            3\n",
        " site , size , n \n A , 12.5 , 1\n \"B\" , \"1,300\" , 2\nC, NaN, 3\n",
        "\"site\",\"size\",\"n\"\n\"A\",\"12,5\",\"1\"\n\"B\",\"1300\",\"2\"\n\"C\",\"\",\"3\"\n",
        "sep=;\nsite;size;n\nA;12.5;1\nB;1300;2\nC;;3\n",
        "Reef survey, spring 2019\n\nsite;size;n\nA;12,5;1\nB;1300;2\nC;;3\n",
        "Reef survey,,\nYear,2019,\n,,\nsite,size,n\nA,12.5,1\nB,1300,2\nC,,3\n",
        "Survey of the reef, spring, by boat\nsite,size,n\nA,12.5,1\nB,1300,2\nC,,3\n",
        "# by \"Ann, 2019\nsite,size,n\nA,12.5,1\n# calipers, changed\nB,1300,2\n#X,9,9\nC,,3\n",
        "# site size n\nA 12.5 1\nB 1300 2\nC NA 3\n",
        ",site,size,n,,\n,,,,,\n,A,12.5,1,,\n\n,B,1300,2,,\n,C,,3,,\n,,,,,\n",
        "site,size,n\n,mm,\nA,12.5,1\nsite,size,n\nB,1300,2\nC,,3\n\nTotal,1312.5,6\nSource: our survey\n",
    ];
    assert_all_read(&files.map(|text| (text, TABLE)));
}

#[test]
fn unusual_shapes() {
    assert_all_read(&[
        ("size\n12,5\n13\n", "size: 12.5 13"),
        ("shell length\n1 200\n1 300\n", "shell length: 1200 1300"),
        ("length, mm\n12.5\n13\n", "length, mm: 12.5 13"),
        ("Reef survey\nsize\n12\n13\n", "size: 12 13"),
        ("size\nlost\n12\n13\n", r#"size: "lost" "12" "13""#),
        (
            "day\n5 Jan 2020\n6 Jan 2020\n",
            r#"day: "5 Jan 2020" "6 Jan 2020""#,
        ),
        ("a,b\n1,2\n3\n4\n5\n", "a: 1 3 4 5 | b: 2 NA NA NA"),
        ("a,b\n", "a:  | b: "),
        (
            "n,remark\n1,\"a;200;300;b\"\n",
            r#"n: 1 | remark: "a;200;300;b""#,
        ),
        (
            "site,n\nI\u{302}le\u{a0}Verte,5\nTotal,5\n",
            r#"site: "Île Verte" | n: 5"#,
        ),
        (
            "site,n\nReef 1,5\nReef 2,7\n",
            r#"site: "Reef 1" "Reef 2" | n: 5 7"#,
        ),
        (
            "length, mm;mass, g\n12,5;3,2\n",
            "length, mm: 12.5 | mass, g: 3.2",
        ),
        (
            "shell length   n\n12.5           1\n",
            "shell length: 12.5 | n: 1",
        ),
        ("\"x\"\n\"1\" 7\n\"5\" 8\n", "column1: 1 5 | x: 7 8"),
        ("\"\",\"x\"\n\"1\",7\n", "column1: 1 | x: 7"),
        (
            "site,2010,2011\nA,1,2\nB,3,4\n",
            r#"site: "A" "B" | 2010: 1 3 | 2011: 2 4"#,
        ),
        ("#,size\n1,12\n2,13\n", "#: 1 2 | size: 12 13"),
        (
            "tag,size\n#1,12\n#2,13\n",
            r##"tag: "#1" "#2" | size: 12 13"##,
        ),
        (
            "tag,state\n9000000000000000001,ND\n2,WA\n",
            r#"tag: "9000000000000000001" "2" | state: "ND" "WA""#,
        ),
        (
            "n,remark\n1,\"a, \"\"b\"\"\nc\"\n2,5\" net\n",
            r#"n: 1 2 | remark: "a, \"b\"\nc" "5\" net""#,
        ),
    ]);
}

#[test]
fn doubtful_and_broken_files_are_refused_by_row() {
    let cases = [
        ("2010,2011\n41,64\n", "ambiguous-file: row 1"),
        ("F,120,3\nM,130,2\n", "ambiguous-file: row 1"),
        ("size;n\n1.250;3\n", "ambiguous-file: \"1.250\" in row 2"),
        ("size\tn\n1,250\t3\n", "ambiguous-file: \"1,250\" in row 2"),
        (
            "length, mm\n12,5\n13,5\n",
            "ambiguous-file: \"12,5\" in row 2",
        ),
        ("size,n\n12,5,3\n13,5,4\n", "bad-file: row 2"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n", "bad-file: row 3"),
        ("site,n\nA,1\n\"B,2\nC,3\n", "bad-file: a quote in row 3"),
        ("site,n\nA,1\n\"B,2\n\"C,3\n", "bad-file: a quote in row 3"),
        ("\n\n", "bad-file: a.csv is empty"),
        (
            "<!DOCTYPE html>\n<p>1,2</p>",
            "bad-file: a.csv is a web page",
        ),
    ];
    for (text, wanted) in cases {
        assert!(
            read(text).starts_with(wanted),
            "{text:?} gave {}",
            read(text)
        );
    }
}

#[test]
fn arguments_settle_what_cannot_be_guessed() {
    let settled = |text, set: fn(&mut ReadOptions)| {
        let mut options = ReadOptions::default();
        set(&mut options);
        outline(&read_with(text, &options).unwrap())
    };
    assert_eq!(
        settled("1,2\n3,4\n", |o| o.header = Some(true)),
        "1: 3 | 2: 4"
    );
    assert_eq!(
        settled("1,2\n3,4\n", |o| o.header = Some(false)),
        "column1: 1 3 | column2: 2 4"
    );
    assert_eq!(
        settled("Reef survey\n1\n3\n", |o| o.header = Some(false)),
        "column1: 1 3"
    );
    assert_eq!(
        settled("a;b\n1.250;3\n", |o| o.decimal = Some(Decimal::Comma)),
        "a: 1250 | b: 3"
    );
    assert_eq!(
        settled("a:b\n1:2\n", |o| o.separator = Some(Separator::Sign(b':'))),
        "a: 1 | b: 2"
    );
    assert_eq!(
        settled("x,y\n1,2\na,b\n3,4\n", |o| o.skip = Some(2)),
        "a: 3 | b: 4"
    );
    assert_eq!(
        settled("a;b\n-9,0;lost\n1,5;-9\n", |o| o.missing.add_number(-9.0)),
        r#"a: NA 1.5 | b: "lost" NA"#
    );
    assert_eq!(
        settled("a,b\n1,Lost\n2,3\n", |o| o.missing.add_text("lost")),
        "a: 1 2 | b: NA 3"
    );
}

#[test]
fn nothing_doubtful_passes_without_a_word() {
    let files = [
        "site,n\nA,1\n\",2\n\",3\n",
        "site,n\nA,1\nTotal,1\nB,2\n",
        "site,n\nA,1\n#B,2\nC,3\n",
        "site,n\nA,\"1,200\"\nB,5\n",
        "site\tn\nA\t1.200\nB\t5\n",
        "site,n\nA,1\nB\n",
        "Survey\n12,5\n13,2\n",
    ];
    for text in files {
        let mut notes = Vec::new();
        read_table(
            text.as_bytes(),
            "a.csv",
            &ReadOptions::default(),
            &mut notes,
        )
        .unwrap();
        assert_eq!(notes.len(), 1, "{text:?}");
    }
}

const WORKBOOKS: [&[u8]; 3] = [
    include_bytes!("../../../tests/files/simulated.xlsx"),
    include_bytes!("../../../tests/files/simulated.xls"),
    include_bytes!("../../../tests/files/simulated.ods"),
];

#[test]
fn workbooks_of_each_kind() {
    for bytes in WORKBOOKS {
        let sheet = |sheet| {
            read_table(
                bytes,
                "book",
                &ReadOptions {
                    sheet,
                    ..ReadOptions::default()
                },
                &mut Vec::new(),
            )
        };
        let first = sheet(None).unwrap();
        assert_eq!(outline(&first), TABLE);
        let origin = first.column("size").unwrap().1.unwrap();
        assert_eq!(origin.rows.place(0), "row 4 of book (sheet Sizes)");
        for tags in [Sheet::Numbered(2), Sheet::Named("tags".to_owned())] {
            let wanted = r#"released: "2020-03-25" "2021-01-02" | first: 1.234 56.5"#;
            assert_eq!(outline(&sheet(Some(tags)).unwrap()), wanted);
        }
        assert!(
            sheet(Some(Sheet::Numbered(3)))
                .unwrap_err()
                .help()
                .contains("Tags")
        );
    }
}

#[test]
fn saved_text_is_never_a_formula_or_a_number() {
    let texts = ["=1+1", "@home", "-x", "007", "plain"]
        .into_iter()
        .collect();
    let saved = to_csv(&Table::new([("+tag", texts)]).unwrap()).unwrap();
    let wanted = r#""'+tag" "'=1+1" "'@home" "'-x" "'007" "plain" "#;
    assert_eq!(String::from_utf8(saved).unwrap(), wanted.replace(' ', "\n"));
}

fn awkward_text() -> impl Strategy<Value = String> {
    "(=|-|\\+|@|'|\"|#|,|;|\t|\n| |NA|007|1,5|inf|é|\u{302}|\u{a0}|１|a|Total|b c|sep=){0,4}"
}

fn any_table() -> impl Strategy<Value = Table> {
    let column = |rows| {
        let number = prop_oneof![
            any::<f64>(),
            (0..99999).prop_map(|x| f64::from(x) / 1000.0),
            Just(f64::NAN),
            Just(f64::NEG_INFINITY)
        ];
        // Empty text is saved as an empty cell, which is read as missing.
        let filled = awkward_text().prop_filter("empty", |text| !text.is_empty());
        let text = proptest::option::of(filled.prop_map(Into::into));
        prop_oneof![
            proptest::collection::vec(number, rows).prop_map(Column::from),
            proptest::collection::vec(text, rows).prop_map(|texts| Column::Texts(texts.into())),
        ]
    };
    let columns = move |rows| proptest::collection::vec(("[a-c=#é2]{1,3}", column(rows)), 1..4);
    (0..5usize)
        .prop_flat_map(columns)
        .prop_map(|columns| Table::new(columns).unwrap())
}

/// Reading may fail, but with a fix; and if it succeeds, every row has its place in the file.
fn survives(bytes: &[u8], header: Option<bool>) -> bool {
    match read_table(
        bytes,
        "a.csv",
        &ReadOptions {
            header,
            ..ReadOptions::default()
        },
        &mut Vec::new(),
    ) {
        Ok(table) => {
            table.file().is_some()
                && table
                    .columns()
                    .all(|(_, column)| column.len() == table.row_count())
        }
        Err(error) => !error.help().is_empty() && error.message().contains("a.csv"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_saved_table_reads_back_the_same(table in any_table()) {
        let text = String::from_utf8(to_csv(&table).unwrap()).unwrap();
        prop_assert_eq!(read(&text), outline(&table), "{}", text);
    }

    #[test]
    fn random_files_never_panic(
        text in "(1|23|\\.|,|;|\t| |  |\n|\r|\"|'|#|-|/|:|é|\u{a0}|mm|Jan|NA|Total|sep=|\n\n){0,60}",
        bytes in any::<Vec<u8>>(),
        header in any::<Option<bool>>(),
    ) {
        prop_assert!(survives(text.as_bytes(), header) && survives(&bytes, header));
    }

    #[test]
    fn mangled_files_never_panic(kind in 0..5usize, edits in any::<[(usize, u8); 3]>(), cut in any::<usize>()) {
        let texts: [&[u8]; 2] = [b"Survey\n\nsite;size\n\"A\";12,5\nB;1.300\n", b"day       size\n1/2/2020  12.5\n          13\n"];
        let mut bytes = [&texts[..], &WORKBOOKS].concat()[kind].to_vec();
        for (at, byte) in edits {
            let length = bytes.len();
            bytes[at % length] = byte;
        }
        prop_assert!(survives(&bytes, None) && survives(&bytes[..cut % bytes.len()], None));
    }
}
