//! Tests through the command line.

mod bad_input;
mod language;
#[cfg(unix)]
mod live;
mod run;
mod support;
mod tutorial;
mod verify;
