//! The timeline page: one HTML file that holds its style, its script and a run.
//!
//! The run is a series of batches. A report has them all in the file; a live page starts with
//! those so far and asks for the rest. The page's own files are in `explain/page/`.

mod batch;
mod builder;
mod html;
mod series;

use std::io::{self, Write};

use plexec_formats::trace::Line;

pub(crate) use batch::Batch;
pub(crate) use builder::Builder;
pub(crate) use html::{write_batch, write_end, write_start};

use crate::limits::MAX_PAGE_EVENTS;

/// A batch is written out once it has this many events, so memory does not grow with the run.
const BATCH_EVENTS: usize = 100_000;

/// Writes a page as the lines of a trace come.
pub struct Report<W> {
    out: W,
    builder: Builder,
    written: u64,
}

impl<W: Write> Report<W> {
    /// Begins a page. `title` names the run.
    pub fn new(mut out: W, title: &str) -> io::Result<Self> {
        write_start(&mut out, title, None)?;
        Ok(Self {
            out,
            builder: Builder::default(),
            written: 0,
        })
    }

    /// Adds one line.
    pub fn add(&mut self, line: &Line<'_>) -> io::Result<()> {
        self.builder.add(line);
        match self.builder.pending_events() {
            BATCH_EVENTS.. => self.write_batch(),
            _ => Ok(()),
        }
    }

    /// Whether the page has [as many events](MAX_PAGE_EVENTS) as it should.
    pub fn is_full(&self) -> bool {
        self.written >= MAX_PAGE_EVENTS
    }

    /// Adds a sentence above the timeline.
    pub fn note(&mut self, text: String) {
        self.builder.note(text);
    }

    /// Ends the page.
    pub fn finish(mut self) -> io::Result<()> {
        self.write_batch()?;
        write_end(&mut self.out)
    }

    fn write_batch(&mut self) -> io::Result<()> {
        let batch = self.builder.take();
        self.written += batch.len() as u64;
        write_batch(&mut self.out, &batch.to_json())
    }
}
