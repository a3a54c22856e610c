//! Values, to C and back.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use bumpalo::Bump;
use exec_core::Value;
use exec_core::limits::MAX_ARRAY_SIZE;
use plexec_formats::argument;

use crate::error::{Error, PLEXEC_BAD_ARGUMENT, Result};
use crate::pointers::{array, text};

/// Which member of a value holds it.
pub type plexec_value_kind = u32;

/// The unknown value of any type.
pub const PLEXEC_UNKNOWN: plexec_value_kind = 0;
/// `as.boolean`.
pub const PLEXEC_BOOLEAN: plexec_value_kind = 1;
/// `as.integer`.
pub const PLEXEC_INTEGER: plexec_value_kind = 2;
/// `as.real`. Dates and durations are Reals too, in seconds.
pub const PLEXEC_REAL: plexec_value_kind = 3;
/// `as.string`.
pub const PLEXEC_STRING: plexec_value_kind = 4;
/// `as.elements`: scalars of one type, any of which may be unknown.
pub const PLEXEC_ARRAY: plexec_value_kind = 5;

/// What a value holds.
#[repr(C)]
#[derive(Clone, Copy)]
pub union plexec_content {
    /// 0 is false.
    pub boolean: u8,
    pub integer: i32,
    pub real: f64,
    pub string: *const c_char,
    pub elements: *const plexec_value,
}

/// A PLEXIL value. The functions at the end of this file make them.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct plexec_value {
    pub kind: plexec_value_kind,
    /// The number of an array's elements.
    pub count: u32,
    pub r#as: plexec_content,
}

fn bad_value(cause: impl std::fmt::Display) -> Error {
    Error::new(PLEXEC_BAD_ARGUMENT, cause)
}

impl plexec_value {
    #[inline]
    pub(crate) unsafe fn read(self) -> Result<Value> {
        // SAFETY: the kind says which member was written.
        unsafe {
            Ok(match self.kind {
                PLEXEC_UNKNOWN => Value::Unknown,
                PLEXEC_BOOLEAN => Value::Boolean(self.r#as.boolean != 0),
                PLEXEC_INTEGER => Value::Integer(self.r#as.integer),
                PLEXEC_REAL => Value::Real(self.r#as.real),
                _ => self.read_by_pointer()?,
            })
        }
    }

    #[inline(never)]
    unsafe fn read_by_pointer(self) -> Result<Value> {
        // SAFETY: as above, and the caller's promise for the pointers.
        unsafe {
            match self.kind {
                PLEXEC_STRING => Ok(text(self.r#as.string, "as.string")?.into()),
                PLEXEC_ARRAY if self.count as usize > MAX_ARRAY_SIZE => Err(bad_value(
                    format_args!("an array has at most {MAX_ARRAY_SIZE} elements"),
                )),
                PLEXEC_ARRAY => {
                    let elements = array(self.r#as.elements, self.count as usize, "as.elements")?;
                    if elements.iter().any(|it| it.kind == PLEXEC_ARRAY) {
                        return Err(bad_value("an array cannot hold an array"));
                    }
                    argument::array(Self::read_all(elements)?)
                        .ok_or_else(|| bad_value("an array's elements must be of one type"))
                }
                kind => Err(bad_value(format_args!("{kind} is no kind of value"))),
            }
        }
    }

    pub(crate) unsafe fn read_all(values: &[Self]) -> Result<Vec<Value>> {
        // SAFETY: the caller's promise.
        values.iter().map(|value| unsafe { value.read() }).collect()
    }

    /// What it points to is kept in `arena`.
    #[inline(always)]
    pub(crate) fn new(value: &Value, arena: &Bump) -> Self {
        let mut content = plexec_content { real: 0.0 };
        let mut count = 0;
        let kind;
        match value {
            Value::Unknown => kind = PLEXEC_UNKNOWN,
            Value::Boolean(truth) => (kind, content.boolean) = (PLEXEC_BOOLEAN, u8::from(*truth)),
            Value::Integer(number) => (kind, content.integer) = (PLEXEC_INTEGER, *number),
            Value::Real(number) => (kind, content.real) = (PLEXEC_REAL, *number),
            Value::String(text) => {
                (kind, content.string) = (PLEXEC_STRING, keep_string(text, arena))
            }
            Value::Array(elements) => {
                (kind, content.elements) = (PLEXEC_ARRAY, keep_elements(elements, arena));
                count = elements.len() as u32;
            }
        }
        Self {
            kind,
            count,
            r#as: content,
        }
    }
}

// These two stay out of line, so that the way of a number is short.
#[inline(never)]
fn keep_string(text: &str, arena: &Bump) -> *const c_char {
    keep_text(text, arena)
}

#[inline(never)]
fn keep_elements(elements: &[Value], arena: &Bump) -> *const plexec_value {
    keep_values(elements, arena)
}

#[inline(always)]
pub fn keep_values(values: &[Value], arena: &Bump) -> *const plexec_value {
    if values.is_empty() {
        return std::ptr::null();
    }
    let kept = arena.alloc_slice_fill_copy(values.len(), MaybeUninit::uninit());
    for (place, value) in kept.iter_mut().zip(values) {
        place.write(plexec_value::new(value, arena));
    }
    kept.as_ptr().cast()
}

#[inline]
pub fn keep_text(text: impl AsRef<[u8]>, arena: &Bump) -> *const c_char {
    let text = text.as_ref();
    let kept = arena.alloc_slice_fill_copy(text.len() + 1, MaybeUninit::uninit());
    kept[..text.len()].write_copy_of_slice(text);
    kept[text.len()].write(0);
    kept.as_ptr().cast()
}
