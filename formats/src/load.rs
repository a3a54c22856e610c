//! From a path to documents: picks a file's reader, and finds the libraries that a plan calls.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io::BufRead;
use std::path::{Component, Path, PathBuf};

use exec_core::limits::MAX_DIAGNOSTICS;
use exec_core::model::{Body, Document, Identifier, Name};
use exec_core::{Diagnostic, Plan, nearest_name};

use crate::literal::shortened;
use crate::script::ScriptSource;
use crate::source::{SourceMap, unreadable};
use crate::text::TextReader;
use crate::{image, plx, psx, standard};

/// A library's extensions, in the order in which they are tried.
const LIBRARY_EXTENSIONS: [&str; 3] = ["plx", "ple", "plp"];

/// Where libraries and included files are sought. The plan's own folder is searched last.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SearchPaths {
    /// Files (`-l`) that each serve as the library named as their root node.
    pub library_files: Vec<PathBuf>,
    /// Folders (`-L`) in which the library `X` is X.plx, X.ple or X.plp.
    pub library_folders: Vec<PathBuf>,
    /// Folders (`-I`) for `#include`.
    pub include_folders: Vec<PathBuf>,
}

/// A plan with its libraries, as far as they could be read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Loaded {
    /// The plan. If there is none, `diagnostics` says why; if there is, it may still hold errors.
    pub root: Option<Document>,
    /// The libraries by the names that they are called by. One that is called but is not here has
    /// an error in `diagnostics`.
    pub libraries: BTreeMap<Name, Document>,
    /// The errors and warnings of all the files.
    pub diagnostics: Vec<Diagnostic>,
}

impl Loaded {
    /// Links the plan, and adds the linker's errors and warnings to `diagnostics`.
    ///
    /// After an error in reading there is no plan, but what was read is still checked, so that all
    /// of a plan's errors are reported in one go.
    pub fn link(&mut self, sources: &SourceMap) -> Option<Plan> {
        let root = self.root.as_ref()?;
        if self.diagnostics.iter().any(Diagnostic::is_error) {
            self.diagnostics
                .extend(exec_core::check_plan(root, &self.libraries));
            return None;
        }
        let linked = exec_core::link(root, &self.libraries, sources.names());
        self.diagnostics.extend(linked.diagnostics);
        let mut plan = linked.plan?;
        plan.keep_texts(sources.texts_within(crate::limits::MAX_TRACED_SOURCE_BYTES));
        Some(plan)
    }
}

/// Reads a plan and every library that it calls, directly or not, each once. An image (.plxi)
/// holds its own libraries.
pub fn load_plan(sources: &mut SourceMap, path: &Path, search: &SearchPaths) -> Loaded {
    if is_image(path) {
        return image::load(sources, path);
    }
    let mut diagnostics = Vec::new();
    let root = read_document(sources, path, search, &mut diagnostics);
    after(
        diagnostics,
        load_libraries(sources, root, path.parent(), search),
    )
}

/// Reads a plan from `text`, in XML or Standard PLEXIL, and its libraries from files.
///
/// Messages call the text `name`. It has no folder of its own, so only `search` is searched.
pub fn load_plan_text(
    sources: &mut SourceMap,
    name: &str,
    text: &str,
    search: &SearchPaths,
) -> Loaded {
    let mut diagnostics = Vec::new();
    let (file, text) = sources.add(name, text);
    let root = match text.trim_start().starts_with('<') {
        true => plx::read(file, TextReader::new(text.as_bytes()), &mut diagnostics),
        false => standard::compile_plan(sources, file, &search.include_folders, &mut diagnostics),
    };
    after(diagnostics, load_libraries(sources, root, None, search))
}

/// Puts the plan's own diagnostics before those of its libraries.
fn after(mut diagnostics: Vec<Diagnostic>, mut loaded: Loaded) -> Loaded {
    diagnostics.append(&mut loaded.diagnostics);
    // Errors come first, so that the limit cuts none for the sake of a warning.
    if diagnostics.len() > MAX_DIAGNOSTICS {
        diagnostics.sort_by_key(|diagnostic| diagnostic.severity);
        diagnostics.truncate(MAX_DIAGNOSTICS);
    }
    loaded.diagnostics = diagnostics;
    loaded
}

/// Reads the libraries of a plan that has been read already. `folder` is the plan's own.
pub fn load_libraries(
    sources: &mut SourceMap,
    root: Option<Document>,
    folder: Option<&Path>,
    search: &SearchPaths,
) -> Loaded {
    let mut diagnostics = Vec::new();
    let mut given = BTreeMap::new();
    let mut folders = Folders::new(search.library_folders.iter().map(|p| &**p).chain(folder));
    for path in &search.library_files {
        let path = folders.find_given(path);
        if let Some(library) = read_document(sources, &path, search, &mut diagnostics) {
            given.entry(library.root.name.clone()).or_insert(library);
        }
    }
    let mut pending: VecDeque<_> = root.iter().flat_map(calls).collect();
    let (mut sought, mut libraries) = (BTreeSet::new(), BTreeMap::new());
    while let Some(call) = pending.pop_front() {
        if !sought.insert(call.name.clone()) || diagnostics.len() >= MAX_DIAGNOSTICS {
            continue;
        }
        let library = given
            .remove(&call.name)
            .or_else(|| match folders.find(&call.name) {
                Some(path) => read_document(sources, &path, search, &mut diagnostics),
                None => {
                    diagnostics
                        .push(folders.not_found(&call, given.keys().chain(libraries.keys())));
                    None
                }
            });
        if let Some(library) = library {
            pending.extend(calls(&library));
            libraries.insert(call.name, library);
        }
    }
    Loaded {
        root,
        libraries,
        diagnostics,
    }
}

/// Reads one plan or library, without the libraries that it calls.
pub fn read_document(
    sources: &mut SourceMap,
    path: &Path,
    search: &SearchPaths,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Document> {
    let file = sources.register(path);
    let opened = TextReader::open_limited(path)
        .and_then(|mut input| Ok((syntax(path, &mut input)?, input)))
        .map_err(|error| diagnostics.push(unreadable(file, &error)));
    match opened.ok()? {
        (Syntax::Xml, input) => plx::read(file, input, diagnostics),
        (Syntax::Standard, input) => {
            let kept = sources.keep(file, input);
            kept.map_err(|error| diagnostics.push(error)).ok()?;
            standard::compile_plan(sources, file, &search.include_folders, diagnostics)
        }
    }
}

/// Opens a script. One in XML is streamed.
pub fn open_script(
    sources: &mut SourceMap,
    path: &Path,
) -> Result<Box<dyn ScriptSource + Send>, Vec<Diagnostic>> {
    let (file, mut input) = sources.stream(path).map_err(|error| vec![error])?;
    match syntax(path, &mut input).map_err(|error| vec![unreadable(file, &error)])? {
        Syntax::Xml => Ok(Box::new(psx::ScriptReader::new(file, input))),
        Syntax::Standard => {
            let text = sources.keep(file, input).map_err(|error| vec![error])?;
            Ok(Box::new(standard::compile_script(&text, file)?))
        }
    }
}

enum Syntax {
    /// .plx or .psx.
    Xml,
    /// .ple, .plp or .pst.
    Standard,
}

/// No Standard PLEXIL begins with `<`, so such a file is XML whatever it is called.
fn syntax(path: &Path, input: &mut TextReader) -> std::io::Result<Syntax> {
    Ok(match extension(path).as_deref() {
        Some("plx" | "psx") => Syntax::Xml,
        _ if input.fill_buf()?.trim_ascii_start().starts_with(b"<") => Syntax::Xml,
        _ => Syntax::Standard,
    })
}

/// Whether a file is named as a plan image is.
pub fn is_image(path: &Path) -> bool {
    extension(path).as_deref() == Some("plxi")
}

fn extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_str()?.to_ascii_lowercase())
}

fn calls(document: &Document) -> impl Iterator<Item = Identifier> {
    let nodes = document.root.descendants();
    nodes.filter_map(|node| match &node.body {
        Body::LibraryCall(call) => Some(call.library.clone()),
        _ => None,
    })
}

/// The folders that libraries are sought in. Each is listed at most once, and only after a miss.
struct Folders<'a>(Vec<(&'a Path, Option<Listing>)>);

/// A folder's libraries by name.
type Listing = BTreeMap<String, PathBuf>;

impl<'a> Folders<'a> {
    fn new(folders: impl Iterator<Item = &'a Path>) -> Self {
        Self(folders.map(|folder| (folder, None)).collect())
    }

    fn find(&mut self, name: &str) -> Option<PathBuf> {
        if !stays_inside(name) {
            return None;
        }
        self.0.iter_mut().find_map(|(folder, listing)| {
            let mut paths = LIBRARY_EXTENSIONS
                .iter()
                .map(|extension| folder.join(format!("{name}.{extension}")));
            paths.find(|path| path.is_file()).or_else(|| {
                // The extension may be in another letter case.
                let listing = listing.get_or_insert_with(|| list(folder));
                listing.get(name).cloned()
            })
        })
    }

    /// As in PLEXIL, a library's file may be given without its extension or its folder.
    fn find_given(&mut self, given: &Path) -> PathBuf {
        if given.exists() && !given.is_dir() {
            return given.to_owned();
        }
        let extended = LIBRARY_EXTENSIONS.map(|extension| given.with_added_extension(extension));
        let in_folders = self.0.iter().map(|(folder, _)| folder.join(given));
        let found = extended
            .into_iter()
            .chain(in_folders)
            .find(|it| it.is_file());
        found
            .or_else(|| self.find(given.to_str()?))
            .unwrap_or_else(|| given.to_owned())
    }

    fn not_found<'n>(
        &'n self,
        call: &Identifier,
        known: impl Iterator<Item = &'n Name>,
    ) -> Diagnostic {
        let name = shortened(&call.name);
        let error = Diagnostic::error(call.span, format!("cannot find the library `{name}`"));
        if !stays_inside(&call.name) {
            return error.with_help("a library's name cannot lead out of its folder; use -L or -l");
        }
        let listings = self.0.iter().filter_map(|(_, listing)| listing.as_ref());
        let listed = listings.flat_map(|listing| listing.keys().map(String::as_str));
        let advice = match nearest_name(&call.name, listed.chain(known.map(|name| &**name))) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => "name its folder with -L, or its file with -l".to_owned(),
        };
        let places: Vec<_> = self.0.iter().map(|(folder, _)| describe(folder)).collect();
        error.with_help(match places.is_empty() {
            true => advice,
            false => format!(
                "there is no {name}.plx, .ple or .plp in {}; {advice}",
                places.join(", ")
            ),
        })
    }
}

fn stays_inside(name: &str) -> bool {
    let mut parts = Path::new(name).components();
    parts.all(|part| matches!(part, Component::Normal(_)))
}

/// The folder of a bare file name is the empty path.
fn or_current(folder: &Path) -> &Path {
    match folder.as_os_str().is_empty() {
        true => Path::new("."),
        false => folder,
    }
}

fn describe(folder: &Path) -> String {
    let folder = or_current(folder);
    let remark = if folder.is_dir() {
        ""
    } else {
        " (no such folder)"
    };
    format!("`{}`{remark}", folder.display())
}

fn list(folder: &Path) -> Listing {
    let entries = or_current(folder)
        .read_dir()
        .into_iter()
        .flatten()
        .flatten();
    let mut files: Vec<_> = entries
        .filter_map(|entry| {
            let path = folder.join(entry.file_name());
            let extension = extension(&path)?;
            let rank = LIBRARY_EXTENSIONS
                .iter()
                .position(|known| *known == extension)?;
            path.is_file().then_some((rank, path))
        })
        .collect();
    // Of the files with one name, the last to be collected stays.
    files.sort_by(|a, b| b.cmp(a));
    files
        .into_iter()
        .filter_map(|(_, path)| Some((path.file_stem()?.to_str()?.to_owned(), path)))
        .collect()
}
