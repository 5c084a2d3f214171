//! A program as a Cranelift function: the uniform work, then a loop over pairs of points.

use std::ops::Range;
use std::sync::Arc;

use cranelift::codegen::ir::{ConstantData, Function};
use cranelift::codegen::isa::TargetIsa;
use cranelift::codegen::packed_option::ReservedValue;
use cranelift::prelude::types::{F64, F64X2, I64};
use cranelift::prelude::*;

use super::primitives;
use super::program::{Instruction, Pace, Program};
use crate::graph::{Input, Keys, MAX_TRAITS};

/// The function that is emitted. It needs `n` of at least 2.
pub(super) type Entry = unsafe extern "C" fn(
    uniforms: *const f64,
    size: *const f64,
    time: *const f64,
    age: *const f64,
    out: *mut f64,
    n: usize,
);

const NUMBER_BYTES: i64 = 8;
const VECTOR_BYTES: i64 = 16;

/// An exp or a power is one long chain of instructions that wait for each other, so loops of these
/// lengths interleave two pairs of points. Longer ones, and those with more outputs, have enough to
/// do meanwhile and would only run out of registers.
const INTERLEAVED_LENGTHS: Range<usize> = 20..120;
const MAX_INTERLEAVED_OUTPUTS: usize = 2;

/// Where a kernel finds an input.
pub(super) enum Source {
    Uniform(usize),
    /// Size, time or age, in that order.
    Column(usize),
    /// One of a table's columns, which lie end to end where the sizes would be.
    Packed(usize),
}

impl From<Input> for Source {
    fn from(input: Input) -> Self {
        match input {
            Input::Size => Self::Column(0),
            Input::Time => Self::Column(1),
            Input::Age => Self::Column(2),
            Input::Column(i) => Self::Packed(i),
            Input::Trait(i) => Self::Uniform(i),
            Input::Value(i) => Self::Uniform(MAX_TRAITS + i),
        }
    }
}

pub(super) fn emit(program: &Program, isa: &dyn TargetIsa) -> Function {
    let mut function = Function::new();
    function.signature.call_conv = isa.default_call_conv();
    function.signature.params = vec![AbiParam::new(I64); 6];
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);

    let entry = builder.create_block();
    builder.switch_to_block(entry);
    let [uniforms, size, time, age, out, n] =
        std::array::from_fn(|_| builder.append_block_param(entry, I64));
    let mut emitter = Emitter {
        row_bytes: builder.ins().imul_imm_s(n, NUMBER_BYTES),
        builder,
        program,
        uniforms,
        columns: [size, time, age],
    };
    let start = Pair {
        offset: emitter.builder.ins().iconst(I64, 0),
        results: vec![Value::reserved_value(); program.instructions.len()],
    };
    let mut uniform = [start];
    emitter.instructions(Pace::EachCall, &mut uniform);
    emitter.batch(&uniform[0], out);
    emitter.builder.seal_all_blocks();
    emitter.builder.finalize(isa.frontend_config());
    function
}

/// A pair of points, and the results for it so far.
#[derive(Clone)]
struct Pair {
    /// How many bytes into each column it lies.
    offset: Value,
    results: Vec<Value>,
}

struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    program: &'a Program,
    uniforms: Value,
    columns: [Value; 3],
    /// The length of one column, or of one output.
    row_bytes: Value,
}

impl Emitter<'_> {
    /// Pairs that would pass the end move back and overlap the others, so one loop body is enough.
    fn batch(&mut self, start: &Pair, out: Value) {
        let [body, tail, done] = std::array::from_fn(|_| self.builder.create_block());
        let row_bytes = self.row_bytes;
        let last = self.builder.ins().iadd_imm_s(row_bytes, -VECTOR_BYTES);
        self.builder.ins().jump(body, &[start.offset.into()]);

        self.builder.switch_to_block(body);
        let offset = self.builder.append_block_param(body, I64);
        let mut pairs = self.pairs(start, offset, last);
        self.instructions(Pace::EachPoint, &mut pairs);
        self.load_constants(&self.program.outputs, &mut pairs);
        for pair in &pairs {
            self.store_outputs(pair, out, row_bytes);
        }
        let next = self
            .builder
            .ins()
            .iadd_imm_s(offset, VECTOR_BYTES * pairs.len() as i64);
        let fits = self
            .builder
            .ins()
            .icmp(IntCC::UnsignedLessThanOrEqual, next, last);
        self.builder
            .ins()
            .brif(fits, body, &[next.into()], tail, &[]);

        self.builder.switch_to_block(tail);
        let one_left = self
            .builder
            .ins()
            .icmp(IntCC::UnsignedLessThan, next, row_bytes);
        self.builder
            .ins()
            .brif(one_left, body, &[last.into()], done, &[]);

        self.builder.switch_to_block(done);
        self.builder.ins().return_(&[]);
    }

    /// The pairs that one turn of the loop works on.
    fn pairs(&mut self, start: &Pair, offset: Value, last: Value) -> Vec<Pair> {
        let mut offsets = vec![offset];
        if INTERLEAVED_LENGTHS.contains(&self.program.work_per_point())
            && self.program.outputs.len() <= MAX_INTERLEAVED_OUTPUTS
        {
            let second = self.builder.ins().iadd_imm_s(offset, VECTOR_BYTES);
            offsets.push(self.builder.ins().umin(second, last));
        }
        let pair = |offset| Pair {
            offset,
            ..start.clone()
        };
        offsets.into_iter().map(pair).collect()
    }

    fn store_outputs(&mut self, pair: &Pair, out: Value, row_bytes: Value) {
        let mut address = self.builder.ins().iadd(out, pair.offset);
        for &output in &self.program.outputs {
            let value = pair.results[output as usize];
            self.builder.ins().store(unaligned(), value, address, 0);
            address = self.builder.ins().iadd(address, row_bytes);
        }
    }

    fn instructions(&mut self, wanted: Pace, pairs: &mut [Pair]) {
        for (at, &(instruction, pace)) in self.program.instructions.iter().enumerate() {
            match instruction {
                Instruction::Input(input) if pace == wanted => {
                    for pair in pairs.iter_mut() {
                        pair.results[at] = self.load(input, pair.offset);
                    }
                }
                Instruction::Apply(primitive, operands) if pace == wanted => {
                    self.load_constants(&operands, pairs);
                    for pair in pairs.iter_mut() {
                        let [a, b, c] = operands.map(|operand| pair.results[operand as usize]);
                        pair.results[at] =
                            primitives::lower(&mut self.builder, primitive, [a, b, c]);
                    }
                }
                Instruction::Lookup(table, key) if pace == wanted => {
                    self.load_constants(&[key], pairs);
                    for pair in pairs.iter_mut() {
                        pair.results[at] = self.look_up(table, pair.results[key as usize]);
                    }
                }
                _ => {}
            }
        }
    }

    fn look_up(&mut self, table: usize, key: Value) -> Value {
        /// # Safety
        ///
        /// `values` must have one number for each of `keys`.
        unsafe extern "C" fn pick(key: f64, keys: &Keys, values: *const f64) -> f64 {
            // SAFETY: a position is less than the number of keys.
            keys.position(key)
                .map_or(f64::NAN, |position| unsafe { *values.add(position) })
        }
        let (keyed, f) = (&self.program.keyed[table], &mut self.builder);
        let keys = f
            .ins()
            .iconst(I64, Arc::as_ptr(&keyed.keys).expose_provenance() as i64);
        let values = f.ins().iadd_imm_s(
            self.uniforms,
            (MAX_TRAITS + keyed.first) as i64 * NUMBER_BYTES,
        );
        primitives::call_on_lanes(f, pick as *const () as usize, &[keys, values], key)
    }

    /// Constants are loaded afresh at each use, which is cheaper than holding registers for them.
    fn load_constants(&mut self, positions: &[u32], pairs: &mut [Pair]) {
        for run in positions.chunk_by(u32::eq) {
            if let Some(bits) = self.program.as_constant(run[0]) {
                let bytes = ConstantData::from([bits.to_le_bytes(); 2].as_flattened());
                let constant = self.builder.func.dfg.constants.insert(bytes);
                let value = self.builder.ins().vconst(F64X2, constant);
                for pair in pairs.iter_mut() {
                    pair.results[run[0] as usize] = value;
                }
            }
        }
    }

    fn load(&mut self, input: Input, offset: Value) -> Value {
        match Source::from(input) {
            Source::Uniform(i) => {
                let address = self
                    .builder
                    .ins()
                    .iadd_imm_s(self.uniforms, i as i64 * NUMBER_BYTES);
                let number = self.builder.ins().load(F64, unaligned(), address, 0);
                self.builder.ins().splat(F64X2, number)
            }
            Source::Packed(i) => {
                let before = self.builder.ins().imul_imm_s(self.row_bytes, i as i64);
                let column = self.builder.ins().iadd(self.columns[0], before);
                let address = self.builder.ins().iadd(column, offset);
                self.builder.ins().load(F64X2, unaligned(), address, 0)
            }
            Source::Column(i) => {
                let address = self.builder.ins().iadd(self.columns[i], offset);
                self.builder.ins().load(F64X2, unaligned(), address, 0)
            }
        }
    }
}

fn unaligned() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}
