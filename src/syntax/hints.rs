//! pest's failures, put in the modeller's words. pest says how far it got; the text on each side of
//! that place says what the writer meant, which is often a habit from R, Python or algebra.

use std::sync::Arc;

use pest::error::{ErrorVariant, InputLocation};

use super::{RESERVED_WORDS, Rule, error, span, too_deep};
use crate::diagnostic::{Error, Source};

type Failure = pest::error::Error<Rule>;

/// What is wrong, and how to fix it.
type Hint = (String, String);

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

const MODEL_WORDS: &[&str] = &["param", "const", "vary", "prior", "stage"];

pub fn position(failure: &Failure) -> usize {
    match failure.location {
        InputLocation::Pos(at) | InputLocation::Span((at, _)) => at,
    }
}

pub fn explain(source: &Arc<Source>, failure: &Failure) -> Error {
    let at = position(failure);
    let ErrorVariant::ParsingError { positives, .. } = &failure.variant else {
        return too_deep().at(&span(source, at, at));
    };
    let text = &source.text;
    let mut place = Place::new(text, at, positives);
    let hint = place.foreign_symbol().or_else(|| place.unfinished_if());
    let (message, help) = hint
        .or_else(|| place.foreign_word())
        .or_else(|| place.reserved_word())
        .or_else(|| place.misplaced_equals())
        .or_else(|| place.missing_symbol())
        .or_else(|| place.missing_operator())
        .unwrap_or_else(|| place.unexpected());
    error(message, help, &span(source, place.start, place.end))
}

/// Where parsing stopped.
struct Place<'a> {
    text: &'a str,
    /// The part to underline.
    start: usize,
    end: usize,
    /// The word or character that could not be read; empty at the end of a line.
    found: &'a str,
    /// The line up to there.
    before: &'a str,
    expected: &'a [Rule],
}

impl<'a> Place<'a> {
    fn new(text: &'a str, at: usize, expected: &'a [Rule]) -> Self {
        let start = if at == text.len() {
            text.trim_end().len()
        } else {
            at
        };
        let rest = text[start..].lines().next().unwrap_or("").trim_end();
        let length = match rest.find(|c| !is_letter(c)) {
            Some(0) => rest.chars().next().map_or(0, char::len_utf8),
            found => found.unwrap_or(rest.len()),
        };
        let before = text[..start].rsplit('\n').next().unwrap_or("").trim();
        let (found, end) = (&rest[..length], start + length);
        Self {
            text,
            start,
            end,
            found,
            before,
            expected,
        }
    }

    fn expects(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    fn follows_a_value(&self) -> bool {
        self.expects(Rule::caret)
    }

    fn previous_word(&self) -> &'a str {
        &self.before[self.before.trim_end_matches(is_letter).len()..]
    }

    fn first_word(&self) -> &'a str {
        self.before.split(|c| !is_letter(c)).next().unwrap_or("")
    }

    fn foreign_symbol(&mut self) -> Option<Hint> {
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

    fn unfinished_if(&mut self) -> Option<Hint> {
        let missing = match (self.expects(Rule::then_), self.expects(Rule::else_)) {
            (true, _) if self.found != "=" => "then",
            (_, true) if self.found != "=" => "else",
            _ => return None,
        };
        if self.found == "elif" || self.found == "elseif" || self.touches_a_number() {
            return None;
        }
        // Newlines may come before `then` and `else`, so parsing may have stopped lines later.
        if let (true, Some(start)) = (
            self.before.is_empty(),
            last_word(&self.text[..self.start], "if"),
        ) {
            (self.start, self.end) = (start, start + 2);
        }
        hint(
            format!("this `if` has no `{missing}`"),
            "write `if condition then value else other_value`",
        )
    }

    fn touches_a_number(&self) -> bool {
        self.text[..self.start].ends_with(|c: char| c.is_ascii_digit())
            && self.found.starts_with(is_letter)
    }

    fn foreign_word(&self) -> Option<Hint> {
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

    fn reserved_word(&self) -> Option<Hint> {
        let word = self.found;
        match word {
            "for" => hint(
                "`for` stands only inside a list",
                "write [f(x) for x in xs]",
            ),
            "if" if self.follows_a_value() => hint(
                "the condition must come first",
                "write `if condition then value else other_value`",
            ),
            "in" if self.follows_a_value() => hint(
                "`in` cannot be used here",
                "only a `param` or a `const` has bounds; to test a value, write x >= 1 and x <= 2",
            ),
            "by" if self.follows_a_value() => hint("`by` must follow a range", "write 0..100 by 5"),
            _ if self.before.is_empty() && MODEL_WORDS.contains(&word) => hint(
                format!("`{word}` stands only inside a model"),
                "put it inside `model name { ... }`, or define a plain value with `let`",
            ),
            "model" | "use" if self.before.is_empty() => hint(
                format!("`{word}` cannot stand inside a model or brackets"),
                "close what is above it first",
            ),
            _ if RESERVED_WORDS.contains(&word) && !self.follows_a_value() => hint(
                format!("`{word}` is a reserved word, and cannot stand here"),
                format!("if it is meant as a name, choose another, such as `my_{word}`"),
            ),
            _ => None,
        }
    }

    fn misplaced_equals(&self) -> Option<Hint> {
        let before = self.before;
        if self.found != "=" {
            None
        } else if RESERVED_WORDS.contains(&before) {
            hint(
                format!("`{before}` is a reserved word"),
                format!("choose another name, as in `let my_{before} = ...`"),
            )
        } else if self.expects(Rule::tilde) && !self.follows_a_value() {
            None
        } else if before.is_empty() || !self.follows_a_value() && !self.expects(Rule::word) {
            None
        } else if before.chars().all(is_letter) {
            hint(
                format!("`{before}` needs `let` to define it"),
                format!("write `let {before} = ...`, or `==` to compare"),
            )
        } else {
            hint(
                "`=` cannot be used here",
                "to compare, write `==`; to define a name, write `let name = ...`, since values never change",
            )
        }
    }

    fn missing_symbol(&self) -> Option<Hint> {
        let wanted = |what: &str, example: &str| {
            hint(
                format!("{what} is missing here"),
                format!("write it as in `{example}`"),
            )
        };
        match self.first_word() {
            "use" => wanted("the file's name in quotes", "use \"forms.sfm\""),
            _ if self.expects(Rule::dots)
                && self.before.contains(" in ")
                && self.first_word() == "param" =>
            {
                wanted("the `..` of the bounds", "param K = 0.3 in 0..2")
            }
            _ if self.follows_a_value() => None,
            word @ ("vary" | "prior") if !self.before.contains('(') => wanted(
                "`~` with a distribution",
                &format!("{word} L ~ normal(100, 10)"),
            ),
            word @ ("param" | "const") if !self.before.contains('=') => {
                wanted("a name with its value", &format!("{word} K = 0.3"))
            }
            "let" if self.found == "." => {
                hint("a name cannot hold a dot", "use `_`, as in mean_size")
            }
            "let" if !self.before.contains('=') => wanted("a name with its value", "let x = 3"),
            word @ ("model" | "stage") if !self.before.contains('{') => {
                wanted("a name with a block", &format!("{word} name {{ ... }}"))
            }
            _ if self.expects(Rule::colon) => {
                wanted("`:` with a rule", "female -> male: rate(l) = 0.2")
            }
            _ if self.found == "~" && self.expects(Rule::equals) => {
                wanted("`vary`", &format!("vary {} ~ normal(100, 10)", self.before))
            }
            _ if self.expects(Rule::equals) && !self.expects(Rule::arguments) => hint(
                "`=` is missing here",
                "a rule is written growth(l) = ..., and a record {a = 1}",
            ),
            _ => None,
        }
    }

    fn missing_operator(&self) -> Option<Hint> {
        if !self.follows_a_value() || !self.found.starts_with(is_letter) {
            return None;
        }
        let left = self
            .before
            .rsplit([' ', '(', '[', '=', ','])
            .next()
            .unwrap_or("");
        let right = self.found;
        if left.is_empty() {
            return hint(
                format!("a comma is missing before `{right}`"),
                "end the line above with a comma, or close its bracket",
            );
        }
        hint(
            format!("nothing joins `{left}` and `{right}`"),
            format!(
                "to multiply, write `*`, as in {left} * {right}; to separate them, use a comma or a new line"
            ),
        )
    }

    fn unexpected(&self) -> Hint {
        let found = self.found;
        let (message, help) = match found.chars().next() {
            None if self.before.ends_with("..") => (
                "this range has no end".to_owned(),
                "give its last value, as in 0..100; only the bounds of a `param` may be open",
            ),
            None => (
                "this breaks off before its end".to_owned(),
                "finish it, or remove the last operator",
            ),
            Some('+' | '*' | '/' | '^' | '-') if self.before.is_empty() => (
                format!("a line cannot start with `{found}`"),
                "to go on from the line above, put the operator at the end of that line",
            ),
            Some(',') if self.follows_a_value() => (
                "a comma cannot stand here".to_owned(),
                "write decimals with a point, a list as [1, 2], and each statement on its own line; to pick rows and a column, write t[t.size > 3].age",
            ),
            Some(_) if self.expects(Rule::value) => (
                format!("a declaration cannot start with `{found}`"),
                "a model holds `param`, `const`, `vary`, `let`, stages, and rules such as growth(l) = ...",
            ),
            Some(c) if c.is_control() => (
                format!("the hidden character {} cannot be used", c.escape_unicode()),
                "type this line again",
            ),
            Some(_)
                if self.expects(Rule::negation)
                    || self.expects(Rule::signed)
                    || self.expects(Rule::product) =>
            {
                (
                    format!("a value is missing before `{found}`"),
                    "add the value, or remove the operator or comma before it",
                )
            }
            Some(_) => (
                format!("`{found}` cannot stand here"),
                "look for a missing operator, comma or bracket just before it",
            ),
        };
        (message, help.to_owned())
    }
}

fn hint(message: impl Into<String>, help: impl Into<String>) -> Option<Hint> {
    Some((message.into(), help.into()))
}

fn is_letter(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

/// Where `word` last stands alone in `text`, outside comments.
fn last_word(text: &str, word: &str) -> Option<usize> {
    let stands_alone = |&at: &usize| {
        let line = text[..at].rsplit('\n').next().unwrap_or("");
        !line.ends_with(is_letter)
            && !line.contains('#')
            && !text[at + word.len()..].starts_with(is_letter)
    };
    text.rmatch_indices(word)
        .map(|(at, _)| at)
        .find(stands_alone)
}
