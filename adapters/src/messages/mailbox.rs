//! Where messages and commands wait for the plans that take them, and those plans for them.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;

use exec_core::{CommandHandle, Token, Value};
use parking_lot::Mutex;

use crate::adapter::{Command, Port};
use crate::limits::{BYTES_PER_PLACE, MAX_MAIL_PLACES};
use crate::live::inbox::{bytes, shortened};

/// What a plan can wait for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Message(Arc<str>),
    Command(Arc<str>),
}

impl Subject {
    fn name(&self) -> &str {
        let (Self::Message(name) | Self::Command(name)) = self;
        name
    }
}

/// Who is owed a command's result.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Caller {
    Nobody,
    Local(Token),
    /// Another executive's run, and its number for the command.
    Remote(u64, u64),
}

pub(crate) struct Mail {
    pub subject: Subject,
    pub arguments: Box<[Value]>,
    pub caller: Caller,
}

impl Mail {
    pub fn message(text: &str) -> Self {
        Self {
            subject: Subject::Message(text.into()),
            arguments: Box::default(),
            caller: Caller::Nobody,
        }
    }

    pub fn command(name: &str, arguments: impl Into<Box<[Value]>>, caller: Caller) -> Self {
        Self {
            subject: Subject::Command(name.into()),
            arguments: arguments.into(),
            caller,
        }
    }

    fn places(&self) -> usize {
        let arguments: usize = self.arguments.iter().map(bytes).sum();
        1 + (self.subject.name().len() + arguments) / BYTES_PER_PLACE
    }
}

/// It is shared with the threads that listen to other executives.
pub(crate) struct Mailbox {
    pub port: Port,
    content: Mutex<Content>,
}

#[derive(Default)]
struct Content {
    /// By the number of its arrival. A command stays until it is answered.
    mail: BTreeMap<u64, Mail>,
    unread: Queues<u64>,
    receivers: Queues<Command>,
    /// The queue that each receiver is in.
    awaited: HashMap<Token, Subject>,
    arrivals: u64,
    places: usize,
}

/// A queue for each subject. An empty one takes no room.
struct Queues<T>(HashMap<Subject, VecDeque<T>>);

impl<T> Default for Queues<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T> Queues<T> {
    fn push(&mut self, subject: Subject, item: T) {
        self.0.entry(subject).or_default().push_back(item);
    }

    /// Takes out the first item that is wanted.
    fn take(&mut self, subject: &Subject, wanted: impl FnMut(&T) -> bool) -> Option<T> {
        let queue = self.0.get_mut(subject)?;
        let item = queue.remove(queue.iter().position(wanted)?);
        if queue.is_empty() {
            self.0.remove(subject);
        }
        item
    }
}

impl Content {
    fn remove(&mut self, number: u64) -> Option<Mail> {
        let mail = self.mail.remove(&number)?;
        self.places -= mail.places();
        Some(mail)
    }

    /// The receiver that has waited longest, leaving out those whose nodes have given up.
    fn next_receiver(&mut self, subject: &Subject) -> Option<Command> {
        let receiver = self.receivers.take(subject, |it| !it.is_aborted())?;
        self.awaited.remove(&receiver.token());
        Some(receiver)
    }

    /// What the receiver of some mail gets: a message's text, or a command's handle.
    fn open(&mut self, subject: &Subject, number: u64) -> Value {
        match subject {
            Subject::Message(text) => {
                self.remove(number);
                Value::String(text.clone())
            }
            Subject::Command(name) => format!("{name}:{number}").as_str().into(),
        }
    }

    fn drop_oldest(&mut self) -> Option<Mail> {
        let number = *self.mail.keys().next()?;
        let mail = self.remove(number)?;
        if self.unread.0.get(&mail.subject).and_then(VecDeque::front) == Some(&number) {
            self.unread.take(&mail.subject, |_| true);
        }
        Some(mail)
    }
}

fn number_of(handle: &str) -> Option<u64> {
    handle.rsplit_once(':')?.1.parse().ok()
}

impl Mailbox {
    pub fn new(port: Port) -> Self {
        Self {
            port,
            content: Mutex::default(),
        }
    }

    /// Gives mail to the receiver that has waited longest, or keeps it for the next to come.
    pub fn post(&self, mail: Mail) {
        let mut content = self.content.lock();
        while content.places + mail.places() > MAX_MAIL_PLACES
            && let Some(dropped) = content.drop_oldest()
        {
            let name = shortened(dropped.subject.name());
            let cause = "plans have left too much unread or unanswered, so the oldest is dropped";
            self.port.reject("mail", format_args!("{cause}: `{name}`"));
        }
        content.arrivals += 1;
        content.places += mail.places();
        let (number, subject) = (content.arrivals, mail.subject.clone());
        content.mail.insert(number, mail);
        match content.next_receiver(&subject) {
            Some(receiver) => receiver.succeed_with(content.open(&subject, number)),
            None => content.unread.push(subject, number),
        }
    }

    /// Answers `receiver` with the oldest mail on a subject, now or when there is some.
    pub fn receive(&self, subject: Subject, receiver: Command) {
        if receiver.is_aborted() {
            return receiver.finish(CommandHandle::Aborted);
        }
        let mut content = self.content.lock();
        match content.unread.take(&subject, |_| true) {
            Some(number) => receiver.succeed_with(content.open(&subject, number)),
            None => {
                receiver.report(CommandHandle::SentToSystem);
                content.awaited.insert(receiver.token(), subject.clone());
                content.receivers.push(subject, receiver);
            }
        }
    }

    /// Forgets a receiver, if it still waits.
    pub fn withdraw(&self, token: Token) {
        let content = &mut *self.content.lock();
        let Some(subject) = content.awaited.remove(&token) else {
            return;
        };
        let receiver = content.receivers.take(&subject, |it| it.token() == token);
        receiver.map(Command::detach);
    }

    pub fn is_awaited(&self, subject: &Subject) -> bool {
        let content = self.content.lock();
        let queue = content.receivers.0.get(subject);
        queue.is_some_and(|queue| queue.iter().any(|it| !it.is_aborted()))
    }

    pub fn argument(&self, handle: &str, index: usize) -> Result<Value, String> {
        let content = self.content.lock();
        let mail = number_of(handle).and_then(|number| content.mail.get(&number));
        let mail = mail.ok_or_else(|| no_command(handle))?;
        mail.arguments.get(index).cloned().ok_or_else(|| {
            let (name, count) = (mail.subject.name(), mail.arguments.len());
            format!("`{name}` came with {count} arguments, and the plan wants more")
        })
    }

    /// Forgets a command that is being answered.
    pub fn close(&self, handle: &str) -> Result<Caller, String> {
        let mail = number_of(handle).and_then(|number| self.content.lock().remove(number));
        mail.map(|it| it.caller).ok_or_else(|| no_command(handle))
    }
}

fn no_command(handle: &str) -> String {
    format!(
        "`{}` is not the handle of an unanswered command",
        shortened(handle)
    )
}
