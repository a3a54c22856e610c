//! The process adapter: a child that reads and writes one JSON object a line.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, ExitStatus, Stdio};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use exec_core::Value;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use parking_lot::{Condvar, Mutex};
use plexec_formats::settings::{Item, ItemKind, Table};

use crate::adapter::{
    Abort, Adapter, AdapterError, Command, CommandAdapter, LookupAdapter, Offer, Port, Query,
    Reading, Startup, Update, UpdateAdapter,
};
use crate::limits::MAX_MESSAGE_BYTES;
use crate::wire::{Incoming, Outgoing, read_message};

/// A program that serves commands, lookups and updates over its standard input and output.
pub struct Process {
    command: std::process::Command,
    input: Option<ChildStdin>,
    family: Option<Arc<Family>>,
    /// Pulled lookups that the child has yet to answer.
    queries: Arc<Mutex<Vec<Query>>>,
    buffer: Vec<u8>,
    /// Bytes that its input is known to have room for.
    room: Cell<usize>,
}

impl Process {
    /// An adapter that will run `command`, with its standard input and output taken over.
    pub fn new(command: std::process::Command) -> Self {
        Self {
            command,
            input: None,
            family: None,
            queries: Arc::default(),
            buffer: Vec::new(),
            room: Cell::new(0),
        }
    }

    /// The same for a program and its arguments, split as a shell would but with no expansion.
    pub fn from_line(line: &str) -> Result<Self, AdapterError> {
        let words = shlex::split(line).ok_or("a quote is not closed")?;
        let (program, arguments) = words.split_first().ok_or("it names no program")?;
        let mut command = std::process::Command::new(program);
        command.args(arguments);
        Ok(Self::new(command))
    }

    fn send(&mut self, message: &Outgoing<'_>) {
        self.buffer.clear();
        message.write(&mut self.buffer);
        self.buffer.push(b'\n');
        self.room
            .update(|room| room.saturating_sub(self.buffer.len()));
        let written = self.input.as_mut().map(|it| it.write_all(&self.buffer));
        if let (Some(Err(_)), Some(family)) = (written, &self.family) {
            // What it wrote before it left still counts, so the reader is the one to report it.
            self.input = None;
            family.dismiss("it closed its input");
        }
    }
}

pub(crate) fn from_settings(table: &mut Table<'_>, folder: &Path) -> Option<Box<dyn Adapter>> {
    table.require("command", "\"python3 robot.py\"");
    let expected = "a program with its arguments, as one text or as a list of texts";
    let words = table.read("command", expected, words);
    let folder = folder.join(table.text("directory").unwrap_or("."));
    let mut environment = Vec::new();
    for entry in table.table("env").map_or(&[][..], |env| env.entries()) {
        match entry.item.as_text() {
            Some(text) => environment.push((&entry.key, text)),
            None => table.reject("env", format!("`{}` must be text in quotes", entry.key)),
        }
    }
    if !folder.is_dir() {
        table.reject(
            "directory",
            format!("there is no folder {}", folder.display()),
        );
    }
    let words = words?;
    let (program, arguments) = words.split_first()?;
    let program = match program.contains('/') {
        true => std::path::absolute(folder.join(program)).ok()?,
        false => PathBuf::from(program),
    };
    let mut command = std::process::Command::new(program);
    command
        .args(arguments)
        .current_dir(folder)
        .envs(environment);
    Some(Box::new(Process::new(command)))
}

fn words(item: &Item) -> Option<Vec<String>> {
    let words = match &item.kind {
        ItemKind::List(items) => items
            .iter()
            .map(|it| it.as_text().map(str::to_owned))
            .collect(),
        _ => shlex::split(item.as_text()?),
    };
    words.filter(|words| words.first().is_some_and(|program| !program.is_empty()))
}

impl Adapter for Process {
    fn start(&mut self, port: Port) -> Result<Startup, AdapterError> {
        // In a group of its own, it outlives a terminal's Ctrl-C long enough to hear the aborts.
        let command = self.command.process_group(0);
        let spawned = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let program = self.command.get_program().display();
        let mut child = spawned.map_err(|error| format!("cannot run `{program}`: {error}"))?;
        tracing::info!("adapter `{}`: started process {}", port.name(), child.id());
        self.input = child.stdin.take();
        let output = child.stdout.take().ok_or("it has no output")?;
        let family = Family::adopt(child, &port)?;
        self.family = Some(family.clone());
        let queries = self.queries.clone();
        thread::Builder::new()
            .name("process output".into())
            .spawn(move || {
                let cause = match relay(output, &port, &queries) {
                    Ok(()) => family.cause_of_silence(),
                    Err(cause) => cause,
                };
                port.failed(cause);
                // It may be driving motors, so it gets a moment to stop them.
                family.signal(Signal::SIGTERM);
                family.wait(Family::PARTING);
                family.signal(Signal::SIGKILL);
            })?;
        Ok(Startup::Pending)
    }

    fn stop(&mut self, deadline: Instant) {
        self.input = None;
        let Some(family) = &self.family else { return };
        let allowed = deadline.saturating_duration_since(Instant::now());
        for (share, signal) in [(0.6, Signal::SIGTERM), (0.2, Signal::SIGKILL)] {
            family.wait(allowed.mul_f64(share));
            family.signal(signal);
        }
        family.wait(allowed.mul_f64(0.2));
    }

    fn offer(&self) -> Offer {
        Offer {
            time: true,
            ..Offer::default()
        }
    }

    fn as_commands(&mut self) -> Option<&mut dyn CommandAdapter> {
        Some(self)
    }

    fn as_lookups(&mut self) -> Option<&mut dyn LookupAdapter> {
        Some(self)
    }

    fn as_updates(&mut self) -> Option<&mut dyn UpdateAdapter> {
        Some(self)
    }

    fn idle(&mut self, wake: Option<f64>) {
        self.send(&Outgoing::Idle(wake));
    }

    /// A pipe that polls as writable takes `PIPE_BUF` bytes without blocking.
    fn is_quick(&self, bytes: usize) -> bool {
        const ESCAPED: usize = r"\u0000".len();
        const FRAME: usize = 80;
        let needed = bytes.saturating_mul(ESCAPED).saturating_add(FRAME);
        let Some(input) = &self.input else {
            return true;
        };
        let mut pipe = [PollFd::new(input.as_fd(), PollFlags::POLLOUT)];
        if self.room.get() < needed && poll(&mut pipe, PollTimeout::ZERO) == Ok(1) {
            self.room.set(nix::libc::PIPE_BUF);
        }
        self.room.get() >= needed
    }
}

impl CommandAdapter for Process {
    fn execute(&mut self, command: Command) {
        self.send(&Outgoing::Command(command.token().0, &command));
        command.detach();
    }

    fn abort(&mut self, abort: Abort) {
        self.send(&Outgoing::Abort(abort.detach().0));
    }
}

impl UpdateAdapter for Process {
    fn update(&mut self, update: Update) {
        self.send(&Outgoing::Update(update.token().0, &update));
        update.detach();
    }
}

impl LookupAdapter for Process {
    fn read(&mut self, query: Query) {
        let asked = Reading::new(query.name(), Value::Unknown).with_arguments(query.arguments());
        self.queries.lock().push(query);
        self.send(&Outgoing::Lookup(&asked));
    }
}

/// Passes on the child's lines until they end, or until one breaks the protocol.
fn relay(output: ChildStdout, port: &Port, queries: &Mutex<Vec<Query>>) -> Result<(), String> {
    let mut output = BufReader::with_capacity(64 << 10, output);
    let mut line = Vec::new();
    for number in 1_u64.. {
        line.clear();
        let mut bounded = output.by_ref().take(MAX_MESSAGE_BYTES as u64 + 1);
        let count = bounded.read_until(b'\n', &mut line);
        match count.map_err(|error| format!("cannot read its output: {error}"))? {
            0 => break,
            // Its last words are not worth cutting its clean exit short.
            _ if port.is_closed() => continue,
            count if count > MAX_MESSAGE_BYTES => {
                let limit = MAX_MESSAGE_BYTES >> 20;
                return Err(format!(
                    "line {number} of its output is longer than {limit} MiB"
                ));
            }
            _ if line.trim_ascii().is_empty() => continue,
            _ => {}
        }
        let message = read_message(&line, port);
        match message
            .map_err(|why| format!("line {number} of its output is no message, as {why}"))?
        {
            Incoming::State(reading) => answer_or_push(reading, port, queries),
            Incoming::Reply(token, reply) => port.reply(token, reply),
            Incoming::Ready => port.ready(),
        }
    }
    Ok(())
}

fn answer_or_push(reading: Reading, port: &Port, queries: &Mutex<Vec<Query>>) {
    let asks = |query: &mut Query| {
        query.name() == &*reading.name && Value::all_same(query.arguments(), &reading.arguments)
    };
    let answered: Vec<Query> = queries.lock().extract_if(.., asks).collect();
    if answered.is_empty() {
        return port.push(reading);
    }
    answered
        .into_iter()
        .for_each(|query| query.answer(reading.value.clone()));
}

/// The child and whatever it starts: one process group, which never outlives the child.
struct Family {
    group: Pid,
    end: Mutex<Option<io::Result<ExitStatus>>>,
    ended: Condvar,
    dismissal: Mutex<Option<&'static str>>,
}

impl Family {
    /// How long a child that can no longer be heard gets to exit by itself.
    const PARTING: Duration = Duration::from_millis(500);

    fn adopt(mut child: Child, port: &Port) -> io::Result<Arc<Self>> {
        let family = Arc::new(Self {
            group: Pid::from_raw(child.id().cast_signed()),
            end: Mutex::new(None),
            ended: Condvar::new(),
            dismissal: Mutex::new(None),
        });
        let (halted, reaped) = (family.clone(), family.clone());
        port.on_halt(move || halted.signal(Signal::SIGKILL));
        thread::Builder::new()
            .name("process exit".into())
            .spawn(move || {
                let status = child.wait();
                reaped.signal(Signal::SIGKILL);
                *reaped.end.lock() = Some(status);
                reaped.ended.notify_all();
            })?;
        Ok(family)
    }

    /// Once the child is reaped its id may go to another process, so nothing more is sent.
    fn signal(&self, signal: Signal) {
        if self.end.lock().is_none() {
            // The group may be empty already.
            let _ = killpg(self.group, signal);
        }
    }

    fn wait(&self, limit: Duration) {
        self.ended
            .wait_while_for(&mut self.end.lock(), |end| end.is_none(), limit);
    }

    fn dismiss(&self, cause: &'static str) {
        *self.dismissal.lock() = Some(cause);
        self.signal(Signal::SIGKILL);
    }

    fn cause_of_silence(&self) -> String {
        self.wait(Self::PARTING);
        let status = self
            .end
            .lock()
            .as_ref()
            .and_then(|end| end.as_ref().ok().copied());
        match (
            status.and_then(|it| it.code()),
            *self.dismissal.lock(),
            status,
        ) {
            (Some(code), ..) => format!("it exited with status {code}"),
            (_, Some(cause), _) => cause.to_owned(),
            (_, _, Some(status)) => format!("it was ended by {status}"),
            _ => "it closed its output".to_owned(),
        }
    }
}
