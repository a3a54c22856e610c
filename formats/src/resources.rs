//! The reader of resource files.
//!
//! A line is `NAME MAXIMUM [WEIGHT CHILD]...`, and `%` starts a comment.

use std::collections::BTreeMap;
use std::path::Path;

use exec_core::limits::MAX_DIAGNOSTICS;
use exec_core::{Diagnostic, FileId, ResourceHierarchy, Span};

use crate::literal::{self, is_not, shortened};
use crate::source::SourceMap;

/// Reads the resource file at `path`.
pub fn load(sources: &mut SourceMap, path: &Path) -> Result<ResourceHierarchy, Vec<Diagnostic>> {
    let (file, text) = sources.open(path).map_err(|error| vec![error])?;
    read(file, &text)
}

/// Reads the text of a resource file. As in PLEXIL, a resource's last line is the one that counts.
pub fn read(file: FileId, text: &str) -> Result<ResourceHierarchy, Vec<Diagnostic>> {
    let mut hierarchy = ResourceHierarchy::default();
    let mut places = BTreeMap::new();
    let mut errors = Vec::new();
    for (line, text) in (1..).zip(text.lines()) {
        let mut words = words(file, line, text);
        let Some(name) = words.next() else { continue };
        places.insert(name.text, name.span);
        errors.extend(define(&mut hierarchy, &name, words).err());
        if errors.len() == MAX_DIAGNOSTICS {
            return Err(errors);
        }
    }
    if let Some(cycle) = hierarchy.find_cycle() {
        let span = places.get(&*cycle.name).copied().unwrap_or_default();
        let message = format!("the resource `{}` draws on itself", shortened(&cycle.name));
        let help = "it is among its own children or their descendants; take it out there";
        errors.push(Diagnostic::error(span, message).with_help(help));
    }
    if errors.is_empty() {
        Ok(hierarchy)
    } else {
        Err(errors)
    }
}

struct Word<'a> {
    text: &'a str,
    span: Span,
}

impl Word<'_> {
    fn error(&self, message: String) -> Diagnostic {
        Diagnostic::error(self.span, message).with_help("a line is NAME MAXIMUM [WEIGHT CHILD]...")
    }

    fn followed_by_nothing(&self, what: &str) -> Diagnostic {
        self.error(format!("`{}` needs {what} after it", shortened(self.text)))
    }

    fn number(&self) -> Result<f64, Diagnostic> {
        match literal::real(self.text) {
            Ok(number) if number.is_nan() => Err(self.error(is_not(self.text, "an amount"))),
            result => result.map_err(|message| self.error(message)),
        }
    }
}

fn words(file: FileId, line: u32, text: &str) -> impl Iterator<Item = Word<'_>> {
    text.split_whitespace()
        .take_while(|word| !word.starts_with('%'))
        .map(move |word| Word {
            text: word,
            span: Span {
                file,
                line,
                column: (word.as_ptr().addr() - text.as_ptr().addr()) as u32 + 1,
                length: word.len() as u32,
            },
        })
}

fn define<'a>(
    hierarchy: &mut ResourceHierarchy,
    name: &Word<'_>,
    mut rest: impl Iterator<Item = Word<'a>>,
) -> Result<(), Diagnostic> {
    let maximum = rest
        .next()
        .ok_or_else(|| name.followed_by_nothing("its maximum"))?
        .number()?;
    let mut children = Vec::new();
    while let Some(weight) = rest.next() {
        let amount = weight.number()?;
        let child = rest
            .next()
            .ok_or_else(|| weight.followed_by_nothing("a child's name"))?;
        children.push((amount, child.text.into()));
    }
    hierarchy.define(name.text.into(), maximum, children);
    Ok(())
}
