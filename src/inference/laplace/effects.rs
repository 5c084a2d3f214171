//! The random values of a problem, and the blocks of them that data link together.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;
use nalgebra::DVector;

use super::expansion::Memory;
use crate::diagnostic::{Error, Result, codes};
use crate::inference::term::Binding;
use crate::inference::{Parameter, Problem, Term, kinds};
use crate::model::{Animal, Distribution, Linked, Model, Process};
use crate::numeric::{Dual, constants};
use crate::population::Resolution;

/// A block's algebra takes time as the cube of its size.
const MOST_LINKED: usize = 1_000;

#[derive(Clone)]
pub struct Effects {
    pub(super) groups: Vec<Group>,
    /// The name of each value.
    names: Arc<IndexMap<String, usize>>,
    pub(super) blocks: Arc<[Members]>,
    /// The values to search from, where they are known better than by their means.
    pub start: Vec<Option<f64>>,
    pub(super) memory: Memory,
    pub(super) is_anchored: bool,
}

/// One `random`.
#[derive(Clone)]
pub(super) struct Group {
    name: Arc<str>,
    /// A term whose model declares it, and its place among that model's names.
    term: usize,
    place: usize,
    /// Its values among all the random ones.
    pub members: Range<usize>,
    /// The indices of that model's values that its distribution depends on.
    behind: Vec<usize>,
}

/// Random values that no data link to any others, and the strata that read them.
#[derive(Default)]
pub(super) struct Members {
    /// Ascending, each with its group.
    pub values: Vec<(usize, usize)>,
    pub strata: Vec<usize>,
}

/// A group's distribution at some parameters.
pub(in crate::inference) struct Moments {
    pub distribution: Distribution,
    /// The free parameters that it depends on, each with the slopes of its mean and SD.
    pub slopes: Vec<(usize, [f64; 2])>,
}

impl Moments {
    /// The slope of `x` by each of those parameters.
    pub fn slopes_of(&self, x: Linked) -> impl Iterator<Item = (usize, f64)> {
        self.slopes
            .iter()
            .map(move |&(place, [mean, sd])| (place, x.slopes[0] * mean + x.slopes[1] * sd))
    }
}

fn place_named(model: &Model, name: &str) -> Option<usize> {
    model
        .named()
        .iter()
        .position(|named| *named.name == *name && named.random.is_some())
}

impl Effects {
    /// The values of `terms` that `integrates` chooses. The models stop following their means.
    pub(in crate::inference) fn take_from(
        terms: &mut [Term],
        integrates: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        let (mut groups, mut names, mut start) = (Vec::<Group>::new(), IndexMap::new(), Vec::new());
        let mut seen = HashSet::new();
        for (term, Term { model, .. }) in terms.iter().enumerate() {
            for (place, named) in model.named().iter().enumerate() {
                let (Some(random), Some(moments)) = (&named.random, model.random_moments(place))
                else {
                    continue;
                };
                if !seen.insert(&named.name) || !integrates(&named.name) {
                    continue;
                }
                let first = names.len();
                for index in named
                    .indices()
                    .filter(|&index| integrates(&model.declared()[index].name))
                {
                    names.insert(model.declared()[index].name.clone(), groups.len());
                    start.push((!model.is_ungiven(place)).then_some(model.values()[index]));
                }
                if random.process == Process::Walk && names.len() - first < named.indices().len() {
                    let message = format!(
                        "the values of `{}` are one walk, so they cannot be held one by one",
                        named.name
                    );
                    return Err(Error::new(
                        &codes::BAD_PARAMETERS,
                        message,
                        format!("hold them all, with fix = \"{}\"", named.name),
                    ));
                }
                let behind = model.values_behind(moments.iter().map(|moment| &**moment));
                let behind = (0..behind.len()).filter(|&index| behind[index]).collect();
                groups.push(Group {
                    name: named.name.clone(),
                    term,
                    place,
                    members: first..names.len(),
                    behind,
                });
            }
        }
        for Term { model, .. } in terms {
            let places = Vec::from_iter(
                groups
                    .iter()
                    .filter_map(|group| place_named(model, &group.name)),
            );
            places.into_iter().for_each(|place| model.give(place));
        }
        Ok(Self {
            groups,
            names: Arc::new(names),
            blocks: Arc::default(),
            start,
            memory: Memory::default(),
            is_anchored: false,
        })
    }

    /// Leaves out each group that no data read, and marks what the others' distributions depend on as used.
    pub(in crate::inference) fn keep_used(
        &mut self,
        terms: &[Term],
        all: &mut IndexMap<String, Parameter>,
    ) {
        let (mut names, mut start, mut groups) = (IndexMap::new(), Vec::new(), Vec::new());
        for mut group in std::mem::take(&mut self.groups) {
            let own = &self.names[group.members.clone()];
            if !own.keys().any(|name| all[name].used) {
                continue;
            }
            start.extend(&self.start[group.members.clone()]);
            group.members = names.len()..start.len();
            names.extend(own.keys().map(|name| (name.clone(), groups.len())));
            let declared = terms[group.term].model.declared();
            group
                .behind
                .iter()
                .for_each(|&index| all[&declared[index].name].used = true);
            groups.push(group);
        }
        (self.names, self.start, self.groups) = (Arc::new(names), start, groups);
    }

    /// Finds the blocks, by union and find. The first `free` unknowns are parameters.
    pub(in crate::inference) fn link(
        &mut self,
        terms: &[Term],
        bindings: &[Binding],
        free: usize,
    ) -> Result<()> {
        self.groups
            .iter()
            .try_for_each(|group| group.check_alike(terms, bindings))?;
        let mut parents: Vec<usize> = (0..self.len()).collect();
        let root = |parents: &mut [usize], mut value: usize| {
            while parents[value] != value {
                (parents[value], value) = (parents[parents[value]], parents[value]);
            }
            value
        };
        let reads = || {
            bindings.iter().flat_map(|binding| {
                let random = move |&index: &usize| binding.places[index]?.checked_sub(free);
                binding
                    .strata
                    .iter()
                    .map(move |stratum| Vec::from_iter(stratum.used.iter().filter_map(random)))
            })
        };
        let is_walk = |group: &&Group| {
            terms[group.term].model.named()[group.place]
                .random
                .as_ref()
                .is_some_and(|own| own.process == Process::Walk)
        };
        let walks = self
            .groups
            .iter()
            .filter(is_walk)
            .map(|group| group.members.clone().collect());
        for linked in reads().chain(walks) {
            for &value in &linked {
                let (own, first) = (root(&mut parents, value), root(&mut parents, linked[0]));
                parents[own] = first;
            }
        }
        let mut blocks = IndexMap::<usize, Members>::new();
        for (value, &group) in self.names.values().enumerate() {
            blocks
                .entry(root(&mut parents, value))
                .or_default()
                .values
                .push((value, group));
        }
        for (stratum, read) in reads().enumerate().filter(|(_, read)| !read.is_empty()) {
            blocks[&root(&mut parents, read[0])].strata.push(stratum);
        }
        if let Some(block) = blocks
            .values()
            .find(|block| block.values.len() > MOST_LINKED)
        {
            let name = &self.groups[block.values[0].1].name;
            let message = format!(
                "the data link {} random values together, `{name}` among them, and a fit can link {MOST_LINKED}",
                block.values.len()
            );
            return Err(Error::new(
                &codes::OVER_LIMIT,
                message,
                "use longer steps between the keys, or leave out the years that no animal in the data lived through",
            ));
        }
        let is_slow = |term: &Term| kinds::of(&term.data).is_slow(&term.model);
        let of_strata = terms.iter().zip(bindings).flat_map(|(term, binding)| {
            std::iter::repeat_n(term.data.rows().is_some(), binding.strata.len())
        });
        let is_of_table = Vec::from_iter(of_strata);
        let is_all_table = |block: &Members| {
            !block.strata.is_empty() && block.strata.iter().all(|&stratum| is_of_table[stratum])
        };
        self.is_anchored =
            !blocks.is_empty() && !blocks.values().any(is_all_table) && terms.iter().any(is_slow);
        self.blocks = blocks.into_values().collect();
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.keys().map(String::as_str)
    }

    /// The places of the values of each `random`.
    pub fn members(&self) -> impl Iterator<Item = Range<usize>> {
        self.groups.iter().map(|group| group.members.clone())
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.contains_key(name)
    }

    /// Drops what earlier searches found.
    pub(in crate::inference) fn forget(&mut self) {
        self.memory = Memory::default();
    }
}

impl Group {
    /// Values of one name are one in a fit, so they must have one distribution.
    fn check_alike(&self, terms: &[Term], bindings: &[Binding]) -> Result<()> {
        let (own, binding) = (&terms[self.term].model, &bindings[self.term]);
        let process = |model: &Model, place: usize| {
            model.named()[place]
                .random
                .as_ref()
                .map(|random| random.process)
        };
        let agrees = |model: &Model, place: usize| {
            let has_value = |&index: &usize| {
                let other = model.index_of(&own.declared()[index].name);
                other.is_some_and(|other| {
                    binding.places[index].is_some() || model.values()[other] == own.values()[index]
                })
            };
            let is_declared_alike = || {
                let text = |model: &Model, place: usize| {
                    model.declared()[model.named()[place].first]
                        .span
                        .text()
                        .replace(' ', "")
                };
                model.named()[place].keys == own.named()[self.place].keys
                    && process(model, place) == process(own, self.place)
                    && text(model, place) == text(own, self.place)
            };
            (model.has_rules_of(own) || is_declared_alike()) && self.behind.iter().all(has_value)
        };
        if terms.iter().all(|term| {
            place_named(&term.model, &self.name).is_none_or(|place| agrees(&term.model, place))
        }) {
            return Ok(());
        }
        let message = format!(
            "the models of this fit give `{}` different keys or distributions",
            self.name
        );
        let help = "values of one name are one in a fit: declare them once and use `extends`, or rename one. For a mean that differs by site, add it in the rule";
        Err(Error::new(&codes::BAD_PARAMETERS, message, help))
    }
}

impl Problem {
    /// Each group's distribution, with the free parameters at `values`.
    pub(in crate::inference) fn moments(&self, values: &[f64]) -> Result<Vec<Moments>> {
        let of_group = |group: &Group| {
            let model = self.fitted(group.term, values, Resolution::STANDARD).model;
            let slope = |&index: &usize| {
                let (place, mut duals) = (
                    self.bindings[group.term].places[index]?,
                    constants(model.values()),
                );
                duals[index] = Dual::<4>::variable(duals[index].value, 0);
                let mut animal = Animal::new(&model, &duals);
                Some((
                    place,
                    model
                        .random_moments(group.place)?
                        .each_ref()
                        .map(|moment| animal.setting(moment).slopes[0]),
                ))
            };
            let slopes = group.behind.iter().filter_map(slope).collect();
            Ok(model
                .distribution(group.place)?
                .map(|distribution| Moments {
                    distribution,
                    slopes,
                }))
        };
        self.random
            .groups
            .iter()
            .filter_map(|group| of_group(group).transpose())
            .collect()
    }

    /// The spread of each random value.
    pub(in crate::inference) fn spreads(&self, moments: &[Moments]) -> DVector<f64> {
        let groups = self.random.groups.iter().zip(moments);
        let all = groups.flat_map(|(group, moments)| {
            std::iter::repeat_n(moments.distribution.spread().value, group.members.len())
        });
        DVector::from_iterator(self.random.len(), all)
    }

    /// The random values that have these `deviations`.
    pub(in crate::inference) fn values_with(
        &self,
        moments: &[Moments],
        deviations: &DVector<f64>,
    ) -> Vec<Linked> {
        let of_group = |(group, moments): (&Group, &Moments)| {
            moments
                .distribution
                .values(&deviations.as_slice()[group.members.clone()])
        };
        self.random
            .groups
            .iter()
            .zip(moments)
            .flat_map(of_group)
            .collect()
    }

    /// Those that have these normal `scores`.
    pub(super) fn random_values(&self, moments: &[Moments], scores: &DVector<f64>) -> Vec<Linked> {
        self.values_with(moments, &scores.component_mul(&self.spreads(moments)))
    }

    /// All the unknowns: the free parameters at `values`, and the random values that have `scores`.
    pub(in crate::inference) fn unknowns_at(
        &self,
        values: &[f64],
        scores: &DVector<f64>,
    ) -> Result<Vec<f64>> {
        let random = self.random_values(&self.moments(values)?, scores);
        Ok(values
            .iter()
            .copied()
            .chain(random.iter().map(|value| value.value))
            .collect())
    }

    /// For each random value, whether it must be above 0.
    pub(in crate::inference) fn positive_values(&self, values: &[f64]) -> Vec<bool> {
        let groups = self
            .random
            .groups
            .iter()
            .zip(self.moments(values).unwrap_or_default());
        let mut positive = vec![false; self.random.len()];
        groups.for_each(|(group, moments)| {
            positive[group.members.clone()].fill(moments.distribution.is_positive())
        });
        positive
    }

    /// The name of each `random` whose distribution at `values` passes `test`, with the free parameters that move its SD.
    fn spreads_where(
        &self,
        values: &[f64],
        test: fn(&Distribution) -> bool,
    ) -> Vec<(&str, Vec<usize>)> {
        let all = self
            .random
            .groups
            .iter()
            .zip(self.moments(values).unwrap_or_default());
        let causes = |moments: &Moments| {
            Vec::from_iter(
                moments
                    .slopes
                    .iter()
                    .filter(|(_, [_, sd])| *sd != 0.0)
                    .map(|(place, _)| *place),
            )
        };
        all.filter(|(_, moments)| test(&moments.distribution))
            .map(|(group, moments)| (&*group.name, causes(&moments)))
            .collect()
    }

    pub(in crate::inference) fn without_spread(&self, values: &[f64]) -> Vec<(&str, Vec<usize>)> {
        self.spreads_where(values, |own| own.sd == 0.0)
    }

    /// The parameters that have given a positive `random` a CV of over 100. The likelihood then only
    /// creeps up as nearly all its values go to 0, and a search would never end.
    pub(in crate::inference) fn boundless_spreads(&self, values: &[f64]) -> Vec<usize> {
        let all = self.spreads_where(values, |own| own.is_positive() && own.sd > 100.0 * own.mean);
        all.into_iter().flat_map(|(_, causes)| causes).collect()
    }
}
