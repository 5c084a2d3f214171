//! Hints for slips in sfm's own forms, from the most particular to the most general.

use super::{Hint, Place, hint, is_letter};
use crate::syntax::{RESERVED_WORDS, Rule};

const MODEL_WORDS: &[&str] = &["param", "const", "vary", "prior", "stage"];

const SETTINGS: &[&str] = &[
    "recruit_size",
    "recruit_age",
    "max_age",
    "pulse_time",
    "spawn_time",
    "max_size",
];

impl Place<'_> {
    /// Slips that only the whole line shows.
    pub(super) fn misread_line(&self) -> Option<Hint> {
        if self.before == "sfm" {
            return hint(
                "`sfm ...` is a command for the system's prompt",
                "type it in a terminal; at sfm's own prompt, `:help` lists the commands",
            );
        }
        let rest = self.text[self.start..].lines().next().unwrap_or("");
        let statement = format!("{}{rest}", self.before).replace(' ', "");
        let (name, after) = statement.split_at(statement.find(|c| !is_letter(c))?);
        let defines = after
            .split_once(')')
            .is_some_and(|(_, after)| after.starts_with('=') && !after.starts_with("=="));
        if defines && (after.starts_with("(1)") || after.starts_with("(1,")) {
            return hint(
                format!("`{name}` has the digit 1 where the letter l should be"),
                format!("write {name}(l) = ..., with l for length"),
            );
        }
        None
    }

    pub(super) fn unfinished_if(&mut self) -> Option<Hint> {
        let missing = match (self.expects(Rule::then_), self.expects(Rule::else_)) {
            (true, _) if self.found != "=" => "then",
            (_, true) if self.found != "=" => "else",
            _ => return None,
        };
        // A word in the middle of a line more likely lacks its operator, or is another language's.
        let is_stray_word = self.found.starts_with(is_letter) && !self.before.is_empty();
        if missing == "else" && is_stray_word || self.found == "elif" || self.touches_a_number() {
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

    pub(super) fn reserved_word(&self) -> Option<Hint> {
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
            _ if RESERVED_WORDS.contains(&word)
                && self.text[self.end..].trim_start().starts_with('=') =>
            {
                hint(
                    format!("`{word}` is a reserved word"),
                    format!("choose another name, such as `my_{word}`"),
                )
            }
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

    pub(super) fn misplaced_equals(&self) -> Option<Hint> {
        let before = self.before;
        if self.found != "=" || !self.follows_a_value() && !RESERVED_WORDS.contains(&before) {
            None
        } else if RESERVED_WORDS.contains(&before) {
            hint(
                format!("`{before}` is a reserved word"),
                format!("choose another name, such as `my_{before}`"),
            )
        } else if SETTINGS.contains(&before) {
            hint(
                format!("`{before}` is set inside a model"),
                format!(
                    "put it in the model's block, or write model changed extends m {{ {before} = ... }}"
                ),
            )
        } else if let Some((model, name)) = before
            .split_once('.')
            .filter(|_| before.chars().all(|c| c == '.' || is_letter(c)))
        {
            hint(
                format!("`{before}` cannot be changed"),
                format!(
                    "for a copy of a model with another value, write {model}({name} = ...); to compare, write `==`"
                ),
            )
        } else if before.chars().all(is_letter) {
            hint(
                format!("`{before}` needs `let` to define it"),
                format!(
                    "write `let {before} = ...`, or `==` to compare; if it is a value of a model m, write m({before} = ...)"
                ),
            )
        } else {
            hint(
                "`=` cannot be used here",
                "to compare, write `==`; to define a name, write `let name = ...`, since values never change",
            )
        }
    }

    pub(super) fn missing_symbol(&self) -> Option<Hint> {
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
            "random" if self.before != "random" && !self.before.contains('(') => wanted(
                "`~` with a distribution",
                "random R[2001..2020] ~ lognormal(1, 0.5)",
            ),
            "observe" if self.before != "observe" && !self.before.contains('~') => wanted(
                "`~` with a distribution",
                "observe ripe(length, n) ~ binomial(n, maturity(length))",
            ),
            word @ ("param" | "const") if !self.before.contains('=') => {
                wanted("a name with its value", &format!("{word} K = 0.3"))
            }
            "let" if self.found == "." => {
                hint("a name cannot hold a dot", "use `_`, as in mean_size")
            }
            "let" if !self.before.contains('=') => wanted("a name with its value", "let x = 3"),
            word @ ("model" | "stage" | "gear") if word != "gear" || self.found == "{" => {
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

    pub(super) fn missing_operator(&self) -> Option<Hint> {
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
        let column = left.rsplit_once('.').filter(|(table, name)| {
            [table, name]
                .iter()
                .all(|part| part.starts_with(char::is_alphabetic))
        });
        if let Some((table, name)) = column {
            return hint(
                format!("nothing joins `{left}` and `{right}`"),
                format!(
                    "take a column whose name has spaces as {table}[\"{name} {right}\"]; to multiply, write `*`"
                ),
            );
        }
        hint(
            format!("nothing joins `{left}` and `{right}`"),
            format!(
                "to multiply, write `*`, as in {left} * {right}; to separate them, use a comma or a new line"
            ),
        )
    }

    pub(super) fn unexpected(&self) -> Hint {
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
