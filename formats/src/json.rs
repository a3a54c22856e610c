//! Values as JSON, for the trace and for adapters.

use exec_core::Value;

/// Appends a string.
pub fn write_text(out: &mut Vec<u8>, text: &str) {
    // Neither a string nor a write to memory can fail.
    let _ = serde_json::to_writer(out, text);
}

/// Appends a number. NaN and the infinities are the strings `NaN`, `Infinity` and `-Infinity`.
pub fn write_real(out: &mut Vec<u8>, number: f64) {
    match number {
        f64::INFINITY => write_text(out, "Infinity"),
        f64::NEG_INFINITY => write_text(out, "-Infinity"),
        _ if number.is_nan() => write_text(out, "NaN"),
        _ => drop(serde_json::to_writer(out, &number)),
    }
}

/// Appends a whole number.
#[inline]
pub fn write_integer(out: &mut Vec<u8>, number: impl itoa::Integer) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// Appends a value. Unknown is `null`.
pub fn write_value(out: &mut Vec<u8>, value: &Value) {
    match value {
        Value::Unknown => out.extend_from_slice(b"null"),
        Value::Boolean(true) => out.extend_from_slice(b"true"),
        Value::Boolean(false) => out.extend_from_slice(b"false"),
        Value::Integer(number) => write_integer(out, *number),
        Value::Real(number) => write_real(out, *number),
        Value::String(text) => write_text(out, text),
        Value::Array(elements) => write_values(out, elements),
    }
}

/// Appends an array.
pub fn write_values(out: &mut Vec<u8>, values: &[Value]) {
    out.push(b'[');
    for (position, value) in values.iter().enumerate() {
        if position > 0 {
            out.push(b',');
        }
        write_value(out, value);
    }
    out.push(b']');
}

/// Appends an object.
pub fn write_pairs<'a>(out: &mut Vec<u8>, pairs: impl Iterator<Item = (&'a str, &'a Value)>) {
    out.push(b'{');
    for (position, (name, value)) in pairs.enumerate() {
        if position > 0 {
            out.push(b',');
        }
        write_text(out, name);
        out.push(b':');
        write_value(out, value);
    }
    out.push(b'}');
}
