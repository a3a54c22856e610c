//! An `<Adapter>`'s attributes and children, as the keys of its type.

use exec_core::{Diagnostic, Scalar, Span, Type, Value};
use plexec_formats::settings::{Entry, Item, ItemKind};
use plexec_formats::{XmlElement, argument};

use super::{ROUTES, Reader};

/// The attributes of an `<Adapter>` that are not its type's.
const COMMON: [&str; 2] = ["AdapterType", "LibPath"];

const UDP: [&str; 4] = [
    "default_peer",
    "default_local_port",
    "default_peer_port",
    "listen",
];
const UDP_MESSAGE: [&str; 3] = ["peer", "local_port", "peer_port"];
const UDP_PARAMETER: [&str; 4] = ["type", "bytes", "elements", "desc"];
const CHECKPOINT: [&str; 5] = [
    "directory",
    "ok_on_exit",
    "flush_on_exit",
    "flush_on_start",
    "use_time",
];

fn entry(key: &str, element: &XmlElement, kind: ItemKind) -> Entry {
    let span = element.span;
    Entry {
        key: key.to_owned(),
        span,
        item: Item { span, kind },
    }
}

/// `OKOnExit` as `ok_on_exit`.
fn snake_case(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    let mut key = String::new();
    for (index, letter) in letters.iter().enumerate() {
        let before = index.checked_sub(1).map(|it| letters[it]);
        let starts_word = letters.get(index + 1).is_some_and(char::is_ascii_lowercase);
        let follows_word = before
            .is_some_and(|it| it.is_ascii_lowercase() || (it.is_ascii_uppercase() && starts_word));
        if letter.is_ascii_uppercase() && follows_word {
            key.push('_');
        }
        key.push(letter.to_ascii_lowercase());
    }
    key
}

fn text_entry(key: &str, element: &XmlElement, value: &str) -> Entry {
    entry(key, element, ItemKind::Text(value.to_owned()))
}

impl Reader<'_> {
    /// PLEXIL passes over what its own types do not know, so there it gets a note. For our other
    /// types it is an error, as it is in TOML.
    pub(super) fn keys(&mut self, kind: &str, adapter: &XmlElement) -> Vec<Entry> {
        let mut keys = match kind {
            "udp" => self.attributes(adapter, Some(&UDP), &COMMON),
            "checkpoint" | "dummy" | "launcher" | "strings" => {
                self.attributes(adapter, Some(&[]), &COMMON)
            }
            _ => self.attributes(adapter, None, &COMMON),
        };
        let (mut messages, mut states) = (Vec::new(), Vec::new());
        for child in &adapter.children {
            match (kind, child.name.as_str()) {
                (_, name) if ROUTES.contains(&name) => {}
                ("udp", "Message") => messages.extend(self.udp_message(child)),
                ("checkpoint", "SaveConfiguration" | "AdapterConfiguration") => {
                    // There is one file, which holds all that any older save did.
                    keys.extend(self.attributes(child, Some(&CHECKPOINT), &["RemoveOldSaves"]));
                }
                ("messages", "ExternalLookups") => {
                    states.extend(child.all("Lookup").filter_map(|it| self.initial_state(it)));
                }
                ("messages" | "mqtt" | "process", name) => {
                    let attributes = child.attributes.iter();
                    let entries = attributes.map(|(key, value)| text_entry(key, child, value));
                    keys.push(entry(
                        &snake_case(name),
                        child,
                        ItemKind::Table(entries.collect()),
                    ));
                }
                (_, name) => self.ignore(child, &format!("<{name}>")),
            }
        }
        for (key, entries) in [("messages", messages), ("states", states)] {
            keys.extend(
                (!entries.is_empty()).then(|| entry(key, adapter, ItemKind::Table(entries))),
            );
        }
        keys
    }

    /// An element's attributes as keys, but for those `passed` over and those not `known`.
    fn attributes(
        &mut self,
        element: &XmlElement,
        known: Option<&[&str]>,
        passed: &[&str],
    ) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (name, value) in &element.attributes {
            let key = snake_case(name);
            match known {
                _ if passed.contains(&name.as_str()) => {}
                Some(known) if !known.contains(&key.as_str()) => {
                    self.ignore(element, &format!("`{name}` of <{}>", element.name));
                }
                _ => entries.push(text_entry(&key, element, value)),
            }
        }
        entries
    }

    fn required<'e>(&mut self, element: &'e XmlElement, name: &str) -> Option<&'e str> {
        let value = element.attribute(name).filter(|it| !it.is_empty());
        if value.is_none() {
            self.refuse(element, format!("this <{}> has no `{name}`", element.name));
        }
        value
    }

    fn refuse(&mut self, element: &XmlElement, message: String) {
        self.errors
            .get_mut()
            .push(Diagnostic::error(element.span, message));
    }

    fn udp_message(&mut self, message: &XmlElement) -> Option<Entry> {
        let name = self.required(message, "name")?;
        let mut keys = self.attributes(message, Some(&UDP_MESSAGE), &["name"]);
        let mut parameters = Vec::new();
        for child in &message.children {
            if child.name != "Parameter" {
                self.ignore(child, &format!("<{}>", child.name));
            } else if self
                .required(child, "type")
                .and(self.required(child, "bytes"))
                .is_some()
            {
                let kind = ItemKind::Table(self.attributes(child, Some(&UDP_PARAMETER), &[]));
                parameters.push(Item {
                    span: child.span,
                    kind,
                });
            }
        }
        keys.push(entry("parameters", message, ItemKind::List(parameters)));
        Some(entry(name, message, ItemKind::Table(keys)))
    }

    fn initial_state(&mut self, lookup: &XmlElement) -> Option<Entry> {
        let (name, ty) = (
            self.required(lookup, "name")?,
            self.required(lookup, "type")?,
        );
        let text = lookup.attribute("value").unwrap_or_default();
        let ty = match ty.strip_suffix("Array") {
            Some(scalar) => Scalar::from_name(scalar).map(Type::array_of),
            None => Scalar::from_name(ty).map(Type::of),
        };
        let usage = "a <Lookup> needs a known Boolean, Integer, Real or String, or an array of one";
        let kind = ty
            .ok_or(usage.to_owned())
            .and_then(|ty| argument::parse(text, ty))
            .and_then(|value| item_kind(&value, lookup.span).ok_or(usage.to_owned()));
        let kind = kind.map_err(|cause| self.refuse(lookup, cause)).ok()?;
        Some(entry(name, lookup, kind))
    }
}

fn item_kind(value: &Value, span: Span) -> Option<ItemKind> {
    let item = |value| item_kind(value, span).map(|kind| Item { span, kind });
    Some(match value {
        Value::Unknown => return None,
        Value::Boolean(truth) => ItemKind::Boolean(*truth),
        Value::Integer(number) => ItemKind::Integer((*number).into()),
        Value::Real(number) => ItemKind::Real(*number),
        Value::String(text) => ItemKind::Text(text.to_string()),
        Value::Array(elements) => ItemKind::List(elements.iter().map(item).collect::<Option<_>>()?),
    })
}
