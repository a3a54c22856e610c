//! Messages, commands and lookups between plans: what OnMessage and OnCommand are made of.
//!
//! The plans' side is the same everywhere. A [`Carrier`] takes what is meant for other executives,
//! and what it does not take stays in the process.

mod letter;
mod mailbox;
mod peers;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use exec_core::{CommandHandle, Plan, Value};
use plexec_formats::settings::Table;

pub(crate) use letter::Letter;
pub(crate) use mailbox::{Caller, Mail, Mailbox, Subject};
pub(crate) use peers::{Ear, Medium};

use crate::adapter::{
    Abort, Adapter, AdapterError, Command, CommandAdapter, Offer, Port, Reading, Reply, Startup,
};

pub(crate) const COMMANDS: [&str; 6] = [
    "SendMessage",
    "ReceiveMessage",
    "ReceiveCommand",
    "GetParameter",
    "SendReturnValue",
    "UpdateLookup",
];

/// The way to other executives.
pub(crate) trait Carrier: Send {
    fn start(&mut self, mailbox: Arc<Mailbox>) -> Result<Startup, AdapterError>;

    /// The commands that it knows by itself.
    fn commands(&self) -> Vec<String> {
        Vec::new()
    }

    /// Whether it takes a command of this name away from the plans in this process.
    fn carries(&self, command: &str) -> bool;

    /// Makes sure that a command of this name can come in.
    fn listen(&mut self, _command: &str) -> Result<(), String> {
        Ok(())
    }

    fn send(&mut self, letter: &Letter) -> Result<Delivery, String>;

    fn stop(&mut self, deadline: Instant);
}

/// What a carrier has done with a letter.
pub(crate) enum Delivery {
    /// Nothing: it is for the plans in this process.
    Local,
    /// It has gone, and no answer will come.
    Sent,
    /// It has gone, and its result may come back.
    Asked,
}

#[derive(Default)]
pub(crate) struct Messages {
    carrier: Option<Box<dyn Carrier>>,
    initial_states: Vec<Reading>,
    /// The commands that the plans receive, and the lookups that they give.
    received: BTreeSet<String>,
    given: BTreeSet<String>,
    mailbox: Option<Arc<Mailbox>>,
}

pub(crate) fn from_settings(table: &mut Table<'_>, folder: &Path) -> Option<Box<dyn Adapter>> {
    let mut messages = Messages::default();
    for entry in table.table("states").map_or(&[][..], |it| it.entries()) {
        let Some(value) = entry.item.to_value().filter(is_uniform) else {
            let message = format!("`{}` must be a value, or a list of one type", entry.key);
            table.report(exec_core::Diagnostic::error(entry.span, message));
            continue;
        };
        messages.given.insert(entry.key.clone());
        messages
            .initial_states
            .push(Reading::new(entry.key.as_str(), value));
    }
    messages.carrier = peers::from_settings(table, folder);
    Some(Box::new(messages))
}

fn is_uniform(value: &Value) -> bool {
    let elements = value.as_array().unwrap_or_default();
    let element_type = exec_core::Type::of(value.type_of().scalar);
    elements
        .iter()
        .all(|it| it.as_array().is_none() && it.convert(element_type).is_some())
}

/// Whether an adapter serves the commands that plans talk through.
pub(crate) fn is_exchange(adapter: &dyn Adapter) -> bool {
    adapter
        .offer()
        .commands
        .iter()
        .any(|it| it == "ReceiveCommand")
}

impl Adapter for Messages {
    fn start(&mut self, port: Port) -> Result<Startup, AdapterError> {
        let mailbox = self.mailbox.insert(Arc::new(Mailbox::new(port)));
        mailbox.port.push_all(self.initial_states.iter().cloned());
        let Some(carrier) = &mut self.carrier else {
            return Ok(Startup::Ready);
        };
        let startup = carrier.start(mailbox.clone())?;
        for name in &self.received {
            carrier.listen(name)?;
        }
        for state in self.initial_states.drain(..) {
            // A carrier that is not connected yet sends its states when it is.
            let _ = carrier.send(&Letter::State(state));
        }
        Ok(startup)
    }

    fn stop(&mut self, deadline: Instant) {
        self.carrier.iter_mut().for_each(|it| it.stop(deadline));
    }

    fn meet(&mut self, plan: &Plan) {
        for command in plan.commands() {
            let names = match command.name.as_deref() {
                Some("ReceiveCommand") => &mut self.received,
                Some("UpdateLookup") => &mut self.given,
                _ => continue,
            };
            let name = plan.constant_argument(command.node, 0);
            names.extend(name.as_ref().and_then(Value::as_str).map(str::to_owned));
        }
    }

    fn offer(&self) -> Offer {
        let is_local = |name: &&String| !self.carrier.iter().any(|it| it.carries(name));
        let mut commands = Vec::from(COMMANDS.map(String::from));
        commands.extend(self.received.iter().filter(is_local).cloned());
        commands.extend(self.carrier.iter().flat_map(|it| it.commands()));
        Offer {
            commands,
            pushed: self.given.iter().cloned().collect(),
            is_passive: self.carrier.is_none(),
            ..Offer::default()
        }
    }

    fn as_commands(&mut self) -> Option<&mut dyn CommandAdapter> {
        Some(self)
    }
}

/// What is left to do with a command that has been carried out.
enum Sequel {
    Succeed,
    Return(Value),
    Receive(Subject),
    AwaitResult,
}

impl CommandAdapter for Messages {
    fn execute(&mut self, command: Command) {
        let Some(mailbox) = self.mailbox.clone() else {
            return;
        };
        match self.carry_out(&command, &mailbox) {
            Ok(Sequel::Succeed) => command.succeed(),
            Ok(Sequel::Return(value)) => command.succeed_with(value),
            Ok(Sequel::Receive(subject)) => mailbox.receive(subject, command),
            Ok(Sequel::AwaitResult) => {
                command.report(CommandHandle::SentToSystem);
                command.detach();
            }
            Err(cause) => mailbox.port.refuse(command, cause),
        }
    }

    /// What has been sent cannot be called back.
    fn abort(&mut self, abort: Abort) {
        self.mailbox
            .iter()
            .for_each(|it| it.withdraw(abort.token()));
        abort.complete();
    }
}

impl Messages {
    pub fn through(carrier: Box<dyn Carrier>) -> Self {
        Self {
            carrier: Some(carrier),
            ..Self::default()
        }
    }

    fn carry_out(&mut self, command: &Command, mailbox: &Mailbox) -> Result<Sequel, String> {
        use Value::{Integer, String as Text};
        Ok(match (command.name(), command.arguments()) {
            ("SendMessage", [Text(text)]) => {
                if let Delivery::Local = self.send(&Letter::Message(text.clone()))? {
                    mailbox.post(Mail::message(text));
                }
                Sequel::Succeed
            }
            ("ReceiveMessage", [Text(text)]) => Sequel::Receive(Subject::Message(text.clone())),
            ("ReceiveCommand", [Text(name)]) => {
                self.carrier.iter_mut().try_for_each(|it| it.listen(name))?;
                Sequel::Receive(Subject::Command(name.clone()))
            }
            ("GetParameter", [Text(handle)]) => Sequel::Return(mailbox.argument(handle, 0)?),
            ("GetParameter", [Text(handle), Integer(index @ 0..)]) => {
                Sequel::Return(mailbox.argument(handle, *index as usize)?)
            }
            ("SendReturnValue", [Text(handle), value]) => {
                self.answer(mailbox.close(handle)?, value.clone(), &mailbox.port)?;
                Sequel::Succeed
            }
            ("UpdateLookup", [Text(name), value, arguments @ ..]) => {
                let state = Reading::new(name.clone(), value.clone()).with_arguments(arguments);
                self.send(&Letter::State(state.clone()))?;
                mailbox.port.push(state);
                Sequel::Succeed
            }
            (name, _) if COMMANDS.contains(&name) => return Err(usage(name).into()),
            _ => self.call(command, mailbox)?,
        })
    }

    fn send(&mut self, letter: &Letter) -> Result<Delivery, String> {
        let carrier = self.carrier.as_mut();
        carrier.map_or(Ok(Delivery::Local), |it| it.send(letter))
    }

    fn call(&mut self, command: &Command, mailbox: &Mailbox) -> Result<Sequel, String> {
        let (name, arguments, token) = (command.name(), command.arguments(), command.token());
        let letter = Letter::Command {
            id: token.0,
            name: name.into(),
            arguments: arguments.into(),
        };
        match self.send(&letter)? {
            Delivery::Sent => return Ok(Sequel::Succeed),
            Delivery::Local => mailbox.post(Mail::command(name, arguments, Caller::Local(token))),
            Delivery::Asked => {}
        }
        Ok(Sequel::AwaitResult)
    }

    fn answer(&mut self, caller: Caller, value: Value, port: &Port) -> Result<(), String> {
        match caller {
            Caller::Nobody => {}
            Caller::Local(token) => port.reply(token, Reply::Succeeded(value)),
            Caller::Remote(to, id) => _ = self.send(&Letter::Return { to, id, value })?,
        }
        Ok(())
    }
}

fn usage(command: &str) -> &'static str {
    match command {
        "GetParameter" => "it takes the handle that ReceiveCommand returned, and an index",
        "SendReturnValue" => "it takes the handle that ReceiveCommand returned, and a value",
        "UpdateLookup" => "it takes a lookup's name, its value, and any arguments that it has",
        _ => "it takes one String",
    }
}
