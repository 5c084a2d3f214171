//! A script's text, and places in it as an editor counts them: by line and UTF-16 unit, from 0.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::uri;
use crate::diagnostic::{Source, Span};
use crate::script::sources;

pub struct Document {
    pub uri: String,
    pub version: Option<i64>,
    pub source: Arc<Source>,
    /// Where each of the editor's lines starts. A script has line ends that editors do not count.
    lines: Vec<usize>,
}

impl Document {
    pub fn new(uri: &str, typed: &str, version: Option<i64>) -> Self {
        let (mut text, mut lines) = (String::new(), Vec::new());
        for line in typed.replace("\r\n", "\n").split(['\r', '\n']) {
            lines.push(text.len());
            text += &sources::typed("", line).text;
            text.push('\n');
        }
        text.pop();
        let path = uri::to_path(uri);
        let name = path
            .as_ref()
            .map_or(uri.to_owned(), |path| path.display().to_string());
        let folder = path
            .as_deref()
            .and_then(Path::parent)
            .unwrap_or(Path::new(""))
            .to_owned();
        let source = Arc::new(Source { name, folder, text });
        Self {
            uri: uri.to_owned(),
            version,
            source,
            lines,
        }
    }

    pub fn holds(&self, span: &Span) -> bool {
        span.source.name == self.source.name
    }

    /// A position past the end of its line is at that end.
    pub fn offset(&self, position: &Json) -> Option<usize> {
        let [line, units] = ["line", "character"].map(|field| position[field].as_u64());
        let (line, units, text) = (line? as usize, units? as usize, &self.source.text);
        let start = *self.lines.get(line)?;
        let end = self.lines.get(line + 1).map_or(text.len(), |next| next - 1);
        let mut passed = 0;
        let found = text[start..end].find(|c: char| {
            passed += c.len_utf16();
            passed > units
        });
        Some(found.map_or(end, |at| start + at))
    }

    pub fn range(&self, bytes: Range<usize>) -> Json {
        json!({ "start": self.position(bytes.start), "end": self.position(bytes.end) })
    }

    /// A place in this document or in a file that it uses. The library's sources are not files.
    pub fn location(&self, span: &Span) -> Option<Json> {
        let at = |own: &Self| json!({ "uri": own.uri, "range": own.range(span.start..span.end) });
        if self.holds(span) {
            return Some(at(self));
        }
        let path = Some(Path::new(&span.source.name)).filter(|path| path.is_file())?;
        Some(at(&Self::new(
            &uri::of_path(path)?,
            &span.source.text,
            None,
        )))
    }

    fn position(&self, offset: usize) -> Json {
        let offset = self.source.text.floor_char_boundary(offset);
        let line = self.lines.partition_point(|&start| start <= offset) - 1;
        let before = &self.source.text[self.lines[line]..offset];
        json!({ "line": line, "character": before.encode_utf16().count() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_are_counted_as_an_editor_counts() {
        let document = Document::new("untitled:a", "a\r\nb\ré\u{2028}🐟x\n", None);
        let x = document.source.text.find('x').unwrap();
        let at = |line: u8, character: u8| json!({ "line": line, "character": character });
        assert_eq!(document.position(x), at(2, 4));
        assert_eq!(document.offset(&at(2, 4)), Some(x));
        assert_eq!(document.offset(&at(2, 99)), Some(x + 1));
        assert_eq!(document.offset(&at(3, 0)), Some(x + 2));
        assert_eq!(document.offset(&at(4, 0)), None);
    }
}
