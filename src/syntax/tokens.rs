//! Script text cut into words, quotes and comments. Unlike the parser, this takes half-typed text.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word,
    Number,
    Text,
    /// Text whose closing quote is yet to come.
    OpenText,
    Comment,
    Space,
    /// Any other one character.
    Symbol,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    pub fn is_code(&self) -> bool {
        !matches!(self.kind, Kind::Space | Kind::Comment)
    }

    /// What is between the quotes, if this is text.
    pub fn quoted(&self) -> Option<String> {
        (self.kind == Kind::Text).then(|| unquoted(self.text))
    }
}

/// The tokens, which together are the whole text.
pub fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = next;
        let (kind, length) = first_token(&text[start..])?;
        next += length;
        let text = &text[start..next];
        Some(Token { kind, text, start })
    })
}

fn first_token(text: &str) -> Option<(Kind, usize)> {
    let run = |belongs: fn(char) -> bool| text.find(|c| !belongs(c)).unwrap_or(text.len());
    Some(match text.chars().next()? {
        '#' => (Kind::Comment, run(|c| c != '\n')),
        '"' => quotation(text, "\""),
        '\'' => quotation(text, "'"),
        '“' | '”' | '„' => quotation(text, "“”\""),
        '‘' | '’' => quotation(text, "‘’'"),
        '0'..='9' => (Kind::Number, number_length(text)),
        c if is_letter(c) => (Kind::Word, run(is_letter)),
        c if c.is_whitespace() => (Kind::Space, run(char::is_whitespace)),
        c => (Kind::Symbol, c.len_utf8()),
    })
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut length = digits(0);
    for mark in [".", "e", "E", "e-", "E-", "e+", "E+"] {
        if text[length..].starts_with(mark) && digits(length + mark.len()) > 0 {
            length += mark.len() + digits(length + mark.len());
        }
    }
    length
}

fn is_letter(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn quotation(text: &str, ends: &str) -> (Kind, usize) {
    let is_escaped = |at: usize| text.starts_with('"') && text[..at].ends_with('\\');
    let mut after_opening = text.char_indices().skip(1);
    match after_opening.find(|&(at, c)| c == '\n' || ends.contains(c) && !is_escaped(at)) {
        Some((at, '\n')) => (Kind::OpenText, at),
        Some((at, c)) => (Kind::Text, at + c.len_utf8()),
        None => (Kind::OpenText, text.len()),
    }
}

/// Text as a script would write it.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\\\""))
}

/// Only `\"` is an escape, so that Windows paths can be written as they are.
pub fn unquoted(quoted: &str) -> String {
    let mut inside = quoted.chars();
    inside.next();
    inside.next_back();
    inside.as_str().replace("\\\"", "\"")
}
