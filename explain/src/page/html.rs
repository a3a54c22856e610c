//! The page's frame. All that comes from a run goes in as JSON, and the script shows it as text.

use std::io::{self, Write};

use exec_core::{FailureType, NodeState, Outcome, Reason};
use plexec_formats::explain::reason_text;
use serde_json::json;

macro_rules! joined {
    ($($file:literal),*) => {
        concat!($(include_str!(concat!("../../page/", $file)), "\n"),*)
    };
}

const START: &str = concat!(
    joined!("head.html"),
    "<style>\n",
    joined!("theme.css", "layout.css"),
    "</style>\n",
    joined!("body.html"),
);

/// The files share one scope, and each uses only those before it.
const END: &str = concat!(
    "<script type=\"module\">\n",
    joined!(
        "dom.js",
        "run.js",
        "words.js",
        "rows.js",
        "view.js",
        "paint.js",
        "axis.js",
        "lanes.js",
        "plots.js",
        "timeline.js",
        "tree.js",
        "panels.js",
        "commands.js",
        "source.js",
        "search.js",
        "controls.js",
        "summary.js",
        "live.js",
        "main.js"
    ),
    "</script>\n</body>\n</html>\n",
);

/// `live` is the number of the first batch that a live page must ask for.
pub(crate) fn write_start(out: &mut dyn Write, title: &str, live: Option<u64>) -> io::Result<()> {
    out.write_all(START.as_bytes())?;
    let about = json!({
        "title": title,
        "live": live,
        "states": Vec::from_iter(NodeState::ALL.iter().map(|it| it.name())),
        "outcomes": Vec::from_iter(Outcome::ALL.iter().map(|it| it.name())),
        "failures": Vec::from_iter(FailureType::ALL.iter().map(|it| it.name())),
        "reasons": Vec::from_iter(Reason::ALL.iter().map(|&it| reason_text(it))),
    });
    write_data(out, "about", &about.to_string())
}

pub(crate) fn write_batch(out: &mut dyn Write, json: &str) -> io::Result<()> {
    write_data(out, "batch", json)
}

pub(crate) fn write_end(out: &mut dyn Write) -> io::Result<()> {
    out.write_all(END.as_bytes())
}

/// With no `<` in it, nothing in the JSON can end its element.
fn write_data(out: &mut dyn Write, class: &str, json: &str) -> io::Result<()> {
    let json = json.replace('<', "\\u003c");
    writeln!(
        out,
        r#"<script type="application/json" class="{class}">{json}</script>"#
    )
}
