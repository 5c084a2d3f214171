//! The little Markdown that comments may use: headings, lists, and the marks of `inline`.
//!
//! Full Markdown would misread what modellers write: `a*b*c` is not emphasis, and `l <L` opens
//! no tag.

pub use super::inline::code_spans;
use super::inline::inline;
use crate::output::plot::escape;

#[derive(Clone, Copy, PartialEq)]
enum Block {
    Paragraph,
    Heading(usize),
    Bullet,
    Numbered(u16),
    /// Lines indented by four spaces, such as a formula.
    Verbatim,
    Blank,
}

pub fn to_html(text: &str) -> String {
    let blocks = blocks(text);
    let same_list = |a: &(Block, String), b: &(Block, String)| {
        matches!(
            (a.0, b.0),
            (Block::Bullet, Block::Bullet) | (Block::Numbered(_), Block::Numbered(_))
        )
    };
    let element = |group: &[(Block, String)]| {
        let item = |(_, text): &(Block, String)| format!("<li>{}</li>\n", inline(text));
        let items = || group.iter().map(item).collect::<String>();
        let (block, text) = &group[0];
        match block {
            Block::Paragraph => format!("<p>{}</p>\n", inline(text)),
            Block::Heading(level) => format!("<h{level}>{}</h{level}>\n", inline(text)),
            Block::Bullet => format!("<ul>\n{}</ul>\n", items()),
            Block::Numbered(first) => format!("<ol start=\"{first}\">\n{}</ol>\n", items()),
            Block::Verbatim => format!("<pre>{}</pre>\n", escape(text)),
            Block::Blank => String::new(),
        }
    };
    blocks.chunk_by(same_list).map(element).collect()
}

/// Joins each line to the block that it continues, if any.
fn blocks(text: &str) -> Vec<(Block, String)> {
    use Block::*;
    let mut blocks: Vec<(Block, String)> = Vec::new();
    for line in text.lines() {
        let (block, content) = classify(line);
        let (addition, open) = match (block, blocks.last_mut()) {
            (Verbatim, Some((Verbatim, open))) => (content, open),
            (Paragraph | Verbatim, Some((Paragraph | Bullet | Numbered(_), open))) => {
                (line.trim(), open)
            }
            // A sentence may wrap just before a number that ends it.
            (Numbered(2..), Some((Paragraph, open))) => (line.trim(), open),
            _ => {
                blocks.push((block, content.to_owned()));
                continue;
            }
        };
        open.push('\n');
        open.push_str(addition);
    }
    blocks
}

fn classify(line: &str) -> (Block, &str) {
    let trimmed = line.trim();
    if trimmed.is_empty() {
        return (Block::Blank, "");
    }
    if let Some(rest) = line.strip_prefix("    ") {
        return (Block::Verbatim, rest);
    }
    let Some((mark, rest)) = trimmed.split_once(' ') else {
        return (Block::Paragraph, trimmed);
    };
    match (
        mark,
        mark.strip_suffix('.')
            .and_then(|digits| digits.parse().ok()),
    ) {
        ("#" | "##" | "###" | "####", _) => (Block::Heading(mark.len()), rest),
        ("-" | "*", _) => (Block::Bullet, rest),
        (_, Some(number)) => (Block::Numbered(number), rest),
        _ => (Block::Paragraph, trimmed),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_become_elements() {
        let html =
            to_html("## Growth\nIt is `K`,\n**not** L.\n\n- a\n  b\n- c\n\n3. d\n\n    x < 1");
        let expected = "<h2>Growth</h2>\n<p>It is <code>K</code>,\n<b>not</b> L.</p>\n\
            <ul>\n<li>a\nb</li>\n<li>c</li>\n</ul>\n<ol start=\"3\">\n<li>d</li>\n</ol>\n<pre>x &lt; 1</pre>\n";
        assert_eq!(html, expected);
    }

    #[test]
    fn stray_marks_are_left_alone() {
        for text in ["one ` tick", "#3 net", "in\n1998. Then"] {
            assert_eq!(to_html(text), format!("<p>{text}</p>\n"));
        }
    }
}
