//! Working out from its first rows how a CSV file is laid out.

use csv::{ReaderBuilder, StringRecord};

use crate::telemetry::cells::{DecimalMark, number};
use crate::telemetry::time::{as_time_header, date};
use crate::telemetry::{TimeOptions, TimeUnit};

const SEPARATORS: [u8; 4] = *b",;\t|";

pub(super) struct Layout {
    pub separator: u8,
    /// The records above the header, such as a title.
    pub preamble: usize,
    pub time_column: usize,
    pub mark: DecimalMark,
    /// Whether the first time is a number. If it is not, all must be dates.
    pub has_numbers: bool,
    /// The row below the header, if that holds units.
    pub units: Option<StringRecord>,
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
    let has_numbers = below
        .next()
        .and_then(|row| row.get(time_column))
        .is_some_and(is_number);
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
        has_numbers,
        units,
    };
    Some(((evidence, -(rows[preamble].len() as isize)), layout))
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
        true if is_number(first) || is_date(first) => Some(Evidence::NameOverTime),
        true => Some(Evidence::Name),
        false if options.column.is_some() => None,
        false if is_date(first) => Some(Evidence::TextOverDate),
        false => (column == 0 && options.unit.is_some() && is_number(first))
            .then_some(Evidence::FirstTextOverNumber),
    }
}
