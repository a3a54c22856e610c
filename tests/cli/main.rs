//! Tests through the command line.

mod bad_input;
mod run;
mod support;
