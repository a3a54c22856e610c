//! A log in CSV.

mod layout;

use std::io::{self, BufRead, Chain, Cursor, Read};

use csv::StringRecord;
use exec_core::{Diagnostic, FileId, Span, Type, Value};

use super::time::{clock, date, stated_unit};
use super::{Column, Rows, TimeOptions, TimeUnit, cells, error_in};
use crate::limits::MAX_ROW_BYTES;
use crate::literal::{is_not, shortened};
use crate::source::unreadable;
use crate::text::TextReader;
use layout::{Layout, Spelling, is_blank};

/// The header is sought in this much of the file.
const SAMPLE_BYTES: usize = 128 << 10;

pub(super) struct CsvLog<R> {
    file: FileId,
    reader: csv::Reader<Rationed<R>>,
    layout: Layout,
    header: StringRecord,
    columns: Vec<Column>,
    per_second: f64,
    row: StringRecord,
    time: f64,
}

/// The file's text, of which one row may take only so much. An open quote would take it all.
struct Rationed<R> {
    text: Chain<Chain<Cursor<String>, TextReader<R>>, &'static [u8]>,
    ration: usize,
}

impl<R: Read> Read for Rationed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(buffer)?;
        self.ration = self.ration.checked_sub(count).ok_or_else(too_long)?;
        Ok(count)
    }
}

fn too_long() -> io::Error {
    let limit = MAX_ROW_BYTES >> 20;
    io::Error::other(format!(
        "a row is longer than the limit of {limit} MiB; is a quote left open?"
    ))
}

/// Whole lines from the start, at least two of them.
fn sample(text: &mut impl BufRead) -> io::Result<String> {
    let mut sample = String::new();
    for lines in 0.. {
        let count = text.take(MAX_ROW_BYTES as u64).read_line(&mut sample)?;
        if count == MAX_ROW_BYTES {
            return Err(too_long());
        } else if count == 0 || (lines > 0 && sample.len() >= SAMPLE_BYTES) {
            break;
        }
    }
    Ok(sample)
}

impl<R: Read> CsvLog<R> {
    pub fn open(
        input: R,
        file: FileId,
        options: &TimeOptions,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let mut text = TextReader::new(input);
        let sample = sample(&mut text).map_err(|error| unreadable(file, &error))?;
        let layout = layout::detect(&sample, options)
            .ok_or_else(|| no_time_column(file, &sample, options))?;
        // With a last line end for sure, the reader's line is always the one after the row's.
        let text = Cursor::new(sample).chain(text).chain(&b"\n"[..]);
        let mut builder = layout::reader(layout.separator);
        let mut log = Self {
            file,
            reader: builder
                .buffer_capacity(32 << 10)
                .from_reader(Rationed { text, ration: 0 }),
            layout,
            header: StringRecord::new(),
            columns: Vec::new(),
            per_second: 1.0,
            row: StringRecord::new(),
            time: f64::NEG_INFINITY,
        };
        for _ in 0..=log.layout.preamble {
            log.read_record()?;
        }
        log.header.clone_from(&log.row);
        let headers = log.header.iter().map(|name| Column {
            name: name.trim().to_owned(),
            topic: None,
        });
        log.columns = headers.collect();
        log.columns.remove(log.layout.time_column);
        if log.layout.spelling == Spelling::Number {
            log.per_second = log.unit(options.unit, warnings)?.per_second();
        }
        Ok(log)
    }

    /// The row must be the header.
    fn unit(
        &self,
        given: Option<TimeUnit>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<TimeUnit, Diagnostic> {
        let header = self.header[self.layout.time_column].trim();
        let (stated, span) = (
            stated_unit(header).or(self.layout.unit_below()),
            self.span(self.layout.time_column),
        );
        if let Some((given, stated)) = given.zip(stated).filter(|(given, stated)| given != stated) {
            let message = format!(
                "`{}` says {stated}, but it is read in {given}, as was asked",
                shortened(header)
            );
            warnings.push(Diagnostic::warning("time-unit", span, message));
        }
        let implied = header
            .eq_ignore_ascii_case("time")
            .then_some(TimeUnit::Seconds);
        given.or(stated).or(implied).ok_or_else(|| {
            Diagnostic::error(
                span,
                format!(
                    "nothing settles the unit of the time column `{}`",
                    shortened(header)
                ),
            )
            .with_help(
                "give --time-unit s, ms, us or ns, or put the unit in the header, as in `time_ms`",
            )
        })
    }

    #[inline]
    fn read_record(&mut self) -> Result<bool, Diagnostic> {
        self.reader.get_mut().ration = MAX_ROW_BYTES;
        let line = self.reader.position().line();
        self.reader.read_record(&mut self.row).map_err(|error| {
            let span = Span {
                line: line.try_into().unwrap_or(u32::MAX),
                ..super::whole(self.file)
            };
            Diagnostic::error(span, format!("cannot read the file: {error}"))
        })
    }

    /// The columns leave out that of the time.
    fn place_of(&self, column: usize) -> usize {
        column + usize::from(column >= self.layout.time_column)
    }

    /// Where a cell of the present row is. Quotes before it make that a little inexact.
    fn span(&self, place: usize) -> Span {
        let breaks = self.row.as_slice().matches('\n').count() as u64;
        let line = self
            .reader
            .position()
            .line()
            .saturating_sub(1 + breaks)
            .max(1);
        let cell = self.row.range(place);
        Span {
            file: self.file,
            line: line.try_into().unwrap_or(u32::MAX),
            column: cell.as_ref().map_or(0, |cell| cell.start + place + 1) as u32,
            length: cell.map_or(0, |cell| cell.len()) as u32,
        }
    }

    #[cold]
    fn error_at(&self, place: usize, cause: &str) -> Diagnostic {
        let span = self.span(place);
        let column = match self.header.get(place) {
            Some(name) => format!("`{}`", shortened(name.trim())),
            None => (place + 1).to_string(),
        };
        Diagnostic::error(span, format!("row {}, column {column}: {cause}", span.line))
    }

    #[inline]
    fn read_time(&self) -> Result<f64, String> {
        let text = self.row.get(self.layout.time_column).unwrap_or_default();
        if self.layout.spelling != Spelling::Number {
            return self.read_spelt_time(text.trim());
        }
        let time = cells::number(text, self.layout.mark)? / self.per_second;
        time.is_finite()
            .then_some(time)
            .ok_or_else(|| is_not(text.trim(), "a time"))
    }

    fn read_spelt_time(&self, text: &str) -> Result<f64, String> {
        const DATE: &str =
            "a time: write numbers in all rows, or dates such as 2031-04-09T14:30:00Z";
        match self.layout.spelling {
            Spelling::Clock => clock(text).ok_or_else(|| {
                is_not(
                    text,
                    "a time with one meaning: write hours, minutes and seconds, as in 0:10:30",
                )
            }),
            Spelling::ClockOnDay(column) => {
                let both = format!("{} {text}", self.row.get(column).unwrap_or_default().trim());
                date(&both).ok_or_else(|| is_not(both.trim(), DATE))
            }
            _ => date(text).ok_or_else(|| is_not(text, DATE)),
        }
    }

    /// Whether a row with no time is empty, a comment, or a header, as where a file was appended.
    #[cold]
    fn is_filler(&self) -> bool {
        // A spreadsheet's errors, such as #REF!, are no comments.
        let text = self.row.as_slice();
        let is_comment =
            text.starts_with("# ") || (text.starts_with('#') && self.row.len() < self.header.len());
        let is_units = self.layout.units.as_ref() == Some(&self.row);
        is_blank(&self.row) || is_comment || is_units || self.row == self.header
    }

    #[cold]
    fn check_surplus(&self) -> Result<(), Diagnostic> {
        let mut surplus = self.row.iter().enumerate().skip(self.header.len());
        match surplus.find(|(_, cell)| !cell.trim().is_empty()) {
            Some((place, _)) => Err(self
                .error_at(
                    place,
                    &format!(
                        "the row has more cells than the header's {}",
                        self.header.len()
                    ),
                )
                .with_help(
                    "put quotes around a cell that holds the separator, such as a decimal comma",
                )),
            None => Ok(()),
        }
    }
}

fn no_time_column(file: FileId, sample: &str, options: &TimeOptions) -> Diagnostic {
    match &options.column {
        _ if sample.trim().is_empty() => error_in(file, "the log is empty"),
        Some(name) => error_in(file, format!("no header has the time column `{name}`")),
        None if !layout::has_separator(sample) => error_in(file, "no header has a time column")
            .with_help("set the cells apart with commas, semicolons, tabs or bars; spaces do not"),
        None => error_in(file, "no header has a time column").with_help(
            "call it `time` for seconds, or as in `time_ms`; or make it the first and give \
             --time-unit; or name it as `time` under [telemetry] in the configuration",
        ),
    }
}

impl<R: Read + Send> Rows for CsvLog<R> {
    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn share_given(&self) -> f64 {
        let sample = self.reader.get_ref().text.get_ref().0.get_ref().0.get_ref();
        (self.reader.position().byte() as f64 / sample.len() as f64).min(1.0)
    }

    fn next_row(&mut self) -> Result<Option<f64>, Diagnostic> {
        while self.read_record()? {
            let time = match self.read_time() {
                Ok(time) => time,
                Err(_) if self.is_filler() => continue,
                Err(cause) => return Err(self.error_at(self.layout.time_column, &cause)),
            };
            if time < self.time {
                let cause = format!("time runs backwards, from {} s to {time} s", self.time);
                return Err(self
                    .error_at(self.layout.time_column, &cause)
                    .with_help("sort the rows by time"));
            }
            if self.row.len() > self.header.len() {
                self.check_surplus()?;
            }
            self.time = time;
            return Ok(Some(time));
        }
        Ok(None)
    }

    fn plain_real(&self, column: usize) -> Option<f64> {
        cells::plain_number(self.row.get(self.place_of(column))?, self.layout.mark)
    }

    fn cell(&self, column: usize, ty: Type) -> Result<Option<Value>, Diagnostic> {
        let place = self.place_of(column);
        let text = self.row.get(place).unwrap_or_default();
        cells::value(text, ty, self.layout.mark).map_err(|cause| self.error_at(place, &cause))
    }
}
