//! Script text in colour.

use crate::model::Rule;
use crate::output::plot::escape;
use crate::syntax::RESERVED_WORDS;
use crate::syntax::tokens::{Kind, Token, tokens};

/// Each is a keyword only where a name follows it.
const DECLARING_WORDS: [&str; 3] = ["random", "observe", "gear"];

pub fn highlighted(code: &str) -> String {
    let all: Vec<Token> = tokens(code).collect();
    let span = |(place, token): (usize, &Token)| match class(token, &all[place + 1..]) {
        Some(class) => format!("<span class=\"{class}\">{}</span>", escape(token.text)),
        None => escape(token.text),
    };
    all.iter().enumerate().map(span).collect()
}

fn class(token: &Token, after: &[Token]) -> Option<&'static str> {
    let name_follows = matches!(after, [space, name, ..]
        if space.text.trim_matches(' ').is_empty()
            && name.kind == Kind::Word
            && !RESERVED_WORDS.contains(&name.text));
    let is_called = after.first().is_some_and(|next| next.text == "(");
    match token.kind {
        Kind::Word if RESERVED_WORDS.contains(&token.text) => Some("keyword"),
        Kind::Word if name_follows && DECLARING_WORDS.contains(&token.text) => Some("keyword"),
        Kind::Word if is_called && Rule::named(token.text).is_some() => Some("rule"),
        Kind::Number => Some("numeral"),
        Kind::Text | Kind::OpenText => Some("quoted"),
        Kind::Comment => Some("comment"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_token_has_its_class() {
        let expected = "<span class=\"keyword\">gear</span> net { <span class=\"rule\">kept</span>(l) = \
            gear &lt; <span class=\"numeral\">1.5e-3</span>..<span class=\"numeral\">2</span> \
            <span class=\"quoted\">'#'</span> <span class=\"comment\"># if &amp;</span>";
        assert_eq!(
            highlighted("gear net { kept(l) = gear < 1.5e-3..2 '#' # if &"),
            expected
        );
    }
}
