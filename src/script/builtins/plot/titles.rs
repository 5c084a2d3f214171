//! What to call the data sets of a fit.

use indexmap::IndexMap;

use crate::data::DataSet;
use crate::diagnostic::wording::number;
use crate::inference::Problem;
use crate::model::{Named, ValueKind};

/// For each of the terms `shown`, its kind and what tells it from all others of that kind.
/// A fit's only data set needs no title.
pub fn titles(problem: &Problem, shown: &[usize]) -> Vec<String> {
    let mut kinds = IndexMap::<String, Vec<usize>>::new();
    for (index, term) in problem.terms.iter().enumerate() {
        kinds.entry(kind_name(&term.data)).or_default().push(index);
    }
    let mut all = vec![String::new(); problem.terms.len()];
    for (kind, alike) in kinds.iter().filter(|_| problem.terms.len() > 1) {
        let model = |&term: &usize| problem.terms[term].model.name();
        let models_differ = alike.iter().any(|term| model(term) != model(&alike[0]));
        for ((place, term), mut details) in (1..).zip(alike).zip(differences(problem, alike)) {
            if models_differ {
                details.insert(0, model(term).to_owned());
            }
            all[*term] = match details.join(", ") {
                details if !details.is_empty() => format!("{kind}, {details}"),
                _ if alike.len() > 1 => format!("{kind} {place}"),
                _ => kind.clone(),
            };
        }
    }
    shown.iter().map(|&term| all[term].clone()).collect()
}

/// An `observe` keeps the name that the script gave it.
fn kind_name(data: &DataSet) -> String {
    let mut name = data.noun().to_owned();
    if !matches!(data, DataSet::Rows(_)) {
        name[..1].make_ascii_uppercase();
    }
    name
}

/// For each of some terms, every `const`, date, stage and gear that the others do not all share.
pub fn differences(problem: &Problem, terms: &[usize]) -> Vec<Vec<String>> {
    let traits = |&term: &usize| {
        let (model, sizes) = (&problem.terms[term].model, problem.terms[term].data.sizes());
        let is_const = |named: &&Named| {
            named.keys.is_none() && model.declared()[named.first].kind == ValueKind::Const
        };
        let texts =
            model
                .named()
                .iter()
                .filter(is_const)
                .map(|named| match model.text(named.first) {
                    Some(text) => text.to_string(),
                    None => format!("{} {}", named.name, number(model.values()[named.first])),
                });
        let own = [
            sizes.and_then(|sizes| sizes.time).map(number),
            sizes.and_then(|sizes| sizes.stage.clone()),
            sizes.and_then(|sizes| Some(sizes.catch.as_ref()?.described())),
        ];
        texts.chain(own.into_iter().flatten()).collect::<Vec<_>>()
    };
    let all: Vec<Vec<String>> = terms.iter().map(traits).collect();
    let differs = |text: &&String| all.iter().any(|other| !other.contains(text));
    Vec::from_iter(
        all.iter()
            .map(|own| own.iter().filter(differs).cloned().collect()),
    )
}
