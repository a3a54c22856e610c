//! The attributes of one start tag.

use std::ops::Range;

/// The attributes that plans and scripts give a meaning. Others, such as `LineNo`, are passed over.
#[derive(Clone, Copy)]
pub(crate) enum Key {
    Name,
    Node,
    Type,
    File,
    NodeType,
    ElementType,
    Direction,
    Generated,
    Statement,
}

impl Key {
    const COUNT: usize = Self::Statement as usize + 1;

    #[inline(always)]
    pub(super) fn find(name: &[u8]) -> Option<Self> {
        const KEYS: [(&str, Key); Key::COUNT] = [
            ("name", Key::Name),
            ("node", Key::Node),
            ("type", Key::Type),
            ("file", Key::File),
            ("NodeType", Key::NodeType),
            ("Type", Key::ElementType),
            ("dir", Key::Direction),
            ("generated", Key::Generated),
            ("epx", Key::Statement),
        ];
        let found = KEYS
            .iter()
            .find(|(spelling, _)| spelling.as_bytes() == name);
        found.map(|(_, key)| *key)
    }
}

/// Where each attribute's value is.
#[derive(Default)]
pub(super) struct Attributes {
    /// A bit for each key that is present.
    present: u16,
    places: [Range<usize>; Key::COUNT],
    /// The values that quick-xml has read. If there are none, `places` are in the input's buffer.
    unescaped: String,
}

impl Attributes {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.present = 0;
        self.unescaped.clear();
    }

    /// Notes where a value is, and gives whether it is the first of its key.
    #[inline(always)]
    pub fn place(&mut self, key: Key, place: Range<usize>) -> bool {
        let is_first = !self.has(key);
        self.present |= 1 << key as u16;
        self.places[key as usize] = place;
        is_first
    }

    /// Keeps a copy of a value, and gives whether it is the first of its key.
    pub fn keep(&mut self, key: Key, value: &str) -> bool {
        let start = self.unescaped.len();
        self.unescaped.push_str(value);
        self.place(key, start..self.unescaped.len())
    }

    #[inline(always)]
    pub fn get<'a>(&'a self, key: Key, buffer: &'a str) -> Option<&'a str> {
        if !self.has(key) {
            return None;
        }
        let text = match self.unescaped.as_str() {
            "" => buffer,
            unescaped => unescaped,
        };
        text.get(self.places[key as usize].clone())
    }

    #[inline(always)]
    fn has(&self, key: Key) -> bool {
        self.present & 1 << key as u16 != 0
    }
}
