//! A law as a closure that owns all it needs, and so can outlive its model or cross threads.

use std::sync::Arc;

use super::{Law, Model};
use crate::graph::MAX_TRAITS;
use crate::jit::Points;

impl Model {
    /// The mean traits and then the values, as kernels take them.
    pub fn uniforms(&self) -> Vec<f64> {
        let mut uniforms = self.trait_means();
        uniforms.resize(MAX_TRAITS, 0.0);
        uniforms.extend(self.values());
        uniforms
    }

    /// A law of this model at the mean traits, as a function of size, date and age.
    pub fn closure(
        &self,
        law: &Law,
    ) -> impl Fn(f64, f64, f64) -> f64 + Clone + Send + Sync + use<> {
        let function = Arc::clone(&law.function);
        let uniforms: Arc<[f64]> = self.uniforms().into();
        move |size, time, age| {
            let (size, time, age, mut out) = (&[size], &[time], &[age], [0.0]);
            let points = Points { size, time, age };
            function.value_code().run(&uniforms, points, &mut out);
            out[0]
        }
    }
}
