//! A fit as people read it.

use crate::data::{Column, Table};
use crate::diagnostic::wording::{counted, listed, number, significant};
use crate::inference::{Estimate, Held, Summary};
use crate::output::text::{table, wrapped};

use super::fields::numbers;

pub fn fit(fit: &Summary) -> String {
    let titled = |title: &str, body: &Table| format!("{title}\n{}", table(body));
    let sections = [
        Some(heading(fit)),
        estimates(fit),
        fit.classes
            .as_ref()
            .map(|classes| titled("Age classes:", classes)),
        fit.optima
            .as_ref()
            .map(|optima| titled("Optima reached:", optima)),
        Some(inputs(fit)),
    ];
    sections
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join("\n\n")
}

fn heading(fit: &Summary) -> String {
    let parameters = counted(fit.parameter_count, "parameter");
    let outcome = if fit.converged {
        "converged"
    } else {
        "DID NOT CONVERGE"
    };
    let mut text = format!("Fit of {parameters}: {outcome}");
    if !fit.warnings.is_empty() {
        text += &format!(", with {}", counted(fit.warnings.len(), "warning"));
    }
    text += &format!(
        "\nnll {}, AIC {}",
        hundredths(fit.nll),
        hundredths(fit.aic())
    );
    if let Some(penalty) = fit.penalty {
        text += &format!(", and a penalty of {} from priors", hundredths(penalty));
    }
    text
}

/// Differences in nll and AIC matter on an absolute scale, however large the totals are.
fn hundredths(x: f64) -> String {
    format!("{:.2}", if x.abs() < 0.005 { 0.0 } else { x })
}

fn estimates(fit: &Summary) -> Option<String> {
    let all = &fit.estimates;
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
        ("estimate", numbers(all, |estimate| estimate.value)),
        ("se", numbers(all, se)),
        ("", Column::from_iter(remarks)),
    ];
    Table::new(columns)
        .ok()
        .filter(|_| !all.is_empty())
        .map(|body| table(&body))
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

fn inputs(fit: &Summary) -> String {
    let parts = (1..).zip(&fit.parts).map(|(position, part)| {
        let nll = hundredths(part.nll);
        format!("Data {position} ~ {}, nll {nll}: {}", part.model, part.data)
    });
    let held = fit.held.iter().filter(|held| held.used);
    let idle = fit.held.iter().filter(|held| !held.used && held.is_param);
    let lines = parts
        .chain(values("Held", held))
        .chain(values("Not used by these data", idle));
    lines
        .map(|line| wrapped(&line, "  "))
        .collect::<Vec<_>>()
        .join("\n")
}

fn values<'a>(title: &str, held: impl Iterator<Item = &'a Held>) -> Option<String> {
    let described = |held: &Held| {
        let values = listed(held.values.iter().map(|&value| number(value)));
        let differing = if held.values.len() > 1 {
            " (by model)"
        } else {
            ""
        };
        format!("{} = {values}{differing}", held.name)
    };
    let all: Vec<String> = held.map(described).collect();
    (!all.is_empty()).then(|| format!("{title}: {}", all.join(", ")))
}
