//! Script text to a syntax tree with spans. The grammar is in `grammar/sfm.pest`.

mod brackets;
mod expressions;
mod hints;
mod mentions;
mod statements;
pub mod tokens;
mod tree;

use std::collections::HashSet;
use std::sync::Arc;

use pest::Parser;

pub use mentions::Mention;
pub use tree::*;

use crate::diagnostic::{Error, Result, Source, Span, codes};
use grammar::{Grammar, Rule};

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "../grammar/sfm.pest"]
    pub struct Grammar;
}

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// How deep expressions may nest. It lets every walk of the tree recurse.
const MAX_NESTING: usize = 200;

/// The stack that parsing may need at [`MAX_NESTING`].
const STACK_BYTES: usize = 4 << 20;

pub const RESERVED_WORDS: &[&str] = &[
    "let", "use", "model", "extends", "param", "const", "vary", "prior", "stage", "if", "then",
    "else", "and", "or", "not", "for", "in", "by", "true", "false",
];

pub fn parse(source: &Arc<Source>) -> Result<Vec<Statement>> {
    brackets::check(source)?;
    stacker::maybe_grow(STACK_BYTES, 2 * STACK_BYTES, || {
        let pairs = Grammar::parse(Rule::script, &source.text)
            .map_err(|failure| hints::explain(source, &failure))?;
        let builder = Builder { source, depth: 0 };
        let statements = pairs.filter(|pair| pair.as_rule() != Rule::EOI);
        statements.map(|pair| builder.statement(pair)).collect()
    })
}

/// Whether the text breaks off where more lines could complete it.
pub fn is_incomplete(source: &Arc<Source>) -> bool {
    match brackets::first_fault(&source.text) {
        Some(fault) => matches!(fault, brackets::Fault::OpenAtEnd(_)),
        None => stacker::maybe_grow(STACK_BYTES, 2 * STACK_BYTES, || {
            let text = format!("{}\n", source.text);
            let parsed = Grammar::parse(Rule::script, &text);
            parsed.is_err_and(|failure| hints::position(&failure) == text.len())
        }),
    }
}

/// Whether a script may write `text` as a name or a field, with no quotes.
pub fn is_word(text: &str) -> bool {
    Grammar::parse(Rule::word, text).is_ok_and(|pairs| pairs.as_str() == text)
}

/// Turns pest's pairs into the tree.
#[derive(Clone, Copy)]
struct Builder<'a> {
    source: &'a Arc<Source>,
    depth: usize,
}

impl Builder<'_> {
    fn span(&self, pair: &Pair) -> Span {
        span(self.source, pair.as_span().start(), pair.as_span().end())
    }

    fn deeper(&self, levels: usize, place: &Pair) -> Result<Self> {
        let depth = self.depth + levels;
        if depth > MAX_NESTING {
            let start = place.as_span().start();
            return Err(too_deep().at(&span(self.source, start, start)));
        }
        Ok(Self { depth, ..*self })
    }
}

/// The children of a pair that carry meaning, in order.
struct Parts<'a>(std::iter::Peekable<std::vec::IntoIter<Pair<'a>>>);

impl<'a> Parts<'a> {
    fn of(pair: Pair<'a>) -> Self {
        use Rule::*;
        let is_punctuation = |rule| {
            matches!(
                rule,
                equals | tilde | colon | caret | let_ | use_ | model_ | extends_
            ) || matches!(
                rule,
                vary_
                    | random_
                    | observe_
                    | prior_
                    | stage_
                    | gear_
                    | if_
                    | then_
                    | else_
                    | for_
                    | in_
                    | by_
            )
        };
        let parts = pair.into_inner().filter(|p| !is_punctuation(p.as_rule()));
        Self(parts.collect::<Vec<_>>().into_iter().peekable())
    }

    /// The next part, which the grammar guarantees.
    fn required(&mut self) -> Pair<'a> {
        self.0.next().expect("the grammar requires this part")
    }

    fn optional(&mut self, rule: Rule) -> Option<Pair<'a>> {
        self.0.next_if(|pair| pair.as_rule() == rule)
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Pair<'a>;

    fn next(&mut self) -> Option<Pair<'a>> {
        self.0.next()
    }
}

fn span(source: &Arc<Source>, start: usize, end: usize) -> Span {
    let source = source.clone();
    Span { source, start, end }
}

fn error(message: impl Into<String>, help: impl Into<String>, place: &Span) -> Error {
    Error::new(&codes::SYNTAX, message, help).at(place)
}

fn too_deep() -> Error {
    let message = format!("this is nested more than {MAX_NESTING} deep");
    let help = "give some of its inner parts names of their own, with `let`";
    Error::new(&codes::OVER_LIMIT, message, help)
}

fn refuse_repeats<'a>(names: impl IntoIterator<Item = &'a Name>) -> Result<()> {
    let mut seen = HashSet::new();
    match names.into_iter().find(|name| !seen.insert(&name.text)) {
        Some(Name { text, span }) => Err(error(
            format!("`{text}` is given twice"),
            "remove or rename one of them",
            span,
        )),
        None => Ok(()),
    }
}
