//! Where a function changes sign, to rounding, in very few calls.

/// A point and a function's value there.
pub type Sample = (f64, f64);

/// The sign change of `f` between two samples, by Chandrupatla's method. `f` may jump. It may also
/// be NaN on one side, and then the edge of that side is found.
pub fn crossing(mut f: impl FnMut(f64) -> f64, from: Sample, to: Sample) -> f64 {
    let ((mut a, mut fa), (mut b, mut fb)) = if from.1.is_nan() {
        (to, from)
    } else {
        (from, to)
    };
    if fa == 0.0 || fb == 0.0 {
        return if fa == 0.0 { a } else { b };
    }
    let sign = fa.signum();
    let first_side = |value: f64| value * sign > 0.0;
    let floor = 1e-17 * (b - a).abs();
    // A first step by the secant settles a straight line at once.
    let mut share = fa / (fa - fb);
    for _ in 0..200 {
        let least = (f64::EPSILON * a.abs().max(b.abs()) + floor) / (b - a).abs();
        if least >= 0.5 || least.is_nan() {
            break;
        }
        let step = if share.is_nan() {
            0.5
        } else {
            share.clamp(least, 1.0 - least)
        };
        let x = a + step * (b - a);
        let fx = f(x);
        if fx.abs() <= 1e-13 * fa.abs().min(fb.abs()) {
            return x;
        }
        let (c, fc) = if first_side(fx) == first_side(fa) {
            (a, fa)
        } else {
            (std::mem::replace(&mut b, a), std::mem::replace(&mut fb, fa))
        };
        (a, fa) = (x, fx);
        let (along, rise) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        share = if rise * rise < along && (1.0 - rise).powi(2) < 1.0 - along {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
    }
    if first_side(fa) { b } else { a }
}

#[cfg(test)]
mod tests {
    use super::crossing;

    #[test]
    fn finds_roots_jumps_and_the_edge_of_a_domain() {
        type Case = (fn(f64) -> f64, f64);
        let cases: [Case; 4] = [
            (|x| x * x - 2.0, 2f64.sqrt()),
            (|x| (40.0 * x).exp() - 3.0, 3f64.ln() / 40.0),
            (|x| if x < 1.25 { 5.0 } else { -1.0 }, 1.25),
            (|x| (3.5 - x).sqrt(), 3.5),
        ];
        for (f, expected) in cases {
            let found = crossing(f, (0.0, f(0.0)), (9.0, f(9.0)));
            assert!((found - expected).abs() < 1e-13, "{found} for {expected}");
        }
        assert_eq!(crossing(|_| 1.0, (0.0, 1.0), (0.0, f64::NAN)), 0.0);
    }
}
