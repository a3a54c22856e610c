//! Standard error, which carries everything but a plan's output or a subcommand's result.

use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr};

use exec_core::Diagnostic;
use plexec_formats::render::{Colour, escape_for_terminal, render_all};
use plexec_formats::source::SourceMap;

use super::status::Refused;

#[derive(Clone, Copy)]
pub enum Tone {
    Good,
    Warning,
    Bad,
}

pub fn colour() -> Colour {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    if stderr().is_terminal() && !is_refused {
        Colour::On
    } else {
        Colour::Off
    }
}

/// A word in its tone's colour, if standard error is a terminal.
pub fn paint(tone: Tone, text: impl Display) -> String {
    let code = match tone {
        Tone::Good => 32,
        Tone::Warning => 33,
        Tone::Bad => 31,
    };
    match colour() {
        Colour::On => format!("\x1b[1;{code}m{text}\x1b[0m"),
        Colour::Off => text.to_string(),
    }
}

/// Writes a line. Unlike `eprintln`, it does not panic when nobody reads it.
pub fn say(text: impl Display) {
    let _ = stderr().write_all(format!("{text}\n").as_bytes());
}

/// Reports an error that has no place in a file.
pub fn refuse(message: impl Display) -> Refused {
    say(format_args!(
        "{}: {}",
        paint(Tone::Bad, "error"),
        escape_for_terminal(&message.to_string())
    ));
    Refused
}

/// Gives a warning that has no place in a file.
pub fn warn(message: impl Display) {
    let message = message.to_string();
    say(format_args!(
        "{}: {}",
        paint(Tone::Warning, "warning"),
        escape_for_terminal(&message)
    ));
}

/// Says that something which was asked for has no effect.
pub fn note(message: impl Display) {
    say(format_args!(
        "note: {}",
        escape_for_terminal(&message.to_string())
    ));
}

pub fn show(diagnostics: &[Diagnostic], sources: &SourceMap) {
    let _ = stderr().write_all(render_all(diagnostics, sources, colour()).as_bytes());
}

/// Reports errors in files.
pub fn refuse_with(diagnostics: &[Diagnostic], sources: &SourceMap) -> Refused {
    show(diagnostics, sources);
    Refused
}

/// A count with its noun, which takes an `s` unless the count is one.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
