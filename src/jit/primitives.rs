//! Each primitive of a program as Cranelift instructions on a pair of numbers.

use cranelift::prelude::types::{F64, F64X2, I64, I64X2};
use cranelift::prelude::*;

use super::program::{Library, Primitive};

pub(super) fn lower(f: &mut FunctionBuilder, primitive: Primitive, [a, b, c]: [Value; 3]) -> Value {
    match primitive {
        Primitive::Add => f.ins().fadd(a, b),
        Primitive::Sub => f.ins().fsub(a, b),
        Primitive::Mul => f.ins().fmul(a, b),
        Primitive::Div => f.ins().fdiv(a, b),
        Primitive::MulAdd => f.ins().fma(a, b, c),
        Primitive::Sqrt => f.ins().sqrt(a),
        Primitive::Floor => f.ins().floor(a),
        Primitive::Min => f.ins().fmin(a, b),
        Primitive::Max => f.ins().fmax(a, b),
        Primitive::AtMost => {
            let above = compare(f, FloatCC::LessThan, b, a);
            f.ins().bitselect(above, b, a)
        }
        Primitive::AtLeast => {
            let below = compare(f, FloatCC::LessThan, a, b);
            f.ins().bitselect(below, b, a)
        }
        Primitive::Less => compare(f, FloatCC::LessThan, a, b),
        Primitive::LessEqual => compare(f, FloatCC::LessThanOrEqual, a, b),
        Primitive::Equal => compare(f, FloatCC::Equal, a, b),
        Primitive::NotEqual => compare(f, FloatCC::NotEqual, a, b),
        Primitive::EitherIsNan => compare(f, FloatCC::Unordered, a, b),
        Primitive::Blend => f.ins().bitselect(a, b, c),
        Primitive::And => f.ins().band(a, b),
        Primitive::AndNot => f.ins().band_not(a, b),
        Primitive::Or => f.ins().bor(a, b),
        Primitive::Xor => f.ins().bxor(a, b),
        Primitive::AddBits => on_bits(f, [a, b], |f, [a, b]| f.ins().iadd(a, b)),
        Primitive::SubBits => on_bits(f, [a, b], |f, [a, b]| f.ins().isub(a, b)),
        Primitive::ShiftLeft(by) => on_bits(f, [a], |f, [a]| f.ins().ishl_imm_u(a, i64::from(by))),
        Primitive::ShiftRight(by) => on_bits(f, [a], |f, [a]| f.ins().ushr_imm_u(a, i64::from(by))),
        Primitive::BlendCall(library) => blend_call(f, library, a, b, c),
    }
}

fn compare(f: &mut FunctionBuilder, condition: FloatCC, a: Value, b: Value) -> Value {
    let mask = f.ins().fcmp(condition, a, b);
    cast(f, F64X2, mask)
}

fn on_bits<const N: usize>(
    f: &mut FunctionBuilder,
    operands: [Value; N],
    operation: impl FnOnce(&mut FunctionBuilder, [Value; N]) -> Value,
) -> Value {
    let operands = operands.map(|operand| cast(f, I64X2, operand));
    let bits = operation(f, operands);
    cast(f, F64X2, bits)
}

fn cast(f: &mut FunctionBuilder, to: Type, value: Value) -> Value {
    f.ins().bitcast(to, MemFlagsData::new(), value)
}

fn blend_call(
    f: &mut FunctionBuilder,
    library: Library,
    mask: Value,
    x: Value,
    otherwise: Value,
) -> Value {
    let [call, merge] = std::array::from_fn(|_| f.create_block());
    let bits = cast(f, I64X2, mask);
    let needed = f.ins().vany_true(bits);
    f.ins().brif(needed, call, &[], merge, &[otherwise.into()]);

    f.set_cold_block(call);
    f.switch_to_block(call);
    let called = call_on_lanes(f, library.function() as usize, &[], x);
    let blended = f.ins().bitselect(mask, called, otherwise);
    f.ins().jump(merge, &[blended.into()]);

    f.switch_to_block(merge);
    f.append_block_param(merge, F64X2)
}

/// Calls the function at `address` on each lane of `x`, with `pointers` as its further arguments.
pub(super) fn call_on_lanes(
    f: &mut FunctionBuilder,
    address: usize,
    pointers: &[Value],
    x: Value,
) -> Value {
    let params = std::iter::once(F64).chain(pointers.iter().map(|_| I64));
    let signature = f.import_signature(Signature {
        params: params.map(AbiParam::new).collect(),
        returns: vec![AbiParam::new(F64)],
        call_conv: f.func.signature.call_conv,
    });
    let address = f.ins().iconst(I64, address as i64);
    [0, 1].into_iter().fold(x, |vector, lane: u8| {
        let arguments = [&[f.ins().extractlane(x, lane)], pointers].concat();
        let call = f.ins().call_indirect(signature, address, &arguments);
        let result = f.inst_results(call)[0];
        f.ins().insertlane(vector, result, lane)
    })
}
