//! SIGINT and SIGTERM: the first stops a run in good order, and a second leaves at once.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;
use std::{io, process, thread};

use plexec_adapters::live::Control;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::status::{Refused, Status};
use super::terminal::{refuse, say};

/// Tools such as `timeout` signal a process and then its group. The aborts get this long to leave
/// before that echo is taken for a second signal.
const ECHO: Duration = Duration::from_millis(100);

/// What a stop may take beyond its own waits, to write its files.
const GRACE: Duration = Duration::from_secs(5);

/// Remembers which signal stopped the run.
#[derive(Clone, Default)]
pub struct Signals(Arc<AtomicUsize>);

fn status_for(signal: i32) -> Status {
    if signal == SIGTERM {
        Status::Terminated
    } else {
        Status::Interrupted
    }
}

impl Signals {
    pub fn has_come(&self) -> bool {
        self.0.load(Ordering::SeqCst) != 0
    }

    /// The status of a run that was stopped.
    pub fn status(&self) -> Status {
        status_for(self.0.load(Ordering::SeqCst) as i32)
    }

    /// A flag that the first signal sets. It needs no thread.
    pub fn flag(&self) -> Result<Arc<AtomicBool>, Refused> {
        let stop = Arc::new(AtomicBool::new(false));
        let register = |signal: i32| {
            flag::register_conditional_shutdown(signal, status_for(signal) as i32, stop.clone())?;
            flag::register_usize(signal, self.0.clone(), signal as usize)?;
            flag::register(signal, stop.clone()).map(drop)
        };
        register(SIGINT)
            .and(register(SIGTERM))
            .map_err(unwatchable)?;
        Ok(stop)
    }

    /// Has the first signal stop a live run, and a second kill its children and leave.
    /// So does a stop that takes well over `longest`.
    pub fn stop_through(&self, control: Control, longest: Duration) -> Result<(), Refused> {
        let (sender, signals) = crossbeam_channel::unbounded();
        #[cfg(unix)]
        forward_terminations(sender.clone()).map_err(unwatchable)?;
        ctrlc::set_handler(move || sender.send(SIGINT).unwrap_or(())).map_err(unwatchable)?;
        let first = self.0.clone();
        let watch = move || {
            let Ok(signal) = signals.recv() else { return };
            first.store(signal as usize, Ordering::SeqCst);
            control.stop();
            thread::sleep(ECHO);
            if signals.is_empty() {
                say_aside("stopping; a second Ctrl-C leaves at once");
            }
            let second = signals.recv_timeout(longest.saturating_add(GRACE));
            control.halt();
            if second.is_err() {
                say_aside(
                    "the stop is held up, perhaps by an output that nothing reads; leaving, so files may be cut short",
                );
                thread::sleep(ECHO);
            }
            process::exit(status_for(second.unwrap_or(signal)) as i32);
        };
        thread::Builder::new()
            .name("signals".into())
            .spawn(watch)
            .map(drop)
            .map_err(unwatchable)
    }
}

/// Standard error may be blocked too, and must not keep a signal from being heard.
fn say_aside(text: &'static str) {
    drop(thread::Builder::new().spawn(move || say(text)));
}

/// `ctrlc` can catch SIGTERM too, but does not say which of the two came.
#[cfg(unix)]
fn forward_terminations(sender: crossbeam_channel::Sender<i32>) -> io::Result<()> {
    let mut signals = signal_hook::iterator::Signals::new([SIGTERM])?;
    let forward = move || signals.forever().try_for_each(|signal| sender.send(signal));
    thread::Builder::new()
        .name("SIGTERM".into())
        .spawn(forward)
        .map(drop)
}

fn unwatchable(error: impl std::fmt::Display) -> Refused {
    refuse(format_args!("cannot watch for signals: {error}"))
}
