//! The marks within a line of prose: `code`, **bold**, *italics* and links.
//!
//! A mark counts only at the edge of a word, so `a*b*c`, `x ** 2` and `F[1](x)` stay formulas.

use crate::output::plot::escape;

/// Each mark of emphasis with its tags, the longest first.
const EMPHASES: [(&str, &str, &str); 4] = [
    ("***", "<b><i>", "</i></b>"),
    ("**", "<b>", "</b>"),
    ("*", "<i>", "</i>"),
    ("_", "<i>", "</i>"),
];
const WEB: [&str; 2] = ["http://", "https://"];
/// How far a mark's partner is sought, in bytes, so that stray marks cost little time.
const LONGEST_SPAN: usize = 2_000;

/// Some HTML, and how many bytes of text it stands for.
type Markup = (String, usize);

pub fn inline(text: &str) -> String {
    marked(text, true)
}

/// Escaped text, with what is between backticks set as code.
pub fn code_spans(text: &str) -> String {
    replaced(text, |_, rest| code(rest))
}

fn marked(text: &str, may_link: bool) -> String {
    replaced(text, |before, rest| {
        let rest = &rest[..rest.floor_char_boundary(LONGEST_SPAN)];
        let starts_word = before.is_none_or(|c| c.is_whitespace() || "([\"'“‘—–".contains(c));
        // Chinese and Japanese leave no spaces between words.
        let starts_bold = rest.starts_with("**") && before.is_some_and(|c| "，。：、".contains(c));
        match code(rest) {
            None if starts_word || starts_bold => emphasis(rest, may_link)
                .or_else(|| link(rest).or_else(|| address(rest)).filter(|_| may_link)),
            found => found,
        }
    })
}

/// Escapes all but what `markup` claims. That is given the last character and the rest of the text.
fn replaced(text: &str, markup: impl Fn(Option<char>, &str) -> Option<Markup>) -> String {
    let (mut html, mut done, mut before) = (String::new(), 0, None);
    for (at, c) in text.char_indices() {
        if at >= done
            && let Some((element, length)) = markup(before, &text[at..])
        {
            html += &(escape(&text[done..at]) + &element);
            done = at + length;
        }
        before = Some(c);
    }
    html + &escape(&text[done..])
}

fn code(text: &str) -> Option<Markup> {
    let (inside, _) = text.strip_prefix('`')?.split_once('`')?;
    Some((format!("<code>{}</code>", escape(inside)), inside.len() + 2))
}

fn emphasis(text: &str, may_link: bool) -> Option<Markup> {
    let (mark, open, close) = EMPHASES.iter().find(|(mark, ..)| text.starts_with(mark))?;
    let rest = &text[mark.len()..];
    let is_edge = |c: char| !c.is_whitespace() && !mark.contains(c);
    let closes = |&end: &usize| {
        let (inside, after) = (&rest[..end], &rest[end + mark.len()..]);
        inside.starts_with(is_edge)
            && inside.ends_with(is_edge)
            && !after
                .starts_with(|c: char| c.is_ascii_alphanumeric() || c == '(' || mark.contains(c))
            && inside.matches('`').count() % 2 == 0
    };
    let end = rest.match_indices(mark).map(|(at, _)| at).find(closes)?;
    let inside = marked(&rest[..end], may_link);
    Some((format!("{open}{inside}{close}"), end + 2 * mark.len()))
}

/// `[words](address)`.
fn link(text: &str) -> Option<Markup> {
    let (words, rest) = text.strip_prefix('[')?.split_once(']')?;
    let rest = rest.strip_prefix('(')?;
    let target = &rest[..address_length(rest)];
    let is_link = !words.is_empty() && rest[target.len()..].starts_with(')');
    (is_link && (is_absolute(target) || is_relative(target))).then(|| {
        let length = words.len() + target.len() + "[]()".len();
        (anchor(target, &marked(words, false)), length)
    })
}

/// A web address that stands by itself, without the punctuation after it.
fn address(text: &str) -> Option<Markup> {
    WEB.iter().find(|scheme| text.starts_with(*scheme))?;
    let target = text[..address_length(text)].trim_end_matches(|c| ".,;:!?'’”]".contains(c));
    is_absolute(target).then(|| (anchor(target, &escape(target)), target.len()))
}

/// An address may hold pairs of brackets, as many a DOI does.
fn address_length(text: &str) -> usize {
    let mut depth = 0;
    let ends = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth < 0 || c.is_whitespace() || c.is_control() || "\"<>\\".contains(c)
    };
    text.find(ends).unwrap_or(text.len())
}

fn is_absolute(target: &str) -> bool {
    let mut schemes = WEB.iter().chain(&["mailto:"]);
    schemes.any(|scheme| target.len() > scheme.len() && target.starts_with(scheme))
}

/// It must look like a path, since `[1 - p](L/2)` is a product.
fn is_relative(target: &str) -> bool {
    let path = target.split(['#', '?']).next().unwrap_or(target);
    let has_ending = path.rsplit_once('.').is_some_and(|(_, ending)| {
        ending.starts_with(|c: char| c.is_ascii_alphabetic())
            && ending.chars().all(char::is_alphanumeric)
    });
    let has_start = ["#", "./", "../"]
        .iter()
        .any(|start| target.starts_with(start));
    (has_ending || has_start) && !path.contains(':') && !path.starts_with("//")
}

fn anchor(target: &str, html: &str) -> String {
    format!("<a href=\"{}\">{html}</a>", escape(target))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn emphasis_nests_and_spares_code() {
        for (text, html) in [
            ("(*Haliotis rubra*).", "(<i>Haliotis rubra</i>)."),
            ("_L_inf_ is", "<i>L_inf</i> is"),
            ("**a *b* `c`**", "<b>a <i>b</i> <code>c</code></b>"),
            ("*a **b** c*", "<i>a <b>b</b> c</i>"),
            ("***a***", "<b><i>a</i></b>"),
            ("*a `b*` c*", "<i>a <code>b*</code> c</i>"),
        ] {
            assert_eq!(inline(text), html);
        }
    }

    #[test]
    fn links_keep_their_brackets_but_not_the_full_stop() {
        for (text, html) in [
            ("[*a*](../b.html#c)", "<a href=\"../b.html#c\"><i>a</i></a>"),
            (
                "[a](mailto:b@c.example)",
                "<a href=\"mailto:b@c.example\">a</a>",
            ),
            (
                "[a](https://b.example/(95)?c&d)",
                "<a href=\"https://b.example/(95)?c&amp;d\">a</a>",
            ),
            (
                "(http://a.example/_b_).",
                "(<a href=\"http://a.example/_b_\">http://a.example/_b_</a>).",
            ),
            (
                "[http://a.example](b.csv)",
                "<a href=\"b.csv\">http://a.example</a>",
            ),
        ] {
            assert_eq!(inline(text), html);
        }
    }

    #[test]
    fn formulas_and_other_addresses_stay_text() {
        for text in [
            "a * b * c",
            "a*b*c and (a + b)*c*(d)",
            "a *b + c*(d)",
            "L_inf and t_0",
            "F* and M*",
            "x**2 + y**2 and x ** 2 + y ** 2",
            "*.csv and *.xlsx",
            "F[1](m.K) and [1 - p](L/2)",
            "[a](javascript:b.c) [a](JavaScript:b) [a](data:b.c) [a](file:///b.csv) [a](//b.example)",
            "https://",
        ] {
            assert_eq!(inline(text), text);
        }
        assert!(!inline("[a](http://b\"c=\"d)").contains("\"c"));
    }
}
