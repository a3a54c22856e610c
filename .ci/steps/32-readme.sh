# The README's `plexec` commands, as they stand there.
commands=$(sed -n '/^```sh/,/^```$/p' README.md | grep '^plexec ')
PATH="$(dirname "$PLEXEC"):$PATH" bash -ex -c "$commands"
