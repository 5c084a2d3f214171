//! The best step under a quadratic model, within a trust region and the bounds.

use nalgebra::{DMatrix, DVector};

/// Directions with less curvature than this, relative to that of their parameters, count as flat.
const FLAT: f64 = 1e-10;

const MOST_FOR_EIGENVALUES: usize = 150;

pub struct Quadratic {
    pub gradient: DVector<f64>,
    pub curvature: DMatrix<f64>,
    /// The step in each parameter that has length 1.
    pub units: DVector<f64>,
    /// How far each may go down and up.
    pub room: Vec<[f64; 2]>,
}

impl Quadratic {
    pub fn gain(&self, step: &DVector<f64>) -> f64 {
        -step.dot(&self.gradient) - 0.5 * step.dot(&(&self.curvature * step))
    }

    pub fn length(&self, step: &DVector<f64>) -> f64 {
        step.component_div(&self.units).amax()
    }

    /// The gain that a long step could bring.
    pub fn gain_left(&self) -> f64 {
        self.gain(&self.step(3.0))
    }

    /// The least curvature that is not flat, relative to the parameters' own; and its direction, if none is flat.
    pub fn weakest(&self) -> (f64, Option<DVector<f64>>) {
        let open: Vec<usize> = (0..self.room.len())
            .filter(|&i| !self.pressed(i, self.gradient[i], 0.0) && self.curvature[(i, i)] > 0.0)
            .collect();
        let scaled = |i: usize, j: usize| {
            self.curvature[(open[i], open[j])]
                / (self.curvature[(open[i], open[i])] * self.curvature[(open[j], open[j])]).sqrt()
        };
        // With very many parameters, the eigenvalues would take longer than all the rest.
        let eigen = (1..=MOST_FOR_EIGENVALUES)
            .contains(&open.len())
            .then(|| {
                DMatrix::from_fn(open.len(), open.len(), scaled).try_symmetric_eigen(1e-14, 1000)
            })
            .flatten();
        let Some(eigen) = eigen else {
            return (1.0, None);
        };
        let curved = eigen
            .eigenvalues
            .iter()
            .filter(|&&value| value > 1e2 * FLAT);
        let (least, first) = (
            curved.copied().fold(1.0, f64::min),
            eigen.eigenvalues.imin(),
        );
        let direction = (eigen.eigenvalues[first] == least).then(|| {
            let mut direction = DVector::zeros(self.room.len());
            for (&i, part) in open.iter().zip(&eigen.eigenvectors.column(first)) {
                direction[i] = part / self.curvature[(i, i)].sqrt();
            }
            direction
        });
        (least, direction)
    }

    /// Whether a parameter that has moved by `moved` is at a bound that `slope` presses it against.
    fn pressed(&self, i: usize, slope: f64, moved: f64) -> bool {
        (moved <= self.room[i][0] && slope >= 0.0) || (moved >= self.room[i][1] && slope <= 0.0)
    }

    /// The step of about length `radius`, or less if that is the best.
    pub fn step(&self, radius: f64) -> DVector<f64> {
        let fits = |step: &DVector<f64>| self.length(step) <= radius;
        let free = self.damped(0.0);
        if fits(&free) {
            return free;
        }
        // Damping by this much is sure to fit, and the least that does is found by bisecting its logarithm.
        let mut enough = self.gradient.component_mul(&self.units).norm() / radius;
        let (mut too_little, mut best) = (1e-14 * enough, self.damped(enough));
        while enough > 1.3 * too_little {
            let damping = enough.sqrt() * too_little.sqrt();
            match self.damped(damping) {
                step if fits(&step) => (enough, best) = (damping, step),
                _ => too_little = damping.max(f64::MIN_POSITIVE),
            }
            if self.length(&best) > 0.8 * radius || enough <= f64::MIN_POSITIVE {
                break;
            }
        }
        best
    }

    /// The minimum within the bounds when `damping` is added to the curvature, by the active-set method.
    fn damped(&self, damping: f64) -> DVector<f64> {
        let count = self.gradient.len();
        let mut curvature = self.curvature.clone();
        for i in 0..count {
            curvature[(i, i)] +=
                FLAT * curvature[(i, i)] + (damping + 1e-12) / self.units[i].powi(2);
        }
        let mut step = DVector::zeros(count);
        let mut pinned: Vec<bool> = (0..count)
            .map(|i| self.pressed(i, self.gradient[i], 0.0))
            .collect();
        for _ in 0..4 * count {
            let open: Vec<usize> = (0..count).filter(|&i| !pinned[i]).collect();
            let slope = &self.gradient + &curvature * &step;
            let Some(factors) = curvature
                .select_rows(&open)
                .select_columns(&open)
                .cholesky()
            else {
                break;
            };
            let towards = -factors.solve(&slope.select_rows(&open));
            let limit = |k: usize| self.room[open[k]][usize::from(towards[k] > 0.0)];
            let share_to_limit = |k: usize| ((limit(k) - step[open[k]]) / towards[k]).abs();
            let blocker = (0..open.len())
                .map(|k| (share_to_limit(k), k))
                .filter(|&(share, _)| share < 1.0)
                .min_by(|a, b| a.0.total_cmp(&b.0));
            let share = blocker.map_or(1.0, |(share, _)| share);
            open.iter()
                .zip(&towards)
                .for_each(|(&i, towards)| step[i] += share * towards);
            if let Some((_, k)) = blocker {
                (step[open[k]], pinned[open[k]]) = (limit(k), true);
                continue;
            }
            let slope = &self.gradient + &curvature * &step;
            match (0..count).find(|&i| pinned[i] && !self.pressed(i, slope[i], step[i])) {
                Some(i) => pinned[i] = false,
                None => break,
            }
        }
        step
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_stops_at_a_bound_and_the_other_parameter_makes_up() {
        let quadratic = Quadratic {
            gradient: DVector::from_vec(vec![4.0, 0.0]),
            curvature: DMatrix::from_vec(2, 2, vec![2.0, 1.0, 1.0, 2.0]),
            units: DVector::from_element(2, 1.0),
            room: vec![[-1.0, 9.0], [-9.0, 9.0]],
        };
        let step = quadratic.step(10.0);
        assert_eq!(step[0], -1.0);
        assert!((step[1] - 0.5).abs() < 1e-9);
        assert!(quadratic.length(&quadratic.step(0.1)) <= 0.1);
    }
}
