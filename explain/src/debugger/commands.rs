//! The table of commands.

use std::io::Write;
use std::sync::atomic::Ordering;

use exec_core::nearest_name;

use super::{Answer, Debugger, Out, Request};

pub(super) struct Command {
    /// Its name, and then shorter ones.
    pub names: &'static [&'static str],
    usage: &'static str,
    help: &'static str,
    run: fn(&mut Debugger, &str, &mut Out<'_>) -> Answer,
}

macro_rules! commands {
    ($([$($name:literal),*] $usage:literal $help:literal => $run:expr,)*) => {
        &[$(Command { names: &[$($name),*], usage: $usage, help: $help, run: $run }),*]
    };
}

pub(super) const COMMANDS: &[Command] = commands! {
    ["step", "s", "next", "n"] "[micro|macro] [N]" "Go on by a macro step, or a micro step" => Debugger::step,
    ["back", "bk"] "[micro|macro] [N]" "Go back by one" => Debugger::back,
    ["continue", "c", "run"] "" "Go on to a breakpoint or the end" => Debugger::resume,
    ["reverse", "rc"] "" "Go back to a breakpoint or the start" => Debugger::reverse,
    ["goto", "g"] "N" "Go to the end of macro step N; 0 is the start" => Debugger::go_to,
    ["break", "b"] "[NODE [STATE] | command [NAME] | if EXPR]" "Set a breakpoint, or list them" => Debugger::set_breakpoint,
    ["delete", "d"] "[N]" "Remove a breakpoint, or all" => Debugger::delete_breakpoint,
    ["tree", "t"] "[all] [NODE]" "Show the nodes and their states" => Debugger::tree,
    ["print", "p"] "[EXPR]" "Show a value, or every variable and lookup" => Debugger::print,
    ["why", "w"] "[NODE]" "Say what holds a node, or how it ended, down to the root cause" => Debugger::why,
    ["list", "l"] "NODE" "Show a node's source" => Debugger::list,
    ["status", "where"] "" "Show the moment, and what waits for an answer" => Debugger::status,
    ["set"] "STATE[(ARGS)] = VALUE" "Give a state a value" => Debugger::set,
    ["answer", "ack"] "NAME [HANDLE] [= VALUE]" "Answer a command, an abort or an update" => Debugger::answer,
    ["save"] "FILE.psx" "Write what was set and answered as a script" => Debugger::save,
    ["help", "h", "?"] "" "Show this list" => help,
    ["quit", "q", "exit"] "" "Leave" => |_, _, _| Ok(Request::Quit),
};

impl Debugger {
    /// Carries out one line. An error says what is wrong with it, and may hold the user's text.
    pub fn execute(&mut self, line: &str, out: &mut dyn Write) -> Result<Request, String> {
        let (name, rest) = first_word(line);
        if name.is_empty() || name.starts_with('#') {
            return Ok(Request::None);
        }
        let name = name.to_lowercase();
        let Some(command) = COMMANDS.iter().find(|it| it.names.contains(&&*name)) else {
            let advice = match nearest_name(&name, COMMANDS.iter().map(|it| it.names[0])) {
                Some(nearest) => format!("did you mean `{nearest}`?"),
                None => "`help` lists them".to_owned(),
            };
            return Err(format!("there is no command `{name}`; {advice}"));
        };
        self.interrupt.store(false, Ordering::Relaxed);
        (command.run)(self, rest, &mut Out(out))
    }
}

/// A text's first word and the rest, with no spaces around either.
pub(super) fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

fn help(_: &mut Debugger, _: &str, out: &mut Out<'_>) -> Answer {
    for Command {
        names, usage, help, ..
    } in COMMANDS
    {
        out.line(format_args!(
            "{:<48} {help}",
            format!("{} {usage}", names[0])
        ));
    }
    out.line("A NODE is as much of its path as makes it unique, or LINE, or FILE:LINE.");
    Ok(Request::None)
}
