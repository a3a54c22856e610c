//! What the fuzz targets do with whatever their readers accept.

use std::collections::BTreeMap;
use std::sync::Arc;

use exec_core::model::Document;
use exec_core::{
    Action, CommandHandle, Diagnostic, Executive, FileId, Host, Input, Semantics, link,
};
use plexec_formats::lint;
use plexec_formats::psx::ScriptReader;
use plexec_formats::render::{Colour, render_all};
use plexec_formats::script::Script;
use plexec_formats::source::SourceMap;
use plexec_formats::text::TextReader;
use plexec_formats::write::{write_plan, write_script};

/// Decodes bytes as a file's would be, and makes them the only file of a map.
pub fn source(bytes: &[u8]) -> Option<(SourceMap, FileId, String)> {
    let text = TextReader::new(bytes).into_string().ok()?;
    let mut sources = SourceMap::new();
    let (file, text) = sources.add("input", text);
    Some((sources, file, text.to_string()))
}

/// Renders the first few diagnostics, which quote the input.
pub fn report(diagnostics: &[Diagnostic], sources: &SourceMap) {
    render_all(
        &diagnostics[..diagnostics.len().min(4)],
        sources,
        Colour::Off,
    );
}

/// Writes a script, which must read back with as many steps.
pub fn exercise_script(script: &Script) {
    let mut xml = Vec::new();
    write_script(script, &mut xml).unwrap();
    let again = Script::collect(ScriptReader::new(FileId(0), TextReader::new(&xml[..]))).unwrap();
    assert_eq!(again.steps.len(), script.steps.len());
}

/// Checks and writes a plan and, if it links, runs it briefly in a world where commands succeed.
pub fn exercise_plan(document: &Document, sources: &SourceMap) {
    let mut warnings = lint::warnings(document);
    lint::silence(&mut warnings, sources, &[]);
    report(&warnings, sources);
    write_plan(document, std::io::sink()).unwrap();

    let linked = link(document, &BTreeMap::new(), sources.names());
    report(&linked.diagnostics, sources);
    let Some(plan) = linked.plan.map(Arc::new) else {
        return;
    };
    for semantics in [Semantics::Plexil4, Semantics::Plexil6] {
        let mut executive = Executive::new(semantics);
        executive.set_micro_step_budget(200);
        if executive.add_plan(plan.clone(), &[]).is_ok() {
            run(&mut executive);
        }
    }
}

fn run(executive: &mut Executive) {
    let mut replies = Replies::default();
    for step in 0..20 {
        let time = executive.state_id("time", &[]);
        let tick = time.map(|time| Input::State(time, f64::from(step * step).into()));
        for input in std::mem::take(&mut replies.0).into_iter().chain(tick) {
            executive.apply(input, &mut replies);
        }
        if executive.macro_step(&mut replies).is_err() {
            return;
        }
    }
}

#[derive(Default)]
struct Replies(Vec<Input>);

impl Host for Replies {
    fn perform(&mut self, action: Action<'_>) {
        match action {
            Action::Command(call) => self.0.extend([
                Input::Return(call.token, 1.into()),
                Input::Handle(call.token, CommandHandle::Success),
            ]),
            Action::Abort(call) => self.0.push(Input::Aborted(call.token)),
            Action::Update(update) => self.0.push(Input::Acknowledged(update.token)),
            _ => {}
        }
    }
}
