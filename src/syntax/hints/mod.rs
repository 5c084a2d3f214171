//! pest's failures, put in the modeller's words. pest says how far it got; the text on each side of
//! that place says what the writer meant, which is often a habit from R, Python or algebra.

mod habits;
mod slips;

use std::sync::Arc;

use pest::error::{ErrorVariant, InputLocation};

use super::{Rule, error, span, too_deep};
use crate::diagnostic::{Error, Source};

type Failure = pest::error::Error<Rule>;

/// What is wrong, and how to fix it.
type Hint = (String, String);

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
    let hint = place
        .misread_line()
        .or_else(|| place.foreign_symbol())
        .or_else(|| place.unfinished_if());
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
    /// The statement up to there, on this line.
    before: &'a str,
    expected: &'a [Rule],
}

impl<'a> Place<'a> {
    fn new(text: &'a str, at: usize, expected: &'a [Rule]) -> Self {
        let start = if at == text.len() {
            end_of_code(text)
        } else {
            at
        };
        let rest = text[at..].lines().next().unwrap_or("").trim_end();
        let length = match rest.find(|c| !is_letter(c)) {
            Some(0) => rest.chars().next().map_or(0, char::len_utf8),
            found => found.unwrap_or(rest.len()),
        };
        let before = text[..start]
            .rsplit(['\n', ';', '{'])
            .next()
            .unwrap_or("")
            .trim();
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
}

fn hint(message: impl Into<String>, help: impl Into<String>) -> Option<Hint> {
    Some((message.into(), help.into()))
}

fn is_letter(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

/// Where the text ends, but for blank lines and lines of comment.
fn end_of_code(text: &str) -> usize {
    let mut code = text.trim_end();
    while let Some((above, last)) = code.rsplit_once('\n')
        && last.trim_start().starts_with('#')
    {
        code = above.trim_end();
    }
    code.len()
}
