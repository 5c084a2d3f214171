//! The tutorial's lessons as scripts: the prose as comments, after what each needs from those before.

use std::collections::HashSet;

use crate::script::sources;
use crate::syntax::{self, Statement};

const TUTORIAL: &str = include_str!("../../../docs/tutorial.md");

pub struct Lesson {
    /// For its file.
    pub name: String,
    pub title: &'static str,
    pub code: String,
}

pub fn all() -> Vec<Lesson> {
    let (mut lessons, mut earlier) = (Vec::new(), Vec::new());
    for section in TUTORIAL
        .split("\n## ")
        .filter(|text| text.contains("```sfm"))
    {
        let (title, body) = section.split_once('\n').unwrap_or_default();
        let text = as_script(body);
        // The manual's tests run every block, so each parses.
        let own = syntax::parse(&sources::typed(title, &text)).unwrap_or_default();
        let needed = needed(&own, &earlier).join("\n");
        let opening = match needed.is_empty() {
            true => String::new(),
            false => format!("# From the lessons before:\n{needed}\n\n"),
        };
        let (title, number) = (title.trim(), title.split_once('.'));
        lessons.push(Lesson {
            name: number.map_or(title.to_lowercase(), |(number, _)| {
                format!("lesson_{number}")
            }),
            title,
            code: format!("# {title}\n\n{opening}{text}"),
        });
        earlier.extend(own);
    }
    lessons
}

/// Each paragraph is one comment, which the editor wraps. Pictures are left out, since the lab draws them.
fn as_script(markdown: &str) -> String {
    let comment = |paragraph: &str| match paragraph.trim() {
        text if text.is_empty() || text.starts_with("![") => None,
        table if table.starts_with('|') => Some(format!("# {}", table.replace('\n', "\n# "))),
        text => Some(format!("# {}", text.replace('\n', " ").replace("**", ""))),
    };
    let markdown = markdown.replace('\r', "");
    let parts = markdown
        .split("```")
        .flat_map(|part| match part.strip_prefix("sfm\n") {
            Some(code) => vec![code.trim_end().to_owned()],
            None => part.split("\n\n").filter_map(comment).collect(),
        });
    parts.collect::<Vec<_>>().join("\n\n") + "\n"
}

/// The text of the earlier statements that these depend on, in order.
fn needed<'a>(own: &[Statement], earlier: &'a [Statement]) -> Vec<&'a str> {
    let mut wanted = HashSet::new();
    let mut take = |statement: &Statement, is_own: bool| {
        let mentions = statement.mentions();
        let is_wanted = statement
            .name()
            .is_some_and(|name| wanted.remove(&*name.text));
        // What is read was saved.
        let is_saved = wanted.contains("read") && mentions.iter().any(|name| name == "save");
        let is_taken = is_own || is_wanted || is_saved;
        wanted.extend(mentions.into_iter().filter(|_| is_taken));
        is_taken
    };
    own.iter()
        .rev()
        .for_each(|statement| _ = take(statement, true));
    let taken = earlier
        .iter()
        .rev()
        .filter(|statement| take(statement, false));
    let mut texts = Vec::from_iter(taken.map(|statement| statement.span.text().trim_end()));
    texts.reverse();
    texts
}
