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

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;

    fn pair(x: f64, y: f64) -> DVector<f64> {
        DVector::from_vec(vec![x, y])
    }

    /// On the floor y = x² of 500 (y − x²)² + (x − 1)², with information that has half the true curvature along it.
    fn at(x: f64) -> (Floor, Quadratic) {
        let across = pair(-2.0 * x, 1.0);
        let quadratic = Quadratic {
            gradient: pair(2.0 * (x - 1.0), 0.0),
            curvature: &across * across.transpose() * 1e3 + DMatrix::from_diagonal(&pair(1.0, 0.0)),
            units: pair(1.0, 1.0),
            room: vec![[-9.0, 9.0]; 2],
        };
        let floor = Floor::new(pair(x, x * x), pair(1.0, 2.0 * x), &quadratic);
        (floor, quadratic)
    }

    #[test]
    fn a_step_follows_a_parabola_unless_a_bound_is_in_the_way() {
        let (here, mut quadratic) = at(0.0);
        let valley = here.since(&at(-1e-4).0, &mut quadratic).unwrap();
        assert!((quadratic.curvature[(0, 0)] - 2.0).abs() < 1e-2);
        let step = pair(0.5, 0.0);
        assert!((valley.bent(step.clone(), &quadratic) - pair(0.5, 0.25)).amax() < 1e-3);
        quadratic.room[1][1] = 0.1;
        assert_eq!(valley.bent(step.clone(), &quadratic), step);
    }

    #[test]
    fn places_whose_directions_differ_are_not_of_one_valley() {
        let (here, mut quadratic) = at(0.0);
        assert!(here.since(&at(-2.0).0, &mut quadratic).is_none());
    }
}
