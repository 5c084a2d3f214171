//! One data set with its model, and the part that its numbers play in a problem.

use std::sync::Arc;

use super::kinds::Stratum;
use crate::data::DataSet;
use crate::model::Model;

/// `data ~ model`.
#[derive(Clone)]
pub struct Term {
    pub data: Arc<DataSet>,
    pub model: Model,
}

/// How a term's numbers, which are its model's values and then those that its data set adds, take part.
#[derive(Clone)]
pub(super) struct Binding {
    /// For each number that is unknown, its place among the free parameters and then the random values.
    pub places: Arc<[Option<usize>]>,
    /// The numbers that the term's likelihood reads, ascending.
    pub used: Vec<usize>,
    /// Those that its data set adds, unless they are free.
    pub extras: Vec<f64>,
    pub strata: Arc<[Stratum]>,
    /// The number of strata of the terms before it.
    pub first_stratum: usize,
}

impl Binding {
    /// The places of the unknowns that the likelihood reads.
    pub fn unknowns(&self) -> impl Iterator<Item = usize> {
        self.used.iter().filter_map(|&index| self.places[index])
    }
}
