//! Tests through the command line.

mod bad_input;
mod language;
mod run;
mod support;
mod tutorial;
