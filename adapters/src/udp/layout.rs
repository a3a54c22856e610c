//! Values as the bytes of a datagram: big-endian, with no header and no padding between fields.

use exec_core::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Bool,
    Int,
    Float,
    String,
}

impl Kind {
    /// The sizes that it comes in. None are listed for a string, which may have any.
    pub fn sizes(self) -> &'static [usize] {
        match self {
            Self::Bool => &[1, 2, 4],
            Self::Int => &[2, 4],
            Self::Float => &[4],
            Self::String => &[],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    pub kind: Kind,
    /// Of the value, or of each element. It is one of the kind's sizes.
    pub bytes: usize,
    /// The size of an array.
    pub elements: Option<usize>,
}

impl Field {
    pub fn length(&self) -> usize {
        self.bytes * self.elements.unwrap_or(1)
    }

    fn write(&self, value: &Value, out: &mut Vec<u8>) -> Result<(), String> {
        match (self.elements, value.as_array()) {
            (None, _) => self.write_scalar(value, out),
            (Some(size), Some(elements)) if elements.len() == size => elements
                .iter()
                .try_for_each(|it| self.write_scalar(it, out)),
            (Some(size), _) => Err(format!("must be an array of {size} elements")),
        }
    }

    fn write_scalar(&self, value: &Value, out: &mut Vec<u8>) -> Result<(), String> {
        let needs = |what: &str| match value {
            Value::Unknown => "is unknown, or has an unknown element".to_owned(),
            _ => format!("must be {what} that fits in {} bytes", self.bytes),
        };
        let word = match self.kind {
            Kind::Bool => u32::from(value.as_bool().ok_or_else(|| needs("a Boolean"))?),
            Kind::Int => {
                let fits = |&number: &i32| self.bytes == 4 || i16::try_from(number).is_ok();
                let number = value.as_integer().filter(fits);
                number.ok_or_else(|| needs("an Integer"))?.cast_unsigned()
            }
            Kind::Float => {
                let fits = |number: &f64| number.is_nan() || number.abs() <= f32::MAX.into();
                let number = value.as_real().filter(fits);
                (number.ok_or_else(|| needs("a Real"))? as f32).to_bits()
            }
            Kind::String => {
                let text = value.as_str().filter(|text| text.len() <= self.bytes);
                let text = text.ok_or_else(|| needs("a String"))?;
                out.extend(text.bytes().chain(std::iter::repeat(0)).take(self.bytes));
                return Ok(());
            }
        };
        out.extend(&word.to_be_bytes()[4 - self.bytes..]);
        Ok(())
    }

    fn read(&self, bytes: &[u8]) -> Value {
        match self.elements {
            None => self.read_scalar(bytes),
            Some(_) => Value::Array(
                bytes
                    .chunks(self.bytes)
                    .map(|it| self.read_scalar(it))
                    .collect(),
            ),
        }
    }

    fn read_scalar(&self, bytes: &[u8]) -> Value {
        let word = || {
            bytes
                .iter()
                .fold(0, |word, &byte| (word << 8) | u32::from(byte))
        };
        match self.kind {
            Kind::Bool => (word() != 0).into(),
            Kind::Int if self.bytes == 2 => i32::from(word() as i16).into(),
            Kind::Int => word().cast_signed().into(),
            Kind::Float => f64::from(f32::from_bits(word())).into(),
            Kind::String => {
                let end = bytes.iter().position(|&byte| byte == 0);
                String::from_utf8_lossy(&bytes[..end.unwrap_or(bytes.len())])
                    .as_ref()
                    .into()
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Layout(pub Vec<Field>);

impl Layout {
    pub fn length(&self) -> usize {
        self.0.iter().map(Field::length).sum()
    }

    pub fn encode(&self, values: &[Value]) -> Result<Vec<u8>, String> {
        let (needed, given) = (self.0.len(), values.len());
        if needed != given {
            return Err(format!(
                "its message has {needed} parameters, but the plan gave {given}"
            ));
        }
        let mut out = Vec::with_capacity(self.length());
        for (number, (field, value)) in (1..).zip(self.0.iter().zip(values)) {
            let written = field.write(value, &mut out);
            written.map_err(|cause| format!("argument {number} {cause}"))?;
        }
        Ok(out)
    }

    /// `bytes` has the layout's length.
    pub fn decode(&self, mut bytes: &[u8]) -> Vec<Value> {
        let read = |field: &Field| Some(field.read(bytes.split_off(..field.length())?));
        self.0.iter().map_while(read).collect()
    }
}
