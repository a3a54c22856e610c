//! What C passes by pointer. Each function takes the parameter's name, for its message.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;

use crate::error::{Error, PLEXEC_BAD_ARGUMENT, PLEXEC_NOT_UTF8, PLEXEC_NULL_POINTER, Result};

#[cold]
pub fn null(name: &str) -> Error {
    Error::new(PLEXEC_NULL_POINTER, format_args!("`{name}` is null"))
}

/// The place for a result.
#[inline]
pub unsafe fn place<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut MaybeUninit<T>> {
    // SAFETY: the caller's promise; what is there need not be initialised.
    unsafe { pointer.cast::<MaybeUninit<T>>().as_mut() }.ok_or_else(|| null(name))
}

pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    if pointer.is_null() {
        return Err(null(name));
    }
    // SAFETY: the caller's promise.
    let text = unsafe { CStr::from_ptr(pointer) }.to_str();
    text.map_err(|error| {
        let byte = error.valid_up_to();
        let message = format_args!("`{name}` is not UTF-8, at byte {byte}");
        Error::new(PLEXEC_NOT_UTF8, message)
    })
}

pub unsafe fn array<'a, T>(pointer: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    if count == 0 {
        Ok(&[])
    } else if pointer.is_null() {
        Err(null(name))
    } else if count > isize::MAX as usize / size_of::<T>() {
        let message = format_args!("`{name}` cannot have {count} elements");
        Err(Error::new(PLEXEC_BAD_ARGUMENT, message))
    } else {
        // SAFETY: the caller's promise.
        Ok(unsafe { std::slice::from_raw_parts(pointer, count) })
    }
}
