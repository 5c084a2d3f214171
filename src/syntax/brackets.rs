//! Matching brackets and quotes before parsing. A parser notices an unclosed bracket lines later,
//! but the place to show is where it opened.

use std::sync::Arc;

use super::tokens::{Kind, tokens};
use super::{MAX_NESTING, error, span, too_deep};
use crate::diagnostic::{Error, Result, Source, codes};

/// A character and its offset in the text.
type Mark = (usize, char);

pub enum Fault {
    OpenAtEnd(Mark),
    Mismatched { opening: Mark, closing: Mark },
    NeverOpened(Mark),
    UnclosedText(Mark),
    TooDeep(Mark),
}

pub fn check(source: &Arc<Source>) -> Result<()> {
    let place = |(at, c): Mark| span(source, at, at + c.len_utf8());
    let unclosed = |opening: Mark, help: String| {
        let message = format!("this `{}` is never closed", opening.1);
        Error::new(&codes::UNCLOSED_BRACKET, message, help).at(&place(opening))
    };
    Err(match first_fault(&source.text) {
        None => return Ok(()),
        Some(Fault::OpenAtEnd(opening)) => {
            let help = format!("add a `{}` where it should end", partner(opening.1));
            unclosed(opening, help)
        }
        Some(Fault::Mismatched { opening, closing }) => {
            let (wanted, found, line) = (partner(opening.1), closing.1, place(closing).line());
            let help = format!(
                "add a `{wanted}` where it should end, before the `{found}` on line {line}"
            );
            unclosed(opening, help)
        }
        Some(Fault::NeverOpened(closing)) => error(
            format!("this `{}` closes nothing", closing.1),
            "remove it, or add the bracket that should open it",
            &place(closing),
        ),
        Some(Fault::UnclosedText(quote)) => error(
            format!("the text that this {} opens is never closed", quote.1),
            match source.text[quote.0..]
                .lines()
                .next()
                .is_some_and(|line| line.contains("\\\""))
            {
                true => {
                    "\\\" stands for a quote inside text; write a path with /, as in \"C:/data/\", or between single quotes"
                }
                false => "end the text with a matching quote, on the same line",
            },
            &place(quote),
        ),
        Some(Fault::TooDeep(opening)) => too_deep().at(&place(opening)),
    })
}

pub fn first_fault(text: &str) -> Option<Fault> {
    let mut open: Vec<Mark> = Vec::new();
    for token in tokens(text) {
        let mark @ (_, c) = (token.start, token.text.chars().next()?);
        match c {
            _ if token.kind == Kind::OpenText => return Some(Fault::UnclosedText(mark)),
            '(' | '[' | '{' if open.len() == MAX_NESTING => return Some(Fault::TooDeep(mark)),
            '(' | '[' | '{' => open.push(mark),
            ')' | ']' | '}' => match open.pop() {
                Some(opening) if partner(opening.1) == c => {}
                // In a model, one `)` too many must not be blamed on the model's own `{`.
                Some(opening) if opening.1 != '{' || open.iter().any(|o| partner(o.1) == c) => {
                    return Some(Fault::Mismatched {
                        opening,
                        closing: mark,
                    });
                }
                _ => return Some(Fault::NeverOpened(mark)),
            },
            _ => {}
        }
    }
    open.pop().map(Fault::OpenAtEnd)
}

fn partner(opening: char) -> char {
    match opening {
        '(' => ')',
        '[' => ']',
        _ => '}',
    }
}
