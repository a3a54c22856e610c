//! The comments that silence warnings.

use exec_core::{Diagnostic, FileId};
use foldhash::{HashMap, HashSet};

use crate::source::SourceMap;
use crate::text;

/// Stands for every line of a file.
const WHOLE_FILE: u32 = u32::MAX;

/// Removes the warnings whose codes are in `allowed`, or that a comment allows.
///
/// `plexec: allow(CODE, ...)` in a comment covers its own line or, if the comment stands alone, the
/// next line of code. `plexec: allow-file(CODE, ...)` covers its file. The code `all` is any code.
pub fn silence(diagnostics: &mut Vec<Diagnostic>, sources: &SourceMap, allowed: &[String]) {
    let mut files = HashMap::default();
    diagnostics.retain(|diagnostic| {
        let Some(code) = diagnostic.code.filter(|_| !diagnostic.is_error()) else {
            return true;
        };
        let span = diagnostic.span;
        let comments = files
            .entry(span.file)
            .or_insert_with(|| in_file(sources, span.file));
        ![code, "all"].map(str::to_owned).into_iter().any(|code| {
            allowed.contains(&code)
                || comments.contains(&(span.line, code.clone()))
                || comments.contains(&(WHOLE_FILE, code))
        })
    });
}

fn in_file(sources: &SourceMap, file: FileId) -> HashSet<(u32, String)> {
    if let Some(text) = sources.text(file) {
        return in_text(text);
    }
    // An XML file was streamed. A pipe cannot be read again.
    let path = sources.path(file).filter(|path| path.is_file());
    in_text(
        &path
            .and_then(|path| text::read(path).ok())
            .unwrap_or_default(),
    )
}

/// Each line with each code that is allowed on it.
fn in_text(text: &str) -> HashSet<(u32, String)> {
    let (mut allowed, mut pending) = (HashSet::default(), Vec::new());
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        if let Some((_, request)) = line.split_once("plexec:") {
            pending.extend(codes(request, "allow("));
            allowed.extend(codes(request, "allow-file(").map(|code| (WHOLE_FILE, code)));
        }
        let comment = |(open, close)| line.starts_with(open) && line.ends_with(close);
        if !line.is_empty()
            && ![("//", ""), ("/*", "*/"), ("<!--", "-->")]
                .into_iter()
                .any(comment)
        {
            allowed.extend(pending.drain(..).map(|code| (number, code)));
        }
    }
    allowed
}

fn codes(request: &str, opening: &str) -> impl Iterator<Item = String> {
    let list = request
        .trim_start()
        .strip_prefix(opening)
        .and_then(|rest| rest.split_once(')'));
    list.into_iter()
        .flat_map(|(list, _)| list.split(','))
        .map(|code| code.trim().to_owned())
}
