//! Saying what is determined when single parameters are not.
//!
//! Parameters that trade one for one along a flat direction act as a sum. Among those sums and the
//! other parameters, flat directions on a log scale give products of powers. A direction shows only
//! the slope at one point, so each guess is confirmed by a long step that must leave the fit unchanged.

use nalgebra::DVector;

use crate::data::DataSet;
use crate::diagnostic::wording::{first_few, number};
use crate::inference::{Fit, Point, Role};
use crate::model::Rule;

/// How far a number may be from a simple one, and still be taken for it.
const CLOSE: f64 = 0.02;

/// The length of a confirming step, relative to the parameters.
const STRIDE: f64 = 0.25;

/// Parameters that act only through their sum, each with its sign.
type Sum = Vec<(usize, f64)>;

/// Those that are `explained` already are left out.
pub fn undetermined(fit: &Fit, explained: &[usize]) -> Vec<String> {
    // Short of an optimum, a flat direction says nothing about the data.
    let all = (0..fit.estimates.len())
        .filter(|&i| fit.converged && fit.undetermined[i] && !explained.contains(&i));
    let (mut idle, mut tangled): (Vec<_>, Vec<_>) = all.partition(|&i| is_flat(fit, &[(i, 1.0)]));
    // One alone can only be tangled with those that seem idle.
    if tangled.len() == 1 {
        idle.append(&mut tangled);
        idle.sort_unstable();
    }
    let names = |indices: &[usize]| fit.problem.names_of(indices.iter().copied());
    let mut warnings = Vec::new();
    if !idle.is_empty() {
        let (names, them) = (names(&idle), if idle.len() == 1 { "it" } else { "them" });
        warnings.push(format!(
            "the data do not determine {names}: near the estimates, the fit does not change with {them}; fix {them}, or try another start"
        ));
    }
    if !tangled.is_empty() {
        let spare = fit.flat.len().saturating_sub(idle.len() + explained.len());
        let (names, advice) = (names(&tangled), advice(fit, &tangled, spare));
        warnings.push(match determined(fit, &tangled).as_deref() {
            None | Some([]) => format!(
                "the data cannot tell {names} apart, and other values fit as well: {advice}"
            ),
            Some(found) => {
                let verb = if found.len() == 1 { "is" } else { "are" };
                format!(
                    "the data cannot tell {names} apart; only {} {verb} determined: {advice}",
                    first_few(found.to_vec())
                )
            }
        });
    }
    warnings
}

fn advice(fit: &Fit, tangled: &[usize], spare: usize) -> String {
    if tangled
        .iter()
        .all(|&i| fit.problem.free[i].role == Role::Share)
    {
        return "these age classes overlap too much, so use fewer `ages`".to_owned();
    }
    let count = if spare > 1 {
        spare.to_string()
    } else {
        "one".to_owned()
    };
    let (mut terms, growth) = (fit.problem.terms.iter(), fit.problem.free_in(Rule::Growth));
    let moves_growth = tangled.iter().any(|index| growth.contains(index));
    match terms.all(|term| matches!(*term.data, DataSet::Sizes(_))) && moves_growth {
        true => format!("fix {count}, or add tags or ages"),
        false => format!("fix {count}, or add a prior or data that tell them apart"),
    }
}

/// The determined combinations of `tangled` as formulas, if they are simple.
fn determined(fit: &Fit, tangled: &[usize]) -> Option<Vec<String>> {
    let sums = sums(fit, tangled);
    let total =
        |sum: &Sum, values: &[f64]| sum.iter().map(|&(i, sign)| sign * values[i]).sum::<f64>();
    let relative = |direction: &DVector<f64>| {
        // A move within a sum leaves only rounding in its total, which must not pass for a direction.
        let moves = tangled
            .iter()
            .map(|&i| (direction[i] / fit.estimates[i]).abs());
        let largest = moves.fold(f64::MIN_POSITIVE, f64::max);
        let change = |sum| total(sum, direction.as_slice()) / total(sum, &fit.estimates) / largest;
        sums.iter().map(change).collect()
    };
    let mut rows = reduced(fit.flat.iter().map(relative).collect());
    for (_, row) in &mut rows {
        *row = row
            .iter()
            .map(|&power| simple(power))
            .collect::<Option<_>>()?;
        let mut moved = fit.estimates.clone();
        for (sum, power) in sums.iter().zip(&*row) {
            sum.iter()
                .for_each(|&(i, _)| moved[i] *= (STRIDE * power).exp());
        }
        fits_as_well(fit, &moved).then_some(())?;
    }
    let product = |column: usize| {
        let others = rows
            .iter()
            .map(|(pivot, row)| (&sums[*pivot], -row[column]));
        let mut factors: Vec<_> = others.filter(|factor| factor.1 != 0.0).collect();
        factors.push((&sums[column], 1.0));
        formula(fit, &factors)
    };
    let open = (0..sums.len()).filter(|column| rows.iter().all(|(pivot, _)| pivot != column));
    Some(open.map(product).collect())
}

fn sums(fit: &Fit, tangled: &[usize]) -> Vec<Sum> {
    let trades = |a: usize, b: usize, sign: f64| {
        let step = STRIDE * fit.estimates[a].abs().min(fit.estimates[b].abs());
        let mut moved = fit.estimates.clone();
        moved[a] += step;
        moved[b] -= sign * step;
        is_flat(fit, &[(a, 1.0), (b, -sign)]) && fits_as_well(fit, &moved)
    };
    let mut sums: Vec<Sum> = Vec::new();
    for &index in tangled {
        let mut choices = (0..sums.len()).flat_map(|place| [(place, 1.0), (place, -1.0)]);
        match choices.find(|&(place, sign)| trades(sums[place][0].0, index, sign)) {
            Some((place, sign)) => sums[place].push((index, sign)),
            None => sums.push(vec![(index, 1.0)]),
        }
    }
    sums
}

/// Whether moving these parameters by these amounts is a blend of the flat directions.
fn is_flat(fit: &Fit, moves: &[(usize, f64)]) -> bool {
    let size = |i: usize| {
        Some(fit.estimates[i].abs())
            .filter(|&size| size > 0.0)
            .unwrap_or(1.0)
    };
    let relative = |direction: &DVector<f64>| {
        DVector::from_fn(direction.len(), |i, _| direction[i] / size(i)).normalize()
    };
    let mut wanted = DVector::zeros(fit.estimates.len());
    moves.iter().for_each(|&(i, by)| wanted[i] = by);
    let without = |vector: DVector<f64>, axis: &DVector<f64>| &vector - axis * axis.dot(&vector);
    let mut axes = Vec::new();
    for direction in &fit.flat {
        axes.extend(
            axes.iter()
                .fold(relative(direction), without)
                .try_normalize(1e-9),
        );
    }
    axes.iter().fold(relative(&wanted), without).norm() < 0.1 * CLOSE
}

fn fits_as_well(fit: &Fit, values: &[f64]) -> bool {
    let there = fit.problem.value(Point::Free(values), fit.resolution);
    let allowed = 30.0 * fit.problem.nll_tolerance();
    there.is_ok_and(|there| (there.objective - fit.evaluation.objective).abs() < allowed)
}

/// The reduced row echelon form, each row with the column of its leading 1.
fn reduced(mut rows: Vec<Vec<f64>>) -> Vec<(usize, Vec<f64>)> {
    let mut done: Vec<(usize, Vec<f64>)> = Vec::new();
    for column in 0..rows.first().map_or(0, Vec::len) {
        let size = |row: usize| rows[row][column].abs();
        let largest = (0..rows.len()).max_by(|&a, &b| size(a).total_cmp(&size(b)));
        let Some(largest) = largest.filter(|&row| size(row) > CLOSE) else {
            continue;
        };
        let pivot = rows.swap_remove(largest);
        let pivot: Vec<f64> = pivot.iter().map(|x| x / pivot[column]).collect();
        for row in rows.iter_mut().chain(done.iter_mut().map(|(_, row)| row)) {
            let part = row[column];
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(x, by)| *x -= part * by);
        }
        done.push((column, pivot));
    }
    done
}

/// The whole number, half or third that `power` is close to.
fn simple(power: f64) -> Option<f64> {
    let near = [1.0, 2.0, 3.0].map(|parts| (power * parts).round() / parts);
    near.into_iter()
        .find(|near| (near - power).abs() < CLOSE && near.abs() <= 4.0)
}

/// As a script would write it: "Z / K", "(M + F) / K" or "a * b^2".
fn formula(fit: &Fit, factors: &[(&Sum, f64)]) -> String {
    let factor = |&(sum, power): &(&Sum, f64)| {
        let name = |index: usize| &fit.problem.free[index].name;
        let mut text = name(sum[0].0).clone();
        for &(index, sign) in &sum[1..] {
            text += &format!(" {} {}", if sign > 0.0 { '+' } else { '-' }, name(index));
        }
        if sum.len() > 1 && factors.len() > 1 {
            text = format!("({text})");
        }
        if power.abs() == 1.0 {
            text
        } else {
            format!("{text}^{}", number(power.abs()))
        }
    };
    let side = |sign: f64| {
        factors
            .iter()
            .filter(move |factor| factor.1 * sign > 0.0)
            .map(factor)
    };
    let above = side(1.0).collect::<Vec<_>>().join(" * ");
    side(-1.0).fold(above, |text, below| format!("{text} / {below}"))
}
