//! The colours that series are drawn in.

use std::fmt;
use std::sync::Arc;

/// Okabe and Ito's palette, with the colours that show best on white first, and for each the
/// nearest of a terminal's 256.
const USUAL: [(u32, u8); 8] = [
    (0x0072b2, 32),
    (0xd55e00, 166),
    (0x009e73, 36),
    (0xcc79a7, 175),
    (0xe69f00, 178),
    (0x56b4e9, 74),
    (0x000000, 244),
    (0xf0e442, 185),
];
const GREYS: [u32; 4] = [0x000000, 0x8c8c8c, 0x4d4d4d, 0xadadad];
const OBSERVED: (u32, u8) = (0x555555, 245);

/// Opacities that keep the parts of a stack apart when they have one colour, the most unlike first.
const SHADES: [f64; 6] = [0.85, 0.25, 0.55, 0.1, 0.7, 0.4];

/// Okabe and Ito's shade of a colour is used where they have one.
const NAMED: [(&str, u32); 11] = [
    ("black", 0x000000),
    ("grey", 0x808080),
    ("gray", 0x808080),
    ("blue", 0x0072b2),
    ("red", 0xc1272d),
    ("green", 0x009e73),
    ("orange", 0xe69f00),
    ("yellow", 0xf0e442),
    ("pink", 0xcc79a7),
    ("purple", 0x7b3294),
    ("brown", 0x8c510a),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rgb(pub u32);

impl Rgb {
    /// From a name, or from six hexadecimal digits after a `#`.
    pub fn parse(text: &str) -> Option<Self> {
        let code = match text.strip_prefix('#') {
            Some(hex) if hex.len() == 6 && hex.bytes().all(|byte| byte.is_ascii_hexdigit()) => {
                u32::from_str_radix(hex, 16).ok()?
            }
            _ => {
                (NAMED
                    .iter()
                    .find(|(name, _)| name.eq_ignore_ascii_case(text)))?
                .1
            }
        };
        Some(Self(code))
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMED.iter().map(|(name, _)| *name)
    }
}

impl fmt::Display for Rgb {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "#{:06x}", self.0)
    }
}

/// A place in a palette, or the grey of observations and reference lines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Colour {
    Grey,
    Series(usize),
}

impl Colour {
    fn usual(self) -> (u32, u8) {
        match self {
            Self::Grey => OBSERVED,
            Self::Series(index) => USUAL[index % USUAL.len()],
        }
    }

    /// A terminal keeps the usual palette, since its background may be dark.
    pub fn ansi(self) -> u8 {
        self.usual().1
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Palette {
    Usual,
    Greys,
    /// Never empty. Further series start again from the first.
    Chosen(Arc<[Rgb]>),
}

impl Palette {
    pub(super) fn rgb(&self, colour: Colour) -> Rgb {
        match (self, colour) {
            (Self::Greys, Colour::Series(index)) => Rgb(GREYS[index % GREYS.len()]),
            (Self::Chosen(all), Colour::Series(index)) => all[index % all.len()],
            _ => Rgb(colour.usual().0),
        }
    }

    /// The opacity of a band. In greys it must differ from the bars of a sample.
    pub(super) fn of_band(&self) -> f64 {
        if *self == Self::Greys { 0.1 } else { 0.17 }
    }

    /// The colour and opacity of a part of a stack, which has no dashes or symbol to mark it.
    pub(super) fn of_stack(&self, colour: Colour, part: usize) -> (Rgb, f64) {
        let shade = |index: usize| SHADES[index % SHADES.len()];
        match self {
            // Alternate shades keep the parts apart even if the page is copied in grey.
            Self::Usual => (self.rgb(colour), [0.9, 0.55][part % 2]),
            Self::Greys => (Rgb(GREYS[0]), shade(part)),
            Self::Chosen(all) => (self.rgb(colour), shade(part / all.len())),
        }
    }
}
