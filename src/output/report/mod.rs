//! The HTML report: one page, with no scripts and nothing to fetch. Every piece of text is escaped.

mod prose;

use super::plot::{Figure, escape};
use crate::diagnostic::{Error, Level, Note};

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

    pub fn code(&mut self, code: &str) {
        self.preformatted("code", code);
    }

    /// Adds a result as it would be printed.
    pub fn result(&mut self, text: &str) {
        self.preformatted("result", text);
    }

    /// Adds a table. Columns of numbers are aligned on the right.
    pub fn table(&mut self, header: &[String], rows: &[Vec<String>]) {
        let is_text = |column: usize| {
            let mut cells = rows.iter().filter_map(|row| row.get(column));
            !cells.any(|cell| cell.trim().trim_end_matches('%').parse::<f64>().is_ok())
        };
        let text_columns: Vec<bool> = (0..header.len()).map(is_text).collect();
        let row = |tag: &str, cells: &[String]| {
            let cell = |(column, text): (usize, &String)| {
                let is_text = text_columns.get(column) == Some(&true);
                let class = if is_text { " class=\"text\"" } else { "" };
                format!("<{tag}{class}>{}</{tag}>", escape(text))
            };
            let cells: String = cells.iter().enumerate().map(cell).collect();
            format!("<tr>{cells}</tr>\n")
        };
        let head = row("th", header);
        let body: String = rows.iter().map(|cells| row("td", cells)).collect();
        self.body += &format!(
            "<div class=\"table\"><table>\n<thead>{head}</thead>\n<tbody>\n{body}</tbody></table></div>\n"
        );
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

    pub fn figure(&mut self, figure: &Figure) {
        self.body += &format!("<figure>\n{}</figure>\n", figure.to_svg());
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
{style}</style>
</head>
<body>
{heading}{body}<footer>Made by sfm {version}</footer>
</body>
</html>
"#,
            style = include_str!("style.css"),
            version = env!("CARGO_PKG_VERSION"),
        )
    }

    fn preformatted(&mut self, class: &str, text: &str) {
        let text = escape(text.trim_end().trim_start_matches(['\n', '\r']));
        if !text.is_empty() {
            self.body += &format!("<pre class=\"{class}\">{text}</pre>\n");
        }
    }

    fn aside(&mut self, class: &str, heading: &str, html: &str) {
        self.body += &format!("<aside class=\"{class}\"><b>{heading}:</b> {html}</aside>\n");
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::codes;
    use crate::output::plot::{Layer, Panel};

    #[test]
    fn text_stays_text_in_every_part() {
        let text = "<script>a & b</script>";
        let mut report = Report::new(text);
        report.prose(&format!("{text}\n\n## {text}\n- `{text}` **{text}**"));
        report.code(text);
        report.result(text);
        report.table(&[text.into()], &[vec![text.into()]]);
        report.note(&Note::warning(text));
        report.error(&Error::new(&codes::BAD_ARGUMENT, text, text));
        let line = Layer::line(&[0.0, 1.0], &[0.0, 1.0]).label(text);
        report.figure(&Panel::new(text, "y").with(line).into());
        let html = report.to_html();
        assert_eq!(
            html.matches("&lt;script&gt;a &amp; b&lt;/script&gt;")
                .count(),
            15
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
        report.table(
            &["name".into(), "value".into()],
            &[vec!["K".into(), "0.2".into()]],
        );
        report.note(&Note::info("last"));
        let html = report.to_html();
        let parts = [
            "<h1>Cod",
            ">first<",
            "<td class=\"text\">K</td><td>0.2</td>",
            "</b> last",
        ];
        assert!(parts.map(|part| html.find(part).unwrap()).is_sorted());
        assert_eq!(html.matches("<h1>").count(), 1);
    }
}
