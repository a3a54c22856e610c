//! Coverage for people: what was never seen, node by node, and then the totals.

use std::fmt;

use exec_core::{Condition, Outcome};
use plexec_formats::render::escape_for_terminal;

use super::{Branch, Coverage};

#[derive(Default)]
struct Share {
    seen: usize,
    all: usize,
}

impl Share {
    fn count(&mut self, times: u64) {
        self.seen += usize::from(times > 0);
        self.all += 1;
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, what: &str) -> fmt::Result {
        // Rounded down, so that 100% means all.
        match (self.seen * 100).checked_div(self.all) {
            Some(percent) => writeln!(f, "{what}: {} of {} ({percent}%)", self.seen, self.all),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut nodes, mut outcomes, mut branches) = <(Share, Share, Share)>::default();
        for (node, seen) in self.seen.iter().enumerate() {
            nodes.count(seen.runs);
            self.outcomes(node)
                .for_each(|outcome| outcomes.count(seen.outcomes[outcome as usize]));
            self.branches(node).for_each(|it| branches.count(it.count));
            let gaps = self.gaps(node);
            if !gaps.is_empty() {
                self.write_heading(f, node)?;
            }
            for gap in gaps {
                writeln!(f, "  {}", escape_for_terminal(&gap))?;
            }
        }
        nodes.write(f, "nodes that ran")?;
        outcomes.write(f, "outcomes seen")?;
        branches.write(f, "values of conditions seen")?;
        if self.lacks_reasons {
            writeln!(
                f,
                "a trace gives no reasons for its transitions, so it shows nothing of conditions"
            )?;
        }
        Ok(())
    }
}

impl Coverage {
    fn write_heading(&self, f: &mut fmt::Formatter<'_>, node: usize) -> fmt::Result {
        let outline = &self.tree.nodes[node];
        if let Some(file) = self.tree.files.get(outline.file) {
            write!(f, "{}:{}: ", escape_for_terminal(file), outline.line)?;
        }
        writeln!(f, "{}", self.tree.name(node))
    }

    fn gaps(&self, node: usize) -> Vec<String> {
        let (seen, outline) = (&self.seen[node], &self.tree.nodes[node]);
        if seen.runs == 0 {
            // The parts of a statement that never ran go without saying.
            let is_part = outline.statement.is_some()
                && outline.parent.is_some_and(|parent| {
                    self.seen[parent].runs == 0 && self.tree.nodes[parent].line == outline.line
                });
            return Vec::from_iter((!is_part).then(|| "never ran".to_owned()));
        }
        let is_unseen = |&outcome: &Outcome| seen.outcomes[outcome as usize] == 0;
        let unseen: Vec<&str> = self
            .outcomes(node)
            .filter(is_unseen)
            .map(Outcome::name)
            .collect();
        let outcomes =
            (!unseen.is_empty()).then(|| format!("never ended with {}", unseen.join(" or ")));
        let branches = self.branches(node).filter(|branch| branch.count == 0);
        outcomes
            .into_iter()
            .chain(branches.map(unseen_text))
            .collect()
    }
}

fn unseen_text(
    Branch {
        condition, truth, ..
    }: Branch<'_>,
) -> String {
    let value = match (truth, condition.name) {
        (true, _) => "true",
        (false, Condition::Invariant | Condition::Repeat) => "false",
        (false, _) => "false or unknown",
    };
    format!(
        "its {} condition `{}` was never seen {value}",
        condition.name, condition.text
    )
}
