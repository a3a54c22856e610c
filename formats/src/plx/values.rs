//! Constants: scalars, arrays and counts.

use std::io::Read;

use exec_core::limits::{MAX_ARRAY_SIZE, MAX_DIAGNOSTICS};
use exec_core::model::{DeclaredType, Expr, ExprKind};
use exec_core::{Diagnostic, Scalar, Span, Type, Value};

use super::declarations::{SCALAR_TYPES, TYPES};
use super::expressions::unknown;
use super::tags::Constant;
use super::{Element, Parser, Tag};
use crate::iso8601;
use crate::lint::ONE_VALUE_FOR_ARRAY;
use crate::literal::{self, is_not};
use crate::xml::Key;

/// The type of an array that is written as bare elements, until its variable gives it one.
const BARE: Type = Type::array_of(Scalar::Any);

impl<R: Read> Parser<R> {
    pub(super) fn constant(&mut self, element: &Element, constant: Constant) -> (Value, Type) {
        let text = self.xml.text(element);
        let ty = match constant {
            Constant::Of(Scalar::String) => {
                return (Value::String(self.names.get(text)), Type::STRING);
            }
            Constant::Of(scalar) => Type::of(scalar),
            Constant::Date | Constant::Duration => Type::REAL,
        };
        let value = parse(text.trim_ascii(), constant).unwrap_or_else(|message| {
            self.bad_constants += 1;
            self.error(element.span, message);
            Value::Unknown
        });
        (value, ty)
    }

    /// Reads a decimal number from 0 to `limit`.
    pub(super) fn count(&mut self, element: &Element, limit: usize) -> u32 {
        let text = self.xml.text(element).trim_ascii();
        match text.parse::<u32>() {
            Ok(count) if count as usize <= limit => count,
            _ => {
                let name = element.name;
                let what = format!("a <{name}>: that is a whole number from 0 to {limit}");
                let message = is_not(text, &what);
                self.error(element.span, message);
                0
            }
        }
    }

    pub(super) fn array_value(&mut self, element: &Element) -> ExprKind {
        let stated = self.xml.attribute(Key::ElementType);
        let found = TYPES[..SCALAR_TYPES]
            .iter()
            .find(|(name, _)| stated == Some(name));
        let ty = found.map_or(BARE, |(_, ty)| Type::array_of(ty.scalar));
        if found.is_none() {
            let what = "a Type attribute: Integer, Real, Boolean or String";
            self.xml.missing(element, what);
        }
        let first = self.child();
        let elements = self.elements(element, first);
        ExprKind::Literal(self.typed_array(elements, ty, element.span), ty)
    }

    /// Reads an array's `<InitialValue>`: one expression or, in the older style, bare elements.
    pub(super) fn initial_array(&mut self, element: &Element) -> Expr {
        let Some(first) = self.child() else {
            self.xml.missing(element, "a value");
            return unknown(element.span);
        };
        if let Tag::Constant(_) = first.tag {
            let elements = self.elements(element, Some(first));
            return Expr::new(ExprKind::Literal(elements.into(), BARE), element.span);
        }
        self.last_expression(&first, element)
    }

    pub(super) fn type_bare_array(&mut self, initial: &mut Expr, declared: DeclaredType) {
        let ExprKind::Literal(Value::Array(elements), BARE) = &initial.kind else {
            return;
        };
        if elements.len() == 1 && declared.size > Some(1) && self.warnings.len() < MAX_DIAGNOSTICS {
            let message = "this one value is given to the array's first element alone";
            let help = "that is PLEXIL 4.6's rule, while PLEXIL 6's schema would give it to every \
                element; list the elements in an <ArrayValue>";
            let warning = Diagnostic::warning(ONE_VALUE_FOR_ARRAY, initial.span, message);
            self.warnings.push(warning.with_help(help));
        }
        let array = self.typed_array(elements.to_vec(), declared.ty, initial.span);
        initial.kind = ExprKind::Literal(array, declared.ty);
    }

    fn elements(&mut self, parent: &Element, mut next: Option<Element>) -> Vec<Value> {
        let mut elements = Vec::new();
        while let Some(child) = next {
            match child.tag {
                Tag::Constant(constant) => elements.push(self.constant(&child, constant).0),
                _ => self.unexpected(&child, parent, "constants, such as <IntegerValue>"),
            }
            if elements.len() > MAX_ARRAY_SIZE {
                self.xml.stop(literal::array_too_large(parent.span));
            }
            next = self.child();
        }
        elements
    }

    fn typed_array(&mut self, elements: Vec<Value>, ty: Type, span: Span) -> Value {
        let needed = Type::of(ty.scalar);
        let misfit = elements
            .iter()
            .position(|element| !needed.accepts(element.type_of()));
        if let Some(index) = misfit {
            let found = elements[index].type_of();
            let message = format!("element {index} of this {ty} has the type {found}");
            self.xml.report(Diagnostic::error(span, message));
        }
        Value::from(elements).convert(ty).unwrap_or_default()
    }
}

fn parse(text: &str, constant: Constant) -> Result<Value, String> {
    let seconds = |found: Option<f64>, what| match found {
        Some(seconds) => Ok(Value::Real(seconds)),
        None => literal::real(text)
            .map(Value::Real)
            .map_err(|_| is_not(text, what)),
    };
    match constant {
        _ if text == "UNKNOWN" => Ok(Value::Unknown),
        Constant::Of(Scalar::Boolean) => literal::boolean(text).map(Value::Boolean),
        Constant::Of(Scalar::Integer) => literal::integer(text).map(Value::Integer),
        Constant::Of(_) => literal::real(text).map(Value::Real),
        Constant::Date => seconds(
            iso8601::parse_date(text),
            "an ISO 8601 date, such as 2012-05-26T20:42:00Z",
        ),
        Constant::Duration => seconds(
            iso8601::parse_duration(text),
            "an ISO 8601 duration of days or less, such as P1DT30M",
        ),
    }
}
