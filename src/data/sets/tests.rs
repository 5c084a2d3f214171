//! Building data sets from lists: the bins, the rows left out, and each refusal.

use proptest::prelude::*;

use super::*;
use crate::data::{ReadOptions, Values, read_table};
use crate::diagnostic::{Note, codes};

const NA: f64 = f64::NAN;

fn list(numbers: &[f64]) -> Values {
    Values::new("x", numbers.to_vec().into(), None).unwrap()
}

fn column(text: &str, name: &'static str) -> Result<Values> {
    let table = read_table(
        text.as_bytes(),
        "a.csv",
        &ReadOptions::default(),
        &mut Vec::new(),
    )?;
    let (column, origin) = table.column(name)?;
    Values::new(name, column, origin)
}

fn width(width: f64) -> Binning {
    Binning {
        width: Some(width),
        ..Binning::default()
    }
}

fn binned(sizes: Sizes, counts: &[f64], binning: Binning) -> Result<(Vec<f64>, Vec<f64>)> {
    let data = SizeData::checked(&sizes, Some(list(counts)), binning, &mut Vec::new())?;
    Ok((data.edges, data.counts))
}

fn measured(sizes: &[f64], binning: Binning) -> Result<(Vec<f64>, Vec<f64>)> {
    binned(Sizes::Measured(list(sizes)), &[1.0], binning)
}

fn tags(first: &[f64], second: &[f64], time: &[f64]) -> Result<(TagData, Vec<Note>)> {
    let mut notes = Vec::new();
    let tags = TagData::checked(&list(first), &list(second), &list(time), None, &mut notes)?;
    Ok((tags, notes))
}

#[test]
fn a_size_on_an_edge_starts_its_bin() {
    let (edges, counts) = measured(&[0.3, 0.1, 0.299], width(0.1)).unwrap();
    assert_eq!(edges, [0.0, 0.1, 0.2, 0.3, 0.4]);
    assert_eq!(counts, [0.0, 1.0, 1.0, 1.0]);
}

fn awkward() -> impl Strategy<Value = f64> {
    let extremes = proptest::sample::select(&[NA, NA, NA, 0.0, 1e-300, 1e15, f64::MAX][..]);
    prop_oneof![2 => (0..40).prop_map(|tenths| f64::from(tenths) / 10.0), 1 => extremes]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_lists_give_sound_bins_or_an_error(
        rows in proptest::collection::vec([awkward(), awkward(), awkward()], 0..5),
        settings in [awkward(), awkward(), awkward()],
        form in 0..4,
    ) {
        let [a, b, count] = [0, 1, 2].map(|i| rows.iter().map(|row| row[i]).collect::<Vec<_>>());
        let [width, from, rounded] = settings.map(|x| Some(x).filter(|x| *x > 0.0));
        let sizes = match form {
            0 => Sizes::Measured(list(&a)),
            1 => Sizes::Lower(list(&a)),
            2 => Sizes::Middle(list(&a)),
            _ => Sizes::Between(list(&a), list(&b)),
        };
        if let Ok((edges, counts)) = binned(sizes, &count, Binning { width, from, rounded }) {
            prop_assert!(edges[0] >= 0.0 && edges.is_sorted_by(|a, b| a < b));
            prop_assert_eq!(edges.len(), counts.len() + 1);
            prop_assert!(counts.iter().sum::<f64>() > 0.0);
        }
    }

    #[test]
    fn decimal_sizes_are_binned_as_whole_numbers_are(size in 0..3000usize, bin in 1..60usize, places in 0..5) {
        let decimal = |whole: usize| format!("{whole}e-{places}").parse::<f64>().unwrap();
        let (edges, counts) = measured(&[decimal(size)], width(decimal(bin))).unwrap();
        prop_assert_eq!((counts.len() - 1, counts[size / bin]), (size / bin, 1.0));
        prop_assert_eq!(edges[size / bin], decimal(size / bin * bin));
    }
}

#[test]
fn rounding_lowers_the_edges_and_from_cuts_them() {
    let rounded = |width, from| Binning {
        width: Some(width),
        from,
        rounded: Some(1.0),
    };
    assert_eq!(
        measured(&[4.0, 5.0], rounded(5.0, None)).unwrap().0,
        [0.0, 4.5, 9.5]
    );
    // Whole numbers in [2.5, 5) are 3 and 4.
    assert_eq!(
        measured(&[4.0], rounded(2.5, None)).unwrap().0,
        [0.0, 2.5, 4.5]
    );
    let cut = measured(&[11.0, 12.0, 17.0], rounded(5.0, Some(12.0))).unwrap();
    assert_eq!(cut, (vec![11.5, 14.5, 19.5], vec![1.0, 1.0]));
    assert!(
        measured(&[4.0], rounded(0.5, None))
            .unwrap_err()
            .is(&codes::BAD_BINS)
    );
    assert!(
        measured(&[4.0], rounded(1.0, Some(9.0)))
            .unwrap_err()
            .is(&codes::EMPTY_SAMPLE)
    );
}

#[test]
fn repeated_bins_add_up_and_skipped_bins_are_empty() {
    let lower = || list(&[0.4, 0.1, 0.2, 0.1]);
    let forms = [
        Sizes::Lower(lower()),
        Sizes::Middle(list(&[0.45, 0.15, 0.25, 0.15])),
        Sizes::Between(lower(), list(&[0.5, 0.2, 0.3, 0.2])),
    ];
    for sizes in forms {
        let (edges, counts) = binned(sizes, &[1.0, 2.0, 3.0, 0.5], Binning::default()).unwrap();
        assert_eq!(edges, [0.1, 0.2, 0.3, 0.4, 0.5]);
        assert_eq!(counts, [2.5, 3.0, 0.0, 1.0]);
    }
}

#[test]
fn from_extends_or_cuts_given_bins() {
    let from = |from| {
        binned(
            Sizes::Lower(list(&[10.0, 15.0])),
            &[1.0, 2.0],
            Binning {
                from: Some(from),
                ..Binning::default()
            },
        )
    };
    assert_eq!(
        from(0.0).unwrap(),
        (vec![0.0, 5.0, 10.0, 15.0, 20.0], vec![0.0, 0.0, 1.0, 2.0])
    );
    assert_eq!(from(10.0).unwrap().1, [1.0, 2.0]);
    assert_eq!(from(15.0).unwrap(), (vec![15.0, 20.0], vec![2.0]));
    assert!(from(12.0).is_err() && from(20.0).is_err());
}

#[test]
fn bins_that_do_not_tile_are_refused() {
    let between = |lower, upper| Sizes::Between(list(lower), list(upper));
    let forms = [
        Sizes::Lower(list(&[10.0, 20.0, 35.0])),
        Sizes::Lower(list(&[10.0])),
        between(&[10.0, 12.0], &[15.0, 17.0]),
        between(&[15.0], &[10.0]),
        between(&[10.0, 15.0, 20.0], &[14.0, 19.0, 24.0]),
    ];
    for sizes in forms {
        assert!(
            binned(sizes, &[1.0], Binning::default())
                .unwrap_err()
                .is(&codes::BAD_BINS)
        );
    }
    for narrow in [1e-9, 1e-320] {
        assert!(
            measured(&[100.0], width(narrow))
                .unwrap_err()
                .is(&codes::OVER_LIMIT)
        );
    }
}

#[test]
fn a_bad_value_is_named_with_its_file_and_row() {
    for bad in ["-99999", "-3", "9999", "999.9", "lost", "Inf"] {
        let text = format!("site,size\nA,40\n\nB,{bad}\nC,55\n");
        let sizes = column(&text, "size")
            .and_then(|sizes| binned(Sizes::Measured(sizes), &[1.0], width(5.0)));
        let message = sizes.unwrap_err().message().to_lowercase();
        assert!(
            message.contains(&bad.to_lowercase()) && message.contains("row 4 of a.csv"),
            "{message}"
        );
    }
    assert!(measured(&[870.0, 999.0, 99.0], width(5.0)).is_ok());
    assert!(
        binned(Sizes::Measured(list(&[4.0])), &[-1.0], width(5.0))
            .unwrap_err()
            .is(&codes::BAD_DATA)
    );
    assert!(
        tags(&[1.0, 2.0], &[2.0, 3.0], &[1.0, 0.0])
            .unwrap_err()
            .message()
            .contains("row 2")
    );
}

#[test]
fn empty_samples_are_refused() {
    let empty = [
        measured(&[], width(1.0)),
        measured(&[NA], width(1.0)),
        binned(Sizes::Measured(list(&[4.0])), &[0.0], width(1.0)),
    ];
    assert!(
        empty
            .into_iter()
            .all(|sample| sample.unwrap_err().is(&codes::EMPTY_SAMPLE))
    );
}

#[test]
fn rows_left_out_are_counted_and_the_rest_keep_their_numbers() {
    let (data, notes) = tags(&[10.0, NA, 30.0, 40.0], &[15.0, 25.0, NA, 44.0], &[2.0]).unwrap();
    assert_eq!(
        (data.place(1), &data.time[..]),
        ("row 4".to_owned(), &[2.0, 2.0][..])
    );
    assert!(notes[0].message.contains("2 of 4 rows"));
    assert!(data.summary().contains("2 rows left out"));

    let count = Some(list(&[0.0, 3.0]));
    let ages = AgeData::checked(
        &list(&[1.0, 2.0]),
        &list(&[5.0, 9.0]),
        count,
        &mut Vec::new(),
    )
    .unwrap();
    assert_eq!((ages.n(), ages.place(0)), (3.0, "row 2".to_owned()));
}

#[test]
fn likely_mix_ups_get_a_warning() {
    let (small, large) = ([40.0, 60.0, 80.0], [55.0, 70.0, 79.0]);
    let (in_mm, notes) = tags(&small, &large, &[365.0]).unwrap();
    assert!(notes.is_empty());
    assert!(
        tags(&large, &small, &[1.0]).unwrap().1[0]
            .message
            .contains("swapped")
    );

    let tags = DataSet::Tags(in_mm);
    let ages = |age: f64, size| DataSet::Ages(AgeData::new(vec![age], vec![size]));
    assert!(unit_warnings(&[&tags, &ages(900.0, 50.0)]).is_empty());
    assert!(
        unit_warnings(&[&tags, &ages(900.0, 9.0)])[0]
            .message
            .contains("sizes in the same unit")
    );
    assert!(
        unit_warnings(&[&tags, &ages(8.0, 50.0)])[0]
            .message
            .contains("oldest age")
    );
}

#[test]
fn shifts_must_be_among_distinct_ages() {
    let pulses =
        |ages, shifts| PulseData::checked(SizeData::new(vec![0.0, 1.0], vec![1.0]), ages, shifts);
    assert_eq!(pulses(&[2.0, 1.0], &[2.0]).unwrap().ages, [1.0, 2.0]);
    assert!(
        pulses(&[1.0, 1.0], &[]).is_err()
            && pulses(&[1.0], &[2.0]).is_err()
            && pulses(&[], &[]).is_err()
    );
}
