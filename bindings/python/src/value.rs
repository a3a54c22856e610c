//! Values, to Python and back.

use exec_core::Value;
use exec_core::limits::MAX_ARRAY_SIZE;
use plexec_formats::argument;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyList, PyString, PyTuple};

/// A Python object as a PLEXIL value. Making it early lets a bad one fail where it is given.
#[pyclass(frozen, module = "plexec._native")]
pub struct Checked(pub Value);

#[pymethods]
impl Checked {
    #[new]
    fn new(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        if let Some(value) = scalar(object)? {
            return Ok(Self(value));
        }
        if object.is_instance_of::<PyBytes>() {
            return Err(no_value(object));
        }
        // A NumPy array or scalar, or an `array.array`.
        match object.hasattr("tolist")? {
            true => plain(&object.call_method0("tolist")?),
            false => plain(object),
        }
        .map(Self)
    }
}

fn no_value(object: &Bound<'_, PyAny>) -> PyErr {
    PyTypeError::new_err(format!(
        "a PLEXIL value is None, a bool, an int, a float, a str or a list of one of those, not {}",
        object.get_type()
    ))
}

fn scalar(object: &Bound<'_, PyAny>) -> PyResult<Option<Value>> {
    Ok(Some(if object.is_none() {
        Value::Unknown
    } else if object.is_instance_of::<PyBool>() {
        Value::Boolean(object.extract()?)
    } else if object.is_instance_of::<pyo3::types::PyInt>() {
        Value::Integer(object.extract().map_err(|_| {
            PyOverflowError::new_err("a PLEXIL Integer has 32 bits; give a float for a Real")
        })?)
    } else if object.is_instance_of::<pyo3::types::PyFloat>() {
        Value::Real(object.extract()?)
    } else if object.is_instance_of::<PyString>() {
        object.extract::<&str>()?.into()
    } else {
        return Ok(None);
    }))
}

fn plain(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    if let Some(value) = scalar(object)? {
        return Ok(value);
    }
    if !object.is_instance_of::<PyList>() && !object.is_instance_of::<PyTuple>() {
        return Err(no_value(object));
    }
    if object.len()? > MAX_ARRAY_SIZE {
        let message = format!("an array has at most {MAX_ARRAY_SIZE} elements");
        return Err(PyValueError::new_err(message));
    }
    let elements = object.try_iter()?.map(|element| {
        let mut element = element?;
        if element.hasattr("tolist")? {
            element = element.call_method0("tolist")?;
        }
        scalar(&element)?.ok_or_else(|| no_value(&element))
    });
    argument::array(elements.collect::<PyResult<_>>()?)
        .ok_or_else(|| PyTypeError::new_err("an array's elements must be of one type"))
}

pub fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Unknown => Ok(py.None().into_bound(py)),
        Value::Boolean(truth) => truth.into_bound_py_any(py),
        Value::Integer(number) => number.into_bound_py_any(py),
        Value::Real(number) => number.into_bound_py_any(py),
        Value::String(text) => (&**text).into_bound_py_any(py),
        Value::Array(elements) => all_to_python(py, elements)?.into_bound_py_any(py),
    }
}

pub fn all_to_python<'py>(py: Python<'py>, values: &[Value]) -> PyResult<Vec<Bound<'py, PyAny>>> {
    values.iter().map(|value| to_python(py, value)).collect()
}
