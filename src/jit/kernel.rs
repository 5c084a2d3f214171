//! Compiled formulas: the owner of the machine code, and the checks that make calling it safe.

use std::fmt;
use std::sync::{Mutex, PoisonError};

use cranelift::codegen::Context;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleError, default_libcall_names};

use super::emit::{Entry, Source, emit};
use super::host::Target;
use super::program::{Library, Program};
use super::translate::translate;
use crate::diagnostic::{Error, Result, codes};
use crate::graph::{Graph, KeyedValues, MAX_TRAITS, Node, Op};

/// Where to evaluate a kernel. `time` and `age` may be empty if its formulas do not use them.
#[derive(Clone, Copy, Default)]
pub struct Points<'a> {
    pub size: &'a [f64],
    pub time: &'a [f64],
    pub age: &'a [f64],
}

impl<'a> Points<'a> {
    /// For formulas of size alone.
    #[inline]
    pub fn sizes(size: &'a [f64]) -> Self {
        let (time, age) = Default::default();
        Self { size, time, age }
    }
}

/// Several formulas as one piece of machine code, which lives as long as this does.
pub struct Kernel {
    entry: Entry,
    outputs: usize,
    uniforms_read: usize,
    /// Size, time and age.
    columns_read: [bool; 3],
    /// How many of a table's columns must be there.
    packed_read: usize,
    _memory: CodeMemory,
    /// The code points at their keys.
    _keyed: Vec<KeyedValues>,
}

impl Kernel {
    pub fn compile(graph: &Graph, outputs: &[Node]) -> Result<Self> {
        Self::compile_for(Target::host().map_err(cannot_compile)?, graph, outputs)
    }

    pub(super) fn compile_for(target: &Target, graph: &Graph, outputs: &[Node]) -> Result<Self> {
        let walk = graph.walk(outputs);
        let (mut uniforms_read, mut columns_read, mut packed_read) = (0, [false; 3], 0);
        for &step in &walk.steps {
            if let Op::Lookup(table, _) = step {
                uniforms_read = uniforms_read.max(MAX_TRAITS + walk.keyed[table].indices().end);
            }
            if let Op::Input(input) = step {
                match Source::from(input) {
                    Source::Uniform(i) => uniforms_read = uniforms_read.max(i + 1),
                    Source::Column(i) => columns_read[i] = true,
                    Source::Packed(i) => packed_read = packed_read.max(i + 1),
                }
            }
        }
        let (entry, memory) = assemble(&translate(&walk, target.has_fma), target)?;
        Ok(Self {
            entry,
            outputs: outputs.len(),
            uniforms_read,
            columns_read,
            packed_read,
            _memory: memory,
            _keyed: walk.keyed,
        })
    }

    /// Writes output `o` at point `i` to `out[o * n + i]`, where `n` is the number of sizes.
    /// `uniforms` holds `MAX_TRAITS` traits and then the values.
    ///
    /// A point's results do not depend on the rest of its batch.
    ///
    /// # Panics
    ///
    /// If a slice that the formulas need is too short.
    #[inline]
    pub fn run(&self, uniforms: &[f64], points: Points, out: &mut [f64]) {
        let Points { size, time, age } = points;
        let n = size.len();
        let [_, reads_time, reads_age] = self.columns_read;
        assert!(uniforms.len() >= self.uniforms_read, "too few uniforms");
        assert!(self.packed_read == 0, "no table");
        assert!(!reads_time || time.len() >= n, "too few times");
        assert!(!reads_age || age.len() >= n, "too few ages");
        assert!(
            out.len() >= n.saturating_mul(self.outputs),
            "too little room for the outputs"
        );
        match n {
            0 => {}
            1 if self.outputs == 1 => self.run_alone::<1>(uniforms, points, out),
            1 => self.run_alone::<8>(uniforms, points, out),
            // SAFETY: n is at least 2, and every slice that the code touches is long enough.
            _ => unsafe {
                let [uniforms, size, time, age] = [uniforms, size, time, age].map(<[f64]>::as_ptr);
                (self.entry)(uniforms, size, time, age, out.as_mut_ptr(), n);
            },
        }
    }

    /// The same for `n` rows of a table, at least 2, whose `columns` lie end to end.
    pub fn run_on_rows(&self, uniforms: &[f64], (columns, n): (&[f64], usize), out: &mut [f64]) {
        assert!(n >= 2 && self.columns_read == [false; 3], "no rows");
        assert!(uniforms.len() >= self.uniforms_read, "too few uniforms");
        assert!(
            columns.len() >= n.saturating_mul(self.packed_read),
            "too few columns"
        );
        assert!(
            out.len() >= n.saturating_mul(self.outputs),
            "too little room for the outputs"
        );
        let (columns, unread) = (columns.as_ptr(), std::ptr::null());
        // SAFETY: n is at least 2, and every slice that the code touches is long enough.
        unsafe {
            (self.entry)(
                uniforms.as_ptr(),
                columns,
                unread,
                unread,
                out.as_mut_ptr(),
                n,
            )
        }
    }

    /// The code works on pairs, so a lone point is paired with itself. More than `FEW` outputs allocate.
    fn run_alone<const FEW: usize>(&self, uniforms: &[f64], points: Points, out: &mut [f64]) {
        let twice = |column: &[f64]| [column.first().copied().unwrap_or_default(); 2];
        let (size, time, age) = (&twice(points.size), &twice(points.time), &twice(points.age));
        let (mut few, mut many) = ([[0.0; 2]; FEW], Vec::new());
        let pairs = few.get_mut(..self.outputs).unwrap_or_else(|| {
            many.resize(self.outputs, [0.0; 2]);
            &mut many
        });
        self.run(
            uniforms,
            Points { size, time, age },
            pairs.as_flattened_mut(),
        );
        for (result, pair) in out.iter_mut().zip(pairs) {
            *result = pair[0];
        }
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Kernel with {} outputs", self.outputs)
    }
}

/// Frees a module's code, which the module itself would leak. The mutex is there to make it `Sync`.
struct CodeMemory(Mutex<Option<JITModule>>);

impl Drop for CodeMemory {
    fn drop(&mut self) {
        let module = self.0.get_mut().unwrap_or_else(PoisonError::into_inner);
        if let Some(module) = module.take() {
            // SAFETY: the only pointer into the code is in the kernel that is being dropped.
            unsafe { module.free_memory() }
        }
    }
}

fn assemble(program: &Program, target: &Target) -> Result<(Entry, CodeMemory)> {
    let mut builder = JITBuilder::with_isa(target.isa.clone(), default_libcall_names());
    // Cranelift calls this on processors that cannot round a vector.
    builder.symbol("floor", Library::Floor.function() as *const u8);
    let mut module = JITModule::new(builder);
    let entry = define(
        &mut module,
        Context::for_function(emit(program, &*target.isa)),
    );
    let memory = CodeMemory(Mutex::new(Some(module)));
    Ok((entry.map_err(cannot_compile)?, memory))
}

fn define(
    module: &mut JITModule,
    mut context: Context,
) -> std::result::Result<Entry, Box<ModuleError>> {
    let id = module.declare_anonymous_function(&context.func.signature)?;
    module.define_function(id, &mut context)?;
    module.finalize_definitions()?;
    // SAFETY: `emit` gave the function this signature and the platform's calling convention.
    Ok(unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) })
}

fn cannot_compile(cause: impl fmt::Display) -> Error {
    Error::new(
        &codes::CANNOT_COMPILE,
        format!("the model's rules could not be turned into machine code: {cause}"),
        "if the rules are very long, shorten them; otherwise check that this computer lets \
         programs make code as they run",
    )
}
