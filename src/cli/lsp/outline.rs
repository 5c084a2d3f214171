//! Where each name of a script is declared, and which declaration a word means. Nothing is run.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use super::recovery::{self, bracket_ends};
use crate::diagnostic::{Source, Span};
use crate::script::sources;
use crate::syntax::tokens::{Kind, Token, tokens};
use crate::syntax::{Declaration, Definition, Expr, ExprKind, Statement, StatementKind};

pub struct Entry {
    pub name: Span,
    /// The whole declaration.
    pub code: Span,
    pub role: Role,
    /// A function's parameters, or the members of a model, a stage or a gear.
    inner: Vec<Rc<Entry>>,
    /// The model that it extends or is a copy of.
    base: Option<Rc<Entry>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Model,
    Rule,
    /// A parameter, or the variable of a `for`.
    Local,
    /// An `observe` or a switch, which no formula can mention.
    Unnamed,
    Other,
}

/// What a word stands for.
pub enum Meaning {
    Declared(Rc<Entry>),
    /// A name that the script does not declare, and so perhaps the library's.
    Free,
    /// A column, a field or an argument, whose declaration is not to be found.
    Label,
}

pub struct Outline<'s> {
    source: &'s Arc<Source>,
    pub code: Vec<Token<'s>>,
    /// The top-level entries, each with the offset from which it is in reach.
    top: Vec<(usize, Rc<Entry>)>,
}

/// What each file that has been used defines. One that is still being read defines nothing.
type Files = HashMap<PathBuf, Vec<Rc<Entry>>>;

impl<'s> Outline<'s> {
    pub fn of(source: &'s Arc<Source>) -> Self {
        Self {
            source,
            code: tokens(&source.text).filter(Token::is_code).collect(),
            top: top_level(source, &mut Files::new()),
        }
    }

    /// The place in `code` of the word that the cursor is on or just after.
    pub fn word_at(&self, offset: usize) -> Option<usize> {
        let touches = |token: &Token| (token.start..=token.range().end).contains(&offset);
        self.code
            .iter()
            .position(|token| token.kind == Kind::Word && touches(token))
    }

    pub fn meaning(&self, place: usize) -> Meaning {
        let (word, before) = (self.code[place], &self.code[..place]);
        let after = |step: usize| self.code.get(place + step).map(|token| token.text);
        let is_label = after(1) == Some("=") && after(2) != Some("=");
        let member = |owner: Option<usize>| match owner.map(|owner| self.meaning(owner)) {
            Some(Meaning::Declared(owner)) => {
                named(owner.members(), word.text).map_or(Meaning::Label, Meaning::Declared)
            }
            _ => Meaning::Label,
        };
        let mut around = self.around(word.start).into_iter();
        if let Some(own) = around.find(|entry| entry.name.start == word.start) {
            return Meaning::Declared(own);
        }
        match before {
            [.., owner, dot] if dot.text == "." && owner.text != "." => member(Some(place - 2)),
            [.., mark] if is_label && matches!(mark.text, "(" | "," | "{") => {
                let call = self
                    .brackets_around(word.start)
                    .pop()
                    .filter(|&at| self.code[at].text == "(");
                member(call.and_then(|at| at.checked_sub(1)))
            }
            _ => {
                named(self.in_reach(word.start), word.text).map_or(Meaning::Free, Meaning::Declared)
            }
        }
    }

    /// The entries that a formula here may mention, with those that hide others first.
    pub fn in_reach(&self, offset: usize) -> Vec<Rc<Entry>> {
        let members = |entry: &Rc<Entry>| match entry.role {
            Role::Model => entry.members(),
            _ => entry.inner.clone(),
        };
        let mut entries = self.variables(offset);
        entries.extend(self.around(offset).iter().rev().flat_map(members));
        let earlier = self.top.iter().filter(|(from, _)| *from < offset);
        entries.extend(earlier.rev().map(|(_, entry)| entry.clone()));
        entries.retain(|entry| entry.role != Role::Unnamed);
        entries
    }

    /// The declarations that hold this place, the outermost first.
    fn around(&self, offset: usize) -> Vec<Rc<Entry>> {
        let holds = |entry: &&Rc<Entry>| {
            let Span { source, start, end } = &entry.code;
            source.name == self.source.name && (*start..=*end).contains(&offset)
        };
        let outermost = self.top.iter().map(|(_, entry)| entry).find(holds);
        let nested = std::iter::successors(outermost, |entry| entry.inner.iter().find(holds));
        nested.cloned().collect()
    }

    /// The places in `code` of the brackets that are open here, the outermost first.
    fn brackets_around(&self, offset: usize) -> Vec<usize> {
        let ends = bracket_ends(&self.code);
        let is_open = |&place: &usize| {
            self.code[place].start < offset && ends[place].is_some_and(|end| offset <= end)
        };
        (0..ends.len()).filter(is_open).collect()
    }

    /// The variables of the `for`s around this place, the innermost first.
    fn variables(&self, offset: usize) -> Vec<Rc<Entry>> {
        let variable = |open: usize| {
            let mut depth = 0;
            let pair = self.code[open..].windows(2).find(|pair| {
                depth += i32::from(pair[0].text == "[") - i32::from(pair[0].text == "]");
                depth == 0 || (depth == 1 && pair[0].text == "for")
            });
            let name = pair.filter(|pair| pair[0].text == "for")?[1];
            let (source, start, end) = (self.source.clone(), name.start, name.range().end);
            let name = Span { source, start, end };
            Some(Rc::new(Entry::new(&name, &name, Role::Local)))
        };
        let open = self.brackets_around(offset).into_iter().rev();
        open.filter(|&at| self.code[at].text == "[")
            .filter_map(variable)
            .collect()
    }
}

impl Entry {
    fn new(name: &Span, code: &Span, role: Role) -> Self {
        let (name, code) = (name.clone(), code.clone());
        Self {
            name,
            code,
            role,
            inner: Vec::new(),
            base: None,
        }
    }

    fn of_definition(definition: &Definition, role: Role) -> Self {
        let names = definition
            .parameters
            .iter()
            .flatten()
            .map(|own| &own.name.span);
        Self {
            inner: names
                .map(|name| Rc::new(Self::new(name, name, Role::Local)))
                .collect(),
            ..Self::new(&definition.name.span, &definition.span, role)
        }
    }

    fn members(&self) -> Vec<Rc<Entry>> {
        let lineage = std::iter::successors(Some(self), |entry| entry.base.as_deref());
        lineage.flat_map(|entry| entry.inner.clone()).collect()
    }
}

fn named(entries: impl IntoIterator<Item = Rc<Entry>>, name: &str) -> Option<Rc<Entry>> {
    entries
        .into_iter()
        .find(|entry| entry.role != Role::Unnamed && entry.name.text() == name)
}

fn top_level(source: &Arc<Source>, files: &mut Files) -> Vec<(usize, Rc<Entry>)> {
    let mut top: Vec<(usize, Rc<Entry>)> = Vec::new();
    for Statement { kind, span } in recovery::parse(source).statements {
        let model = |name: &str| {
            let latest = named(top.iter().rev().map(|(_, entry)| entry.clone()), name);
            latest.filter(|entry| entry.role == Role::Model || entry.base.is_some())
        };
        let entries = match &kind {
            StatementKind::Show(_) => continue,
            StatementKind::Use(path) => used(&source.folder.join(&**path), files),
            StatementKind::Define(definition) => vec![Rc::new(Entry {
                base: called(&definition.body).and_then(model),
                code: span.clone(),
                ..Entry::of_definition(definition, Role::Other)
            })],
            StatementKind::Model(block) => vec![Rc::new(Entry {
                inner: members(&block.declarations),
                base: block.parent.as_ref().and_then(|parent| model(&parent.text)),
                ..Entry::new(&block.name.span, &span, Role::Model)
            })],
        };
        top.extend(entries.into_iter().map(|entry| (span.end, entry)));
    }
    top
}

fn used(path: &Path, files: &mut Files) -> Vec<Rc<Entry>> {
    let Ok(identity) = path.canonicalize() else {
        return Vec::new();
    };
    if let Some(known) = files.get(&identity) {
        return known.clone();
    }
    files.insert(identity.clone(), Vec::new());
    let top = sources::file(path).map_or(Vec::new(), |source| top_level(&source, files));
    let entries = Vec::from_iter(top.into_iter().map(|(_, entry)| entry));
    files.insert(identity, entries.clone());
    entries
}

/// The `m` of `m`, `m(K = 1)` or `m(f)(K = 1)`.
fn called(expr: &Expr) -> Option<&str> {
    match &expr.kind {
        ExprKind::Name(name) => Some(name),
        ExprKind::Call(callee, _) => called(callee),
        _ => None,
    }
}

fn members(declarations: &[Declaration]) -> Vec<Rc<Entry>> {
    let entry = |declaration: &Declaration| {
        Some(match declaration {
            Declaration::Value(value) => Entry::new(&value.name.span, &value.span, Role::Other),
            Declaration::Vary(varied) => Entry::new(&varied.name.span, &varied.span, Role::Other),
            Declaration::Prior(_) => return None,
            Declaration::Let(definition) => Entry::of_definition(definition, Role::Other),
            Declaration::Rule(definition) => Entry::of_definition(definition, Role::Rule),
            Declaration::Observe(definition) => Entry::of_definition(definition, Role::Unnamed),
            Declaration::Switch(switch) => Entry::of_definition(&switch.rule, Role::Unnamed),
            Declaration::Stage(name, inside) | Declaration::Gear(name, inside) => {
                let inner = members(inside);
                let end = inner.last().map_or(name.span.end, |last| last.code.end);
                let code = Span {
                    end,
                    ..name.span.clone()
                };
                Entry {
                    inner,
                    ..Entry::new(&name.span, &code, Role::Other)
                }
            }
        })
    };
    declarations.iter().filter_map(entry).map(Rc::new).collect()
}
