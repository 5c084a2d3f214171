//! The likelihood of a table, summed over each stratum with its derivatives.
//!
//! With J the slopes of a row's arguments by the unknowns, and g and H the gradient and information by
//! those arguments, the row adds Jᵀg and JᵀHJ. A stratum pays only for the unknowns that it reads.

use nalgebra::DMatrix;

use super::densities::no_chance;
use super::information::{RowDerivatives, plain_form};
use super::reader::{Reader, SHEET, in_tasks};
use crate::data::RowData;
use crate::diagnostic::{Error, Result};
use crate::inference::kinds::Stratum;
use crate::inference::likelihood::Order;
use crate::model::Model;
use crate::numeric::Dual;
use crate::population::Resolution;

/// The most unknowns that one reading carries derivatives by.
const LANES: usize = 4;

pub struct Likelihood<'a> {
    pub data: &'a RowData,
    pub model: &'a Model,
    pub values: &'a [f64],
    /// For each of those that is unknown, its place among the unknowns.
    pub places: &'a [Option<usize>],
    pub order: Order,
    pub resolution: Resolution,
}

pub struct Sums {
    pub nll: f64,
    /// The places of the unknowns that the rest are by.
    pub unknowns: Vec<usize>,
    /// One column.
    pub gradient: DMatrix<f64>,
    pub information: DMatrix<f64>,
    pub impossible: Option<Error>,
}

/// A sheet's worth of a stratum, with the stratum's position.
type Piece<'a> = (usize, &'a Stratum, &'a [u32]);

impl Likelihood<'_> {
    /// Whether the information is the observed one, which need not be positive.
    pub fn is_observed(data: &RowData) -> bool {
        plain_form(&data.observation.density).is_none()
    }

    /// One for each of `strata`.
    pub fn sums(&self, strata: &[Stratum]) -> Result<Vec<Sums>> {
        /// A stratum costs as much as this many rows.
        const OVERHEAD: usize = 10;
        let pieces = strata.iter().enumerate().flat_map(|(position, stratum)| {
            stratum
                .rows
                .chunks(SHEET)
                .map(move |rows| (position, stratum, rows))
        });
        let pieces = Vec::from_iter(pieces);
        let work = pieces.iter().map(|(.., rows)| rows.len() + OVERHEAD).sum();
        let run = |pieces: &[Piece]| {
            if self.order == Order::Value {
                self.values_of(pieces)
            } else {
                self.derivatives_of(pieces)
            }
        };
        let mut all: Vec<Sums> = Vec::with_capacity(strata.len());
        for ((position, ..), sums) in pieces
            .iter()
            .zip(in_tasks(&pieces, work, &run)?.into_iter().flatten())
        {
            match all.get_mut(*position) {
                Some(total) => {
                    total.nll += sums.nll;
                    total.gradient += sums.gradient;
                    total.information += sums.information;
                    total.impossible = total.impossible.take().or(sums.impossible);
                }
                None => all.push(sums),
            }
        }
        Ok(all)
    }

    fn nothing(&self, unknowns: Vec<usize>) -> Sums {
        let side = if self.order == Order::Information {
            unknowns.len()
        } else {
            0
        };
        Sums {
            nll: 0.0,
            gradient: DMatrix::zeros(unknowns.len(), 1),
            information: DMatrix::zeros(side, side),
            unknowns,
            impossible: None,
        }
    }

    fn values_of(&self, pieces: &[Piece]) -> Result<Vec<Sums>> {
        let (data, mut reader) = (
            self.data,
            Reader::<0>::new(self.data, self.model, self.values, self.resolution)?,
        );
        let of_piece = |&(.., rows): &Piece| {
            let mut sums = self.nothing(Vec::new());
            reader.read(rows)?;
            for (row, arguments) in rows.iter().map(|&row| row as usize).zip(reader.arguments()) {
                let ln = data
                    .observation
                    .density
                    .ln_at(arguments, data.observed()[row])
                    .map_err(|bad| bad.in_row(data, row))?;
                sums.add(ln.value, data, row, arguments);
            }
            Ok(sums)
        };
        pieces.iter().map(of_piece).collect()
    }

    fn derivatives_of(&self, pieces: &[Piece]) -> Result<Vec<Sums>> {
        let (data, mut reader) = (
            self.data,
            Reader::<LANES>::new(self.data, self.model, self.values, self.resolution)?,
        );
        let mut own = RowDerivatives::new(&data.observation);
        let (mut indices, mut jacobian, mut totals) = (Vec::new(), Vec::new(), Vec::new());
        let of_piece = |&(_, stratum, rows): &Piece| {
            indices.clear();
            indices.extend(
                stratum
                    .used
                    .iter()
                    .filter(|&&index| self.places[index].is_some()),
            );
            let mut sums = self.nothing(
                indices
                    .iter()
                    .map(|&index: &usize| self.places[index].unwrap_or_default())
                    .collect(),
            );
            // For each row and each argument that moves, its slopes, in blocks of one reading.
            let (blocks, moving) = (indices.len().div_ceil(LANES).max(1), own.moving.len());
            jacobian.resize(rows.len() * moving * blocks, [0.0; LANES]);
            totals.clear();
            totals.resize(
                blocks * (1 + sums.information.ncols().next_multiple_of(LANES)),
                [0.0; LANES],
            );
            for block in 0..blocks {
                let lanes = &indices[block * LANES..indices.len().min((block + 1) * LANES)];
                self.read_by(lanes, &mut reader, (stratum, rows))?;
                for (row, arguments) in reader.arguments().take(rows.len()).enumerate() {
                    own.moving.iter().enumerate().for_each(|(k, &position)| {
                        jacobian[(row * moving + k) * blocks + block] = arguments[position].slopes
                    });
                }
            }
            for (place, (&row, arguments)) in rows.iter().zip(reader.arguments()).enumerate() {
                let ln = own
                    .at(arguments, data.observed()[row as usize], self.order)
                    .map_err(|bad| bad.in_row(data, row as usize))?;
                sums.add(ln, data, row as usize, arguments);
                if ln.is_finite() {
                    // Most strata have few unknowns, and the loops unroll for them.
                    match blocks {
                        1 => chain(&own, &jacobian[place * moving..], 1, &mut totals),
                        _ => chain(
                            &own,
                            &jacobian[place * moving * blocks..],
                            blocks,
                            &mut totals,
                        ),
                    }
                }
            }
            let mut columns = totals.chunks(blocks).map(<[_]>::as_flattened);
            for mut column in sums
                .gradient
                .column_iter_mut()
                .chain(sums.information.column_iter_mut())
            {
                column.copy_from_slice(&columns.next().unwrap_or_default()[..indices.len()]);
            }
            Ok(sums)
        };
        pieces.iter().map(of_piece).collect()
    }

    /// Reads `rows` with derivatives by the values at `lanes`, and leaves the animal with none.
    fn read_by(
        &self,
        lanes: &[usize],
        reader: &mut Reader<LANES>,
        (stratum, rows): (&Stratum, &[u32]),
    ) -> Result<()> {
        let set = |reader: &mut Reader<LANES>, offset: usize| {
            lanes.iter().enumerate().for_each(|(lane, &index)| {
                reader
                    .animal
                    .set_value(index, Dual::variable(self.values[index], lane + offset))
            });
            reader.animal.follow_means(&stratum.used);
        };
        set(reader, 0);
        reader.read(rows)?;
        set(reader, LANES);
        Ok(())
    }
}

impl Sums {
    #[inline]
    fn add<const N: usize>(&mut self, ln: f64, data: &RowData, row: usize, arguments: &[Dual<N>]) {
        self.nll -= ln;
        if ln == f64::NEG_INFINITY && self.impossible.is_none() {
            self.impossible = Some(no_chance(
                data,
                row,
                &Vec::from_iter(arguments.iter().map(|x| x.value.into())),
            ));
        }
    }
}

/// Adds a row's derivatives to `totals`: the gradient, and then any columns of the information. Those, and
/// the slopes of each moving argument in `jacobian`, are so many `blocks` long.
#[inline(always)]
fn chain(
    row: &RowDerivatives,
    jacobian: &[[f64; LANES]],
    blocks: usize,
    totals: &mut [[f64; LANES]],
) {
    /// An argument that does not move must add nothing, even where the density is infinitely steep by it.
    const STEEPEST: f64 = 1e150;
    let add = |sum: &mut [f64; LANES], slopes: &[f64; LANES], factor: f64| {
        (0..LANES).for_each(|lane| sum[lane] += factor * slopes[lane])
    };
    let (moving, (gradient, information)) = (row.moving.len(), totals.split_at_mut(blocks));
    for block in 0..blocks {
        for i in 0..moving {
            add(
                &mut gradient[block],
                &jacobian[i * blocks + block],
                -row.gradient[i].clamp(-STEEPEST, STEEPEST),
            );
            if information.is_empty() {
                continue;
            }
            let mut weighted = [0.0; LANES];
            (0..moving).for_each(|j| {
                add(
                    &mut weighted,
                    &jacobian[j * blocks + block],
                    row.information[i * moving + j],
                )
            });
            for other in 0..blocks {
                let slopes = &jacobian[i * blocks + other];
                (0..LANES).for_each(|lane| {
                    add(
                        &mut information[(other * LANES + lane) * blocks + block],
                        &weighted,
                        slopes[lane],
                    )
                });
            }
        }
    }
}
