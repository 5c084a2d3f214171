//! Hints for habits from R, Python and printed formulas.

use super::{Hint, Place, hint, is_letter};

/// Symbols of other languages, and what to write for each. Longer ones come before their prefixes.
const FOREIGN_SYMBOLS: &[(&str, &str)] = &[
    ("<-", "define a name with `let x = ...`"),
    (":=", "define a name with `let x = ...`"),
    (
        "+=",
        "a value never changes; define it again with `let x = x + ...`",
    ),
    ("**", "write a power with `^`, as in l^3"),
    ("&&", "write `and`"),
    ("&", "write `and`"),
    ("||", "write `or`"),
    ("|>", "pass the value as the first argument, as in f(x)"),
    ("|", "write `or`, or abs(x) for an absolute value"),
    ("%>%", "pass the value as the first argument, as in f(x)"),
    ("%in%", "compare with each value, as in x == 1 or x == 2"),
    (
        "%",
        "for a remainder write x - y * floor(x / y); for 5 percent write 0.05",
    ),
    (
        "$",
        "take a column or a field with a dot, as in survey.size",
    ),
    (
        "//",
        "a comment starts with `#`; for whole division write floor(x / y)",
    ),
    ("/*", "a comment starts with `#`"),
    ("<>", "write `!=`"),
    ("=<", "write `<=`"),
    ("=>", "write `>=`, or define a function with f(x) = ..."),
    ("===", "write `==`"),
    ("...", "a range has two dots, as in 1..10"),
    ("!", "write `not`"),
    (
        "?",
        "write `if c then a else b`; for help on a function, run `sfm doc NAME`",
    ),
    (
        ":",
        "a range is written 1..10, a record {a = 1}, and a choice `if c then a else b`",
    ),
    ("`", "take a column with an unusual name as t[\"its name\"]"),
    ("²", "write a power with `^`, as in l^2"),
    ("³", "write a power with `^`, as in l^3"),
    ("√", "write sqrt(x)"),
    ("∞", "write `inf`"),
    ("—", "write a minus sign, `-`"),
    (
        "\\",
        "to go on to the next line, end this one with an operator or stay inside brackets",
    ),
];

/// Words that start a construct in other languages.
const FOREIGN_WORDS: &[(&[&str], &str)] = &[
    (
        &["def", "function", "fn", "lambda", "return"],
        "define a function on its own line, as in f(x) = 2 * x",
    ),
    (
        &["import", "from", "include"],
        "bring in another script with `use \"file.sfm\"`",
    ),
    (
        &["while"],
        "repeat with a list, as in [f(x) for x in 1..10]",
    ),
    (&["elif", "elseif"], "write `else if`"),
    (
        &["var", "val"],
        "define a name with `let`, or a trait of a model with `vary`",
    ),
    (
        &["parameter", "params", "par"],
        "declare a parameter with `param`",
    ),
    (&["constant"], "declare a constant with `const`"),
];

impl Place<'_> {
    pub(super) fn foreign_symbol(&mut self) -> Option<Hint> {
        // The first half of `**` is a good operator, so parsing may stop one character in.
        let starts = [self.start.saturating_sub(1), self.start];
        let (start, (symbol, help)) = starts.into_iter().find_map(|start| {
            let rest = self.text.get(start..)?;
            let reaches_here = |symbol: &str| start + symbol.len() > self.start;
            let mut known = FOREIGN_SYMBOLS.iter();
            Some((
                start,
                known.find(|(s, _)| rest.starts_with(s) && reaches_here(s))?,
            ))
        })?;
        (self.start, self.end) = (start, start + symbol.len());
        Some((format!("`{symbol}` cannot be used here"), help.to_string()))
    }

    pub(super) fn foreign_word(&self) -> Option<Hint> {
        let mut words = self.before.split(|c| !is_letter(c));
        let function = words.find(|&word| word == "function").unwrap_or("");
        let suspects = [
            self.found,
            self.previous_word(),
            self.first_word(),
            function,
        ];
        suspects.into_iter().find_map(|word| {
            let (_, help) = FOREIGN_WORDS
                .iter()
                .find(|(words, _)| words.contains(&word))?;
            hint(format!("`{word}` is not a word of sfm"), *help)
        })
    }
}
