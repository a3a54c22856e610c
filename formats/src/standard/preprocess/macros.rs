//! Definitions of macros, and their expansion by the rules of C.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use exec_core::Diagnostic;
use exec_core::model::Name;

use super::Budget;
use crate::stack::with_room;
use crate::standard::token::{Kind, Token, measure, spelling};

/// Macro calls in one another's arguments.
const MAX_CALL_DEPTH: usize = 200;

const REST: &str = "__VA_ARGS__";

struct Macro {
    /// The position of each parameter, or `None` for a macro that is used without parentheses.
    parameters: Option<HashMap<Name, usize>>,
    body: Vec<Token>,
}

#[derive(Default)]
pub(super) struct Macros {
    defined: HashMap<Name, Rc<Macro>>,
    /// The macros whose expansions are being read. None of them is expanded again.
    active: HashSet<Name>,
    call_depth: usize,
}

/// What remains to be expanded, last first.
enum Pending {
    Token(Token),
    EndOf(Name),
}

impl Macros {
    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.contains_key(name)
    }

    pub fn undefine(&mut self, name: &Token) {
        self.defined.remove(&name.text);
    }

    /// `rest` is what follows the name on a `#define` line.
    pub fn define(&mut self, name: &Token, rest: &[Token]) -> Result<(), Diagnostic> {
        let (parameters, body) = match rest {
            [open, rest @ ..] if open.is("(") && !open.follows_space => {
                let close = rest.iter().position(|token| token.is(")"));
                let close = close
                    .ok_or_else(|| Diagnostic::error(open.span(), "this `(` is never closed"))?;
                (Some(parameters(open, &rest[..close])?), &rest[close + 1..])
            }
            _ => (None, rest),
        };
        if let Some(paste) = body
            .first()
            .into_iter()
            .chain(body.last())
            .find(|token| token.is("##"))
        {
            return Err(Diagnostic::error(
                paste.span(),
                "`##` needs a token on each side",
            ));
        }
        let body = body.to_vec();
        self.defined
            .insert(name.text.clone(), Rc::new(Macro { parameters, body }));
        Ok(())
    }

    /// Appends `tokens` to `out` with every macro expanded.
    pub fn expand(
        &mut self,
        tokens: &[Token],
        out: &mut Vec<Token>,
        budget: &mut Budget,
    ) -> Result<(), Diagnostic> {
        let mut input = Input {
            pending: Vec::new(),
            rest: tokens,
        };
        while let Some(mut token) = input.next(&mut self.active) {
            let found =
                (token.kind == Kind::Word && !token.inert).then(|| self.defined.get(&token.text));
            let Some(found) = found.flatten().cloned() else {
                if token.is("__LINE__") {
                    (token.kind, token.text) = (Kind::Number, token.span().line.to_string().into());
                }
                out.push(token);
                continue;
            };
            token.inert = self.active.contains(&token.text);
            if token.inert
                || (found.parameters.is_some() && !input.at_parenthesis(&mut self.active))
            {
                out.push(token);
                continue;
            }
            let arguments = match &found.parameters {
                Some(parameters) => self.arguments(&mut token, parameters, &mut input, budget)?,
                None => Vec::new(),
            };
            let mut expansion = self.substitute(&token, &found, &arguments, budget)?;
            if let Some(first) = expansion.first_mut() {
                (first.starts_line, first.follows_space) = (token.starts_line, token.follows_space);
            }
            self.active.insert(token.text.clone());
            input.pending.push(Pending::EndOf(token.text));
            input
                .pending
                .extend(expansion.into_iter().rev().map(Pending::Token));
        }
        Ok(())
    }

    /// Takes a call's arguments from the input, and stretches `call` over them.
    fn arguments(
        &mut self,
        call: &mut Token,
        parameters: &HashMap<Name, usize>,
        input: &mut Input,
        budget: &mut Budget,
    ) -> Result<Vec<Vec<Token>>, Diagnostic> {
        let (count, variadic) = (parameters.len(), parameters.contains_key(REST));
        let (mut arguments, mut argument, mut open) = (Vec::new(), Vec::new(), 0_usize);
        input.next(&mut self.active);
        loop {
            let Some(token) = input.next(&mut self.active) else {
                let message = format!("this call of the macro `{}` has no `)`", call.text);
                return Err(Diagnostic::error(call.span(), message));
            };
            budget.spend(1, call)?;
            if open == 0 && token.is(")") {
                call.place = call.place.through(token.place);
                break;
            } else if open == 0 && token.is(",") && !(variadic && arguments.len() + 1 == count) {
                arguments.push(std::mem::take(&mut argument));
            } else {
                open = open + usize::from(token.is("(") || token.is("#("))
                    - usize::from(token.is(")"));
                argument.push(token);
            }
        }
        if count > 0 || !arguments.is_empty() || !argument.is_empty() {
            arguments.push(argument);
        }
        if variadic && arguments.len() + 1 == count {
            arguments.push(Vec::new());
        }
        if arguments.len() != count {
            let message = format!(
                "the macro `{}` takes {count} argument(s), not {}",
                call.text,
                arguments.len()
            );
            return Err(Diagnostic::error(call.span(), message));
        }
        Ok(arguments)
    }

    /// The macro's body with the arguments in place, and `#` and `##` done.
    fn substitute(
        &mut self,
        call: &Token,
        found: &Macro,
        arguments: &[Vec<Token>],
        budget: &mut Budget,
    ) -> Result<Vec<Token>, Diagnostic> {
        let argument_for =
            |token: &Token| Some(&arguments[*found.parameters.as_ref()?.get(&token.text)?]);
        let placed = |token: &Token| Token {
            place: call.place,
            starts_line: false,
            ..token.clone()
        };
        let mut body = found.body.iter().peekable();
        let mut out = Vec::new();
        // Where the left operand of the `##` that was just read starts.
        let mut pasting = None;
        while let Some(token) = body.next() {
            let start = out.len();
            let pasted = pasting.is_some() || body.peek().is_some_and(|next| next.is("##"));
            if token.is("#")
                && let Some(argument) = body.peek().and_then(|next| argument_for(next))
            {
                body.next();
                budget.spend(argument.iter().map(|token| token.text.len()).sum(), call)?;
                let text = spelling(argument)
                    .replace('\\', "\\\\")
                    .replace('"', "\\\"");
                out.push(Token {
                    kind: Kind::Text,
                    text: format!("\"{text}\"").into(),
                    ..placed(token)
                });
            } else if let Some(argument) = argument_for(token) {
                budget.spend(argument.len(), call)?;
                match pasted {
                    true => out.extend_from_slice(argument),
                    false => self.expand_argument(call, argument, &mut out, budget)?,
                }
            } else {
                out.push(placed(token));
            }
            budget.spend(1 + out.len() - start, call)?;
            if let Some(first) = out.get_mut(start) {
                first.follows_space = token.follows_space;
            }
            let left = pasting.unwrap_or(start);
            if left < start && start < out.len() {
                paste(&mut out, start, call, budget)?;
            }
            pasting = body.next_if(|next| next.is("##")).map(|_| left);
        }
        Ok(out)
    }

    fn expand_argument(
        &mut self,
        call: &Token,
        argument: &[Token],
        out: &mut Vec<Token>,
        budget: &mut Budget,
    ) -> Result<(), Diagnostic> {
        if self.call_depth == MAX_CALL_DEPTH {
            let message = format!("macro calls are nested more than {MAX_CALL_DEPTH} deep");
            return Err(Diagnostic::error(call.span(), message));
        }
        self.call_depth += 1;
        let expanded = with_room(|| self.expand(argument, out, budget));
        self.call_depth -= 1;
        expanded
    }
}

fn parameters(open: &Token, list: &[Token]) -> Result<HashMap<Name, usize>, Diagnostic> {
    let mut parameters = HashMap::new();
    for part in list
        .split(|token| token.is(","))
        .filter(|_| !list.is_empty())
    {
        let name = match part {
            [word] if word.kind == Kind::Word => Some(word.text.clone()),
            [dots] if dots.is("...") => Some(REST.into()),
            _ => None,
        };
        let position = parameters.len();
        if parameters.contains_key(REST)
            || name.is_none_or(|name| parameters.insert(name, position).is_some())
        {
            let message = "a macro's parameters are different names, with commas between them";
            return Err(Diagnostic::error(
                part.first().unwrap_or(open).span(),
                message,
            ));
        }
    }
    Ok(parameters)
}

/// Joins the token at `right` to the one before it.
fn paste(
    tokens: &mut Vec<Token>,
    right: usize,
    call: &Token,
    budget: &mut Budget,
) -> Result<(), Diagnostic> {
    let text = format!("{}{}", tokens[right - 1].text, tokens[right].text);
    budget.spend(text.len(), call)?;
    // Two tokens that make no one token stay two, as in `, ## __VA_ARGS__`.
    let (kind, length) = measure(&text);
    if length == text.len() {
        tokens.remove(right);
        let left = &mut tokens[right - 1];
        (left.kind, left.text, left.inert) = (kind, text.into(), false);
    }
    Ok(())
}

struct Input<'a> {
    pending: Vec<Pending>,
    rest: &'a [Token],
}

impl Input<'_> {
    fn leave_expansions(&mut self, active: &mut HashSet<Name>) {
        while let Some(Pending::EndOf(name)) = self.pending.last() {
            active.remove(name);
            self.pending.pop();
        }
    }

    fn next(&mut self, active: &mut HashSet<Name>) -> Option<Token> {
        self.leave_expansions(active);
        match self.pending.pop() {
            Some(Pending::Token(token)) => Some(token),
            _ => self.rest.split_off_first().cloned(),
        }
    }

    fn at_parenthesis(&mut self, active: &mut HashSet<Name>) -> bool {
        self.leave_expansions(active);
        match self.pending.last() {
            Some(Pending::Token(token)) => token.is("("),
            _ => self.rest.first().is_some_and(|token| token.is("(")),
        }
    }
}
