//! A program as a Cranelift function: the uniform work, then a loop over pairs of points.

use cranelift::codegen::ir::{ConstantData, Function};
use cranelift::codegen::isa::{CallConv, TargetIsa};
use cranelift::prelude::types::{F64, F64X2, I64, I64X2};
use cranelift::prelude::*;

use super::program::{Instruction, Library, Pace, Primitive, Program};
use crate::graph::{Input, MAX_TRAITS};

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

/// Where a kernel finds an input.
pub(super) enum Source {
    Uniform(usize),
    /// Size, time or age, in that order.
    Column(usize),
}

impl From<Input> for Source {
    fn from(input: Input) -> Self {
        match input {
            Input::Size => Self::Column(0),
            Input::Time => Self::Column(1),
            Input::Age => Self::Column(2),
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
    let offset = builder.ins().iconst(I64, 0);
    let mut emitter = Emitter {
        builder,
        program,
        call_conv: isa.default_call_conv(),
        results: vec![None; program.instructions.len()],
        uniforms,
        columns: [size, time, age],
        offset,
    };
    emitter.instructions(Pace::EachCall);
    emitter.batch(out, n);
    emitter.builder.seal_all_blocks();
    emitter.builder.finalize(isa.frontend_config());
    function
}

struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    program: &'a Program,
    call_conv: CallConv,
    results: Vec<Option<Value>>,
    uniforms: Value,
    columns: [Value; 3],
    /// How many bytes into each column the current pair of points lies.
    offset: Value,
}

impl Emitter<'_> {
    /// An odd batch ends with a pair that overlaps the one before, so one loop body is enough.
    fn batch(&mut self, out: Value, n: Value) {
        let [body, tail, done] = std::array::from_fn(|_| self.builder.create_block());
        let row_bytes = self.builder.ins().imul_imm_s(n, NUMBER_BYTES);
        let last = self.builder.ins().iadd_imm_s(row_bytes, -VECTOR_BYTES);
        self.builder.ins().jump(body, &[self.offset.into()]);

        self.builder.switch_to_block(body);
        self.offset = self.builder.append_block_param(body, I64);
        self.instructions(Pace::EachPoint);
        self.store_outputs(out, row_bytes);
        let next = self.builder.ins().iadd_imm_s(self.offset, VECTOR_BYTES);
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

    fn store_outputs(&mut self, out: Value, row_bytes: Value) {
        let mut address = self.builder.ins().iadd(out, self.offset);
        for &output in &self.program.outputs {
            let value = self.result(output);
            self.builder.ins().store(unaligned(), value, address, 0);
            address = self.builder.ins().iadd(address, row_bytes);
        }
    }

    fn instructions(&mut self, wanted: Pace) {
        for (at, &(instruction, pace)) in self.program.instructions.iter().enumerate() {
            if pace == wanted {
                self.results[at] = Some(self.instruction(instruction));
            }
        }
    }

    /// Constants are loaded afresh at each use, which is cheaper than holding registers for them.
    fn result(&mut self, position: u32) -> Value {
        let at = position as usize;
        self.results[at].unwrap_or_else(|| self.instruction(self.program.instructions[at].0))
    }

    fn instruction(&mut self, instruction: Instruction) -> Value {
        match instruction {
            Instruction::Constant(bits) => {
                let bytes = ConstantData::from([bits.to_le_bytes(); 2].as_flattened());
                let constant = self.builder.func.dfg.constants.insert(bytes);
                self.builder.ins().vconst(F64X2, constant)
            }
            Instruction::Input(input) => self.load(input),
            Instruction::Apply(primitive, [first, second, third]) => {
                let (a, b) = (self.result(first), self.result(second));
                let c = if third == second {
                    b
                } else {
                    self.result(third)
                };
                self.primitive(primitive, a, b, c)
            }
        }
    }

    fn load(&mut self, input: Input) -> Value {
        match Source::from(input) {
            Source::Uniform(i) => {
                let address = self
                    .builder
                    .ins()
                    .iadd_imm_s(self.uniforms, i as i64 * NUMBER_BYTES);
                let number = self.builder.ins().load(F64, unaligned(), address, 0);
                self.builder.ins().splat(F64X2, number)
            }
            Source::Column(i) => {
                let address = self.builder.ins().iadd(self.columns[i], self.offset);
                self.builder.ins().load(F64X2, unaligned(), address, 0)
            }
        }
    }

    fn primitive(&mut self, primitive: Primitive, a: Value, b: Value, c: Value) -> Value {
        match primitive {
            Primitive::Add => self.builder.ins().fadd(a, b),
            Primitive::Sub => self.builder.ins().fsub(a, b),
            Primitive::Mul => self.builder.ins().fmul(a, b),
            Primitive::Div => self.builder.ins().fdiv(a, b),
            Primitive::MulAdd => self.builder.ins().fma(a, b, c),
            Primitive::Sqrt => self.builder.ins().sqrt(a),
            Primitive::Floor => self.builder.ins().floor(a),
            Primitive::Min => self.builder.ins().fmin(a, b),
            Primitive::Max => self.builder.ins().fmax(a, b),
            Primitive::AtMost => {
                let above = self.compare(FloatCC::LessThan, b, a);
                self.builder.ins().bitselect(above, b, a)
            }
            Primitive::AtLeast => {
                let below = self.compare(FloatCC::LessThan, a, b);
                self.builder.ins().bitselect(below, b, a)
            }
            Primitive::Less => self.compare(FloatCC::LessThan, a, b),
            Primitive::LessEqual => self.compare(FloatCC::LessThanOrEqual, a, b),
            Primitive::Equal => self.compare(FloatCC::Equal, a, b),
            Primitive::NotEqual => self.compare(FloatCC::NotEqual, a, b),
            Primitive::EitherIsNan => self.compare(FloatCC::Unordered, a, b),
            Primitive::Blend => self.builder.ins().bitselect(a, b, c),
            Primitive::And => self.builder.ins().band(a, b),
            Primitive::AndNot => self.builder.ins().band_not(a, b),
            Primitive::Or => self.builder.ins().bor(a, b),
            Primitive::Xor => self.builder.ins().bxor(a, b),
            Primitive::AddBits => self.on_bits([a, b], |f, [a, b]| f.ins().iadd(a, b)),
            Primitive::SubBits => self.on_bits([a, b], |f, [a, b]| f.ins().isub(a, b)),
            Primitive::ShiftLeft(by) => {
                self.on_bits([a], |f, [a]| f.ins().ishl_imm_u(a, i64::from(by)))
            }
            Primitive::ShiftRight(by) => {
                self.on_bits([a], |f, [a]| f.ins().ushr_imm_u(a, i64::from(by)))
            }
            Primitive::BlendCall(library) => self.blend_call(library, a, b, c),
        }
    }

    fn compare(&mut self, condition: FloatCC, a: Value, b: Value) -> Value {
        let mask = self.builder.ins().fcmp(condition, a, b);
        self.cast(F64X2, mask)
    }

    fn on_bits<const N: usize>(
        &mut self,
        operands: [Value; N],
        operation: impl FnOnce(&mut FunctionBuilder, [Value; N]) -> Value,
    ) -> Value {
        let operands = operands.map(|operand| self.cast(I64X2, operand));
        let bits = operation(&mut self.builder, operands);
        self.cast(F64X2, bits)
    }

    fn cast(&mut self, to: Type, value: Value) -> Value {
        self.builder.ins().bitcast(to, MemFlagsData::new(), value)
    }

    fn blend_call(&mut self, library: Library, mask: Value, x: Value, otherwise: Value) -> Value {
        let [call, merge] = std::array::from_fn(|_| self.builder.create_block());
        let bits = self.cast(I64X2, mask);
        let needed = self.builder.ins().vany_true(bits);
        self.builder
            .ins()
            .brif(needed, call, &[], merge, &[otherwise.into()]);

        self.builder.set_cold_block(call);
        self.builder.switch_to_block(call);
        let called = self.call_on_lanes(library, x);
        let blended = self.builder.ins().bitselect(mask, called, otherwise);
        self.builder.ins().jump(merge, &[blended.into()]);

        self.builder.switch_to_block(merge);
        self.builder.append_block_param(merge, F64X2)
    }

    fn call_on_lanes(&mut self, library: Library, x: Value) -> Value {
        let signature = self.builder.import_signature(Signature {
            params: vec![AbiParam::new(F64)],
            returns: vec![AbiParam::new(F64)],
            call_conv: self.call_conv,
        });
        let address = self
            .builder
            .ins()
            .iconst(I64, library.function() as usize as i64);
        [0, 1].into_iter().fold(x, |vector, lane: u8| {
            let argument = self.builder.ins().extractlane(x, lane);
            let call = self
                .builder
                .ins()
                .call_indirect(signature, address, &[argument]);
            let result = self.builder.inst_results(call)[0];
            self.builder.ins().insertlane(vector, result, lane)
        })
    }
}

fn unaligned() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}
