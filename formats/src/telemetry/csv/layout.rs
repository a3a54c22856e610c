//! Working out from its first rows how a CSV file is laid out.

use csv::{ReaderBuilder, StringRecord};

use crate::telemetry::cells::{DecimalMark, number};
use crate::telemetry::time::{as_time_header, date, is_clock};
use crate::telemetry::{TimeOptions, TimeUnit};

const SEPARATORS: [u8; 4] = *b",;\t|";

pub(super) struct Layout {
    pub separator: u8,
    /// The records above the header, such as a title.
    pub preamble: usize,
    pub time_column: usize,
    pub mark: DecimalMark,
    pub spelling: Spelling,
    /// The row below the header, if that holds units.
    pub units: Option<StringRecord>,
}

/// How the first row gives its time. All must do the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spelling {
    Number,
    Date,
    Clock,
    /// A time of day, with the day in this column.
    ClockOnDay(usize),
}

/// Why a row is taken for the header, the best reason first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    NameOverTime,
    Name,
    TextOverDate,
    /// Only with a unit that the user gave.
    FirstTextOverNumber,
}

pub(super) fn reader(separator: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder
        .delimiter(separator)
        .has_headers(false)
        .flexible(true);
    builder
}

pub(super) fn is_blank(row: &StringRecord) -> bool {
    row.iter().all(|cell| cell.trim().is_empty())
}

pub(super) fn has_separator(sample: &str) -> bool {
    sample.bytes().any(|byte| SEPARATORS.contains(&byte))
}

/// The layout of a file that begins with `sample`, unless it shows no time column.
pub(super) fn detect(sample: &str, options: &TimeOptions) -> Option<Layout> {
    let candidates = SEPARATORS
        .into_iter()
        .filter(|&it| it == b',' || sample.contains(char::from(it)));
    let layouts = candidates.filter_map(|separator| {
        let records = reader(separator)
            .from_reader(sample.as_bytes())
            .into_records();
        with_separator(
            separator,
            &records.map_while(Result::ok).collect::<Vec<_>>(),
            options,
        )
    });
    layouts
        .min_by_key(|&(rank, _)| rank)
        .map(|(_, layout)| layout)
}

/// With its rank, in which a wider header is better.
fn with_separator(
    separator: u8,
    rows: &[StringRecord],
    options: &TimeOptions,
) -> Option<((Evidence, isize), Layout)> {
    let filled: Vec<_> = rows
        .iter()
        .enumerate()
        .filter(|(_, row)| !is_blank(row))
        .collect();
    let headers = filled
        .iter()
        .enumerate()
        .flat_map(|(place, &(preamble, row))| {
            let below = filled.get(place + 1).map(|&(_, below)| below);
            row.iter().enumerate().filter_map(move |(column, header)| {
                let first = below
                    .and_then(|below| below.get(column))
                    .unwrap_or_default()
                    .trim();
                let evidence = weigh(header.trim(), first, column, options)?;
                Some((evidence, preamble, column))
            })
        });
    let (evidence, preamble, time_column) = headers.min()?;
    let mut below = rows[preamble + 1..]
        .iter()
        .filter(|row| !is_blank(row))
        .peekable();
    let units = below.next_if(|row| holds_units(row, time_column)).cloned();
    let data: Vec<_> = below.collect();
    let time_column = match options.column {
        Some(_) => time_column,
        None => finer_column(&rows[preamble], &data, time_column).unwrap_or(time_column),
    };
    let spelling = data
        .first()
        .map_or(Spelling::Date, |row| spelling(row, time_column));
    let cells = rows[preamble + 1..].iter().flatten();
    let unproven = if separator == b';' {
        DecimalMark::Either
    } else {
        DecimalMark::Unproven
    };
    // A file that shows both marks proves nothing.
    let mut marks = cells.filter_map(DecimalMark::shown_by);
    let mark = marks
        .next()
        .filter(|&first| marks.all(|other| other == first))
        .unwrap_or(unproven);
    let layout = Layout {
        separator,
        preamble,
        time_column,
        mark,
        spelling,
        units,
    };
    Some(((evidence, -(rows[preamble].len() as isize)), layout))
}

/// The column that tells the rows of one day apart, if the one that was chosen has only the day.
fn finer_column(header: &StringRecord, data: &[&StringRecord], chosen: usize) -> Option<usize> {
    let first = data
        .first()
        .filter(|row| row.get(chosen).is_some_and(is_day))?;
    let repeats = data
        .windows(2)
        .any(|pair| pair[0].get(chosen) == pair[1].get(chosen));
    let is_time = |(name, cell)| as_time_header(name).is_some() && is_number(cell);
    let numbers = || {
        header
            .iter()
            .zip(*first)
            .position(is_time)
            .filter(|_| repeats)
    };
    first.iter().position(is_clock).or_else(numbers)
}

fn spelling(row: &StringRecord, time_column: usize) -> Spelling {
    match row.get(time_column).unwrap_or_default() {
        time if is_number(time) => Spelling::Number,
        time if is_clock(time) => row
            .iter()
            .position(is_day)
            .map_or(Spelling::Clock, Spelling::ClockOnDay),
        _ => Spelling::Date,
    }
}

impl Layout {
    /// That which a row of units gives the time.
    pub fn unit_below(&self) -> Option<TimeUnit> {
        unit_in(self.units.as_ref()?.get(self.time_column)?)
    }
}

fn holds_units(row: &StringRecord, time_column: usize) -> bool {
    let time = row.get(time_column).unwrap_or_default();
    let has_no_time = unit_in(time).is_some() || !time.contains(char::is_alphanumeric);
    has_no_time && !row.iter().any(is_number)
}

/// The unit in a cell such as `ms` or `[ms]`.
fn unit_in(cell: &str) -> Option<TimeUnit> {
    cell.trim_matches([' ', '[', ']', '(', ')']).parse().ok()
}

fn is_number(text: &str) -> bool {
    number(text, DecimalMark::Either).is_ok()
}

fn is_date(text: &str) -> bool {
    !is_number(text) && date(text).is_some()
}

fn is_day(text: &str) -> bool {
    !text.contains(':') && is_date(text)
}

/// Whether `header`, with `first` below it, heads the time column.
fn weigh(header: &str, first: &str, column: usize, options: &TimeOptions) -> Option<Evidence> {
    if !header.contains(char::is_alphabetic) || is_number(header) || is_date(header) {
        return None;
    }
    let is_named = match &options.column {
        Some(name) => header.eq_ignore_ascii_case(name),
        None => as_time_header(header).is_some(),
    };
    match is_named {
        true if is_number(first) || is_date(first) || is_clock(first) => {
            Some(Evidence::NameOverTime)
        }
        true => Some(Evidence::Name),
        false if options.column.is_some() => None,
        false if is_date(first) => Some(Evidence::TextOverDate),
        false => (column == 0 && options.unit.is_some() && is_number(first))
            .then_some(Evidence::FirstTextOverNumber),
    }
}
