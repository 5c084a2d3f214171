//! `compare`: fits side by side, by AIC.

use crate::data::Column;
use crate::data::Table;
use crate::diagnostic::wording::listed;
use crate::diagnostic::{Note, Result};
use crate::inference::Summary;
use crate::script::Value;
use crate::script::builtins::Call;
use crate::script::value::Items;

use super::summary_of;

/// A fit, and the script's own words for it.
type Labelled<'a> = (String, &'a Summary);

pub fn compare(call: &Call) -> Result<Value> {
    let fits = labelled(call)?;
    warnings(&fits).for_each(|warning| call.note(Note::warning(warning)));
    let best = fits
        .iter()
        .map(|(_, fit)| fit.aic())
        .fold(f64::INFINITY, f64::min);
    let support = |fit: &Summary| (0.5 * (best - fit.aic())).exp();
    let total: f64 = fits.iter().map(|(_, fit)| support(fit)).sum();
    let table = Table::new([
        (
            "fit",
            fits.iter().map(|(label, _)| label.as_str()).collect(),
        ),
        (
            "parameters",
            Column::of(&fits, |(_, fit)| fit.parameter_count as f64),
        ),
        ("nll", Column::of(&fits, |(_, fit)| fit.nll)),
        ("aic", Column::of(&fits, |(_, fit)| fit.aic())),
        ("delta_aic", Column::of(&fits, |(_, fit)| fit.aic() - best)),
        ("weight", Column::of(&fits, |(_, fit)| support(fit) / total)),
    ])?;
    Ok(table.into())
}

/// The fits of a call, given one by one or in lists.
fn labelled<'c>(call: &'c Call) -> Result<Vec<Labelled<'c>>> {
    const EXPECTED: &str = "fits, as in compare(f1, f2)";
    let summary = |value| summary_of(value).ok_or_else(|| call.wrong("fits", EXPECTED, value));
    let mut fits = Vec::new();
    for argument in call.all("fits") {
        let written = argument.span.map_or("fit", |span| span.text());
        let label = written.split_whitespace().collect::<Vec<_>>().join(" ");
        match &argument.value {
            Value::List(list) if let Items::Mixed(items) = list.items() => {
                for (position, item) in (1..).zip(items.iter()) {
                    fits.push((format!("{label}[{position}]"), summary(item)?));
                }
            }
            one => fits.push((label, summary(one)?)),
        }
    }
    if fits.is_empty() {
        return Err(call.wrong("fits", EXPECTED, &Value::Nothing));
    }
    Ok(fits)
}

fn warnings(fits: &[Labelled]) -> impl Iterator<Item = String> {
    let those = |test: &dyn Fn(&Summary) -> bool| {
        let chosen = fits.iter().filter(|(_, fit)| test(fit));
        Some(listed(chosen.map(|(label, _)| format!("`{label}`"))))
            .filter(|names| !names.is_empty())
    };
    let (first, reference) = &fits[0];
    let warnings = [
        those(&|fit| fit.fingerprint() != reference.fingerprint()).map(|others| {
            format!("`{first}` is not fitted to the same data as {others}, so their AICs cannot be compared: use the same rows, bins and effective_n in each")
        }),
        those(&|fit| !fit.converged).map(|names| format!("{names} did not converge, so the AIC there may be too high")),
        those(&|fit| fit.penalty.is_some()).map(|names| {
            format!("AIC leaves out the priors of {names}, and counts their parameters as wholly free, so it is only a rough guide")
        }),
    ];
    warnings.into_iter().flatten()
}
