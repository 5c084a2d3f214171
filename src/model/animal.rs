//! A model's rules as one animal meets them: with particular values and particular traits.
//!
//! Kernels give partial derivatives by their own inputs. Here those are chained into derivatives
//! by the parameters of a fit.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::diagnostic::Result;
use crate::graph::{Input, MAX_TRAITS};
use crate::jit::Points;
use crate::numeric::{Dual, ErrorNorm, constants};

use super::At;
use super::function::Code;
use super::{Fault, Function, Guards, Law, Leniency, Model, ValueKind, ValueSpec};

#[derive(Clone)]
pub struct Animal<'m, const N: usize> {
    pub model: &'m Model,
    /// The traits and then the values, as kernels take them.
    pub(super) uniforms: Vec<f64>,
    /// The same, with their derivatives.
    pub(super) duals: Vec<Dual<N>>,
    /// The indices of the values that have derivatives, which may be few among thousands.
    varied: Vec<usize>,
    inputs: Vec<f64>,
    pub(super) outputs: Vec<f64>,
    factors: Vec<Dual<N>>,
    pub leniency: Leniency<'m>,
}

impl<'m> Animal<'m, 0> {
    /// At the model's own values and the mean traits.
    pub fn plain(model: &'m Model) -> Self {
        Self::new(model, &constants(model.values()))
    }
}

impl<'m, const N: usize> Animal<'m, N> {
    /// At `values` and the mean traits.
    pub fn new(model: &'m Model, values: &[Dual<N>]) -> Self {
        let duals = [&[Dual::ZERO; MAX_TRAITS], values].concat();
        let mut animal = Self {
            model,
            uniforms: duals.iter().map(|dual| dual.value).collect(),
            duals,
            varied: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            factors: Vec::new(),
            leniency: Leniency::of(model),
        };
        for (named, [mean, _]) in model.at_their_means() {
            let mean = animal.setting(mean);
            animal.uniforms[MAX_TRAITS..][named.indices()].fill(mean.value);
            animal.duals[MAX_TRAITS..][named.indices()].fill(mean);
        }
        let is_varied = |&index: &usize| animal.duals[MAX_TRAITS + index].slopes != [0.0; N];
        animal.varied = (0..values.len()).filter(is_varied).collect();
        animal.centre_traits();
        animal
    }

    /// The model's values, with their derivatives.
    pub fn duals(&self) -> &[Dual<N>] {
        &self.duals[MAX_TRAITS..]
    }

    /// Changes one of the model's values. The traits stay as they are.
    pub fn set_value(&mut self, index: usize, value: Dual<N>) {
        (
            self.uniforms[MAX_TRAITS + index],
            self.duals[MAX_TRAITS + index],
        ) = (value.value, value);
        self.varied.retain(|&own| own != index);
        self.varied
            .extend((value.slopes != [0.0; N]).then_some(index));
    }

    /// Puts those of the values at `indices` that follow a mean at that mean again.
    pub fn follow_means(&mut self, indices: &[usize]) {
        for (named, [mean, _]) in self.model.at_their_means() {
            let mean = self.setting(mean);
            for &index in indices
                .iter()
                .filter(|index| named.indices().contains(index))
            {
                self.set_value(index, mean);
            }
        }
    }

    /// Puts each trait at its mean.
    pub fn centre_traits(&mut self) {
        let model = self.model;
        for index in 0..model.traits().len() {
            let mean = self.setting(&model.trait_moments(index)[0]);
            self.set_trait(index, mean);
        }
    }

    #[inline]
    pub fn traits(&self) -> [Dual<N>; MAX_TRAITS] {
        std::array::from_fn(|index| self.duals[index])
    }

    #[inline]
    pub fn set_trait(&mut self, index: usize, value: Dual<N>) {
        (self.uniforms[index], self.duals[index]) = (value.value, value);
    }

    #[inline]
    pub fn set_traits(&mut self, traits: &[Dual<N>; MAX_TRAITS]) {
        for (index, &value) in traits.iter().enumerate() {
            self.set_trait(index, value);
        }
    }

    fn varied(&self) -> impl Iterator<Item = (&Dual<N>, &ValueSpec)> {
        let with_spec = |&index: &usize| {
            (
                &self.duals[MAX_TRAITS + index],
                &self.model.declared()[index],
            )
        };
        self.varied.iter().map(with_spec)
    }

    /// A change that is large for each of the parameters that derivatives are taken by.
    fn scales(&self) -> [f64; N] {
        const LEAST_SCALE: f64 = 0.02;
        let mut scales = [0f64; N];
        for (value, declared) in self.varied() {
            for (scale, slope) in scales
                .iter_mut()
                .zip(value.slopes)
                .filter(|(_, slope)| *slope != 0.0)
            {
                // A start at or near 0 says nothing of how large a parameter may become.
                let least = if declared.start == 0.0 {
                    1.0
                } else {
                    LEAST_SCALE
                };
                *scale =
                    scale.max(value.value.abs().max(declared.start.abs()).max(least) / slope.abs());
            }
        }
        scales.map(|scale| if scale.is_normal() { scale } else { 1.0 })
    }

    /// Whether derivatives are taken by a parameter so near 0 that what it multiplies hardly shows in any value.
    pub fn has_vanishing_value(&self) -> bool {
        let scales = self.scales();
        let is_small = |value: &Dual<N>| {
            (0..N).any(|i| value.value.abs() < 0.1 * scales[i] * value.slopes[i].abs())
        };
        self.varied()
            .any(|(value, declared)| declared.kind != ValueKind::Random && is_small(value))
    }

    pub fn error_norm(&self) -> ErrorNorm<N> {
        ErrorNorm::new(self.scales())
    }

    /// What `find` gives just clear of any ties, taken back to the present values by its derivatives.
    pub fn untied(
        &mut self,
        find: impl FnOnce(&mut Self) -> Result<Vec<Dual<N>>>,
    ) -> Result<Vec<Dual<N>>> {
        let Some((mut raised, hairs)) = self.clear_of_ties().filter(|_| !self.model.is_delay())
        else {
            return find(self);
        };
        let (found, back) = (find(&mut raised)?, hairs.map(|hair| -hair));
        Ok(found.iter().map(|number| number.stepped(&back)).collect())
    }

    /// A copy with each parameter that moves a jump raised by a hair, and how far each was raised.
    /// A jump may lie exactly on a bin's edge or on another jump, and derivatives there are those of
    /// its moving up, not of the other moving with it.
    fn clear_of_ties(&self) -> Option<(Self, [f64; N])> {
        const HAIR: f64 = 1e-6;
        /// The size of a date says nothing of how far it may move, so its scale is no more than this.
        const DATES: f64 = 5.0;
        let thresholds = if N == 0 { &[] } else { self.model.thresholds() };
        let moved = |lane: usize| {
            let moves = move |(index, _): &&(usize, bool)| {
                self.duals[MAX_TRAITS + index].slopes[lane] != 0.0
            };
            thresholds.iter().filter(moves)
        };
        let moves = |lane: usize| moved(lane).next().is_some();
        if !(0..N).any(moves) {
            return None;
        }
        // Hairs in no simple ratio part two jumps that both move.
        let scales = self.scales();
        let hairs: [f64; N] = std::array::from_fn(|lane| {
            let rank = (0..lane).filter(|&earlier| moves(earlier)).count();
            let is_date = moved(lane).all(|&(_, is_date)| is_date);
            let scale = if is_date {
                scales[lane].min(DATES)
            } else {
                scales[lane]
            };
            f64::from(moves(lane)) * HAIR * scale * (1.0 + rank as f64 * FRAC_1_SQRT_2)
        });
        let raised: Vec<_> = self.duals[MAX_TRAITS..]
            .iter()
            .map(|value| value.stepped(&hairs))
            .collect();
        Some((Self::new(self.model, &raised), hairs))
    }

    /// A formula that depends on no size, date or age.
    pub fn setting(&mut self, function: &Function) -> Dual<N> {
        self.at_size(function, Dual::ZERO)
    }

    #[inline]
    pub fn at_size(&mut self, function: &Function, size: Dual<N>) -> Dual<N> {
        self.at_point(function, &[size, Dual::ZERO, Dual::ZERO])
    }

    /// At one size, date and age.
    pub fn at_point(&mut self, function: &Function, point: &[Dual<N>; 3]) -> Dual<N> {
        let mut out = [Dual::ZERO];
        self.evaluate(function, At::point(point), &mut out);
        out[0]
    }

    /// At one size, date and age, with its partial derivatives by those and by the traits.
    pub fn with_partials(
        &mut self,
        function: &Function,
        point: &[Dual<N>; 3],
    ) -> (Dual<N>, impl Fn(Input) -> f64 + use<N>) {
        let value = self.at_point(function, point);
        // With derivatives, that has left the partials behind, unless it had no need to run the code.
        if N == 0 || function.is_an_input {
            self.partials(
                function,
                points_of(&[point[0].value, point[1].value, point[2].value]),
            );
        }
        let place = |input| match input {
            Input::Size => 0,
            Input::Time => 1,
            Input::Age => 2,
            Input::Trait(index) => 3 + index,
            _ => 3 + MAX_TRAITS,
        };
        let mut partials = [0.0; 4 + MAX_TRAITS];
        for (row, &input) in function.inputs().iter().enumerate() {
            partials[place(input)] = self.outputs[1 + row];
        }
        (value, move |wanted| partials[place(wanted)])
    }

    /// Writes the formula at each point to `out`.
    #[inline(always)]
    pub fn evaluate(&mut self, function: &Function, at: At<N>, out: &mut [Dual<N>]) {
        let out = &mut out[..at.size.len()];
        if let Some(constant) = function.constant {
            return out.fill(constant.into());
        }
        if function.is_an_input && !function.varies {
            return out.fill(self.duals[function.uniforms[0]]);
        }
        let count = if function.varies {
            out.len()
        } else {
            out.len().min(1)
        };
        let inputs = room(&mut self.inputs, 3 * count);
        let (size, rest) = inputs.split_at_mut(count);
        let (time, age) = rest.split_at_mut(count);
        for (plain, duals) in [
            (&mut *size, at.size),
            (&mut *time, at.time),
            (&mut *age, at.age),
        ] {
            for (x, dual) in plain.iter_mut().zip(duals) {
                *x = dual.value;
            }
        }
        let used = if N == 0 { &[] } else { function.inputs() };
        let code = if N == 0 {
            function.value_code()
        } else {
            function.partials_code()
        };
        let rows = if N == 0 { 1 } else { function.partial_rows() };
        let rows = room(&mut self.outputs, rows * count);
        code.run(&self.uniforms, Points { size, time, age }, rows);
        // Size, date and age come first among the inputs, and differ from point to point.
        let along = used
            .iter()
            .take_while(|input| matches!(input, Input::Size | Input::Time | Input::Age))
            .count();
        // An infinite slope, as of √l at 0, must not turn a derivative of 0 into NaN.
        for partial in &mut rows[count..] {
            *partial = if partial.abs() < f64::INFINITY {
                *partial
            } else {
                0.0
            };
        }
        for (k, dual) in out[..count].iter_mut().enumerate() {
            let mut sum = Dual::constant(rows[k]);
            let mut row = k;
            for input in &used[..along] {
                row += count;
                let points = match input {
                    Input::Size => at.size,
                    Input::Time => at.time,
                    _ => at.age,
                };
                sum = sum.moved_by(&points[k], rows[row]);
            }
            for &uniform in &function.uniforms[..used.len() - along] {
                row += count;
                sum = sum.moved_by(&self.duals[uniform], rows[row]);
            }
            *dual = sum;
        }
        if N > 0 && !function.lookups.is_empty() {
            let rows = &rows[(1 + used.len()) * count..];
            through_lookups(function, rows, &self.duals[MAX_TRAITS..], &mut out[..count]);
        }
        if count < out.len() {
            out.fill(out[0]);
        }
    }

    /// As [`Self::evaluate`], for a law that must be finite and not negative. Bad values become 0,
    /// and the first is returned.
    #[inline(always)]
    pub fn rate<'l>(&mut self, law: &'l Law, at: At<N>, out: &mut [Dual<N>]) -> Option<Fault<'l>> {
        self.evaluate(law, at, out);
        let mut fault = None;
        for (point, dual) in out[..at.size.len()].iter_mut().enumerate() {
            if !(0.0..f64::INFINITY).contains(&dual.value) {
                fault = fault.or(Some(Fault::new(law, at, point, dual.value)));
                *dual = Dual::ZERO;
            }
        }
        fault
    }

    /// Multiplies `amounts` by the [`Self::rate`] of `law`.
    #[inline(always)]
    pub fn multiply<'l>(
        &mut self,
        law: &'l Law,
        at: At<N>,
        amounts: &mut [Dual<N>],
    ) -> Option<Fault<'l>> {
        let (mut factors, count) = (std::mem::take(&mut self.factors), at.size.len());
        let fault = self.rate(law, at, room(&mut factors, count));
        for (amount, &factor) in amounts.iter_mut().zip(&factors[..count]) {
            *amount *= factor;
        }
        self.factors = factors;
        fault
    }

    /// The formula at each point, without derivatives.
    #[inline]
    pub fn values(&mut self, function: &Function, points: Points) -> &[f64] {
        self.run(function.value_code(), 1, points)
    }

    /// At one size, date and age, without derivatives.
    #[inline]
    pub fn value(&mut self, function: &Function, point: [f64; 3]) -> f64 {
        self.values(function, points_of(&point))[0]
    }

    /// A formula of size, with its slope by that, without derivatives.
    #[inline]
    pub fn with_slope(&mut self, function: &Function, size: f64) -> (f64, f64) {
        let rows = self.partials(function, points_of(&[size; 3]));
        (
            rows[0],
            if function.uses(Input::Size) {
                rows[1]
            } else {
                0.0
            },
        )
    }

    /// A row of values, and then a row of partial derivatives for each of the function's inputs.
    #[inline]
    pub fn partials(&mut self, function: &Function, points: Points) -> &[f64] {
        self.run(function.partials_code(), function.partial_rows(), points)
    }

    /// A row of values for each guard.
    pub fn guard_values(&mut self, guards: &Guards, points: Points) -> &[f64] {
        self.run(guards.code(), guards.list.len(), points)
    }

    #[inline]
    fn run(&mut self, code: &Code, rows: usize, points: Points) -> &[f64] {
        let out = room(&mut self.outputs, rows * points.size.len());
        code.run(&self.uniforms, points, out);
        out
    }
}

/// Adds to `out` the movement of the keyed values that each point reads.
#[inline(never)]
fn through_lookups<const N: usize>(
    function: &Function,
    rows: &[f64],
    values: &[Dual<N>],
    out: &mut [Dual<N>],
) {
    for ((lookup, _), rows) in function
        .lookups
        .iter()
        .zip(rows.chunks(2 * out.len().max(1)))
    {
        let (partials, keys) = rows.split_at(out.len());
        for ((sum, &partial), &key) in out.iter_mut().zip(partials).zip(keys) {
            if let Some(index) = lookup.values.index(key) {
                *sum = sum.moved_by(&values[index], partial);
            }
        }
    }
}

fn points_of(point: &[f64; 3]) -> Points<'_> {
    Points {
        size: &point[..1],
        time: &point[1..2],
        age: &point[2..],
    }
}

/// The start of a buffer that only ever grows, so that inner loops do not allocate.
#[inline(always)]
fn room<T: Copy + From<f64>>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    if buffer.len() < length {
        buffer.resize(length, 0.0.into());
    }
    &mut buffer[..length]
}
