//! A rule of size at many points, four at a time.

use crate::graph::{Input, MAX_TRAITS};
use crate::jit::Points;
use crate::numeric::{DualPack, PACK, Pack};

use super::{Animal, Function};

/// Sizes, in plain numbers and, if any moves with the parameters, with their derivatives.
#[derive(Clone, Copy)]
pub struct PackedSizes<'a, const N: usize> {
    pub plain: &'a [[f64; PACK]],
    pub moving: Option<&'a [DualPack<N>]>,
}

impl<const N: usize> Animal<'_, N> {
    /// As [`Self::evaluate`]. An input costs only the derivatives that it has, which for most is one.
    #[inline(always)]
    pub fn evaluate_packed(
        &mut self,
        function: &Function,
        at: PackedSizes<N>,
        out: &mut [DualPack<N>],
    ) {
        let (count, out) = (at.plain.len(), &mut out[..at.plain.len()]);
        if !function.uses(Input::Size) || count == 0 {
            return out.fill(DualPack::of([&self.setting(function); PACK]));
        }
        let points = Points::sizes(at.plain.as_flattened());
        match N {
            0 => self.values(function, points),
            _ => self.partials(function, points),
        };
        let (values, rows) = self.outputs.as_chunks::<PACK>().0.split_at(count);
        // An infinite slope, as of √l at 0, must not turn a derivative of 0 into NaN.
        let finite = |partials: &[f64; PACK]| {
            Pack(*partials).map(|x| if x.abs() < f64::INFINITY { x } else { 0.0 })
        };
        for (place, (out, &value)) in out.iter_mut().zip(values).enumerate() {
            (out.value, out.slopes) = (Pack(value), [Pack::ZERO; N]);
            if let Some(sizes) = at.moving.filter(|_| N > 0) {
                let (by_size, size) = (finite(&rows[place]), &sizes[place]);
                (0..N).for_each(|lane| out.slopes[lane] = size.slopes[lane] * by_size);
            }
        }
        let mut rows = rows.chunks(count).skip(1).filter(|_| N > 0);
        for (&uniform, partials) in function.uniforms.iter().zip(&mut rows) {
            for (lane, &slope) in self.duals[uniform].slopes.iter().enumerate() {
                if slope != 0.0 {
                    for (out, partial) in out.iter_mut().zip(partials) {
                        out.slopes[lane] += finite(partial) * slope;
                    }
                }
            }
        }
        for (lookup, _) in &function.lookups {
            let (Some(partials), Some(keys)) = (rows.next(), rows.next()) else {
                break;
            };
            for ((out, partial), keys) in out.iter_mut().zip(partials).zip(keys) {
                for (i, index) in (0..PACK).filter_map(|i| Some((i, lookup.values.index(keys[i])?)))
                {
                    for (sum, slope) in out
                        .slopes
                        .iter_mut()
                        .zip(self.duals[MAX_TRAITS + index].slopes)
                    {
                        sum.0[i] += finite(partial).0[i] * slope;
                    }
                }
            }
        }
    }
}
