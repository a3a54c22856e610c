//! A short cut for tags in their plainest spelling, which nearly all are.
//!
//! An event of quick-xml costs several times what building its part of the model does. Whatever
//! this declines, and so every error, is quick-xml's to read. It declines a tag that has not
//! wholly arrived, which is how the tests compare the two: they give a file byte by byte.

use std::io::{BufRead, Read};
use std::ops::Range;

use super::attributes::{Attributes, Key};
use super::{Cursor, Element, Vocabulary};

impl<R: Read> Cursor<R> {
    /// Reads `<name key="value" ...>` or `<name ... />`, if the name is known and no value needs
    /// unescaping. The next byte is `<`.
    #[inline(always)]
    pub(super) fn plain_start<T: Vocabulary>(&mut self) -> Option<Element<T>> {
        let (text, start) = self.input.buffer();
        let bytes = text.as_bytes();
        let name_end = name_end(bytes, start + 1)?;
        self.attributes.clear();
        let (end, empty) = match bytes.get(name_end)? {
            b'>' => (name_end + 1, false),
            _ => rest_of_tag(bytes, name_end, &mut self.attributes)?,
        };
        let (name, tag) = T::find(bytes.get(start + 1..name_end)?)?;
        let span = self.here(name.len() + 1);
        self.input.consume(end - start);
        self.enter(name, span, empty);
        Some(Element { tag, name, span })
    }

    /// Reads the current element's `</name>`, if it stands after `skipped` more bytes.
    #[inline(always)]
    pub(super) fn plain_end(&mut self, skipped: usize) -> Option<()> {
        let name = self.open.last()?.name.as_bytes();
        let length = skipped + name.len() + 3;
        match self.input.unread().get(skipped..length)? {
            [b'<', b'/', found @ .., b'>'] if is_same_name(found, name) => {}
            _ => return None,
        }
        self.input.consume(length);
        self.open.pop();
        Some(())
    }

    /// Reads the current element's text and end tag, and gives the text's place in the buffer.
    #[inline(always)]
    pub(super) fn plain_content(&mut self) -> Option<Range<usize>> {
        let (_, start) = self.input.buffer();
        let length = text_length(self.input.unread());
        self.plain_end(length)?;
        Some(start..start + length)
    }
}

/// Reads attributes from `at` on. Gives where the tag ends, and whether its element is empty.
#[inline(always)]
fn rest_of_tag(bytes: &[u8], mut at: usize, attributes: &mut Attributes) -> Option<(usize, bool)> {
    loop {
        match bytes.get(at..)?.first_chunk()? {
            [b'>', _, _] => return Some((at + 1, false)),
            [b'/', b'>', _] => return Some((at + 2, true)),
            [b' ', b'/', b'>'] => return Some((at + 3, true)),
            [b' ', b'A'..=b'z', _] => {}
            _ => return None,
        }
        let key_end = name_end(bytes, at + 1)?;
        let quoted = bytes.get(key_end..)?.strip_prefix(b"=\"")?;
        let length = run(quoted, &IN_VALUE);
        let value = key_end + 2..key_end + 2 + length;
        let key = Key::find(bytes.get(at + 1..key_end)?);
        at = value.end + 1;
        if quoted.get(length) != Some(&b'"') || key.is_some_and(|key| !attributes.place(key, value))
        {
            return None;
        }
    }
}

/// Where the name that starts at `start` ends, found eight bytes at a time.
#[inline(always)]
fn name_end(bytes: &[u8], start: usize) -> Option<usize> {
    // Letters and `_` have this bit, and nothing that may follow a name has it.
    const LETTER_BITS: u64 = u64::from_le_bytes([0x40; 8]);
    let (words, _) = bytes.get(start..)?.first_chunk::<32>()?.as_chunks::<8>();
    words.iter().enumerate().find_map(|(index, word)| {
        let others = !u64::from_le_bytes(*word) & LETTER_BITS;
        (others != 0).then(|| start + 8 * index + others.trailing_zeros() as usize / 8)
    })
}

/// Compares by the first and the last few bytes where those cover a name, which saves a call.
/// The empty name, that of an unknown element, is like no other.
#[inline(always)]
fn is_same_name(a: &[u8], b: &[u8]) -> bool {
    fn ends<const N: usize>(name: &[u8]) -> Option<(&[u8; N], &[u8; N])> {
        name.first_chunk().zip(name.last_chunk())
    }
    a.len() == b.len()
        && match a.len() {
            8..=16 => ends::<8>(a) == ends(b),
            4..8 => ends::<4>(a) == ends(b),
            0 => false,
            _ => a.iter().zip(b).all(|(a, b)| a == b),
        }
}

/// The length of the text before the next markup or reference.
#[inline(always)]
pub(super) fn text_length(bytes: &[u8]) -> usize {
    run(bytes, &IN_TEXT)
}

/// How many of the first bytes are in `set`.
#[inline(always)]
fn run(bytes: &[u8], set: &[bool; 256]) -> usize {
    let outside = |byte: &u8| !set[usize::from(*byte)];
    // A search of a fixed length is unrolled, and most runs end within it.
    let head = bytes.first_chunk::<16>();
    head.and_then(|head| head.iter().position(outside))
        .or_else(|| bytes.iter().position(outside))
        .unwrap_or(bytes.len())
}

static IN_TEXT: [bool; 256] = all_but(b"&<");
static IN_VALUE: [bool; 256] = all_but(b"&\"\t\n");

const fn all_but(mut excluded: &[u8]) -> [bool; 256] {
    let mut set = [true; 256];
    while let [byte, rest @ ..] = excluded {
        set[*byte as usize] = false;
        excluded = rest;
    }
    set
}
