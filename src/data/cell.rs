//! What the text of one cell means: a number, a missing value or a word.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The sign before the fraction of a number. The other one may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
}

/// What a cell is worth under each decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Numeral {
    /// 12, or 1 200.
    Plain(f64),
    /// 12.5 or 1,200.5; 12,5 or 1.200,5.
    Marked(Decimal, f64),
    /// 1,200 or 1.200, whose `mark` may be decimal or group thousands.
    Ambiguous { mark: Decimal, fraction: f64 },
}

impl Numeral {
    pub fn parse(text: &str) -> Option<Self> {
        // East Asian keyboards type digits and signs at full width.
        if text.starts_with(|c| ('＋'..='９').contains(&c)) {
            return Self::parse(&text.nfkc().collect::<String>());
        }
        let unsigned = text.strip_prefix(['-', '+', '−', '–']).unwrap_or(text);
        let negative = unsigned.len() < text.len() && !text.starts_with('+');
        let signed = |x: f64| if negative { -x } else { x };
        if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',') {
            let infinite = is_among(unsigned, &["inf", "infinity", "∞"]);
            return infinite.then(|| Self::Plain(signed(f64::INFINITY)));
        }
        if unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
            return Some(Self::Plain(signed(finite(unsigned)?)));
        }
        let read = |decimal| magnitude(unsigned, decimal).map(signed);
        Some(match (read(Decimal::Point), read(Decimal::Comma)) {
            (Some(point), Some(comma)) if point == comma => Self::Plain(point),
            (Some(fraction), Some(_)) if text.contains('.') => Self::Ambiguous {
                mark: Decimal::Point,
                fraction,
            },
            (Some(_), Some(fraction)) => Self::Ambiguous {
                mark: Decimal::Comma,
                fraction,
            },
            (Some(point), None) => Self::Marked(Decimal::Point, point),
            (None, Some(comma)) => Self::Marked(Decimal::Comma, comma),
            (None, None) => return None,
        })
    }

    pub fn value(self, decimal: Decimal) -> Option<f64> {
        match self {
            Self::Plain(x) => Some(x),
            Self::Marked(mark, x) => (mark == decimal).then_some(x),
            Self::Ambiguous { mark, fraction } if mark == decimal => Some(fraction),
            Self::Ambiguous { fraction, .. } => Some((fraction * 1000.0).round()),
        }
    }
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|x: &f64| x.is_finite())
}

/// The value of a number without a sign.
fn magnitude(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, other) = match decimal {
        Decimal::Point => ('.', ','),
        Decimal::Comma => (',', '.'),
    };
    if decimal == Decimal::Point
        && let Some(x) = finite(text)
    {
        return Some(x);
    }
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    let is_grouping =
        |c: char| c == other || matches!(c, ' ' | '\'' | '’' | '\u{a0}' | '\u{2009}' | '\u{202f}');
    if whole.contains(is_grouping) && !is_grouped(whole.split(is_grouping)) {
        return None;
    }
    let mut plain = whole.replace(is_grouping, "");
    if text.contains(mark) {
        plain.extend([".", fraction]);
    }
    finite(&plain.replace('−', "-"))
}

/// Whether digits come in threes, or in twos before the last three as in India.
fn is_grouped<'a>(mut groups: impl DoubleEndedIterator<Item = &'a str> + Clone) -> bool {
    let digits = groups
        .clone()
        .flat_map(str::bytes)
        .all(|byte| byte.is_ascii_digit());
    let (Some(first), Some(last)) = (groups.next(), groups.next_back()) else {
        return false;
    };
    let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
    let middle = |size: usize| groups.clone().all(|group| group.len() == size);
    digits && leads && last.len() == 3 && (middle(3) || middle(2))
}

/// A number written so that it reads back exactly.
pub(super) fn exact(x: f64) -> String {
    match x.abs() {
        f64::INFINITY => if x > 0.0 { "Inf" } else { "-Inf" }.to_owned(),
        size if size == 0.0 || (1e-5..1e15).contains(&size) => x.to_string(),
        _ => format!("{x:e}"),
    }
}

pub(super) fn is_among(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Missing in any column.
pub(super) fn is_missing(text: &str) -> bool {
    matches!(text, "" | "NA" | "<NA>" | "NULL" | "NaN" | "\\N") || is_among(text, &["n/a", "#n/a"])
}

/// Missing among numbers or dates, though among words it may be a word: ND is also a state.
pub(super) fn is_no_value(text: &str) -> bool {
    const WORDS: &[&str] = &[
        "na", "n.a.", "n.a", "nan", "-nan", "nat", "null", "none", "nil", "nd", "n.d.", "n/d",
        "missing", "-", "--", "---", "–", "—", ".", "..", "?", "#div/0!", "#value!", "#ref!",
        "#num!", "#name?", "#null!", "#nv", "#n/d",
    ];
    is_missing(text) || is_among(text, WORDS)
}

/// Whether a spreadsheet or `read` would take this text for something else, so that it must be
/// saved behind an apostrophe.
pub(super) fn needs_apostrophe(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    bare.starts_with(['=', '+', '-', '@'])
        || as_typed(trim(bare)) != bare
        || is_no_value(bare)
        || Numeral::parse(bare).is_some()
}

/// Removes spaces of every kind, the invisible ones included.
pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{1a}')
    })
}

/// Text as a keyboard gives it, so that a filter matches what looks the same: with accents
/// joined to their letters, and no hard spaces.
pub(super) fn as_typed(text: &str) -> Cow<'_, str> {
    const HARD_SPACES: [char; 2] = ['\u{a0}', '\u{202f}'];
    if text.is_ascii() || (is_nfc(text) && !text.contains(HARD_SPACES)) {
        return text.into();
    }
    text.nfc()
        .collect::<String>()
        .replace(HARD_SPACES, " ")
        .into()
}

/// A cell in quotes for a message, cut short if it is long.
pub(super) fn quoted(text: &str) -> String {
    const LONGEST: usize = 40;
    let visible = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = visible.take(LONGEST).collect();
    let more = if text.chars().nth(LONGEST).is_some() {
        "…"
    } else {
        ""
    };
    format!("\"{start}{more}\"")
}

/// The first cell of each kind in a column, which between them show its decimal mark.
#[derive(Clone, Debug, Default)]
pub(super) struct Marks {
    pub point: Option<Example>,
    pub comma: Option<Example>,
    pub ambiguous: Option<(Decimal, Example)>,
}

#[derive(Clone, Debug)]
pub(super) struct Example {
    pub row: usize,
    pub text: String,
}

impl Marks {
    pub fn add(&mut self, numeral: Numeral, row: usize, text: &str) {
        let example = || Example {
            row,
            text: text.to_owned(),
        };
        match numeral {
            Numeral::Plain(_) => {}
            Numeral::Marked(Decimal::Point, _) => _ = self.point.get_or_insert_with(example),
            Numeral::Marked(Decimal::Comma, _) => _ = self.comma.get_or_insert_with(example),
            Numeral::Ambiguous { mark, .. } => {
                _ = self.ambiguous.get_or_insert_with(|| (mark, example()))
            }
        }
    }

    /// The mark that some cell proves and none contradicts.
    pub fn proven(&self) -> Option<Decimal> {
        match (&self.point, &self.comma) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn both(text: &str) -> [Option<f64>; 2] {
        [Decimal::Point, Decimal::Comma].map(|mark| Numeral::parse(text)?.value(mark))
    }

    #[test]
    fn numbers_are_read_under_each_mark() {
        let cases = [
            ("12", [Some(12.0), Some(12.0)]),
            ("−1 200", [Some(-1200.0), Some(-1200.0)]),
            ("１２．５", [Some(12.5), None]),
            ("+1E-3", [Some(0.001), Some(0.001)]),
            ("1,5e2", [None, Some(150.0)]),
            (".5", [Some(0.5), None]),
            ("0.125", [Some(0.125), None]),
            ("1.001", [Some(1.001), Some(1001.0)]),
            ("-12,345", [Some(-12345.0), Some(-12.345)]),
            ("1.234,5", [None, Some(1234.5)]),
            ("1'234.5", [Some(1234.5), None]),
            ("12,34,567", [Some(1234567.0), None]),
        ];
        for (text, wanted) in cases {
            assert_eq!(both(text), wanted, "{text}");
        }
    }

    #[test]
    fn near_numbers_are_words() {
        for text in [
            "", ".", ",", "12mm", "1 2", "1,2,3", "1.2.2020", "--1", "1e999", "nan", "<5", "5%",
            "10-14",
        ] {
            assert_eq!(Numeral::parse(text), None, "{text}");
        }
    }
}
