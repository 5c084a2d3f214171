//! Posteriors as a script's values: a table of marginals that remembers its draws.

use std::sync::Arc;

use super::fitting::{level, with_data};
use super::replicating::showing_progress;
use super::{Builtin, Call, defaulted, required};
use crate::data::{Column, Table};
use crate::diagnostic::{Error, Result, codes};
use crate::inference::Fit;
use crate::inference::posterior::{self, Posterior, WARM_UP};
use crate::inference::replicates::Plan;
use crate::script::{Record, Value};

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "posterior",
        parameters: &[
            required("f"),
            defaulted("draws", "1000"),
            defaulted("chains", "4"),
            defaulted("seed", "1"),
            defaulted("level", "0.95"),
        ],
        summary: "Samples the `param`s and `random` values of the fit `f`, with `draws` in each of the `chains`. A `param` with no prior is flat between its bounds. The table has each value's `mean`, `sd` and `median`, a share `level` of its draws from `lower` to `upper`, its effective number of draws `ess`, and `rhat`, which is under 1.01 if the chains agree. The field `draws` is a table of them all, and `divergent` counts those that went astray. `derive`, `plot` and `save` take the result.",
        example: "model m {\n  param p = 0.5 in 0..1\n  observe ripe(n) ~ binomial(n, p)\n}\nposterior(fit(table(ripe = [3], n = [10]) ~ m), seed = 1).name",
        run: sample,
    },
    Builtin {
        name: "prior_draws",
        parameters: &[
            required("f"),
            defaulted("draws", "4000"),
            defaulted("seed", "1"),
            defaulted("level", "0.95"),
        ],
        summary: "As `posterior`, but from the priors alone, with no regard to the data of the fit `f`. `derive` and `plot` then show what the priors imply.",
        example: "model m {\n  param p = 0.5 in 0..1\n  observe ripe(n) ~ binomial(n, p)\n}\nprior_draws(fit(table(ripe = [3], n = [10]) ~ m), seed = 1)",
        run: prior_draws,
    },
];

const FEWEST_DRAWS: u64 = 20;
const MOST_NUMBERS: u64 = 50_000_000;

/// What the table of a posterior remembers, and so does the table of its draws.
#[derive(Clone)]
pub struct Sampled {
    pub fit: Arc<Fit>,
    pub posterior: Arc<Posterior>,
}

/// The name of a column, and its value from a draw's chain and its place there.
type Label<'f> = (&'f str, &'f dyn Fn(usize, usize) -> usize);

impl Sampled {
    pub fn behind(value: &Value) -> Option<&Self> {
        value
            .attachment()
            .or_else(|| value.attachment::<Record>()?.get("draws")?.attachment())
    }

    /// The draws, after these `labels`.
    fn table(&self, labels: &[Label]) -> Result<Table> {
        let Posterior {
            names,
            draws,
            chains,
            ..
        } = &*self.posterior;
        let (total, each) = (self.posterior.len(), self.posterior.len() / chains);
        let labels = labels
            .iter()
            .filter(|(label, _)| !names.iter().any(|name| name == label));
        let labels = labels.map(|&(label, of)| {
            (
                label,
                Column::from(Vec::from_iter(
                    (0..total).map(|draw| of(draw / each, draw % each) as f64 + 1.0),
                )),
            )
        });
        Table::new(
            labels.chain(
                names
                    .iter()
                    .zip(draws)
                    .map(|(name, own)| (&**name, own.clone().into())),
            ),
        )
    }

    /// The draws as R's `posterior` package has a `draws_df`.
    pub fn for_r(&self) -> Result<Table> {
        let each = self.posterior.len() / self.posterior.chains;
        self.table(&[
            (".chain", &|chain, _| chain),
            (".iteration", &|_, place| place),
            (".draw", &|chain, place| chain * each + place),
        ])
    }

    /// The draws as ArviZ writes them in JSON.
    pub fn for_arviz(&self) -> serde_json::Value {
        let Posterior {
            names,
            draws,
            chains,
            has_data,
            ..
        } = &*self.posterior;
        let by_chain =
            |own: &Vec<f64>| serde_json::Value::from_iter(own.chunks(own.len() / chains));
        let group = serde_json::Value::from_iter(names.iter().zip(draws.iter().map(by_chain)));
        serde_json::Value::from_iter([(if *has_data { "posterior" } else { "prior" }, group)])
    }
}

/// The argument `draws`, for this many `chains`.
fn draws(call: &Call, fit: &Fit, chains: u64) -> Result<usize> {
    match fit.unknowns().len() as u64 {
        0 => Err(Error::new(
            &codes::NO_POSTERIOR,
            "this fit estimates nothing, so there is nothing to draw",
            "declare a `param`, and keep it out of `fix`",
        )),
        unknowns => Ok(call.count(
            "draws",
            FEWEST_DRAWS,
            (MOST_NUMBERS / (chains * unknowns)).max(FEWEST_DRAWS),
        )? as usize),
    }
}

fn sample(call: &Call) -> Result<Value> {
    let (fit, chains, seed, level) = (
        with_data(call)?,
        call.count("chains", 1, 64)?,
        call.get("seed")?,
        level(call)?,
    );
    let count = draws(call, fit, chains)?;
    let run = |progress: &(dyn Fn() + Sync)| {
        Posterior::sample(
            fit,
            chains as usize,
            &Plan {
                seed,
                first: 1,
                count,
                progress,
            },
        )
    };
    summarised(
        call,
        fit,
        showing_progress(call, chains * (WARM_UP + count) as u64, run)?,
        level,
    )
}

fn prior_draws(call: &Call) -> Result<Value> {
    let fit = with_data(call)?;
    summarised(
        call,
        fit,
        posterior::from_priors(fit, draws(call, fit, 1)?, call.get("seed")?)?,
        level(call)?,
    )
}

fn summarised(call: &Call, fit: &Fit, posterior: Posterior, level: f64) -> Result<Value> {
    let rows = posterior.marginals(level);
    posterior::notes(fit, &posterior, &rows)
        .into_iter()
        .for_each(|note| call.note(note));
    let table = Table::new([
        ("name", posterior.names.iter().map(String::as_str).collect()),
        ("mean", Column::of(&rows, |row| row.mean)),
        ("sd", Column::of(&rows, |row| row.sd)),
        ("lower", Column::of(&rows, |row| row.lower)),
        ("median", Column::of(&rows, |row| row.median)),
        ("upper", Column::of(&rows, |row| row.upper)),
        ("ess", Column::of(&rows, |row| row.ess)),
        ("rhat", Column::of(&rows, |row| row.rhat)),
    ])?;
    let (divergent, sampled) = (
        posterior.divergent as f64,
        Sampled {
            fit: Arc::new(fit.clone()),
            posterior: Arc::new(posterior),
        },
    );
    let draws = Value::from(sampled.table(&[("chain", &|chain, _| chain)])?).attach(sampled);
    Ok(Value::from(table).attach(Record::new([
        ("draws", draws),
        ("divergent", divergent.into()),
    ])))
}
