//! A recording's inputs as a script.

use std::hash::Hasher;
use std::io::{self, Write};
use std::sync::Arc;

use exec_core::model::Name;
use exec_core::{Action, Executive, Host, Input, NodeId, PlanId, Receipt, Token, Value};
use foldhash::HashMap;
use plexec_formats::script::EventKind;
use plexec_formats::write::ScriptWriter;

use super::digest::Digest;
use super::reader::Entry;
use super::{RecordingError, Replay};
use crate::Session;
use crate::launcher::CALLER_FILE;

/// A command or an update, as a script's reply names it.
struct Sent {
    node: (PlanId, NodeId),
    name: Name,
    arguments: Vec<Value>,
    /// A hash of the name and the arguments.
    key: u64,
}

/// What each node sent last.
#[derive(Default)]
struct Outbox {
    sent: HashMap<Token, Sent>,
    by_node: HashMap<(PlanId, NodeId), Token>,
    /// What a reply that names no node would reach, by its key and whether it is to an abort.
    newest: HashMap<(u64, bool), Token>,
}

impl Host for Outbox {
    fn perform(&mut self, action: Action<'_>) {
        let mut digest = Digest::default();
        let (token, node, name, arguments) = match action {
            Action::Command(call) | Action::Abort(call) => {
                digest.add_call(&call);
                (
                    call.token,
                    call.node,
                    call.name.clone(),
                    call.arguments.to_vec(),
                )
            }
            Action::Update(update) => {
                let name: Name = update.node.plan.name(update.node.id).into();
                digest.write_u8(0);
                digest.write(name.as_bytes());
                (update.token, update.node, name, Vec::new())
            }
            _ => return,
        };
        let (node, key) = ((node.plan_id, node.id), digest.finish());
        self.newest
            .insert((key, matches!(action, Action::Abort(_))), token);
        if let Some(old) = self.by_node.insert(node, token).filter(|&old| old != token)
            && let Some(Sent { key, .. }) = self.sent.remove(&old)
        {
            for key in [(key, false), (key, true)] {
                if self.newest.get(&key) == Some(&old) {
                    self.newest.remove(&key);
                }
            }
        }
        self.sent.insert(
            token,
            Sent {
                node,
                name,
                arguments,
                key,
            },
        );
    }
}

impl Outbox {
    /// The name and the arguments of what a token stands for, and its path where those do not do.
    fn address(
        &self,
        token: Token,
        is_abort: bool,
        executive: &Executive,
    ) -> Option<(Name, Vec<Value>, Option<Name>)> {
        let sent = self.sent.get(&token)?;
        let plan = executive.plan(sent.node.0)?.plan();
        let is_plain = self.newest.get(&(sent.key, is_abort)) == Some(&token);
        let path = (!is_plain).then(|| plan.path(sent.node.1).into());
        Some((sent.name.clone(), sent.arguments.clone(), path))
    }

    fn reply(&self, input: &Input, executive: &Executive) -> Option<EventKind> {
        Some(match *input {
            Input::Handle(token, handle) => {
                let (name, args, node) = self.address(token, false, executive)?;
                EventKind::Handle {
                    name,
                    args,
                    node,
                    handle,
                }
            }
            Input::Return(token, ref value) => {
                let ((name, args, node), value) =
                    (self.address(token, false, executive)?, value.clone());
                EventKind::Return {
                    name,
                    args,
                    node,
                    value,
                }
            }
            Input::Aborted(token) => {
                let ((name, args, node), result) =
                    (self.address(token, true, executive)?, true.into());
                EventKind::AbortAck {
                    name,
                    args,
                    node,
                    result,
                }
            }
            Input::Acknowledged(token) => {
                let (name, _, path) = self.address(token, false, executive)?;
                EventKind::UpdateAck {
                    node: path.unwrap_or(name),
                }
            }
            _ => return None,
        })
    }
}

fn state(name: &Arc<str>, arguments: &[Value], value: &Value) -> EventKind {
    EventKind::State {
        name: name.clone(),
        args: arguments.to_vec(),
        value: value.clone(),
    }
}

/// `SendPlan` adds only a plan that has a file of its own, and gives it no arguments.
fn is_beyond_a_script(entry: &Entry, macro_step: u64) -> bool {
    match entry {
        Entry::Input(Input::Exit(_)) => true,
        Entry::Add(added) if macro_step > 1 => {
            let has_file = added
                .plan
                .files()
                .first()
                .is_some_and(|it| it != CALLER_FILE);
            !has_file || !added.arguments.is_empty()
        }
        _ => false,
    }
}

impl Replay {
    /// Replays into a session, and writes a .psx under which the plans take the same steps. Call it
    /// in place of any [`step`](Self::step).
    ///
    /// A script cannot stop or launch a plan, so it ends before a step in which the run did that.
    /// The number of such a step is given. The outer error is that of `out`.
    pub fn export(
        &mut self,
        session: &mut Session,
        out: impl Write,
    ) -> io::Result<Result<Option<u64>, RecordingError>> {
        let (mut script, mut outbox) = (ScriptWriter::new(out)?, Outbox::default());
        let (mut stop, mut delays) = (None, 0);
        loop {
            let events = match self.step_as_events(session, &mut outbox) {
                Ok(Some(events)) => events,
                Ok(None) => return script.finish().map(|_| Ok(stop)),
                Err(error) => return Ok(Err(error)),
            };
            let step = session.executive().counters().macro_steps;
            if self
                .turn
                .entries
                .iter()
                .any(|entry| is_beyond_a_script(entry, step))
            {
                stop.get_or_insert(step);
            }
            // The plans go on by themselves after a script's end, so it needs no last Delays.
            if events.is_empty() {
                delays += 1;
            } else if stop.is_none() {
                (0..std::mem::take(&mut delays)).try_for_each(|_| script.step([]))?;
                script.step(&events)?;
            }
        }
    }

    /// Takes the next step, if there is one, and gives its inputs but for the stale ones.
    fn step_as_events(
        &mut self,
        session: &mut Session,
        outbox: &mut Outbox,
    ) -> Result<Option<Vec<EventKind>>, RecordingError> {
        self.turns.read(&mut self.turn)?;
        let events = self.turn.entries.iter().filter_map(|entry| {
            let (receipt, executive) = (self.player.give(entry, session), session.executive());
            match entry {
                _ if receipt == Receipt::Stale => None,
                Entry::State(number, value) => {
                    let (name, arguments, _) = executive.state(self.player.state(*number)?)?;
                    Some(state(name, arguments, value))
                }
                Entry::Input(input) => outbox.reply(input, executive),
                Entry::Add(added) if executive.counters().macro_steps > 0 => {
                    Some(EventKind::SendPlan {
                        file: added.plan.files().first()?.as_str().into(),
                    })
                }
                _ => None,
            }
        });
        let mut events: Vec<_> = events.collect();
        let Some(step) = &self.turn.step else {
            return Ok(None);
        };
        events.extend(
            step.pulled
                .iter()
                .map(|(name, arguments, value)| state(name, arguments, value)),
        );
        self.player.same_step(step, session, outbox)?;
        Ok(Some(events))
    }
}
