//! docs/debugging.md shows what its sessions really print.

use super::{debug, traverse};

const MANUAL: &str = include_str!("../../../docs/debugging.md");

#[test]
fn each_session_prints_what_is_shown() {
    let folder = traverse();
    let blocks = MANUAL
        .split("```")
        .filter_map(|block| block.strip_prefix("console\n"));
    let sessions: Vec<&str> = blocks
        .flat_map(|block| block.split("$ plexec ").skip(1))
        .collect();
    assert_eq!(sessions.len(), MANUAL.matches("\n$ ").count());
    for session in sessions {
        let (arguments, rest) = session.split_once('\n').unwrap();
        let (typed, shown): (Vec<&str>, Vec<&str>) =
            rest.lines().partition(|it| it.starts_with("(plexec) "));
        let ran = match arguments.strip_prefix("debug ") {
            Some(arguments) => debug(
                &folder,
                arguments,
                &typed.join(";").replace("(plexec) ", ""),
            ),
            None => folder.plexec(arguments),
        };
        assert_ne!(ran.status, 2, "{arguments}: {}", ran.stderr);
        // `...` stands for lines that are left out.
        let shown = shown.join("\n");
        ran.shows(&shown.split("...").map(str::trim).collect::<Vec<_>>());
    }
}
