//! The progress bar of a log, on a terminal.

use std::io::{self, Write};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle, WeakProgressBar};

/// A run that is over sooner shows no progress.
const DELAY: Duration = Duration::from_millis(500);

/// There is one terminal, so whatever writes to it must know of the bar.
static SHOWN: OnceLock<WeakProgressBar> = OnceLock::new();

/// The bar is cleared when the closure is dropped.
pub fn bar() -> impl FnMut(u64, u64, f64) + Send {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {msg}");
    let bar =
        ProgressBar::no_length().with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let _ = SHOWN.set(bar.downgrade());
    let began = Instant::now();
    move |read, all, time| {
        if began.elapsed() >= DELAY {
            bar.update(|state| {
                state.set_len(all);
                state.set_pos(read);
            });
            bar.set_message(format!("at {time:.3} s of the log"));
        }
    }
}

/// An output that takes the bar away while it writes, so that its lines stay whole.
pub struct AboveBar<W>(pub W);

impl<W: Write> Write for AboveBar<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bar = SHOWN.get().and_then(WeakProgressBar::upgrade);
        match bar.filter(|bar| bar.length().is_some()) {
            Some(bar) => bar.suspend(|| self.0.write(bytes)),
            None => self.0.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
