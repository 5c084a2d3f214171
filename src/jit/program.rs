//! A straight line of vector instructions, with equal ones shared and constant ones folded.
//!
//! This works below the level of the graph. So `l^b` and `ln(l)` share one logarithm, and the tests
//! that a power makes of its exponent leave the loop if the exponent is uniform.

use std::collections::HashMap;

use crate::graph::{Binary, Input, KeyedValues, Unary};

/// A mask is all ones in the lanes where it holds, which is also a NaN, and 0 elsewhere.
pub(super) const ALL_ONES: u64 = u64::MAX;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Primitive {
    Add,
    Sub,
    Mul,
    Div,
    MulAdd,
    Sqrt,
    Floor,
    Min,
    Max,
    /// Cheaper than `Min` and `Max`, for a second operand that is never NaN.
    AtMost,
    AtLeast,
    Less,
    LessEqual,
    Equal,
    NotEqual,
    EitherIsNan,
    /// The second operand where the first, a mask, holds, and the third elsewhere.
    Blend,
    And,
    AndNot,
    Or,
    Xor,
    AddBits,
    SubBits,
    ShiftLeft(u8),
    ShiftRight(u8),
    /// As `Blend`, but of the library's function of the second operand, called only if needed.
    BlendCall(Library),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Library {
    Sin,
    Cos,
    Floor,
    LnNormalCdf,
    LnGamma(u8),
}

impl Library {
    pub fn function(self) -> extern "C" fn(f64) -> f64 {
        extern "C" fn sin(x: f64) -> f64 {
            x.sin()
        }
        extern "C" fn cos(x: f64) -> f64 {
            x.cos()
        }
        extern "C" fn floor(x: f64) -> f64 {
            x.floor()
        }
        extern "C" fn ln_normal_cdf(x: f64) -> f64 {
            Unary::LnNormalCdf.apply(x)
        }
        extern "C" fn ln_gamma<const ORDER: u8>(x: f64) -> f64 {
            Unary::LnGamma(ORDER).apply(x)
        }
        extern "C" fn undefined(_: f64) -> f64 {
            f64::NAN
        }
        match self {
            Self::LnNormalCdf => ln_normal_cdf,
            Self::LnGamma(0) => ln_gamma::<0>,
            Self::LnGamma(1) => ln_gamma::<1>,
            Self::LnGamma(2) => ln_gamma::<2>,
            Self::LnGamma(3) => ln_gamma::<3>,
            Self::LnGamma(4) => ln_gamma::<4>,
            Self::LnGamma(_) => undefined,
            Self::Sin => sin,
            Self::Cos => cos,
            Self::Floor => floor,
        }
    }
}

impl Primitive {
    fn fold(self, [a, b, c]: [u64; 3]) -> u64 {
        let [x, y, z] = [a, b, c].map(f64::from_bits);
        let mask = |holds| if holds { ALL_ONES } else { 0 };
        let blend = |holds, then, otherwise| if holds { then } else { otherwise };
        match self {
            Self::Add => (x + y).to_bits(),
            Self::Sub => (x - y).to_bits(),
            Self::Mul => (x * y).to_bits(),
            Self::Div => (x / y).to_bits(),
            Self::MulAdd => x.mul_add(y, z).to_bits(),
            Self::Sqrt => x.sqrt().to_bits(),
            Self::Floor => x.floor().to_bits(),
            Self::Min => Binary::Min.apply(x, y).to_bits(),
            Self::Max => Binary::Max.apply(x, y).to_bits(),
            Self::AtMost => blend(y < x, b, a),
            Self::AtLeast => blend(x < y, b, a),
            Self::Less => mask(x < y),
            Self::LessEqual => mask(x <= y),
            Self::Equal => mask(x == y),
            Self::NotEqual => mask(x != y),
            Self::EitherIsNan => mask(x.is_nan() || y.is_nan()),
            Self::Blend => blend(a != 0, b, c),
            Self::And => a & b,
            Self::AndNot => a & !b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::AddBits => a.wrapping_add(b),
            Self::SubBits => a.wrapping_sub(b),
            Self::ShiftLeft(places) => a << places,
            Self::ShiftRight(places) => a >> places,
            Self::BlendCall(library) => blend(a != 0, library.function()(y).to_bits(), c),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Instruction {
    /// The same bits in every lane.
    Constant(u64),
    Input(Input),
    /// Operands are positions in the program. A primitive with fewer than three repeats its last.
    Apply(Primitive, [u32; 3]),
    /// Which of the program's keyed values to read, and the position of the key.
    Lookup(usize, u32),
}

/// How often a result changes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pace {
    Never,
    EachCall,
    EachPoint,
}

#[derive(Default)]
pub(super) struct Program {
    pub instructions: Vec<(Instruction, Pace)>,
    pub outputs: Vec<u32>,
    /// The code points into these, so they must outlive it.
    pub keyed: Vec<KeyedValues>,
    positions: HashMap<Instruction, u32>,
}

impl Program {
    /// The position of an instruction with this one's result.
    pub fn add(&mut self, instruction: Instruction) -> u32 {
        if let Instruction::Apply(primitive, operands) = instruction
            && let Some(position) = self.simplified(primitive, operands)
        {
            return position;
        }
        let pace = self.pace(instruction);
        *self.positions.entry(instruction).or_insert_with(|| {
            self.instructions.push((instruction, pace));
            self.instructions.len() as u32 - 1
        })
    }

    pub fn as_constant(&self, position: u32) -> Option<u64> {
        match self.instructions[position as usize].0 {
            Instruction::Constant(bits) => Some(bits),
            _ => None,
        }
    }

    /// How many instructions depend on the point, loads included.
    pub fn work_per_point(&self) -> usize {
        let paces = self.instructions.iter().map(|&(_, pace)| pace);
        paces.filter(|&pace| pace == Pace::EachPoint).count()
    }

    fn simplified(&mut self, primitive: Primitive, operands: [u32; 3]) -> Option<u32> {
        use Primitive::*;
        let [a, b, c] = operands;
        Some(match (primitive, operands.map(|at| self.as_constant(at))) {
            (_, [Some(a), Some(b), Some(c)]) => {
                self.add(Instruction::Constant(primitive.fold([a, b, c])))
            }
            (And, [Some(0), ..] | [_, Some(ALL_ONES), _]) | (Or | AndNot, [_, Some(0), _]) => a,
            (And, [_, Some(0), _] | [Some(ALL_ONES), ..]) | (Or, [Some(0), ..]) => b,
            (AndNot, [_, Some(ALL_ONES), _]) => self.add(Instruction::Constant(0)),
            (EitherIsNan, [_, Some(bits), _]) if !f64::from_bits(bits).is_nan() => {
                self.add(Instruction::Apply(EitherIsNan, [a; 3]))
            }
            (Blend, [Some(0), ..]) => c,
            (Blend, [Some(ALL_ONES), ..]) => b,
            _ => return None,
        })
    }

    fn pace(&self, instruction: Instruction) -> Pace {
        match instruction {
            Instruction::Constant(_) => Pace::Never,
            Instruction::Input(Input::Trait(_) | Input::Value(_)) => Pace::EachCall,
            Instruction::Input(_) => Pace::EachPoint,
            Instruction::Lookup(_, key) => self.instructions[key as usize].1.max(Pace::EachCall),
            Instruction::Apply(_, operands) => operands
                .iter()
                .map(|&at| self.instructions[at as usize].1)
                .fold(Pace::Never, Pace::max),
        }
    }
}
