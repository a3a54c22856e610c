//! Coverage as an lcov tracefile, which geninfo(1) defines.
//!
//! A line is one at which a node begins, a function is a node with a label, and a branch is a
//! value of a condition.

use std::collections::BTreeMap;
use std::io::{self, Write};

use plexec_formats::render::escape_for_terminal;

use super::Coverage;

#[derive(Default)]
struct Record {
    /// The line, the name and the runs.
    functions: Vec<(u32, String, u64)>,
    /// By line, block and branch. There is no count if the node was never reached.
    branches: BTreeMap<(u32, usize, u8), Option<u64>>,
    lines: BTreeMap<u32, u64>,
}

impl Coverage {
    /// Writes one record for each source file.
    pub fn write_lcov(&self, out: &mut dyn Write) -> io::Result<()> {
        for (file, record) in self.records() {
            writeln!(out, "TN:\nSF:{}", escape_for_terminal(file))?;
            record.write(out)?;
            writeln!(out, "end_of_record")?;
        }
        Ok(())
    }

    fn records(&self) -> BTreeMap<&str, Record> {
        let mut records: BTreeMap<&str, Record> = BTreeMap::new();
        let file = |file: usize, line: u32| self.tree.files.get(file).filter(|_| line > 0);
        for (node, (outline, seen)) in self.tree.nodes.iter().zip(&self.seen).enumerate() {
            if let Some(file) = file(outline.file, outline.line) {
                let record = records.entry(file).or_default();
                // A statement's parts share its line, and a library is expanded at each call.
                let is_part = outline.parent.is_some_and(|parent| {
                    let parent = &self.tree.nodes[parent];
                    (parent.file, parent.line) == (outline.file, outline.line)
                });
                *record.lines.entry(outline.line).or_default() +=
                    if is_part { 0 } else { seen.runs };
                if outline.statement.is_none() {
                    let name = self.tree.name(node).replace(',', "_");
                    record.functions.push((outline.line, name, seen.runs));
                }
            }
            let was_reached = seen.runs > 0 || seen.outcomes.iter().any(|&count| count > 0);
            for branch in self.branches(node) {
                let condition = branch.condition;
                if let Some(file) = file(condition.file, condition.line) {
                    let number = 2 * condition.name as u8 + u8::from(!branch.truth);
                    let branches = &mut records.entry(file).or_default().branches;
                    branches.insert(
                        (condition.line, node, number),
                        was_reached.then_some(branch.count),
                    );
                }
            }
        }
        records.values_mut().for_each(Record::count_condition_lines);
        records
    }
}

impl Record {
    /// Readers want a count for each line with a branch, so one at which no node begins counts as
    /// often as its conditions were seen.
    fn count_condition_lines(&mut self) {
        let mut lines = BTreeMap::new();
        for (&(line, ..), &count) in &self.branches {
            *lines.entry(line).or_default() += count.unwrap_or(0);
        }
        lines.append(&mut self.lines);
        self.lines = lines;
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        for (line, name, _) in &self.functions {
            writeln!(out, "FN:{line},{name}")?;
        }
        for (_, name, runs) in &self.functions {
            writeln!(out, "FNDA:{runs},{name}")?;
        }
        write_totals(out, "FN", self.functions.iter().map(|it| it.2))?;
        for ((line, block, branch), count) in &self.branches {
            let count = count.map_or("-".to_owned(), |count| count.to_string());
            writeln!(out, "BRDA:{line},{block},{branch},{count}")?;
        }
        write_totals(out, "BR", self.branches.values().map(|it| it.unwrap_or(0)))?;
        for (line, runs) in &self.lines {
            writeln!(out, "DA:{line},{runs}")?;
        }
        write_totals(out, "L", self.lines.values().copied())
    }
}

fn write_totals(
    out: &mut dyn Write,
    prefix: &str,
    counts: impl ExactSizeIterator<Item = u64>,
) -> io::Result<()> {
    let (found, hit) = (counts.len(), counts.filter(|&count| count > 0).count());
    writeln!(out, "{prefix}F:{found}\n{prefix}H:{hit}")
}
