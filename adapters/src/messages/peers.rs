//! Executives that all hear each other's letters, through any medium that can broadcast.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Instant;

use exec_core::Token;
use parking_lot::Mutex;
use plexec_formats::settings::Table;

use super::letter::{Letter, Sender};
use super::{Caller, Carrier, Delivery, Mail, Mailbox};
use crate::adapter::{AdapterError, Port, Reading, Reply, Startup};
use crate::live::inbox::StateKey;

/// What takes bytes to every other executive.
pub(crate) trait Medium: Send + Sync {
    fn open(&self, ear: Ear, port: Port) -> Result<Startup, AdapterError>;
    fn publish(&self, bytes: Vec<u8>) -> Result<(), String>;
    fn close(&self, deadline: Instant);
}

type MediumFactory = fn(&mut Table<'_>, &Path) -> Option<Arc<dyn Medium>>;

const MEDIA: &[(&str, MediumFactory)] = &[
    ("udp", crate::udp::medium_from_settings),
    #[cfg(feature = "mqtt")]
    ("mqtt", crate::mqtt::medium_from_settings),
];

struct Peers {
    shared: Arc<Shared>,
    /// Wakes the thread that repeats this executive's states, and ends it with `false`.
    herald: Option<crossbeam_channel::Sender<bool>>,
}

struct Shared {
    me: Sender,
    medium: Arc<dyn Medium>,
    /// The lookups that this executive gives.
    states: Mutex<HashSet<StateKey>>,
    /// Held while sending, so that a state's old value cannot overtake its new one.
    turn: Mutex<()>,
    has_joined: AtomicBool,
}

pub(super) fn from_settings(table: &mut Table<'_>, folder: &Path) -> Option<Box<dyn Carrier>> {
    let name = table.text("name").map(str::to_owned);
    let mut media = Vec::new();
    for (key, factory) in MEDIA {
        if let Some(mut settings) = table.table(key) {
            media.push(factory(&mut settings, folder));
            settings.finish();
        }
    }
    if media.len() > 1 {
        table.reject("udp", "give `udp` or `mqtt`, not both");
    }
    // Below 2^53, so that JavaScript too reads it exactly, and never the 0 of a letter with none.
    let run = (RandomState::new().hash_one(std::process::id()) >> 12) + 1;
    let shared = Shared {
        me: Sender { run, name },
        medium: media.pop()??,
        states: Mutex::default(),
        turn: Mutex::default(),
        has_joined: AtomicBool::new(false),
    };
    Some(Box::new(Peers {
        shared: Arc::new(shared),
        herald: None,
    }))
}

impl Shared {
    fn publish(&self, letter: &Letter) -> Result<(), String> {
        self.medium.publish(letter.write(&self.me))
    }

    /// Tells the others of this executive's states. A medium's own thread must not wait to send,
    /// so this has another.
    fn announce(&self, port: &Port) {
        let _turn = self.turn.lock();
        let states: Vec<_> = self.states.lock().iter().map(|it| it.0.clone()).collect();
        if self.has_joined.swap(false, Ordering::AcqRel) {
            // A lost connection has made them unknown here too.
            port.push_all(states.clone());
            let _ = self.publish(&Letter::Hello);
        }
        for state in states {
            let _ = self.publish(&Letter::State(state));
        }
    }
}

impl Carrier for Peers {
    fn start(&mut self, mailbox: Arc<Mailbox>) -> Result<Startup, AdapterError> {
        let (herald, calls) = crossbeam_channel::bounded(1);
        let (shared, port) = (self.shared.clone(), mailbox.port.clone());
        let announce = move || {
            while calls.recv() == Ok(true) {
                shared.announce(&port);
            }
        };
        thread::Builder::new()
            .name("herald".into())
            .spawn(announce)?;
        self.herald = Some(herald.clone());
        let port = mailbox.port.clone();
        let ear = Ear {
            shared: self.shared.clone(),
            mailbox,
            herald,
        };
        self.shared.medium.open(ear, port)
    }

    fn carries(&self, _: &str) -> bool {
        true
    }

    fn send(&mut self, letter: &Letter) -> Result<Delivery, String> {
        let _turn = self.shared.turn.lock();
        if let Letter::State(state) = letter {
            self.shared.states.lock().replace(StateKey(state.clone()));
        }
        self.shared.publish(letter).map(|()| Delivery::Asked)
    }

    fn stop(&mut self, deadline: Instant) {
        if let Some(herald) = self.herald.take() {
            let _ = herald.send_deadline(false, deadline);
        }
        self.shared.medium.close(deadline);
    }
}

/// Where a medium brings what it hears.
pub(crate) struct Ear {
    shared: Arc<Shared>,
    mailbox: Arc<Mailbox>,
    herald: crossbeam_channel::Sender<bool>,
}

impl Ear {
    /// What tells this run from every other.
    #[cfg(feature = "mqtt")]
    pub fn run(&self) -> u64 {
        self.shared.me.run
    }

    /// The medium has begun to work, or works again.
    pub fn connected(&self) {
        self.shared.has_joined.store(true, Ordering::Release);
        self.call_herald();
    }

    fn call_herald(&self) {
        // If a call waits already, it serves for this one too.
        let _ = self.herald.try_send(true);
    }

    pub fn hear(&self, bytes: &[u8]) {
        let port = &self.mailbox.port;
        match Letter::read(bytes, port) {
            Ok((sender, _)) if sender.run == self.shared.me.run => {}
            Ok((sender, letter)) => self.take(&sender, letter),
            Err(cause) => port.reject(cause, format_args!("a message is ignored, as {cause}")),
        }
    }

    fn take(&self, sender: &Sender, letter: Letter) {
        let (me, port) = (&self.shared.me, &self.mailbox.port);
        match letter {
            Letter::Hello => self.call_herald(),
            Letter::Message(text) => self.mailbox.post(Mail::message(&text)),
            Letter::Command {
                id,
                name,
                arguments,
            } => {
                let name = match name.split_once(':') {
                    Some((addressee, name)) if me.name.as_deref() == Some(addressee) => name,
                    Some(_) => return,
                    None => &name,
                };
                let caller = Caller::Remote(sender.run, id);
                self.mailbox.post(Mail::command(name, arguments, caller));
            }
            Letter::Return { to, id, value } if to == me.run => {
                port.reply(Token(id), Reply::Succeeded(value))
            }
            Letter::Return { .. } => {}
            Letter::State(state) => {
                let qualified = sender.name.as_ref().map(|sender| Reading {
                    name: format!("{sender}:{}", state.name).into(),
                    ..state.clone()
                });
                let is_own = self.shared.states.lock().contains(&StateKey(state.clone()));
                port.push_all(qualified.into_iter().chain((!is_own).then_some(state)));
            }
        }
    }
}
