//! The timeline page of a run that is under way.
//!
//! ```text
//! executive ─▶ queue ─▶ digest thread ─▶ History ◀─ one thread for each request
//! ```
//!
//! The executive only adds to the queue, and drops what does not fit. It takes no lock that a
//! request could hold, so no browser can delay it.

mod history;
mod server;

use std::io::{self, Write};
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use parking_lot::{Condvar, Mutex};
use plexec_formats::trace::TraceReader;

use crate::limits::MAX_WATCH_BACKLOG_BYTES;
use crate::page::Builder;
use history::History;

/// How long events are gathered into one batch.
const GATHERING: Duration = Duration::from_millis(50);
/// A browser that has asked this lately is taken to be open, and is given this long at the end.
const PATIENCE: Duration = Duration::from_millis(1_500);

/// Serves the page of the trace that is written to it, in whole lines. A write never waits and
/// never fails.
pub struct Watch {
    address: SocketAddr,
    shared: Arc<Shared>,
    queue: Sender<Message>,
}

enum Message {
    Lines(Vec<u8>),
    End,
}

#[derive(Default)]
struct Shared {
    title: String,
    backlog: AtomicUsize,
    has_dropped: AtomicBool,
    history: Mutex<History>,
    visits: Mutex<Visits>,
    told_end: Condvar,
}

#[derive(Default)]
struct Visits {
    latest: Option<Instant>,
    knows_end: bool,
}

impl Watch {
    /// Listens at an address. `title` names the run.
    pub fn start(address: SocketAddr, title: String) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        let address = listener.local_addr()?;
        let shared = Arc::new(Shared {
            title,
            ..Shared::default()
        });
        let (queue, messages) = crossbeam_channel::unbounded();
        let (digesting, serving) = (shared.clone(), shared.clone());
        let named = |name: &str| thread::Builder::new().name(name.to_owned());
        named("watch-digest").spawn(move || digest(&messages, &digesting))?;
        named("watch-server").spawn(move || server::serve(&listener, address, &serving))?;
        Ok(Self {
            address,
            shared,
            queue,
        })
    }

    /// Where it listens, with the port that the system chose.
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

/// The run has ended. A page that is open gets a moment to fetch the last of it.
impl Drop for Watch {
    fn drop(&mut self) {
        let _ = self.queue.send(Message::End);
        let mut visits = self.shared.visits.lock();
        if visits.latest.is_some_and(|at| at.elapsed() < PATIENCE) {
            self.shared
                .told_end
                .wait_while_for(&mut visits, |it| !it.knows_end, PATIENCE);
        }
    }
}

impl Write for Watch {
    fn write(&mut self, lines: &[u8]) -> io::Result<usize> {
        if self.shared.backlog.load(Ordering::Relaxed) > MAX_WATCH_BACKLOG_BYTES {
            self.shared.has_dropped.store(true, Ordering::Relaxed);
        } else {
            self.shared
                .backlog
                .fetch_add(lines.len(), Ordering::Relaxed);
            let _ = self.queue.send(Message::Lines(lines.to_vec()));
        }
        Ok(lines.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Turns the queue's lines into batches, until the run ends.
fn digest(messages: &Receiver<Message>, shared: &Shared) {
    let (mut builder, mut has_noted) = (Builder::default(), false);
    while let Ok(first) = messages.recv() {
        let deadline = Instant::now() + GATHERING;
        let mut next = Ok(first);
        while let Ok(Message::Lines(lines)) = next {
            let mut reader = TraceReader::new(&lines[..], "the run");
            while let Ok(Some(line)) = reader.next_line() {
                builder.add(&line);
            }
            shared.backlog.fetch_sub(lines.len(), Ordering::Relaxed);
            next = match Instant::now() < deadline {
                true => messages.recv_deadline(deadline),
                false => Err(RecvTimeoutError::Timeout),
            };
        }
        if shared.has_dropped.load(Ordering::Relaxed) && !std::mem::replace(&mut has_noted, true) {
            builder.note(
                "The run went faster than this page could follow, so events were left out, and a \
                 state shown may be out of date. For every event, use --trace and `plexec report`."
                    .to_owned(),
            );
        }
        let batch = builder.take();
        let mut history = shared.history.lock();
        history.push(batch);
        history.has_ended |= matches!(next, Ok(Message::End));
    }
}
