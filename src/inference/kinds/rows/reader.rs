//! The arguments of each row's distribution, worked out for a sheet of rows at a time.

use std::collections::HashMap;

use indexmap::IndexMap;
use rayon::prelude::*;

use super::densities::BadArgument;
use crate::data::RowData;
use crate::diagnostic::{Error, Result, interrupt};
use crate::inference::kinds::{Fitted, Stratum};
use crate::model::{Animal, Law, Model, Sheet};
use crate::numeric::{Dual, constants};
use crate::population::Resolution;
use crate::population::growth::{Grower, growth_law};

/// The rows of a sheet: enough to hide the cost of a call, and few enough to stay in the cache.
pub const SHEET: usize = 512;

pub struct Reader<'a, const N: usize> {
    data: &'a RowData,
    pub animal: Animal<'a, N>,
    sheet: Sheet<N>,
    /// The growth that `grown` follows.
    growth: Option<&'a Law>,
    resolution: Resolution,
}

impl<'a, const N: usize> Reader<'a, N> {
    pub fn new(
        data: &'a RowData,
        model: &'a Model,
        values: &[f64],
        resolution: Resolution,
    ) -> Result<Self> {
        let observation = &data.observation;
        let growth = (!observation.grown.is_empty())
            .then(|| growth_law(model, observation.stage, observation.is_undated));
        Ok(Self {
            data,
            animal: Animal::new(model, &constants(values)),
            sheet: Sheet::default(),
            growth: growth.transpose()?,
            resolution,
        })
    }

    /// Works out the arguments of `rows`, with the derivatives that the animal's values have.
    pub fn read(&mut self, rows: &[u32]) -> Result<()> {
        load(&mut self.sheet, self.data, rows);
        if let Some(growth) = self.growth {
            interrupt::check()?;
            self.animal.centre_traits();
            (0..self.data.observation.grown.len())
                .try_for_each(|call| self.grow(call, growth, rows))?;
        }
        self.data
            .observation
            .formulas
            .evaluate(&self.animal, &mut self.sheet);
        Ok(())
    }

    /// The arguments of each row that was read.
    pub fn arguments(&self) -> std::slice::Chunks<'_, Dual<N>> {
        self.sheet
            .results
            .chunks(self.data.observation.formulas.len())
    }

    /// Fills the column of one call of `grown`. Rows that ask the same, as those of one age do, are solved once.
    fn grow(&mut self, call: usize, growth: &'a Law, rows: &[u32]) -> Result<()> {
        let Self {
            data,
            animal,
            sheet,
            ..
        } = self;
        data.observation.grown[call].evaluate(animal, sheet);
        let (height, mut grower) = (sheet.rows, Grower::new(animal, growth, self.resolution));
        let covariates = || {
            data.observation
                .arguments
                .iter()
                .zip(&data.columns[1..])
                .filter_map(|(argument, column)| Some((argument.sets?, column)))
        };
        let mut solved = HashMap::<[u64; 4], usize>::new();
        for (place, &row) in rows.iter().enumerate() {
            let operands = |place: usize| {
                std::array::from_fn::<_, 3, _>(|operand| sheet.results[3 * place + operand])
            };
            let ([from, time, date], row) =
                (operands(place).map(|x| x.value.to_bits()), row as usize);
            let setting = covariates().fold(0u64, |sum, (_, column)| {
                sum.rotate_left(17) ^ column[row].to_bits()
            });
            let first = *solved.entry([from, time, date, setting]).or_insert(place);
            let is_repeat = first != place
                && operands(first) == operands(place)
                && covariates().all(|(_, column)| {
                    column[row].to_bits() == column[rows[first] as usize].to_bits()
                });
            let size = if is_repeat {
                sheet.grown[call * height + first]
            } else {
                covariates()
                    .for_each(|(index, column)| animal.set_value(index, column[row].into()));
                animal.centre_traits();
                grower
                    .size(animal, operands(place))
                    .map_err(|error| error.in_context(&format!("in {}", data.described(row))))?
            };
            sheet.grown[call * height + place] = size;
            sheet.columns[(data.columns.len() + call) * height + place] = size.value;
        }
        Ok(())
    }
}

fn load<const N: usize>(sheet: &mut Sheet<N>, data: &RowData, rows: &[u32]) {
    let calls = data.observation.grown.len();
    sheet.rows = rows.len().max(2);
    sheet.columns.clear();
    for column in &data.columns {
        let padding = rows.iter().take(sheet.rows - rows.len());
        sheet
            .columns
            .extend(rows.iter().chain(padding).map(|&row| column[row as usize]));
    }
    sheet
        .columns
        .resize((data.columns.len() + calls) * sheet.rows, 0.0);
    sheet.grown.resize(calls * sheet.rows, Dual::ZERO);
}

/// The rows, in groups that read the same keyed values.
pub fn strata(data: &RowData, model: &Model) -> Vec<Stratum> {
    let (all, (tables, keys)) = (all_rows(data), &data.observation.by_row);
    let mut groups = IndexMap::<Vec<usize>, Vec<u32>>::new();
    if tables.is_empty() {
        groups.insert(Vec::new(), all);
    } else {
        let (animal, mut sheet, mut picked) = (Animal::plain(model), Sheet::default(), Vec::new());
        for rows in all.chunks(SHEET) {
            load(&mut sheet, data, rows);
            keys.evaluate(&animal, &mut sheet);
            for (&row, keys) in rows.iter().zip(sheet.results.chunks(tables.len())) {
                picked.clear();
                picked.extend(
                    tables
                        .iter()
                        .zip(keys)
                        .filter_map(|(table, key)| table.index(key.value)),
                );
                match groups.get_mut(&picked) {
                    Some(group) => group.push(row),
                    None => drop(groups.insert(picked.clone(), vec![row])),
                }
            }
        }
    }
    let stratum = |(mut used, rows): (Vec<usize>, Vec<u32>)| {
        used.extend(&data.observation.shared);
        used.sort_unstable();
        used.dedup();
        Stratum { used, rows }
    };
    groups.into_iter().map(stratum).collect()
}

pub fn all_rows(data: &RowData) -> Vec<u32> {
    (0..data.observed().len() as u32).collect()
}

/// What is wanted of a row, from its arguments and its observed value.
type OfRow<'a> = dyn FnMut(&[Dual<0>], f64) -> std::result::Result<(), BadArgument> + 'a;

/// Hands each of `rows` to `take`, in order.
pub fn visit(data: &RowData, fitted: &Fitted, rows: &[u32], take: &mut OfRow) -> Result<()> {
    let mut reader = Reader::<0>::new(
        data,
        &fitted.model,
        fitted.model.values(),
        fitted.resolution,
    )?;
    for rows in rows.chunks(SHEET) {
        interrupt::check()?;
        reader.read(rows)?;
        for (&row, arguments) in rows.iter().zip(reader.arguments()) {
            take(arguments, data.observed()[row as usize])
                .map_err(|bad| bad.in_row(data, row as usize))?;
        }
    }
    Ok(())
}

/// A function of a row's arguments and its observation.
type RowResult<'f, T> = &'f (dyn Fn(&[Dual<0>], f64) -> std::result::Result<T, BadArgument> + Sync);

/// The result of `find` for every row.
pub fn each_row<T: Send>(data: &RowData, fitted: &Fitted, find: RowResult<T>) -> Result<Vec<T>> {
    let all = all_rows(data);
    let of_task = |rows: &[u32]| {
        let mut found = Vec::with_capacity(rows.len());
        visit(data, fitted, rows, &mut |arguments, y| {
            find(arguments, y).map(|result| found.push(result))
        })?;
        Ok(found)
    };
    Ok(in_tasks(&all, all.len(), &of_task)?
        .into_iter()
        .flatten()
        .collect())
}

/// The results of `run` on parts of `items`, which hold so many `rows`. The parts do not depend on the
/// number of threads, and so neither do sums nor the first error.
pub fn in_tasks<I: Sync, T: Send>(
    items: &[I],
    rows: usize,
    run: &(dyn Fn(&[I]) -> std::result::Result<T, Error> + Sync),
) -> Result<Vec<T>> {
    /// Each task copies the model's values, and must have the rows to repay a thread.
    const MOST_TASKS: usize = 16;
    const LEAST_ROWS: usize = 2000;
    match (rows / LEAST_ROWS).min(MOST_TASKS) {
        ..=1 => Ok(vec![run(items)?]),
        tasks => Vec::from_par_iter(items.par_chunks(items.len().div_ceil(tasks)).map(run))
            .into_iter()
            .collect(),
    }
}
