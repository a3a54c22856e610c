//! `--arg NAME=VALUE`: values for the interfaces of the plans' roots.

use exec_core::{Diagnostic, Value, nearest_name};
use plexec_formats::argument;

use super::plans::ReadyPlan;
use super::status::Refused;
use super::terminal::{refuse, refuse_with};

/// A name and the text of its value.
pub type Argument = (String, String);

pub fn split(text: &str) -> Result<Argument, String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

/// The values for each plan. A name goes to every plan that has it, and at least one must.
pub fn for_plans<'p>(
    arguments: &[Argument],
    plans: &'p [ReadyPlan],
) -> Result<Vec<Vec<(&'p str, Value)>>, Refused> {
    let names = || {
        plans
            .iter()
            .flat_map(|ready| ready.plan.parameters())
            .map(|(_, info)| &*info.name)
    };
    if let Some((name, _)) = arguments
        .iter()
        .find(|(name, _)| !names().any(|known| known == name))
    {
        let advice = match nearest_name(name, names()) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => format!("declare it in the root node, as in `In Real {name};`"),
        };
        return Err(refuse(format_args!(
            "--arg {name}: no root node has an In variable `{name}`; {advice}"
        )));
    }
    let values: Vec<_> = plans
        .iter()
        .map(|ready| for_plan(arguments, ready))
        .collect();
    values.into_iter().collect()
}

fn for_plan<'p>(
    arguments: &[Argument],
    ready: &'p ReadyPlan,
) -> Result<Vec<(&'p str, Value)>, Refused> {
    let (mut values, mut errors) = (Vec::new(), Vec::new());
    for (_, info) in ready.plan.parameters() {
        let name = &*info.name;
        let given = arguments.iter().rfind(|(given, _)| given == name);
        match given.map(|(_, text)| argument::parse(text, info.ty)) {
            Some(Ok(value)) => values.push((name, value)),
            Some(Err(cause)) => errors.push(Diagnostic::error(
                info.span,
                format!("--arg {name}: {cause}"),
            )),
            None if info.is_required() => errors.push(
                Diagnostic::error(
                    info.span,
                    format!("the root's interface variable `{name}` has no value"),
                )
                .with_help(format!(
                    "give it one with --arg {name}=VALUE, or an initial value"
                )),
            ),
            None => {}
        }
    }
    if errors.is_empty() {
        Ok(values)
    } else {
        Err(refuse_with(&errors, &ready.sources))
    }
}
