//! A short cut for tags in their plainest spelling, which nearly all are.
//!
//! An event of quick-xml costs several times what building its part of the model does. Whatever
//! this declines, and so every error, is quick-xml's to read.

use std::ops::Range;

/// The attributes of one start tag.
#[derive(Default)]
pub(super) struct Attributes {
    text: String,
    /// Where in `text` each key and its value are.
    pairs: Vec<(Range<usize>, Range<usize>)>,
}

impl Attributes {
    pub fn clear(&mut self) {
        self.text.clear();
        self.pairs.clear();
    }

    pub fn push(&mut self, key: &str, value: &str) {
        let start = self.text.len();
        let middle = start + key.len();
        self.text.extend([key, value]);
        self.pairs.push((start..middle, middle..self.text.len()));
    }

    #[inline(always)]
    pub fn get(&self, wanted: &str) -> Option<&str> {
        for (key, value) in &self.pairs {
            if self.text.as_bytes().get(key.clone()) == Some(wanted.as_bytes()) {
                return self.text.get(value.clone());
            }
        }
        None
    }
}

pub(super) struct StartTag<'a> {
    pub name: &'a str,
    pub length: usize,
    pub empty: bool,
}

/// `<name key="value" ...>` or `<name ... />`, if all of it is at the start of `text` and no value
/// needs unescaping. The first byte is taken to be `<`.
#[inline(always)]
pub(super) fn start_tag<'a>(text: &'a str, attributes: &mut Attributes) -> Option<StartTag<'a>> {
    attributes.clear();
    let name_end = name_end(text.as_bytes(), 1)?;
    let (length, empty) = match text.as_bytes()[name_end] {
        b'>' => (name_end + 1, false),
        _ => rest_of_tag(text, name_end, attributes)?,
    };
    Some(StartTag {
        name: text.get(1..name_end)?,
        length,
        empty,
    })
}

fn rest_of_tag(text: &str, mut at: usize, attributes: &mut Attributes) -> Option<(usize, bool)> {
    let bytes = text.as_bytes();
    let (length, empty) = loop {
        match bytes.get(at..)? {
            [b'>', ..] => break (at + 1, false),
            [b'/', b'>', ..] => break (at + 2, true),
            [b' ', b'/', b'>', ..] => break (at + 3, true),
            [b' ', ..] => {}
            _ => return None,
        }
        let key = at + 1..name_end(bytes, at + 1)?;
        let quoted = bytes[key.end..].strip_prefix(b"=\"")?;
        let length = run(quoted, &IN_VALUE);
        if quoted.get(length) != Some(&b'"') {
            return None;
        }
        let value = key.end + 2..key.end + 2 + length;
        at = value.end + 1;
        attributes.pairs.push((key, value));
    };
    attributes.text.push_str(text.get(..length)?);
    Some((length, empty))
}

/// The length of `</name>`, if that is at the start of `bytes`.
#[inline(always)]
pub(super) fn end_tag(bytes: &[u8], name: &str) -> Option<usize> {
    match bytes.get(..name.len() + 3)? {
        [b'<', b'/', found @ .., b'>'] if found == name.as_bytes() => Some(name.len() + 3),
        _ => None,
    }
}

/// The length of the text before the next markup or reference.
#[inline(always)]
pub(super) fn text_length(bytes: &[u8]) -> usize {
    run(bytes, &IN_TEXT)
}

/// Where the name that starts at `start` ends, if there is one and something follows it.
#[inline(always)]
fn name_end(bytes: &[u8], start: usize) -> Option<usize> {
    let end = start + run(bytes.get(start..)?, &IN_NAME);
    (start < end && end < bytes.len()).then_some(end)
}

/// How many of the first bytes are in `set`.
#[inline(always)]
fn run(bytes: &[u8], set: &[bool; 256]) -> usize {
    let outside = |byte: &u8| !set[usize::from(*byte)];
    // A search of a fixed length is unrolled, and most runs end within it.
    if let Some(length) = bytes
        .first_chunk::<20>()
        .and_then(|head| head.iter().position(outside))
    {
        return length;
    }
    bytes.iter().position(outside).unwrap_or(bytes.len())
}

macro_rules! byte_set {
    ($byte:ident => $is_member:expr) => {{
        let mut set = [false; 256];
        let mut index = 0;
        while index < set.len() {
            let $byte = index as u8;
            set[index] = $is_member;
            index += 1;
        }
        set
    }};
}

static IN_NAME: [bool; 256] = byte_set!(byte => byte.is_ascii_alphabetic() || byte == b'_');
static IN_VALUE: [bool; 256] = byte_set!(byte => !matches!(byte, ..b' ' | b'"' | b'&'));
static IN_TEXT: [bool; 256] = byte_set!(byte => !matches!(byte, b'&' | b'<'));
