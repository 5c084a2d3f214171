//! Built-ins that give harvest advice.

use super::{Builtin, Call, any_named, defaulted, optional, required};
use crate::data::{Column, Table};
use crate::diagnostic::wording::counted;
use crate::diagnostic::{Error, Result, codes};
use crate::model::{Model, Rule};
use crate::population::harvest::{self, Advice, AgeClass, Method, PerRecruit, Season};
use crate::script::eval::Argument;
use crate::script::value::FromValue;
use crate::script::{Record, Value, limits};

const MOST_GRID_POINTS: f64 = 1e6;

/// The rules of each are compiled anew.
const MOST_DATES: usize = 1000;

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "per_recruit",
        parameters: &[required("m"), any_named("name")],
        summary: "What one recruit gives over its life: `yield` in weight, `catch` in numbers, `biomass`, `spawning` biomass, and `spr`, which is spawning over spawning with no fishing. With stages, the first four also come as `yield_<stage>` and so on; a delay model adds `old_age`, the share that outgrow `max_size`. With gears or `kept`, `yield` and `catch` are what is landed, `discards` is the weight of those that die after all, and all three also come as `yield_<gear>` and so on. With `steepness` it adds `recruits`, `depletion` and `sustained_yield`, per unfished recruit. Named arguments set the model's values, and `time` takes the rules of that date to last for good. Lists among them give a table over their grid, the first changing slowest.",
        example: "model cod {\n  const F = 0.3\n  const Lc = 45\n  growth(l) = 0.15 * (120 - l)\n  mortality(l) = 0.2\n  fishing(l) = F * knife_edge(l, Lc)\n  weight(l) = 1e-5 * l^3\n  maturity(l) = logistic(l, 55, 70)\n}\nper_recruit(cod, F = [0.2, 0.4], Lc = [45, 60])",
        run: per_recruit,
    },
    Builtin {
        name: "reference_points",
        parameters: &[
            required("m"),
            defaulted("over", "\"F\""),
            defaulted("spr", "0.4"),
            optional("time"),
        ],
        summary: "Levels of the `param` or `const` called `over`: `F_max` gives the most yield per recruit, at `F_01` the slope of yield is a tenth of its slope at 0, and `F_spr` leaves the share `spr` of the unfished spawning biomass. One that does not exist is `inf`, and a note says why. With `steepness` it adds `F_msy`, with the `msy` and the `depletion_msy` there, and `F_crash`, at which the stock no longer replaces itself. `time` takes the rules of that date to last for good.",
        example: "model cod {\n  const F = 0.3\n  growth(l) = 0.15 * (120 - l)\n  mortality(l) = 0.2\n  fishing(l) = F * knife_edge(l, 45)\n  weight(l) = 1e-5 * l^3\n  maturity(l) = logistic(l, 55, 70)\n}\nreference_points(cod, spr = 0.35)",
        run: reference_points,
    },
    Builtin {
        name: "size_limit",
        parameters: &[
            required("m"),
            defaulted("method", "\"exact\""),
            optional("stage"),
        ],
        summary: "The minimum size that gives the most yield if every animal is caught on reaching it. The model's own `fishing` is ignored. `method = \"mean\"` is Smith and Botsford's approximation from the mean rates. With `stage`, animals keep that stage's rules for life.",
        example: "model clam {\n  vary L ~ normal(80, 8)\n  growth(l) = 0.3 * (L - l)\n  mortality(l) = 0.15\n  weight(l) = l^3\n}\n[size_limit(clam), size_limit(clam, method = \"mean\")]",
        run: |call| {
            let methods = [("exact", Method::Exact), ("mean", Method::Mean)];
            let (method, stage) = (
                call.choice("method", &methods)?,
                call.optional::<String>("stage")?,
            );
            let advice = harvest::size_limit(&call.get("m")?, stage.as_deref(), method)?;
            Ok(heed(call, advice).into())
        },
    },
    Builtin {
        name: "cohort",
        parameters: &[required("m"), required("ages"), optional("born")],
        summary: "The survivors of one recruit, as a table of `age`, `number`, and the `mean` and `sd` of their size. A model with a weight adds `biomass` and `spawning`, and one with stages `number_<stage>`. Rules that use `t` need `born`, the date at age 0.",
        example: "model clam {\n  vary L ~ normal(80, 8)\n  growth(l) = 0.3 * (L - l)\n  mortality(l) = 0.15\n  weight(l) = 2e-4 * l^3\n}\ncohort(clam, 1..8)",
        run: cohort,
    },
    Builtin {
        name: "thompson_bell",
        parameters: &[
            required("F"),
            required("weight"),
            required("mortality"),
            required("selectivity"),
            defaulted("maturity", "0"),
            defaulted("f_before", "0"),
            defaulted("m_before", "0"),
        ],
        summary: "The `yield` and `spawning` biomass per recruit from values by age, each a list or one number for all ages. `f_before` and `m_before` are the shares of a year's fishing and natural mortality that come before spawning. There is no plus group. A list of `F` gives a table.",
        example: "thompson_bell([0, 0.2, 0.4], weight = [0.1, 0.5, 1.1, 1.8, 2.4], mortality = 0.2,\n              selectivity = [0, 0.5, 1, 1, 1], maturity = [0, 0, 0.5, 1, 1])",
        run: thompson_bell,
    },
];

/// What a result of these built-ins remembers of its making, for `plot`.
pub enum Harvest {
    /// The model has the values that are not in the grid, whose names are the table's first columns.
    PerRecruit {
        model: Model,
        grid: Vec<String>,
    },
    ReferencePoints {
        model: Model,
        over: String,
        spr: f64,
        points: harvest::ReferencePoints,
    },
    Cohort,
    ThompsonBell,
}

pub fn heed<T>(call: &Call, advice: Advice<T>) -> T {
    advice.notes.into_iter().for_each(|note| call.note(note));
    advice.value
}

type Columns = Vec<(String, Vec<f64>)>;

fn table(columns: Columns) -> Result<Value> {
    let columns = columns
        .into_iter()
        .map(|(name, numbers)| (name, Column::from(numbers)));
    Table::new(columns).map(Value::from)
}

/// The record for columns of one row.
fn record(columns: Columns) -> Value {
    Record::new(
        columns
            .into_iter()
            .map(|(name, numbers)| (name, numbers[0])),
    )
    .into()
}

fn per_recruit(call: &Call) -> Result<Value> {
    let (model, axes) = grid_axes(call)?;
    let count: f64 = axes.iter().map(|axis| axis.levels.len() as f64).product();
    if count > MOST_GRID_POINTS {
        let message = format!("this grid has {count} points, and may have {MOST_GRID_POINTS}");
        return Err(limits::exceeded(
            message,
            "use larger steps, as in 0..1 by 0.05",
        ));
    }
    let mut grid = vec![model.values().to_vec(); usize::from(count > 0.0)];
    for axis in &axes {
        grid = grid
            .iter()
            .flat_map(|values| axis.applied_to(values))
            .collect();
    }
    let time = call
        .all("name")
        .find(|argument| is_date(&model, argument))
        .map(|argument| &argument.value);
    let dates = time.map(|time| {
        let dates = Vec::<f64>::from_value(time).filter(|dates| {
            (1..=MOST_DATES).contains(&dates.len()) && dates.iter().all(|date| date.is_finite())
        });
        dates.ok_or_else(|| {
            call.wrong(
                "time",
                &format!("a date, or a list of up to {MOST_DATES}"),
                time,
            )
        })
    });
    let dates = dates.transpose()?.unwrap_or_default();
    let (models, mut results) = (
        if dates.is_empty() {
            vec![model.clone()]
        } else {
            frozen(call, &model, &dates)
        },
        Vec::new(),
    );
    for model in &models {
        results.extend(heed(call, harvest::per_recruit(model, &grid)?));
    }
    let by_date = matches!(time, Some(Value::List(_))).then(|| {
        (
            "time".to_owned(),
            dates
                .iter()
                .flat_map(|&date| vec![date; grid.len()])
                .collect(),
        )
    });
    let levels = |axis: &Axis| {
        (
            axis.name.clone(),
            Vec::from_iter(grid.iter().map(|values| values[axis.index])).repeat(models.len()),
        )
    };
    let labels = Vec::from_iter(by_date.into_iter().chain(axes.iter().map(levels)));
    let grid = Vec::from_iter(labels.iter().map(|(name, _)| name.clone()));
    let columns = [labels, totals(&model, &results)].concat();
    let value = if grid.is_empty() {
        record(columns)
    } else {
        table(columns)?
    };
    Ok(value.attach(Harvest::PerRecruit {
        model: models[0].clone(),
        grid,
    }))
}

/// Whether `argument` is the date of the rules, and not a value of the model's own that is called `time`.
fn is_date(model: &Model, argument: &Argument) -> bool {
    argument.name == Some("time") && model.indices_of("time").is_none()
}

/// `model`, with its rules held as they are at each of `dates`.
fn frozen(call: &Call, model: &Model, dates: &[f64]) -> Vec<Model> {
    dates
        .iter()
        .find_map(|&date| harvest::changes_within_the_year(model, date))
        .into_iter()
        .for_each(|note| call.note(note));
    dates.iter().map(|&date| model.frozen_at(date)).collect()
}

/// One of a model's values, and the levels that a grid gives it.
struct Axis {
    name: String,
    index: usize,
    levels: Vec<f64>,
}

impl Axis {
    fn applied_to(&self, values: &[f64]) -> impl Iterator<Item = Vec<f64>> {
        self.levels.iter().map(|&level| {
            let mut values = values.to_vec();
            values[self.index] = level;
            values
        })
    }
}

/// The model with the single values that the call sets, and an axis for each list.
fn grid_axes(call: &Call) -> Result<(Model, Vec<Axis>)> {
    let (mut model, mut axes) = (call.model("m")?.clone(), Vec::new());
    let (texts, others): (Vec<_>, Vec<_>) = call
        .all("name")
        .filter(|argument| !is_date(&model.model, argument))
        .partition(|argument| matches!(argument.value, Value::Text(_)));
    for argument in texts {
        let own = Argument {
            value: argument.value.clone(),
            ..*argument
        };
        model = model.with_arguments(&[own], &call.interpreter)?;
    }
    for argument in others {
        let (name, value) = (argument.name.unwrap_or_default(), &argument.value);
        let index = model.settable(name)?;
        let levels = match value {
            Value::Truth(truth) => vec![f64::from(*truth)],
            _ => Vec::from_value(value)
                .ok_or_else(|| call.wrong(name, Vec::<f64>::EXPECTED, value))?,
        };
        if let Value::List(_) = value {
            levels
                .iter()
                .try_for_each(|&level| model.with_numbers(&[(index, level)]).map(drop))?;
            model.model.give(model.model.place_of(index));
            let name = name.to_owned();
            axes.push(Axis {
                name,
                index,
                levels,
            });
        } else {
            model = model.with_numbers(&[(index, levels[0])])?;
            model
                .model
                .check_key(index)?
                .into_iter()
                .for_each(|note| call.note(note));
        }
    }
    Ok((model.model, axes))
}

fn totals(model: &Model, results: &[PerRecruit]) -> Columns {
    type ByStage = fn(&PerRecruit) -> &[f64];
    let kinds: [(&str, ByStage); 4] = [
        ("yield", |result| &result.yields),
        ("catch", |result| &result.catch),
        ("biomass", |result| &result.biomass),
        ("spawning", |result| &result.spawning),
    ];
    let mut columns = Columns::new();
    let mut add = |name: &str, of: &dyn Fn(&PerRecruit) -> f64| {
        columns.push((name.to_owned(), results.iter().map(of).collect()));
    };
    for (name, by_stage) in kinds {
        add(name, &|result| by_stage(result).iter().sum());
    }
    add("spr", &|result| result.spr);
    if model.is_delay() {
        add("old_age", &|result| result.old_age.unwrap_or(0.0));
    }
    if model.has_fishery() {
        add("discards", &|result| {
            result.gears.iter().map(|[.., dead]| dead).sum()
        });
    }
    if model.declares(Rule::Steepness) {
        let recruits = |result: &PerRecruit| result.recruits.unwrap_or(f64::NAN);
        add("recruits", &recruits);
        add("depletion", &|result| recruits(result) * result.spr);
        add("sustained_yield", &|result| {
            recruits(result) * result.yields.iter().sum::<f64>()
        });
    }
    for (total, name) in ["yield", "catch", "discards"].into_iter().enumerate() {
        for (index, gear) in model.gear_names().into_iter().enumerate() {
            add(&format!("{name}_{gear}"), &|result| {
                result.gears[index][total]
            });
        }
    }
    for (name, by_stage) in kinds {
        for (index, stage) in model.stage_names().into_iter().enumerate() {
            add(&format!("{name}_{stage}"), &|result| {
                by_stage(result)[index]
            });
        }
    }
    columns
}

fn reference_points(call: &Call) -> Result<Value> {
    let (model, over) = (call.model("m")?, call.get::<String>("over")?);
    let expected = "a share above 0 and up to 1, such as 0.4 for 40%";
    let spr = call.number_where("spr", expected, |spr| spr > 0.0 && spr <= 1.0)?;
    let index = model.settable(&over).map_err(|error| {
        let help = format!("{}; `over` names the rate of fishing", error.help());
        Error::new(&codes::NOT_FISHING, error.message(), help)
    })?;
    let (mut model, over) = (
        model.model.clone(),
        model.model.declared()[index].name.clone(),
    );
    model.give(model.place_of(index));
    if call.given("time").is_some() {
        model = frozen(call, &model, &[call.finite("time")?]).swap_remove(0);
    }
    let points = heed(call, harvest::reference_points(&model, index, spr)?);
    let sustained = points.sustained.iter().flat_map(|own| {
        [
            ("F_msy", own.f_msy),
            ("msy", own.msy),
            ("depletion_msy", own.depletion),
            ("F_crash", own.f_crash),
        ]
    });
    let fields = Record::new(
        [
            ("F_max", points.f_max),
            ("F_01", points.f_01),
            ("F_spr", points.f_spr),
        ]
        .into_iter()
        .chain(sustained),
    );
    Ok(Value::from(fields).attach(Harvest::ReferencePoints {
        model,
        over,
        spr,
        points,
    }))
}

fn cohort(call: &Call) -> Result<Value> {
    let (model, ages): (Model, Vec<f64>) = (call.get("m")?, call.get("ages")?);
    let born = call.if_given("born", Call::finite)?;
    let rows = heed(call, harvest::cohort(&model, &ages, born)?);
    let mut columns = vec![("age".to_owned(), ages)];
    let mut add = |name: &str, of: &dyn Fn(&harvest::Survivors) -> f64| {
        columns.push((name.to_owned(), rows.iter().map(of).collect()));
    };
    add("number", &|row| row.number);
    add("mean", &|row| row.mean);
    add("sd", &|row| row.sd);
    if model.declares(Rule::Weight) {
        add("biomass", &|row| row.biomass);
        add("spawning", &|row| row.spawning);
    }
    for (index, stage) in model.stage_names().into_iter().enumerate() {
        add(&format!("number_{stage}"), &|row| row.by_stage[index]);
    }
    Ok(table(columns)?.attach(Harvest::Cohort))
}

fn thompson_bell(call: &Call) -> Result<Value> {
    let share = |name| call.number_where(name, "a share from 0 to 1", |x| (0.0..=1.0).contains(&x));
    let season = Season {
        f_before: share("f_before")?,
        m_before: share("m_before")?,
    };
    let (rates, classes) = (call.finite_list("F", 0.0)?, age_classes(call)?);
    call.interpreter
        .spend_on_items(rates.len().saturating_mul(classes.len()))?;
    let (yields, spawning) = rates
        .iter()
        .map(|&f| harvest::thompson_bell(f, &classes, season))
        .unzip();
    let mut columns = vec![
        ("yield".to_owned(), yields),
        ("spawning".to_owned(), spawning),
    ];
    if !matches!(call.value("F")?, Value::List(_)) {
        return Ok(record(columns));
    }
    columns.insert(0, ("F".to_owned(), rates));
    Ok(table(columns)?.attach(Harvest::ThompsonBell))
}

fn age_classes(call: &Call) -> Result<Vec<AgeClass>> {
    let names = ["weight", "mortality", "selectivity", "maturity"];
    let lists = names
        .iter()
        .map(|name| call.finite_list(name, 0.0))
        .collect::<Result<Vec<_>>>()?;
    let by_age = || names.iter().zip(&lists).filter(|(_, list)| list.len() != 1);
    let (first, count) = by_age()
        .next()
        .map_or((&names[0], 1), |(name, list)| (name, list.len()));
    if let Some((other, list)) = by_age().find(|(_, list)| list.len() != count) {
        let message = format!(
            "`{first}` has {}, but `{other}` has {}",
            counted(count, "age"),
            list.len()
        );
        let help = "give each a value for every age, or one number for all ages";
        return Err(Error::new(&codes::UNEQUAL_LENGTHS, message, help));
    }
    let class = |age: usize| {
        let [weight, mortality, selectivity, maturity] =
            std::array::from_fn(|which| lists[which][age % lists[which].len()]);
        AgeClass {
            weight,
            mortality,
            selectivity,
            maturity,
        }
    };
    Ok((0..count).map(class).collect())
}
