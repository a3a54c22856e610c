//! The files that were read, so that a diagnostic can name one and quote its line.

use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use exec_core::{Diagnostic, FileId, Span};

use crate::text::TextReader;

/// A file's decoded text. Its lines end with `\n`.
pub type Text = Arc<String>;

/// Files by [`FileId`].
#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    files: Vec<SourceFile>,
}

#[derive(Clone, Debug)]
struct SourceFile {
    name: String,
    path: Option<PathBuf>,
    text: Option<Text>,
}

/// A line, or the part of a long line that lies around a span.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Excerpt {
    /// The text, without its line end.
    pub text: String,
    /// How many bytes of the line come before it.
    pub skipped: usize,
    /// Whether more of the line comes after it.
    pub cut: bool,
}

impl SourceMap {
    /// A map with no files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a whole file and keeps its text.
    pub fn open(&mut self, path: &Path) -> Result<(FileId, Text), Diagnostic> {
        let file = self.register(path);
        let input = TextReader::open_limited(path).map_err(|error| unreadable(file, &error))?;
        Ok((file, self.keep(file, input)?))
    }

    /// Reads the rest of a file that was opened for streaming, and keeps its text after all.
    pub(crate) fn keep(&mut self, file: FileId, input: TextReader) -> Result<Text, Diagnostic> {
        let text = Arc::new(
            input
                .into_string()
                .map_err(|error| unreadable(file, &error))?,
        );
        self.files[file.0 as usize].text = Some(text.clone());
        Ok(text)
    }

    /// Opens a file of any length for streaming. A line is read again if a diagnostic needs it.
    pub fn stream(&mut self, path: &Path) -> Result<(FileId, TextReader), Diagnostic> {
        let file = self.register(path);
        let reader = TextReader::open(path).map_err(|error| unreadable(file, &error))?;
        Ok((file, reader))
    }

    /// Names a file that the caller reads itself.
    pub fn register(&mut self, path: &Path) -> FileId {
        self.push(path.display().to_string(), Some(path.to_owned()), None)
    }

    /// Adds a text that is in memory already.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> (FileId, Text) {
        let mut text = text.into();
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        let text = Arc::new(text);
        (self.push(name.into(), None, Some(text.clone())), text)
    }

    /// Adds the files of a plan image, which need not be on this machine.
    pub fn add_stored(&mut self, files: Vec<exec_core::image::SourceFile>) {
        for file in files {
            self.push(file.name, None, file.text);
        }
    }

    fn push(&mut self, name: String, path: Option<PathBuf>, text: Option<Text>) -> FileId {
        self.files.push(SourceFile { name, path, text });
        FileId(self.files.len() as u32 - 1)
    }

    fn file(&self, file: FileId) -> Option<&SourceFile> {
        self.files.get(file.0 as usize)
    }

    /// A file's name as its user gave it.
    pub fn name(&self, file: FileId) -> &str {
        self.file(file).map_or("<unknown file>", |file| &file.name)
    }

    /// Every file's name, in the order of their ids.
    pub fn names(&self) -> Vec<String> {
        self.files.iter().map(|file| file.name.clone()).collect()
    }

    /// Where a file is, unless it came from memory.
    pub fn path(&self, file: FileId) -> Option<&Path> {
        self.file(file)?.path.as_deref()
    }

    /// A file's text, unless it was streamed.
    pub fn text(&self, file: FileId) -> Option<&Text> {
        self.file(file)?.text.as_ref()
    }

    /// Every file's text, in the order of their ids, but for those that would go past `bytes`.
    pub fn texts_within(&self, mut bytes: usize) -> Vec<Option<Text>> {
        let fitting = self.files.iter().map(|file| {
            bytes = bytes.checked_sub(file.text.as_ref()?.len())?;
            file.text.clone()
        });
        fitting.collect()
    }

    /// The line of a span, if it can still be had.
    pub fn line(&self, span: Span) -> Option<Excerpt> {
        let file = self.file(span.file)?;
        match (&file.text, &file.path) {
            (Some(text), _) => excerpt(text.as_bytes(), span),
            // A pipe cannot be read twice, and opening it again could wait for ever.
            (None, Some(path)) if path.is_file() => excerpt(TextReader::open(path).ok()?, span),
            _ => None,
        }
    }
}

/// The error for a file that could not be opened or read.
pub fn unreadable(file: FileId, error: &io::Error) -> Diagnostic {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "there is no such file".to_owned(),
        io::ErrorKind::PermissionDenied => "permission is denied".to_owned(),
        _ => error.to_string(),
    };
    let span = Span {
        file,
        ..Span::default()
    };
    Diagnostic::error(span, format!("cannot read the file: {cause}"))
}

fn excerpt(mut text: impl BufRead, span: Span) -> Option<Excerpt> {
    const BEFORE: u64 = 120;
    const LONGEST: u64 = 320;
    for _ in 0..span.line.checked_sub(1)? {
        text.skip_until(b'\n').ok().filter(|&count| count > 0)?;
    }
    let skipped = u64::from(span.column).saturating_sub(BEFORE);
    io::copy(&mut text.by_ref().take(skipped), &mut io::sink()).ok()?;
    let mut bytes = Vec::new();
    text.take(LONGEST).read_until(b'\n', &mut bytes).ok()?;
    let ended = bytes.pop_if(|byte| *byte == b'\n').is_some();
    // Either end of the window may fall inside a character.
    let partial = bytes.iter().take_while(|&&b| b & 0xC0 == 0x80).count();
    let whole = bytes[partial..].utf8_chunks().next();
    Some(Excerpt {
        text: whole.map_or("", |chunk| chunk.valid()).to_owned(),
        skipped: skipped as usize + partial,
        cut: !ended && bytes.len() as u64 == LONGEST,
    })
}
