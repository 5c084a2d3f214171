//! A fit as people read it.

use crate::data::{Column, Table};
use crate::diagnostic::wording::{counted, listed, number, significant};
use crate::inference::{Estimate, Held, Part, Summary, unkeyed};
use crate::numeric::extent;
use crate::output::block::{Block, spaced};
use crate::output::text::{MISSING, wrapped};

/// With more estimates, or more data sets, those of one name or of one kind share a line.
const MOST_ROWS: usize = 20;
const MOST_PARTS: usize = 8;

pub fn fit(fit: &Summary) -> Vec<Block> {
    let titled = |title: &str, body: &Option<Table>| match body {
        Some(body) => vec![Block::Heading(title.to_owned()), Block::Table(body.clone())],
        None => Vec::new(),
    };
    let (rows, groups) = rows_and_ranges(fit);
    spaced([
        heading(fit),
        Vec::from_iter(estimates(fit, &rows)),
        ranges(&groups).unwrap_or_default(),
        titled("Age classes:", &fit.classes),
        titled("Optima reached:", &fit.optima),
        inputs(fit),
    ])
}

fn heading(fit: &Summary) -> Vec<Block> {
    let mut parameters = counted(fit.parameter_count, "parameter");
    if let random @ 1.. = fit.estimates.len() - fit.parameters().len() {
        parameters += &format!(" and {}", counted(random, "random value"));
    }
    let outcome = if fit.converged {
        "converged"
    } else {
        "DID NOT CONVERGE"
    };
    let mut text = format!("Fit of {parameters}: {outcome}");
    if !fit.warnings.is_empty() {
        text += &format!(", with {}", counted(fit.warnings.len(), "warning"));
    }
    let mut scores = format!("nll {}, AIC {}", hundredths(fit.nll), hundredths(fit.aic()));
    if let Some(penalty) = fit.penalty {
        scores += &format!(", and a penalty of {} from priors", hundredths(penalty));
    }
    vec![Block::Heading(text), Block::Prose(scores)]
}

/// Differences in nll and AIC matter on an absolute scale, however large the totals are.
fn hundredths(x: f64) -> String {
    format!("{:.2}", if x.abs() < 0.005 { 0.0 } else { x })
}

/// The estimates that get a row each, and the keyed ones that get a line for all, the longest first.
fn rows_and_ranges(fit: &Summary) -> (Vec<Estimate>, Vec<&[Estimate]>) {
    let groups: Vec<&[Estimate]> = fit
        .estimates
        .chunk_by(|a, b| unkeyed(&a.name) == unkeyed(&b.name))
        .collect();
    let rows_up_to = |most: usize| {
        groups
            .iter()
            .filter(|group| group.len() <= most)
            .map(|group| group.len())
            .sum::<usize>()
    };
    let most = (2..=MOST_ROWS)
        .rev()
        .find(|&most| rows_up_to(most) <= MOST_ROWS)
        .unwrap_or(1);
    let (rows, ranges): (Vec<_>, Vec<_>) = groups.iter().partition(|group| group.len() <= most);
    (
        rows.into_iter()
            .flat_map(|group: &&[Estimate]| group.to_vec())
            .collect(),
        ranges.into_iter().copied().collect(),
    )
}

/// "3 to 7", or "3" if that is all.
fn range(values: impl Iterator<Item = f64>, digits: usize) -> String {
    match extent(values) {
        [least, most] if least > most => MISSING.to_owned(),
        ends => match ends.map(|x| significant(x, digits)) {
            [least, most] if least == most => least,
            ends => ends.join(" to "),
        },
    }
}

fn ranges(groups: &[&[Estimate]]) -> Option<Vec<Block>> {
    let row = |group: &&[Estimate]| {
        let name = unkeyed(&group[0].name);
        vec![
            name.to_owned(),
            group.len().to_string(),
            range(group.iter().map(|estimate| estimate.value), 3),
            range(group.iter().filter_map(|estimate| estimate.se), 2),
        ]
    };
    let name = unkeyed(&groups.first()?[0].name);
    Some(vec![
        Block::Rows {
            header: &["name", "keys", "estimates", "se"],
            rows: groups.iter().map(row).collect(),
        },
        Block::Prose(format!(
            "Each value is in the fields, as in .estimate.{name} and .se.{name}, and in the plot."
        )),
    ])
}

fn estimates(fit: &Summary, all: &[Estimate]) -> Option<Block> {
    let se = |estimate: &Estimate| {
        let rounded = estimate.se.and_then(|se| significant(se, 3).parse().ok());
        rounded.unwrap_or(f64::NAN)
    };
    let remarks = all
        .iter()
        .map(|estimate| remark(fit, estimate).unwrap_or_default());
    let columns = [
        (
            "name",
            all.iter().map(|estimate| estimate.name.as_str()).collect(),
        ),
        ("estimate", Column::of(all, |estimate| estimate.value)),
        ("se", Column::of(all, se)),
        ("", Column::from_iter(remarks)),
    ];
    Table::new(columns)
        .ok()
        .filter(|_| !all.is_empty())
        .map(Block::Table)
}

/// Why an estimate has no standard error.
pub fn remark(fit: &Summary, estimate: &Estimate) -> Option<&'static str> {
    match estimate {
        _ if !fit.converged => Some("not converged"),
        Estimate {
            undetermined: true, ..
        } => Some("undetermined"),
        Estimate {
            at_bound: false, ..
        } => None,
        Estimate { is_share: true, .. } => Some("none of this age"),
        _ if estimate.value - estimate.lower <= estimate.upper - estimate.value => {
            Some("at its lower bound")
        }
        _ => Some("at its upper bound"),
    }
}

fn inputs(fit: &Summary) -> Vec<Block> {
    // A summary starts as in "400 sizes in".
    let noun = |part: &Part| {
        part.data
            .split([' ', ','])
            .nth(1)
            .unwrap_or_default()
            .trim_end_matches('s')
            .to_owned()
    };
    let is_alike = |a: &Part, b: &Part| {
        fit.parts.len() > MOST_PARTS && a.model == b.model && noun(a) == noun(b) && a.q.is_none()
    };
    let mut last = 0;
    let parts = fit.parts.chunk_by(is_alike).map(|alike| {
        let (first, part) = (last + 1, &alike[0]);
        let nll = hundredths(alike.iter().map(|part| part.nll).sum());
        last += alike.len();
        match alike.len() {
            1 => {
                let q = part
                    .q
                    .map_or(String::new(), |q| format!(", q {}", significant(q, 4)));
                format!("Data {first} ~ {}, nll {nll}{q}: {}", part.model, part.data)
            }
            sets => {
                let each = range(alike.iter().map(|part| part.n.round()), 6);
                format!(
                    "Data {first} to {last} ~ {}, nll {nll}: {sets} sets of {each} {}s",
                    part.model,
                    noun(part)
                )
            }
        }
    });
    let held = fit.held.iter().filter(|held| held.used);
    let idle = fit.held.iter().filter(|held| !held.used && held.is_param);
    let lines = parts
        .chain(values("Held", held))
        .chain(values("Not used by these data", idle));
    lines
        .map(|line| Block::Prose(wrapped(&line, "  ")))
        .collect()
}

fn values<'a>(title: &str, held: impl Iterator<Item = &'a Held>) -> Option<String> {
    let described = |alike: &[&Held]| {
        let held = alike[0];
        if alike.len() > 3 {
            let values = alike.iter().flat_map(|held| &held.values).copied();
            return format!(
                "{} = {} ({} keys)",
                unkeyed(&held.name),
                range(values, 6),
                alike.len()
            );
        }
        let one = |held: &&Held| {
            let values = Vec::from_iter(
                held.values
                    .iter()
                    .map(|&value| number(value))
                    .chain(held.texts.iter().cloned()),
            );
            match values.len() {
                ..=1 => format!("{} = {}", held.name, values.concat()),
                2..=MOST_PARTS if held.texts.is_empty() => {
                    format!("{} = {} (by model)", held.name, listed(values))
                }
                count => format!("{} ({count} values, by model)", held.name),
            }
        };
        alike.iter().map(one).collect::<Vec<_>>().join(", ")
    };
    let held: Vec<&Held> = held.collect();
    let all: Vec<String> = held
        .chunk_by(|a, b| unkeyed(&a.name) == unkeyed(&b.name))
        .map(described)
        .collect();
    (!all.is_empty()).then(|| format!("{title}: {}", all.join(", ")))
}
