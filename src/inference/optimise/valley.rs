//! Following a narrow, curved valley.
//!
//! The valley runs along the weakest direction of the information. Whole secants mislead there, since a
//! straight step climbs its side. But the change in that direction between two points gives the valley's
//! bend, and the change in the slope along it gives its true curvature, which the information may miss.

use nalgebra::DVector;

use super::step::Quadratic;

/// Two directions with a cosine below this are not of one valley.
const ALIKE: f64 = 0.8;

/// The bounds on the true curvature over that of the information.
const RATIOS: [f64; 2] = [0.3, 30.0];

/// A place in a valley.
pub struct Floor {
    position: DVector<f64>,
    /// Of length 1.
    direction: DVector<f64>,
    slope: f64,
}

/// What two places show of a valley.
pub struct Valley {
    /// Its dot product with a step is the distance along the valley.
    along: DVector<f64>,
    bend: DVector<f64>,
}

impl Floor {
    pub fn new(position: DVector<f64>, direction: DVector<f64>, quadratic: &Quadratic) -> Self {
        let direction = direction.normalize();
        Self {
            slope: quadratic.gradient.dot(&direction),
            position,
            direction,
        }
    }

    /// Corrects `quadratic`, which is the model here, by what has changed since the place `before`.
    pub fn since(&self, before: &Self, quadratic: &mut Quadratic) -> Option<Valley> {
        let (cosine, moved) = (
            self.direction.dot(&before.direction),
            &self.position - &before.position,
        );
        let distance = moved.dot(&self.direction);
        if cosine.abs() < ALIKE || distance.abs() <= ALIKE * moved.norm() {
            return None;
        }
        let pull = &quadratic.curvature * &self.direction;
        let modelled = pull.dot(&self.direction);
        let found = (self.slope - before.slope * cosine.signum()) / distance;
        let ratio = (found / modelled).clamp(RATIOS[0], RATIOS[1]);
        if found > 0.0 {
            quadratic.curvature += &pull * pull.transpose() * ((ratio - 1.0) / modelled);
        }
        Some(Valley {
            along: pull / modelled,
            bend: (&self.direction - &before.direction * cosine.signum()) / distance,
        })
    }
}

impl Valley {
    /// `step`, bent so that it stays on the floor, unless a bound is in the way.
    pub fn bent(&self, step: DVector<f64>, quadratic: &Quadratic) -> DVector<f64> {
        let bent = &step + &self.bend * (0.5 * self.along.dot(&step).powi(2));
        let is_inside = |step: &DVector<f64>| {
            let mut moves = step.iter().zip(&quadratic.room);
            moves.all(|(&moved, &[down, up])| down < moved && moved < up)
        };
        if is_inside(&step) && is_inside(&bent) {
            bent
        } else {
            step
        }
    }
}
