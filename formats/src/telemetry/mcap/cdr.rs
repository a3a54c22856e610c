//! The fields of a ROS 2 message in the OMG's Common Data Representation.

use exec_core::Value;

use super::fields::{Fields, whole_number};
use super::schema::{Count, Kind, Primitive, Schema};

/// Messages inside one another. A definition that holds itself ends here.
const DEEPEST: usize = 32;

pub(super) fn decode(schema: &Schema, data: &[u8], fields: &mut Fields) -> Result<(), String> {
    // The second byte of the encapsulation header: plain CDR is 0 or 1, and plain CDR 2 is 6 or 7.
    let Some((&[0, form @ (0 | 1 | 6 | 7), _, _], body)) = data.split_first_chunk() else {
        return Err("it does not begin as plain CDR does".to_owned());
    };
    let mut decoder = Decoder {
        schema,
        body,
        place: 0,
        is_little_endian: form & 1 == 1,
        widest_alignment: if form < 6 { 8 } else { 4 },
    };
    decoder
        .message(0, 0, fields)
        .ok_or_else(|| "it does not fit its definition".to_owned())
}

struct Decoder<'a> {
    schema: &'a Schema,
    body: &'a [u8],
    place: usize,
    is_little_endian: bool,
    widest_alignment: usize,
}

impl Primitive {
    fn size(self) -> usize {
        match self {
            Self::Boolean => 1,
            Self::Signed(size) | Self::Unsigned(size) | Self::Float(size) => size,
        }
    }

    fn value(self, bits: u64) -> Value {
        match self {
            Self::Boolean => (bits != 0).into(),
            Self::Unsigned(_) => whole_number(bits.into()),
            Self::Signed(size) => {
                let spare = 64 - 8 * size;
                whole_number(((bits << spare).cast_signed() >> spare).into())
            }
            Self::Float(4) => f64::from(f32::from_bits(bits as u32)).into(),
            Self::Float(_) => f64::from_bits(bits).into(),
        }
    }
}

impl<'a> Decoder<'a> {
    /// The bytes of `count` numbers, each aligned to its size.
    fn take(&mut self, size: usize, count: usize) -> Option<&'a [u8]> {
        if count > 0 {
            self.place = self.place.next_multiple_of(size.min(self.widest_alignment));
        }
        let bytes = self
            .body
            .get(self.place..)?
            .get(..size.checked_mul(count)?)?;
        self.place += bytes.len();
        Some(bytes)
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        match self.is_little_endian {
            true => bytes.iter().rev().fold(0, append),
            false => bytes.iter().fold(0, append),
        }
    }

    fn length(&mut self) -> Option<usize> {
        let bytes = self.take(4, 1)?;
        self.bits(bytes).try_into().ok()
    }

    fn text(&mut self) -> Option<&'a [u8]> {
        let length = self.length()?;
        self.take(1, length)
            .map(|text| text.strip_suffix(&[0]).unwrap_or(text))
    }

    fn message(&mut self, place: usize, depth: usize, fields: &mut Fields) -> Option<()> {
        let members = self.schema.0.get(place).filter(|_| depth < DEEPEST)?;
        // A message with no members has one byte in their place.
        if members.is_empty() && depth > 0 {
            self.take(1, 1)?;
        }
        members.iter().try_for_each(|member| {
            fields.member(&member.name, |fields| match member.count {
                Count::One => self.one(member.kind, depth, fields),
                Count::Fixed(count) => self.many(member.kind, count, depth, fields),
                Count::Stated => self
                    .length()
                    .and_then(|count| self.many(member.kind, count, depth, fields)),
            })
        })
    }

    fn one(&mut self, kind: Kind, depth: usize, fields: &mut Fields) -> Option<()> {
        match kind {
            Kind::Primitive(primitive) => {
                let bytes = self.take(primitive.size(), 1)?;
                fields.give(|| primitive.value(self.bits(bytes)));
            }
            Kind::Text => {
                let text = self.text()?;
                fields.give(|| text_value(text));
            }
            Kind::Message(place) => self.message(place, depth + 1, fields)?,
        }
        Some(())
    }

    fn many(&mut self, kind: Kind, count: usize, depth: usize, fields: &mut Fields) -> Option<()> {
        match kind {
            Kind::Primitive(primitive) => {
                let elements = self.take(primitive.size(), count)?.chunks(primitive.size());
                fields.give(|| {
                    Value::Array(elements.map(|it| primitive.value(self.bits(it))).collect())
                });
            }
            Kind::Text => {
                let texts: Vec<_> = (0..count).map(|_| self.text()).collect::<Option<_>>()?;
                fields.give(|| Value::Array(texts.into_iter().map(text_value).collect()));
            }
            Kind::Message(_) => {
                (0..count).try_for_each(|index| {
                    fields.element(index, |fields| self.one(kind, depth, fields))
                })?;
            }
        }
        Some(())
    }
}

fn text_value(text: &[u8]) -> Value {
    Value::from(&*String::from_utf8_lossy(text))
}
