//! Parsing a half-typed script. The parser stops at its first error, so a script that has one is cut
//! into pieces, and those that do not parse are blanked out.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::{Error, Source};
use crate::script::{Session, sources};
use crate::syntax::tokens::{Kind, Token, tokens};
use crate::syntax::{self, Statement};

/// Placing each error costs a pass over the script, and a file with more is hardly one.
const MOST_ERRORS: usize = 50;

#[derive(Default)]
pub struct Parsed {
    pub statements: Vec<Statement>,
    /// The pieces that were blanked out.
    pub broken: Vec<Range<usize>>,
    pub errors: Vec<Error>,
}

pub fn parse(source: &Arc<Source>) -> Parsed {
    let mut parsed = Parsed::default();
    if let Ok(statements) = syntax::parse(source) {
        return Parsed {
            statements,
            ..parsed
        };
    }
    let parse_as = |text: String| {
        let (name, folder) = (source.name.clone(), source.folder.clone());
        syntax::parse(&Arc::new(Source { name, folder, text }))
    };
    let mut kept = String::new();
    for piece in pieces(&source.text) {
        let text = &source.text[piece.clone()];
        if syntax::parse(&sources::typed("", text)).is_ok() {
            kept += text;
            continue;
        }
        if parsed.errors.len() < MOST_ERRORS {
            parsed.errors.extend(parse_as(blanked(&kept) + text).err());
        }
        kept += &blanked(text);
        parsed.broken.push(piece);
    }
    match parse_as(kept) {
        Ok(statements) => parsed.statements = statements,
        Err(error) => parsed.errors.push(error),
    }
    parsed
}

/// It keeps every offset and line number.
fn blanked(text: &str) -> String {
    text.bytes()
        .map(|byte| if byte == b'\n' { '\n' } else { ' ' })
        .collect()
}

/// Runs of whole statements, which together are the text. Each starts at the margin.
pub fn pieces(text: &str) -> Vec<Range<usize>> {
    let code = Vec::from_iter(tokens(text).filter(Token::is_code));
    let (mut pieces, mut start, mut closed_at) = (Vec::new(), 0, 0);
    for (token, end) in code.iter().zip(bracket_ends(&code)) {
        let is_at_margin = text[..token.start].ends_with('\n');
        let starts_anew = || match token.text {
            "let" | "model" | "use" => true,
            "then" | "else" | "{" | "}" | ")" | "]" => false,
            _ => !Session::is_incomplete(&text[start..token.start]),
        };
        if is_at_margin && token.start > closed_at && starts_anew() {
            pieces.push(start..token.start);
            start = token.start;
        }
        closed_at = closed_at.max(end.unwrap_or(0));
    }
    pieces.push(start..text.len());
    pieces
}

/// For each token that opens a bracket, the offset at which that is closed, if it is.
pub fn bracket_ends(code: &[Token]) -> Vec<Option<usize>> {
    let (mut ends, mut open) = (vec![None; code.len()], Vec::new());
    for (place, token) in code.iter().enumerate() {
        match token.text {
            "(" => open.push((place, ")")),
            "[" => open.push((place, "]")),
            "{" => open.push((place, "}")),
            ")" | "]" | "}"
                if let Some(depth) = open.iter().rposition(|&(_, end)| end == token.text) =>
            {
                ends[open[depth].0] = Some(token.start);
                open.truncate(depth);
            }
            _ => {}
        }
    }
    ends
}

/// The names that a broken piece seems meant to define.
pub fn intended_names(piece: &str) -> Vec<&str> {
    let mut names = Vec::new();
    let mut in_model = false;
    for line in piece.lines().flat_map(|line| line.split(';')) {
        let code = Vec::from_iter(tokens(line).filter(Token::is_code));
        let assigns = code.iter().any(|token| token.text == "=") || line.contains("<-");
        match code[..] {
            [first, name, ..] if first.text == "model" => {
                names.push(name.text);
                in_model = true;
            }
            [first, name, ..] if !in_model && first.kind == Kind::Word => {
                // Any word before a name, as in `var x = 1`, stands for `let`.
                let name = if name.kind == Kind::Word { name } else { first };
                names.extend((assigns || first.text == "let").then_some(name.text));
            }
            _ => {}
        }
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_end_where_statements_do() {
        let wanted = [
            "let a =\n1 # (\n",
            "model m\n{\nlet b = (2\n}\n",
            "if a\nthen 1\nelse 2\n",
            "f(1,\n",
            "let c = 3 +\n",
            "use \"x",
        ];
        let text = wanted.concat();
        let found = pieces(&text).into_iter().map(|piece| &text[piece]);
        assert_eq!(Vec::from_iter(found), wanted);
    }

    #[test]
    fn a_broken_piece_still_names_what_it_defines() {
        let piece = "let a\nf(x) = +\nb <- 1; var c = 2\nplot(\nmodel m {\n  param K =";
        assert_eq!(intended_names(piece), ["a", "f", "b", "c", "m"]);
    }
}
