//! Where the debugger's commands come from: a line editor on a terminal, or else plain lines.

use std::cell::{RefCell, RefMut};
use std::io::{BufRead, IsTerminal, Stdin, stdin};
use std::rc::Rc;

use plexec_explain::debugger::Debugger;
use plexec_formats::text::TextReader;
use rustyline::error::ReadlineError;
use rustyline::history::MemHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use super::status::Refused;
use super::terminal::{refuse, say};

pub struct Prompt {
    debugger: Rc<RefCell<Debugger>>,
    input: Input,
}

enum Input {
    Terminal(Box<Editor<Names, MemHistory>>),
    Pipe(Box<TextReader<Stdin>>),
}

/// Completes the names in the run as it stands.
struct Names(Rc<RefCell<Debugger>>);

impl rustyline::completion::Completer for Names {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let (start, mut words) = self.0.borrow().complete(&line[..at]);
        // The editor would write a name to the terminal as it is.
        words.retain(|word| plexec_formats::render::escape_for_terminal(word) == *word);
        Ok((start, words))
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::Helper for Names {}

fn unreadable(error: impl std::fmt::Display) -> Refused {
    refuse(format_args!("cannot read commands: {error}"))
}

impl Prompt {
    pub fn new(debugger: Debugger) -> Result<Self, Refused> {
        let interrupt = debugger.interrupt();
        let debugger = Rc::new(RefCell::new(debugger));
        if !stdin().is_terminal() {
            let input = Input::Pipe(Box::new(TextReader::new(stdin())));
            return Ok(Self { debugger, input });
        }
        signal_hook::flag::register(signal_hook::consts::SIGINT, interrupt).map_err(unreadable)?;
        let config = Config::builder()
            .auto_add_history(true)
            .completion_type(CompletionType::List);
        let mut editor =
            Editor::with_history(config.build(), MemHistory::new()).map_err(unreadable)?;
        editor.set_helper(Some(Names(debugger.clone())));
        say("at the start; `help` lists the commands, and Tab completes names");
        let input = Input::Terminal(Box::new(editor));
        Ok(Self { debugger, input })
    }

    pub fn debugger(&self) -> RefMut<'_, Debugger> {
        self.debugger.borrow_mut()
    }

    /// The next command, or `None` at the end of the input.
    pub fn read_line(&mut self) -> Result<Option<String>, Refused> {
        match &mut self.input {
            Input::Pipe(reader) => reader.lines().next().transpose().map_err(unreadable),
            Input::Terminal(editor) => match editor.readline("(plexec) ") {
                Ok(line) => Ok(Some(line)),
                Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
                Err(ReadlineError::Eof) => Ok(None),
                Err(error) => Err(unreadable(error)),
            },
        }
    }
}
