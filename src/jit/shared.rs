//! One kernel for equal formulas, so that a model declared again with other numbers compiles nothing.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, Weak};

use super::Kernel;
use crate::diagnostic::Result;
use crate::graph::{Graph, Node, Op};
use crate::sync::locked;

/// All that a kernel's code depends on.
#[derive(PartialEq, Eq, Hash)]
struct Formulas {
    steps: Vec<Op<usize>>,
    roots: Vec<usize>,
    /// For each keyed list: the index of its first value, whether its keys are text, and their bits.
    keyed: Vec<(usize, bool, Vec<u64>)>,
}

/// The references are weak, so code is still freed with the last model that uses it.
fn kernels() -> MutexGuard<'static, HashMap<Formulas, Weak<Kernel>>> {
    static KERNELS: LazyLock<Mutex<HashMap<Formulas, Weak<Kernel>>>> =
        LazyLock::new(Mutex::default);
    locked(&KERNELS)
}

impl Kernel {
    /// The kernel of these formulas that some model still holds, or else a new one.
    pub fn shared(graph: &Graph, outputs: &[Node]) -> Result<Arc<Self>> {
        let walk = graph.walk(outputs);
        let keyed = walk.keyed.iter().map(|values| {
            let bits = values.keys.numbers().iter().map(|key| key.to_bits());
            (values.first, values.keys.are_texts(), bits.collect())
        });
        let formulas = Formulas {
            keyed: keyed.collect(),
            steps: walk.steps,
            roots: walk.roots,
        };
        if let Some(kernel) = kernels().get(&formulas).and_then(Weak::upgrade) {
            return Ok(kernel);
        }
        let kernel = Arc::new(Self::compile(graph, outputs)?);
        let mut kernels = kernels();
        if kernels.len() == kernels.capacity() {
            kernels.retain(|_, kernel| kernel.strong_count() > 0);
            // Room for as many again, so that sweeps are rare.
            let live = kernels.len();
            kernels.reserve(live);
        }
        kernels.insert(formulas, Arc::downgrade(&kernel));
        Ok(kernel)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{Binary, Input};

    fn scaled_by(factor: f64) -> Arc<Kernel> {
        let mut graph = Graph::new();
        let (size, factor) = (graph.input(Input::Size), graph.constant(factor));
        let product = graph.binary(Binary::Mul, size, factor);
        Kernel::shared(&graph, &[product]).unwrap()
    }

    #[test]
    fn equal_formulas_share_their_code_while_it_is_held() {
        let first = scaled_by(12.345);
        assert!(Arc::ptr_eq(&first, &scaled_by(12.345)));
        assert!(!Arc::ptr_eq(&first, &scaled_by(12.346)));
        let freed = Arc::downgrade(&first);
        drop(first);
        assert!(freed.upgrade().is_none());
    }
}
