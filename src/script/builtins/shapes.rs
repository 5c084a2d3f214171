//! Reading size distributions: their shapes, and the mortality that they imply.

use super::{Builtin, Call, optional, required};
use crate::data::{Column, DataSet, SizeData, Table};
use crate::diagnostic::wording::significant;
use crate::diagnostic::{Error, Result, codes};
use crate::inference::sample_shape::{SampleShape, of_sample};
use crate::inference::van_sickle::{self, Estimate};
use crate::model::Model;
use crate::output::block::Block;
use crate::output::text::wrapped;
use crate::population::shape::{Landmarks, ModelShape, of_model};
use crate::script::{Object, Record, Value};

pub static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "shape",
        parameters: &[required("m"), optional("stage")],
        summary: "The shape of the steady size distribution of a model, or of a sample from `size_data`. `kind` is \"flat\", \"growth-dominated\", \"mortality-dominated\", \"bimodal\", \"unimodal\" or \"multimodal\". `turning` lists the sizes where numbers change between rising and falling, for a model at its mean traits. `modes` and `troughs` are those of all the animals together, and `explanation` says what the shape means for growth and mortality.",
        example: "model m {\n  vary L ~ normal(100, 10)\n  growth(l) = 0.2 * (L - l)\n  mortality(l) = 0.8 * exp(-0.04 * l)\n}\nshape(m)\nshape(size_data(lower = 0..70 by 10, count = [90, 41, 22, 18, 30, 66, 48, 9]))",
        run: shape,
    },
    Builtin {
        name: "mortality_from_sizes",
        parameters: &[required("data"), required("m")],
        summary: "Total mortality by size, from a sample of a steady population and the growth of model `m`, by Van Sickle's method. It allows for the model's selectivity. Each row has the `mortality` and its `se` around `size`, from the animals between `lower` and `upper`; `growth_cv` is how much their growth differs, and above 0.2 the estimate is unreliable.",
        example: "model m { growth(l) = 0.2 * (100 - l) }\nmortality_from_sizes(size_data(lower = 0..60 by 20, count = [360, 280, 200, 120]), m)",
        run: mortality_from_sizes,
    },
];

pub enum Shape {
    OfModel(Model, ModelShape),
    OfSample(SizeData, SampleShape),
}

/// Marks the table of `mortality_from_sizes`, for plotting it beside the model's own mortality.
pub struct MortalityBySize(pub Model);

fn shape(call: &Call) -> Result<Value> {
    let stage = call.optional::<String>("stage")?;
    if let Value::Model(_) = call.value("m")? {
        let model: Model = call.get("m")?;
        let found = call.noted(of_model(&model, stage.as_deref())?);
        return Ok(Value::object(Shape::OfModel(model, found)));
    }
    let data = sample(call, "m", "a model, or a sample from `size_data`")?;
    if stage.is_some() {
        return Err(Error::new(
            &codes::BAD_ARGUMENT,
            "`stage` picks a stage of a model, but this is a sample",
            "leave `stage` out, and put only that stage's animals in the sample",
        ));
    }
    let mut found = of_sample(data)?;
    if let Some(warning) = found.warning.take() {
        call.note(warning);
    }
    Ok(Value::object(Shape::OfSample(data.clone(), found)))
}

fn mortality_from_sizes(call: &Call) -> Result<Value> {
    let data = sample(call, "data", "a sample from `size_data`")?;
    let model: Model = call.get("m")?;
    let rows = call.noting(|notes| van_sickle::mortality_from_sizes(data, &model, notes))?;
    let numbers = |of: fn(&Estimate) -> f64| Column::of(&rows, of);
    let table = Table::new([
        ("size", numbers(|row| row.size)),
        ("mortality", numbers(|row| row.mortality)),
        ("se", numbers(|row| row.se)),
        ("lower", numbers(|row| row.lower)),
        ("upper", numbers(|row| row.upper)),
        ("growth_cv", numbers(|row| row.growth_cv)),
    ])?;
    Ok(Value::from(table).attach(MortalityBySize(model)))
}

fn sample<'c>(call: &'c Call, parameter: &str, expected: &str) -> Result<&'c SizeData> {
    let value = call.value(parameter)?;
    match value.downcast() {
        Some(DataSet::Sizes(data)) => Ok(data),
        _ => Err(call.wrong(parameter, expected, value)),
    }
}

impl Shape {
    fn parts(&self) -> (&Landmarks, &str) {
        match self {
            Self::OfModel(_, shape) => (&shape.landmarks, &shape.explanation),
            Self::OfSample(_, shape) => (&shape.landmarks, &shape.explanation),
        }
    }

    fn fields(&self) -> Record {
        let (landmarks, explanation) = self.parts();
        Record::new([
            ("kind", Value::from(landmarks.kind.name())),
            ("turning", landmarks.turning.clone().into()),
            ("modes", landmarks.modes.clone().into()),
            ("troughs", landmarks.troughs.clone().into()),
            ("explanation", explanation.into()),
        ])
    }
}

impl Object for Shape {
    fn kind(&self) -> &'static str {
        "a shape"
    }

    fn blocks(&self) -> Vec<Block> {
        let (landmarks, explanation) = self.parts();
        let mut rows = vec![vec!["kind".to_owned(), landmarks.kind.name().to_owned()]];
        for (name, sizes) in [
            ("turning", &landmarks.turning),
            ("modes", &landmarks.modes),
            ("troughs", &landmarks.troughs),
        ] {
            let shown: Vec<String> = sizes.iter().map(|&size| significant(size, 4)).collect();
            if !shown.is_empty() {
                rows.push(vec![name.to_owned(), shown.join(", ")]);
            }
        }
        vec![
            Block::rows(rows),
            Block::Gap,
            Block::Prose(wrapped(explanation, "")),
        ]
    }

    fn record(&self) -> Option<Record> {
        Some(self.fields())
    }
}
