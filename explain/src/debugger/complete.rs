//! Completion of commands and names.

use exec_core::{CommandHandle, NodeState, Outcome};

use super::commands::{COMMANDS, first_word};
use super::{Debugger, names};

impl Debugger {
    /// Where the last word of a line begins, and the words that it could be.
    pub fn complete(&self, line: &str) -> (usize, Vec<String>) {
        let is_in_word = |it: char| it.is_alphanumeric() || it == '_' || it == '.';
        let start = line.trim_end_matches(is_in_word).len();
        let (before, word) = line.split_at(start);
        let mut words: Vec<String> = match word.rsplit_once('.') {
            Some((path, _)) => self
                .below(path)
                .into_iter()
                .map(|it| format!("{path}.{it}"))
                .collect(),
            None => self
                .vocabulary(first_word(before))
                .into_iter()
                .map(str::to_owned)
                .collect(),
        };
        words.retain(|it| it.starts_with(word));
        words.sort_unstable();
        words.dedup();
        (start, words)
    }

    /// What can follow a node's path and a dot.
    fn below(&self, path: &str) -> Vec<&str> {
        let Ok((view, top)) = names::node(self.executive(), path) else {
            return Vec::new();
        };
        let plan = view.plan();
        let mut words = vec!["state", "outcome", "failure", "command_handle"];
        let mut nodes = plan.children(top).to_vec();
        while let Some(node) = nodes.pop() {
            match plan.statement(node) {
                Some(_) => nodes.extend(plan.children(node)),
                None => words.push(plan.name(node)),
            }
        }
        words
    }

    fn vocabulary(&self, (command, rest): (&str, &str)) -> Vec<&str> {
        let plans = || self.executive().plans().map(|view| view.plan());
        let nodes = || self.executive().plans().flat_map(names::labels);
        let commands = || {
            plans()
                .flat_map(|it| it.commands())
                .filter_map(|it| it.name.as_deref())
        };
        let lookups = || {
            plans()
                .flat_map(|it| it.lookups())
                .filter_map(|it| it.name.as_deref())
        };
        let Some(command) = COMMANDS.iter().find(|it| it.names.contains(&command)) else {
            return COMMANDS.iter().map(|it| it.names[0]).collect();
        };
        match (command.names[0], rest) {
            ("step" | "back", _) => vec!["micro", "macro"],
            ("tree" | "why" | "list", _) => nodes().collect(),
            ("set", "") => lookups().chain(["time"]).collect(),
            ("answer", "") => commands().chain(nodes()).collect(),
            ("answer", _) => CommandHandle::ALL.iter().map(|it| it.name()).collect(),
            ("break", "command") => commands().collect(),
            ("break" | "print", _) => {
                let variables = plans()
                    .flat_map(|it| it.variables())
                    .map(|(_, it)| &*it.name);
                let states = NodeState::ALL.iter().map(|it| it.name());
                let outcomes = Outcome::ALL.iter().map(|it| it.name());
                nodes()
                    .chain(variables)
                    .chain(lookups())
                    .chain(states)
                    .chain(outcomes)
                    .collect()
            }
            _ => Vec::new(),
        }
    }
}
