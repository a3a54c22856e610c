//! `plexec completions`.

use crate::support::Folder;

#[test]
fn each_shell_gets_the_subcommands_and_their_flags() {
    let folder = Folder::with(&[]);
    for shell in ["bash", "Zsh", "fish", "powershell", "elvish"] {
        let ran = folder.plexec(&format!("completions {shell}"));
        let script = &ran.exits(0).stdout;
        assert!(script.contains("verify"), "{shell}");
        assert!(script.contains("stick-after"), "{shell}");
    }
}

#[test]
fn an_unknown_shell_is_told_the_known_ones() {
    let ran = Folder::with(&[]).plexec("completions csh");
    ran.exits(2).says(&["csh", "bash", "zsh"]);
}
