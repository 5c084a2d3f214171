//! The HTML report: one page, with no scripts and nothing to fetch. Every piece of text is escaped.

mod code;
mod fragment;
mod inline;
pub mod prose;

pub use fragment::fragment;

use super::plot::escape;
use crate::diagnostic::{Error, Level, Note};

/// How results look, here and in the lab.
pub const FRAGMENT_STYLE: &str = include_str!("fragment.css");

/// A page under construction. Its parts appear in the order in which they are added.
#[derive(Clone, Debug)]
pub struct Report {
    title: String,
    body: String,
}

impl Report {
    /// `title` also heads the page, unless the page opens with a main heading of its own.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            body: String::new(),
        }
    }

    /// Adds the text of comments, without their comment marks, as light Markdown.
    pub fn prose(&mut self, text: &str) {
        self.body += &prose::to_html(text);
    }

    /// Adds lines of the script, which the reader may hide.
    pub fn code(&mut self, code: &str) {
        let code = code.trim_end().trim_start_matches(['\n', '\r']);
        if !code.is_empty() {
            self.body += &fragment::code(code);
        }
    }

    /// Adds a [`fragment`], which is escaped already.
    pub fn result(&mut self, html: &str) {
        self.body += html;
    }

    /// Adds a note or a warning.
    pub fn note(&mut self, note: &Note) {
        let (class, heading) = match note.level {
            Level::Note => ("note", "Note"),
            Level::Warning => ("warning", "Warning"),
        };
        self.aside(class, heading, &prose::code_spans(&note.message));
    }

    /// Adds the error that stopped the script.
    pub fn error(&mut self, error: &Error) {
        let heading = match error.file().zip(error.line()) {
            Some((file, line)) => format!("Error in {}, line {line}", escape(file)),
            None => "Error".to_owned(),
        };
        let [message, help] = [error.message(), error.help()].map(prose::code_spans);
        let more = format!("<code>sfm explain {}</code> says more.", error.code());
        self.aside(
            "error",
            &heading,
            &format!("{message}\n<b>Help:</b> {help}\n{more}"),
        );
    }

    pub fn to_html(&self) -> String {
        let (title, body) = (escape(&self.title), &self.body);
        let heading = if body.starts_with("<h1>") {
            String::new()
        } else {
            format!("<h1>{title}</h1>\n")
        };
        format!(
            r#"<!DOCTYPE html>
<html>
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{results}{style}</style>
</head>
<body>
<label class="switch"><input type="checkbox" checked> Show the code</label>
{heading}{body}<footer>Made by sfm {version}</footer>
</body>
</html>
"#,
            results = FRAGMENT_STYLE,
            style = include_str!("style.css"),
            version = env!("CARGO_PKG_VERSION"),
        )
    }

    fn aside(&mut self, class: &str, heading: &str, html: &str) {
        self.body += &format!("<aside class=\"{class}\"><b>{heading}:</b> {html}</aside>\n");
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Column, Table};
    use crate::diagnostic::codes;
    use crate::output::block::Block;
    use crate::output::plot::{Layer, Panel};

    #[test]
    fn text_stays_text_in_every_part() {
        let text = "<script>a & b</script>";
        let mut report = Report::new(text);
        report.prose(&format!("{text}\n\n## {text}\n- `{text}` **{text}**"));
        report.code(text);
        let lines = [
            Block::Heading,
            Block::Prose,
            Block::Value,
            Block::Items,
            Block::Code,
        ];
        report.result(&fragment(&lines.map(|block| block(text.into()))));
        let table = Table::new([(text, Column::from_iter([text]))]).unwrap();
        report.result(&fragment(&[
            Block::Table(table),
            Block::rows(vec![vec![text.into(); 2]]),
        ]));
        report.note(&Note::warning(text));
        report.error(&Error::new(&codes::BAD_ARGUMENT, text, text));
        let line = Layer::line(&[0.0, 1.0], &[0.0, 1.0]).label(text);
        report.result(&fragment(&[Block::Figure(
            Panel::new(text, "y").with(line).into(),
        )]));
        let html = report.to_html();
        assert_eq!(
            html.matches("&lt;script&gt;a &amp; b&lt;/script&gt;")
                .count(),
            21
        );
        for markup in ["<script", " id=", "href", "src=", "url("] {
            assert!(!html.contains(markup), "{markup}");
        }
    }

    #[test]
    fn parts_keep_their_order_under_one_heading() {
        let mut report = Report::new("cod.sfm");
        report.prose("# Cod");
        report.code("first");
        report.result(&fragment(&[Block::rows(vec![vec![
            "K".into(),
            "0.2".into(),
        ]])]));
        report.note(&Note::info("last"));
        let html = report.to_html();
        let parts = [
            "<h1>Cod",
            ">first<",
            ">K</th><td class=\"text\">0.2</td>",
            "</b> last",
        ];
        assert!(parts.map(|part| html.find(part).unwrap()).is_sorted());
        assert_eq!(html.matches("<h1>").count(), 1);
    }
}
