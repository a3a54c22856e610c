//! The world file.

use std::cell::RefCell;
use std::path::Path;

use exec_core::model::{ExprKind, Name};
use exec_core::{CommandHandle, Diagnostic, Plan, Scalar, Span, Type, Value};
use plexec_formats::settings::{Entry, Item, ItemKind, Table, parse_toml};
use plexec_formats::source::SourceMap;
use plexec_formats::standard::parse_expression;

use super::{Answers, Domain, TIME, World};

pub fn world(path: &Path, plan: &Plan, sources: &mut SourceMap) -> Result<World, Vec<Diagnostic>> {
    let (file, text) = sources.open(path).map_err(|error| vec![error])?;
    let entries = parse_toml(file, &text).map_err(|error| vec![error])?;
    let errors = RefCell::default();
    let mut top = Table::new(
        Span {
            file,
            ..Span::default()
        },
        &entries,
        &errors,
    );
    let mut world = World {
        is_simultaneous: top.boolean("simultaneous").unwrap_or(false),
        ..World::default()
    };
    if let Some(lookups) = top.table("lookups") {
        for (key, entry) in flattened(lookups.entries(), &|_| true) {
            world
                .add_lookup(&key, entry, plan)
                .unwrap_or_else(|error| top.report(error));
        }
    }
    if let Some(commands) = top.table("commands") {
        let only_holds_tables = |inner: &[Entry]| {
            !inner.is_empty()
                && inner
                    .iter()
                    .all(|entry| matches!(entry.item.kind, ItemKind::Table(_)))
        };
        for (name, entry) in flattened(commands.entries(), &only_holds_tables) {
            if let Some(table) = commands.open(entry) {
                world
                    .commands
                    .insert(name.as_str().into(), answers(&name, table, plan));
            }
        }
    }
    top.finish();
    let errors = errors.into_inner();
    if errors.is_empty() {
        Ok(world)
    } else {
        Err(errors)
    }
}

/// TOML reads a name with dots as tables inside one another. This joins their keys again.
fn flattened<'a>(
    entries: &'a [Entry],
    is_prefix: &dyn Fn(&[Entry]) -> bool,
) -> Vec<(String, &'a Entry)> {
    let of = |entry: &'a Entry| match &entry.item.kind {
        ItemKind::Table(inner) if !inner.is_empty() && is_prefix(inner) => {
            let inner = flattened(inner, is_prefix).into_iter();
            inner
                .map(|(key, leaf)| (format!("{}.{key}", entry.key), leaf))
                .collect()
        }
        _ => vec![(entry.key.clone(), entry)],
    };
    entries.iter().flat_map(of).collect()
}

/// The types with which a plan uses a name. A misspelt one must not pass, since what it was meant
/// to allow would go unexplored.
fn types_of<'a, T>(
    (what, name, span): (&str, &str, Span),
    uses: impl Iterator<Item = (Option<&'a str>, T)>,
) -> Result<Vec<T>, Diagnostic> {
    let (own, others): (Vec<_>, Vec<_>) = uses.partition(|&(other, _)| other == Some(name));
    if own.is_empty() && others.iter().all(|(other, _)| other.is_some()) {
        let error = Diagnostic::error(span, format!("the plan has no {what} `{name}`"))
            .with_help("remove it");
        return Err(error.suggesting(name, others.iter().filter_map(|&(other, _)| other)));
    }
    Ok(own.into_iter().map(|(_, ty)| ty).collect())
}

impl World {
    fn add_lookup(&mut self, key: &str, entry: &Entry, plan: &Plan) -> Result<(), Diagnostic> {
        if key == TIME {
            let error = Diagnostic::error(
                entry.span,
                "`time` takes no list: it moves to each deadline of the plan in turn",
            );
            return Err(error.with_help("remove it"));
        }
        let (name, arguments) = state(key, entry.span)?;
        let uses = plan
            .lookups()
            .iter()
            .map(|used| (used.name.as_deref(), used.ty));
        let values = values(&entry.item, &types_of(("lookup", &name, entry.span), uses)?)?;
        if values.is_empty() {
            return Err(Diagnostic::error(
                entry.item.span,
                format!("`{key}` needs at least one value"),
            ));
        }
        self.lookups
            .entry(name)
            .or_default()
            .push(Domain { arguments, values });
        Ok(())
    }
}

/// A name by itself, or with constant arguments as a plan would write them.
fn state(key: &str, span: Span) -> Result<(Name, Option<Vec<Value>>), Diagnostic> {
    let Some((name, rest)) = key.split_once('(') else {
        return Ok((key.into(), None));
    };
    let parsed =
        parse_expression(&format!("Lookup(state({rest})"), span.file).map(|expr| expr.kind);
    let constant = |kind: &ExprKind| match kind {
        ExprKind::Literal(value, _) => Some(value.clone()),
        _ => None,
    };
    let arguments = match parsed {
        Ok(ExprKind::Lookup(lookup)) => lookup
            .arguments
            .iter()
            .map(|argument| constant(&argument.kind))
            .collect(),
        _ => None,
    };
    let error = || {
        Diagnostic::error(span, "the arguments must be constants")
            .with_help("write it as in 'depth(2, \"north\")'")
    };
    Ok((name.trim().into(), Some(arguments.ok_or_else(error)?)))
}

/// A list's items, or one item by itself.
fn items(item: &Item) -> &[Item] {
    match &item.kind {
        ItemKind::List(items) => items,
        _ => std::slice::from_ref(item),
    }
}

/// The values of a list, each of which must serve as all of `types`.
fn values(list: &Item, types: &[Type]) -> Result<Vec<Value>, Diagnostic> {
    let takes_text = types.iter().any(|ty| ty.scalar == Scalar::String);
    let value = |item: &Item| {
        let value = match item.as_text() {
            Some("UNKNOWN") if !takes_text => Value::Unknown,
            _ => item
                .to_value()
                .ok_or_else(|| Diagnostic::error(item.span, "a table is not a value"))?,
        };
        if let Some(ty) = types.iter().find(|&&ty| value.convert(ty).is_none()) {
            let error = Diagnostic::error(
                item.span,
                format!("the plan needs {ty} here, but this is {}", value.type_of()),
            );
            return Err(if ty.array {
                error.with_help("list whole arrays, as in [[1, 2], [3, 4]]")
            } else {
                error
            });
        }
        Ok(types
            .first()
            .and_then(|&ty| value.convert(ty))
            .unwrap_or(value))
    };
    items(list).iter().map(value).collect()
}

fn answers(name: &str, mut table: Table<'_>, plan: &Plan) -> Answers {
    let uses = plan
        .commands()
        .map(|used| (used.name.as_deref(), used.result));
    let types =
        types_of(("command", name, table.span()), uses).map_err(|error| table.report(error));
    let types: Vec<Type> = types.unwrap_or_default().into_iter().flatten().collect();
    let handles = table.item("handles").map(handles);
    let returns = table.item("returns").map(|list| values(list, &types));
    let answers = Answers {
        handles: handles.and_then(|handles| handles.map_err(|error| table.report(error)).ok()),
        returns: returns.and_then(|returns| returns.map_err(|error| table.report(error)).ok()),
        returns_late: table.boolean("returns_late").unwrap_or(false),
    };
    table.finish();
    answers
}

fn handles(list: &Item) -> Result<Vec<CommandHandle>, Diagnostic> {
    let names: Vec<_> = CommandHandle::ALL
        .iter()
        .map(|handle| handle.name())
        .collect();
    let choices = || format!("the handles are {}", names.join(", "));
    if items(list).is_empty() {
        return Err(
            Diagnostic::error(list.span, "a command needs at least one handle")
                .with_help(choices()),
        );
    }
    let handle = |item: &Item| {
        let text = item.as_text().unwrap_or_default().to_ascii_uppercase();
        CommandHandle::from_name(&text).ok_or_else(|| {
            let error =
                Diagnostic::error(item.span, "this is not a command handle").with_help(choices());
            error.suggesting(&text, names.iter().copied())
        })
    };
    items(list).iter().map(handle).collect()
}
