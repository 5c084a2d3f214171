//! Ranges, whose items are the decimals that a person would have typed.

use super::{Env, Interpreter, not_a_formula};
use crate::diagnostic::{Error, Result, codes};
use crate::script::value::Items;
use crate::script::{List, Value, limits};
use crate::syntax::{Expr, Range};

/// How far past the end, in steps, rounding may put the last item.
const SLACK: f64 = 1e-9;
/// Whole numbers below this are exact, with room to add them.
const EXACT: f64 = 1e15;

impl Interpreter<'_> {
    pub(super) fn range(&self, range: &Range, env: &Env) -> Result<Value> {
        let (from, to) = (
            self.range_part(&range.from, env)?,
            self.range_part(&range.to, env)?,
        );
        let step = range
            .step
            .as_ref()
            .map_or(Ok(1.0), |step| self.range_part(step, env))?;
        if step == 0.0 {
            let help = "give a positive step after `by`, or a negative one to count down";
            return Err(Error::new(
                &codes::BAD_ARGUMENT,
                "the step of a range cannot be 0",
                help,
            ));
        }
        let rounding = 4.0 * f64::EPSILON * from.abs().max(to.abs()) / step.abs();
        let steps = ((to - from) / step + SLACK + rounding.min(0.25)).floor();
        let count = limits::list_length((steps + 1.0).max(0.0))?;
        self.spend_on_items(count)?;
        let scale = decimal_scale(from, step, to);
        let item = |index: usize| match scale {
            Some(scale) => ((from * scale).round() + index as f64 * (step * scale).round()) / scale,
            None if index > 0 && (from + index as f64 * step - to).abs() < SLACK * step.abs() => to,
            None => from + index as f64 * step,
        };
        Ok(List::new(Items::Numbers((0..count).map(item).collect()), None).into())
    }

    fn range_part(&self, part: &Expr, env: &Env) -> Result<f64> {
        match self.strict().eval(part, env)? {
            Value::Number(x) if x.is_finite() => Ok(x),
            Value::Symbol(_) => Err(not_a_formula("a range")),
            other => Err(Error::new(
                &codes::WRONG_KIND,
                format!(
                    "a range needs finite numbers, but is given {}",
                    other.brief()
                ),
                "write it as 0..100 by 5",
            )),
        }
    }
}

/// The power of ten that makes the start and the step whole, if they are short decimals.
fn decimal_scale(from: f64, step: f64, to: f64) -> Option<f64> {
    let largest = from.abs().max(to.abs()).max(step.abs());
    let scales = (0..=15).map(|digits| 10f64.powi(digits));
    let mut scales = scales.take_while(|scale| largest * scale < EXACT);
    scales.find(|scale| {
        [from, step]
            .iter()
            .all(|&x| (x * scale).round() / scale == x)
    })
}
