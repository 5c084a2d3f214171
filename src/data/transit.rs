//! The time that animals take to grow through each size class, from their own sizes at age
//! (Shepherd and Idoine 1993). Growth is linear between one animal's ages.

use std::collections::HashMap;

use super::sets::{Intake, Quantity, bin_of, check_bin_count, tidy};
use super::table::check_lengths;
use super::{Column, Table, Values};
use crate::diagnostic::wording::{counted, number};
use crate::diagnostic::{Error, Note, Result, codes, interrupt};

/// A table of `size`, the lower edge of each class, with the `mean` and `variance` of the time
/// taken by the `n` animals that crossed all of it.
pub fn transit_times(
    id: &Column,
    age: &Values,
    size: &Values,
    cell: f64,
    notes: &mut Vec<Note>,
) -> Result<Table> {
    check_lengths([
        ("`id`", id.len()),
        ("`age`", age.numbers.len()),
        ("`size`", size.numbers.len()),
    ])?;
    let animal = Values::new("id", animal_numbers(id).into(), None)?;
    let lists = [
        (age, Quantity::Age),
        (size, Quantity::Size),
        (&animal, Quantity::Label),
    ];
    let ([age, size, animal], intake) = Intake::take(lists, notes)?;
    let largest = size.iter().fold(0.0, |largest, &x| x.max(largest));
    let mut classes =
        vec![Moments::default(); check_bin_count(bin_of(largest, cell), cell, largest)?];

    let mut rows: Vec<usize> = (0..age.len()).collect();
    rows.sort_by(|&a, &b| {
        animal[a]
            .total_cmp(&animal[b])
            .then(age[a].total_cmp(&age[b]))
    });
    let mut shrinking = Vec::new();
    for life in rows.chunk_by(|&a, &b| animal[a] == animal[b]) {
        interrupt::check()?;
        if let Some(pair) = life
            .windows(2)
            .find(|p| age[p[0]] == age[p[1]] && size[p[0]] != size[p[1]])
        {
            let (age, first, second) = (
                number(age[pair[0]]),
                intake.rows.number(pair[0]),
                intake.rows.place(pair[1]),
            );
            let message =
                format!("one animal has two sizes at age {age} (row {first} and {second})");
            return Err(Error::new(
                &codes::BAD_DATA,
                message,
                "give each animal its own id, and one size at each age",
            ));
        }
        shrinking.extend(
            life.windows(2)
                .find(|p| size[p[1]] < size[p[0]])
                .map(|p| p[1]),
        );
        let points: Vec<(f64, f64)> = life.iter().map(|&row| (age[row], size[row])).collect();
        add_transits(&points, cell, &mut classes);
    }
    if let Some(&row) = shrinking.first() {
        let (animals, place) = (counted(shrinking.len(), "animal"), intake.rows.place(row));
        notes.push(Note::warning(format!(
            "{animals} shrank, as in {place}; a class counts as entered when it is first reached"
        )));
    }
    if classes.iter().any(|class| class.n == 1.0) {
        notes.push(Note::info(
            "`variance` is missing for each class that only one animal crossed",
        ));
    }
    table_of(&classes, cell)
}

/// A number for each distinct id, and NaN where it is missing.
fn animal_numbers(id: &Column) -> Vec<f64> {
    let texts = match id {
        Column::Numbers(numbers) => return numbers.iter().map(|x| x + 0.0).collect(),
        Column::Texts(texts) => texts,
    };
    let mut known = HashMap::new();
    let mut number_of = |text| {
        let next = known.len() as f64;
        *known.entry(text).or_insert(next)
    };
    texts
        .iter()
        .map(|text| text.as_deref().map_or(f64::NAN, &mut number_of))
        .collect()
}

/// `life` is one animal's ages and sizes, by age.
fn add_transits(life: &[(f64, f64)], cell: f64, classes: &mut [Moments]) {
    let mut edge = -bin_of(-life[0].1, cell);
    let mut entered = None;
    for pair in life.windows(2) {
        let ((age, size), (next_age, next_size)) = (pair[0], pair[1]);
        while edge <= bin_of(size.max(next_size), cell) {
            let share = if edge <= bin_of(size, cell) {
                0.0
            } else {
                (edge * cell - size) / (next_size - size)
            };
            let reached = age + share.min(1.0) * (next_age - age);
            if let Some(entered) = entered.replace(reached) {
                classes[edge as usize - 1].add(reached - entered);
            }
            edge += 1.0;
        }
    }
}

fn table_of(classes: &[Moments], cell: f64) -> Result<Table> {
    let crossed = || {
        classes
            .iter()
            .enumerate()
            .filter(|(_, class)| class.n > 0.0)
    };
    if crossed().next().is_none() {
        let message = format!("no animal grew through a whole class of {}", number(cell));
        let help =
            "give each animal's sizes at several ages, under one id, or use a smaller `cell`";
        return Err(Error::new(&codes::EMPTY_SAMPLE, message, help));
    }
    let column = |value: &dyn Fn(usize, &Moments) -> f64| {
        Column::Numbers(crossed().map(|(i, class)| value(i, class)).collect())
    };
    Table::new([
        ("size", column(&|i, _| tidy(i as f64 * cell))),
        ("mean", column(&|_, class| class.mean)),
        (
            "variance",
            column(&|_, class| class.squares / (class.n - 1.0)),
        ),
        ("n", column(&|_, class| class.n)),
    ])
}

/// Welford's running mean and sum of squared deviations.
#[derive(Clone, Default)]
struct Moments {
    n: f64,
    mean: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, x: f64) {
        let deviation = x - self.mean;
        self.n += 1.0;
        self.mean += deviation / self.n;
        self.squares += deviation * (x - self.mean);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn transits(rows: &[(&str, f64, f64)], cell: f64) -> Result<Vec<Vec<f64>>> {
        let id = rows.iter().map(|row| row.0).collect();
        let age = Values::new(
            "age",
            Column::Numbers(rows.iter().map(|row| row.1).collect()),
            None,
        )?;
        let size = Values::new(
            "size",
            Column::Numbers(rows.iter().map(|row| row.2).collect()),
            None,
        )?;
        let table = transit_times(&id, &age, &size, cell, &mut Vec::new())?;
        let numbers = |(_, column): (_, &Column)| {
            Values::new("", column.clone(), None)
                .unwrap()
                .numbers
                .to_vec()
        };
        Ok(table.columns().map(numbers).collect())
    }

    #[test]
    fn only_whole_classes_count() {
        // a reaches 10, 20 and 30 at ages 1, 1.5 and 2; b reaches 10 and 20 at 1.5 and 3.
        let rows = [
            ("b", 2.0, 15.0),
            ("a", 2.0, 30.0),
            ("a", 1.0, 10.0),
            ("b", 1.0, 5.0),
            ("b", 4.0, 25.0),
        ];
        let columns = transits(&rows, 10.0).unwrap();
        assert_eq!(columns[..2], [[10.0, 20.0], [1.0, 0.5]]);
        assert_eq!(columns[2][0], 0.5);
        assert!(columns[2][1].is_nan());
        assert_eq!(columns[3], [2.0, 1.0]);
    }

    #[test]
    fn edges_survive_rounding_and_a_shrinking_animal_keeps_its_clock() {
        let rows = [
            ("a", 0.0, 0.1),
            ("a", 1.0, 0.2),
            ("a", 2.0, 0.15),
            ("a", 3.0, 0.3),
        ];
        let columns = transits(&rows, 0.1).unwrap();
        assert_eq!(columns[..2], [[0.1, 0.2], [1.0, 2.0]]);
    }

    #[test]
    fn useless_data_are_refused() {
        assert!(
            transits(&[("a", 1.0, 5.0), ("a", 1.0, 25.0)], 10.0)
                .unwrap_err()
                .is(&codes::BAD_DATA)
        );
        assert!(
            transits(&[("a", 1.0, 5.0), ("b", 2.0, 25.0)], 10.0)
                .unwrap_err()
                .is(&codes::EMPTY_SAMPLE)
        );
    }
}
