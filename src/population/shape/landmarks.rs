//! The words for shapes, and the rises and falls that they stand for.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Flat,
    GrowthDominated,
    MortalityDominated,
    Bimodal,
    Unimodal,
    Multimodal,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Flat => "flat",
            Self::GrowthDominated => "growth-dominated",
            Self::MortalityDominated => "mortality-dominated",
            Self::Bimodal => "bimodal",
            Self::Unimodal => "unimodal",
            Self::Multimodal => "multimodal",
        }
    }
}

/// What numbers do as size increases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    Rising,
    Falling,
}

#[derive(Clone, Debug)]
pub struct Landmarks {
    pub kind: Kind,
    /// The sizes at which the trend changes.
    pub turning: Vec<f64>,
    pub modes: Vec<f64>,
    pub troughs: Vec<f64>,
}

impl Landmarks {
    /// From alternating trends, each with the size at which it starts. The last lasts until `end`.
    pub fn of_runs(runs: &[(f64, Trend)], end: f64) -> Self {
        let kind = match runs {
            [] => Kind::Flat,
            [(_, Trend::Rising)] => Kind::GrowthDominated,
            [(_, Trend::Falling)] => Kind::MortalityDominated,
            [(_, Trend::Falling), _] => Kind::Bimodal,
            [(_, Trend::Rising), _] => Kind::Unimodal,
            _ => Kind::Multimodal,
        };
        let starts = |runs: &[(f64, Trend)], trend| -> Vec<f64> {
            let chosen = runs.iter().filter(|run| run.1 == trend);
            chosen.map(|run| run.0).collect()
        };
        let later = runs.get(1..).unwrap_or_default();
        let mut modes = starts(runs, Trend::Falling);
        if let Some((_, Trend::Rising)) = runs.last() {
            modes.push(end);
        }
        Self {
            kind,
            turning: later.iter().map(|run| run.0).collect(),
            modes,
            troughs: starts(later, Trend::Rising),
        }
    }
}

/// The alternating rises and falls of `heights`, each with the position at which it starts. A move
/// of less than `tolerance`, as a share of the height, is not one.
pub fn turns(heights: &[f64], tolerance: f64) -> Vec<(usize, Trend)> {
    let mut runs: Vec<(usize, Trend)> = Vec::new();
    let (mut lowest, mut highest) = (0, 0);
    for (here, &height) in heights.iter().enumerate() {
        if height < heights[lowest] {
            lowest = here;
        }
        if height > heights[highest] {
            highest = here;
        }
        let trend = runs.last().map(|run| run.1);
        if trend != Some(Trend::Rising) && height * (1.0 - tolerance) > heights[lowest] {
            runs.push((lowest, Trend::Rising));
            highest = here;
        } else if trend != Some(Trend::Falling) && height < heights[highest] * (1.0 - tolerance) {
            runs.push((highest, Trend::Falling));
            lowest = here;
        }
    }
    runs
}
