# The README's `plexec` commands, as they stand there.
commands=$(grep '^plexec ' README.md)
PATH="$(dirname "$PLEXEC"):$PATH" bash -ex -c "$commands"
