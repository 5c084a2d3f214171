//! Yield and spawning biomass per recruit from a table of ages, after Thompson and Bell.

use crate::numeric::Dual;

/// One unit of time in a recruit's life.
pub struct AgeClass {
    pub weight: f64,
    pub mortality: f64,
    pub selectivity: f64,
    pub maturity: f64,
}

/// The shares of a class's fishing and natural mortality that come before it spawns.
#[derive(Clone, Copy)]
pub struct Season {
    pub f_before: f64,
    pub m_before: f64,
}

/// The yield and the spawning biomass at the fishing rate `f`. None live past the last class.
pub fn thompson_bell(f: f64, classes: &[AgeClass], season: Season) -> (f64, f64) {
    let (mut alive, mut yields, mut spawning) = (1.0, 0.0, 0.0);
    for class in classes {
        let fishing = f * class.selectivity;
        let deaths = fishing + class.mortality;
        let mean_alive = alive * Dual::<0>::constant(-deaths).exp_ratio().value;
        let before = season.f_before * fishing + season.m_before * class.mortality;
        yields += mean_alive * fishing * class.weight;
        spawning += alive * (-before).exp() * class.weight * class.maturity;
        alive *= (-deaths).exp();
    }
    (yields, spawning)
}
