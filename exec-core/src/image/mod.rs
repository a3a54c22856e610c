//! A plan with its libraries as compact bytes, which need no parser and no file system.
//!
//! An image holds the [model](crate::model) rather than the linked plan, so it stays good when a
//! later release lays plans out differently. docs/formats.md describes the bytes.

mod read;
mod tags;
mod write;

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use crate::codec::{Reader, Writer, checksum};
use crate::model::{Document, Name};
use crate::{Diagnostic, FileId, Plan, link};

/// The bytes with which every image begins.
pub const MAGIC: &[u8] = b"PLXI";
const VERSION: u64 = 1;

/// What an image holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Image {
    /// The plan.
    pub root: Document,
    /// Its libraries, by the names that they are called by.
    pub libraries: BTreeMap<Name, Document>,
    /// The files that its spans refer to. A stripped image has none.
    pub files: Vec<SourceFile>,
}

/// One of the files that a plan was read from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    /// Its name, as messages give it.
    pub name: String,
    /// Its text, if that is kept for quoting.
    pub text: Option<Arc<String>>,
}

/// Why bytes gave no plan.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageError {
    /// They do not begin as an image does.
    NotAnImage,
    /// They are cut short or changed.
    Damaged,
    /// They are in this version of the format, which is a later one.
    Version(u64),
    /// They hold a plan with this error.
    Invalid(Box<Diagnostic>),
}

impl fmt::Display for ImageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotAnImage => f.write_str("it is not a plan image"),
            Self::Damaged => f.write_str("the plan image is damaged or cut short"),
            Self::Version(version) => write!(
                f,
                "the plan image has version {version}, and this release reads up to {VERSION}"
            ),
            Self::Invalid(error) => {
                write!(f, "the plan in the image is invalid: {}", error.message)
            }
        }
    }
}

impl core::error::Error for ImageError {}

/// The image of a plan. With no `files` it is stripped of places and comments, and so smallest.
pub fn encode(
    root: &Document,
    libraries: &BTreeMap<Name, Document>,
    files: &[SourceFile],
) -> Vec<u8> {
    let mut bytes = MAGIC.to_vec();
    Writer(&mut bytes).number(VERSION);
    write::image(&mut bytes, root, libraries, files);
    let sum = checksum(&bytes);
    bytes.extend_from_slice(&sum.to_le_bytes());
    bytes
}

impl Image {
    /// Reads any bytes safely. The files get the ids from `first_file` on.
    pub fn decode(bytes: &[u8], first_file: FileId) -> Result<Self, ImageError> {
        let mut input = Reader(bytes.strip_prefix(MAGIC).ok_or(ImageError::NotAnImage)?);
        match input.number().ok_or(ImageError::Damaged)? {
            VERSION => {}
            version => return Err(ImageError::Version(version)),
        }
        let (body, sum) = input.0.split_last_chunk().ok_or(ImageError::Damaged)?;
        if checksum(&bytes[..bytes.len() - sum.len()]) != u64::from_le_bytes(*sum) {
            return Err(ImageError::Damaged);
        }
        read::image(body, first_file).ok_or(ImageError::Damaged)
    }

    /// Links the plan of an image whose files were numbered from 0.
    pub fn link(&self) -> Result<Plan, ImageError> {
        let names = self.files.iter().map(|file| file.name.clone());
        let linked = link(&self.root, &self.libraries, names.collect());
        let mut plan = linked.plan.ok_or_else(|| {
            let error = linked.diagnostics.into_iter().find(Diagnostic::is_error);
            error.map_or(ImageError::Damaged, |error| {
                ImageError::Invalid(error.into())
            })
        })?;
        plan.keep_texts(self.files.iter().map(|file| file.text.clone()).collect());
        Ok(plan)
    }
}

impl Plan {
    /// The plan in an image, such as `plexec compile -o PLAN.plxi` writes.
    pub fn from_image(bytes: &[u8]) -> Result<Self, ImageError> {
        Image::decode(bytes, FileId(0))?.link()
    }

    /// Keeps the plan's own image with it, which it needs in order to be recorded.
    #[doc(hidden)]
    #[must_use]
    pub fn with_image(mut self, image: Vec<u8>) -> Self {
        self.image = image.into();
        self
    }

    /// The image that was [kept](Self::with_image) with it, if one was.
    #[doc(hidden)]
    pub fn image(&self) -> Option<&[u8]> {
        Some(&*self.image).filter(|image| !image.is_empty())
    }
}
